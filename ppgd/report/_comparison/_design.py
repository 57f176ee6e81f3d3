"""Sort runs into settings, and settings into groups within which they can be ranked."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from ppgd.report._comparison._runs import Run, scalar

Values = Mapping[str, int | float | str]
_TASK = ("count", "keep", "hold")
"""These parts of a scene change what a sample is asked to be, as another window does."""


@dataclass(eq=False)
class Setting:
    runs: list[Run]
    """In order of seed."""
    values: Values = field(default_factory=dict)
    """For each key of the design; empty text where the config lacks it."""
    label: str = ""
    """What sets it apart within its group."""
    name: str = ""
    """What sets it apart from all others."""

    @property
    def finished(self) -> list[Run]:
        return [run for run in self.runs if run.status == "finished"]


@dataclass(eq=False)
class Group:
    """Settings that were given one task: the same process or file, in the same window."""

    settings: list[Setting]
    label: str = ""
    """Empty if it is the only group."""

    def __post_init__(self) -> None:
        self.observations = len({run.observation for each in self.settings for run in each.finished})

    def scores(self, setting: Setting, metric: str) -> dict[Hashable, float]:
        """By observation, since runs that share one are not independent; by seed if there is only one."""
        found = defaultdict(list)
        for run in setting.finished:
            if metric in run.metrics:
                unit = run.observation if self.observations > 1 else run.config.get("seed")
                found[unit].append(run.metrics[metric])
        return {unit: fmean(values) for unit, values in found.items()}


@dataclass(frozen=True)
class Design:
    keys: list[str]
    """The swept keys, then any others that it takes to tell the settings apart."""
    groups: list[Group]
    repeats: list[Run]
    """Copies of another run, and runs that a later one has replaced. They are in no setting."""

    @property
    def settings(self) -> list[Setting]:
        return [setting for group in self.groups for setting in group.settings]


def design_of(runs: Sequence[Run]) -> Design:
    found: dict[Hashable, dict[Hashable, Run]] = defaultdict(dict)
    for run in sorted(runs, key=_precedence, reverse=True):
        if not run.record.get("superseded"):
            found[_identity(run)].setdefault(tuple(run.seeds.items()), run)
    if not found:  # Only runs that were replaced: the user means to look at them.
        found = {run: {(): run} for run in runs}
    settings = [
        Setting(sorted(each.values(), key=lambda run: order(run.seeds.values()))) for each in found.values()
    ]
    keys = _set_values(settings)
    settings.sort(key=lambda setting: order(setting.values.values()))
    groups = _groups(settings)
    _set_labels(groups, keys)
    kept = {run for setting in settings for run in setting.runs}
    return Design(keys, groups, [run for run in runs if run not in kept])


def order(values: Iterable[Any]) -> list[tuple[bool, Any]]:
    """A sort key under which 2 comes before 10, and numbers before text."""
    return [(isinstance(value, str), value) for value in values]


def spelt(values: Values, keys: Iterable[str]) -> str:
    """Such as "J=3 L=8": a key is cut to its last part, where that is clear."""
    endings = Counter(key.rpartition(".")[2] for key in values)
    names = {key: key if endings[ending := key.rpartition(".")[2]] > 1 else ending for key in keys}
    return " ".join(f"{name}={brief(values[key])}" for key, name in names.items() if values[key] != "")


def brief(value: int | float | str) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= 48 else f"{text[:16]}…{text[-31:]}"


def _precedence(run: Run) -> tuple[bool, str]:
    return run.status == "finished", run.record.get("ended") or ""


def _identity(run: Run) -> Hashable:
    seeds = run.seeds
    config = frozenset(item for item in run.config.items() if item[0] not in seeds)
    # Without a seed, as from `ppgd evaluate`, the config does not say what made the samples.
    return config, *_files(run).values(), "seed" in seeds or run.record.get("uid")


def _files(run: Run) -> dict[str, str]:
    checksums = {kind: run.record.get(kind, {}).values() for kind in ("inputs", "plugins")}
    return {kind: " ".join(each[:8] for each in values) for kind, values in checksums.items()}


def _set_values(settings: Sequence[Setting]) -> list[str]:
    runs = [run for setting in settings for run in setting.runs]
    rows = [_every_value(setting.runs[0]) for setting in settings]
    swept = [key for run in runs for sweep in run.record["sweeps"].values() for key in sweep.get("swept", ())]
    changed = [key for run in runs for key in run.record.get("changed", ())]
    others = dict.fromkeys(key for row in rows for key in row if not key.endswith("_target_"))
    # A key that only some settings have tends to follow from one that they all have.
    last = ("code", "inputs", "plugins", "folder")
    shared = [key for key in others if key not in last and all(key in row for row in rows)]
    keys: list[str] = []

    def count(by: list[str]) -> int:
        return len({tuple(row.get(key, "") for key in by) for row in rows})

    for key in dict.fromkeys([*swept, "process", "model", *changed, *shared, "code", *others]):
        if (key in swept and count([key]) > 1) or count([*keys, key]) > count(keys):
            keys.append(key)
    for setting, row in zip(settings, rows, strict=True):
        setting.values = {key: row.get(key, "") for key in keys}
    return keys


def _every_value(run: Run) -> Values:
    """The most telling first: the files chosen in each group, then the config, then what is outside it."""
    record, seeds = run.record, run.seeds
    chosen = {key: record[key] for key in ("process", "model") if record.get(key)} | record.get("choices", {})
    chosen.pop("tracking", None)
    swept = {key: value for each in record["sweeps"].values() for key, value in each.get("swept", {}).items()}
    subtrees = {key: scalar(value) for key, value in swept.items() if isinstance(value, dict)}
    outside = {"code": record["code"] or "", **_files(run), "folder": str(run.folder.path)}
    values = chosen | run.config | subtrees | outside
    return {key: value for key, value in values.items() if key not in seeds}


def _groups(settings: Sequence[Setting]) -> list[Group]:
    source_of: dict[Hashable, Hashable] = {}
    windows_of: dict[Hashable, Hashable] = {}
    members = defaultdict(list)
    for setting in sorted(settings, key=lambda each: not any(run.observation for run in each.runs)):
        run = next((each for each in setting.runs if each.observation), setting.runs[0])
        process = [item for item in run.config.items() if item[0].startswith("process.")]
        described = frozenset(item for item in process if item[0] not in run.seeds)
        # Two configs that give one observation, such as two paths to one file, have one source.
        names: list[Hashable] = [(described, _files(run)["inputs"])] * bool(described)
        names += [each.observation for each in setting.runs if each.observation]
        source = next((source_of[name] for name in names if name in source_of), setting)
        source_of |= dict.fromkeys(names, source)
        windows = run.windows or windows_of.get(source)
        windows_of[source] = windows
        task = tuple(run.record["scene"][key] for key in _TASK)
        members[source, windows, task].append(setting)
    return [Group(each) for each in members.values()]


def _set_labels(groups: Sequence[Group], keys: Sequence[str]) -> None:
    for number, group in enumerate(groups, 1):
        first = group.settings[0]
        varied = [key for key in keys if len({each.values[key] for each in group.settings}) > 1]
        if len(groups) > 1:
            group.label = spelt(first.values, [key for key in keys if key not in varied]) or f"group {number}"
        seen: Counter[str] = Counter()
        for setting in group.settings:
            label = spelt(setting.values, varied or keys) or ("the default" if keys else "all runs")
            seen[label] += 1  # Long values are cut short, and may then look alike.
            setting.label = label + f" ({seen[label]})" * (seen[label] > 1)
            setting.name = f"{group.label} {setting.label}".strip() if varied else setting.label
