"""Read the runs to compare, and sort them into settings, and those into groups that can be ranked."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median_low
from typing import Any

from ppgd.core import InputError, Window
from ppgd.runs import RunFolder, checksum, costs, current, flat_settings, swept_settings

Source = str | Path | RunFolder
Values = Mapping[str, int | float | str]
SCORING = ("evaluator", "experiment")
"""A sweep over these makes a folder for each value, even of the same samples."""
_TASK = ("count", "keep", "hold")
"""These parts of a scene change what a sample is asked to be, as another window does."""


@dataclass(frozen=True, eq=False)
class Run:
    folder: RunFolder
    record: dict[str, Any]
    config: dict[str, Any]
    """By dotted key, the settings that can change a sample, and those of the evaluators that were swept."""
    metrics: dict[str, float]
    samples: int
    """How many exist."""
    observation: str | None
    """A checksum of the observed points; None if the run did not get that far."""
    windows: tuple[Window, Window] | None
    """The observation's, and the samples'."""
    objective: Any

    @property
    def name(self) -> str:
        return str(self.record["name"])

    @property
    def status(self) -> str:
        return str(self.record["status"])

    @property
    def seeds(self) -> dict[str, Any]:
        """The keys by which runs of one setting differ."""
        seed = self.config.get("seed")
        return {
            key: value
            for key, value in self.config.items()
            if key in ("seed", "process.seed") or (key.endswith(".seed") and value == seed)
        }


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

    def cost(self, metric: str) -> float:
        """The median over the seeds, since a process's first run also pays for loading and compiling."""
        return median_low(
            [run.metrics[metric] for run in self.finished if metric in run.metrics] or [math.nan]
        )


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


def read_runs(sources: Source | Iterable[Source], sweep: str | None) -> tuple[list[Run], list[str]]:
    """The runs, each once, and a sentence for each folder that cannot be read."""
    runs, faults = [], []
    for path in _paths([sources] if isinstance(sources, Source) else sources):
        try:
            runs.append(_read(RunFolder.open(path)))
        except InputError as error:
            faults.append(str(error))
    if not runs:
        raise InputError(faults[0] if faults else "There is no run to compare: give at least one folder.")
    if sweep is not None:
        names = sorted({name for run in runs for name in run.record["sweeps"]})
        if sweep not in names:
            raise InputError(
                f"No run is of the sweep {sweep!r}. The sweeps are: {', '.join(names) or 'none'}."
            )
        runs = [run for run in runs if sweep in run.record["sweeps"]]
    return runs, faults


def _paths(sources: Iterable[Source]) -> list[Path]:
    paths: dict[Path, Path] = {}
    for source in sources:
        if not isinstance(source, Source):
            raise InputError(f"A run is a RunFolder or a folder's path, not {source!r}.")
        found = [source.path] if isinstance(source, RunFolder) else list(RunFolder.search(source))
        if not found:
            raise InputError(f"There is no run folder (one with a run.json) at or under {source}.")
        paths |= {path.resolve(): path for path in found}
    return list(paths.values())


def _read(folder: RunFolder) -> Run:
    config, metrics, samples = folder.config, folder.metrics() | costs(folder), len(folder.sample_indices())
    if "samples" in metrics:
        metrics["samples"] = samples
    record = folder.record
    scoring = {key: value for key, value in swept_settings(record).items() if key.startswith(SCORING)}
    observed = folder.path / "observed.csv"
    is_begun = observed.exists()
    return Run(
        folder,
        record,
        {key: _scalar(value) for key, value in (flat_settings(config) | scoring).items()},
        metrics,
        samples,
        checksum(observed) if is_begun else None,
        (folder.window, folder.sample_window) if is_begun else None,
        config.get("objective"),
    )


def _scalar(value: Any) -> int | float | str:
    """A number as it is, and anything else as it would be typed."""
    if type(value) in (int, float, str) and value == value:
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, default=str)


def design_of(runs: Sequence[Run]) -> Design:
    found: dict[Hashable, dict[Hashable, Run]] = defaultdict(dict)
    folders = set(current(run.folder for run in runs))
    for run in sorted(runs, key=_precedence, reverse=True):
        if run.folder in folders:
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
    return (
        config,
        _checksums(run, "inputs"),
        _checksums(run, "plugins"),
        "seed" in seeds or run.record.get("uid"),
    )


def _checksums(run: Run, kind: str) -> tuple[str, ...]:
    return tuple(run.record.get(kind, {}).values())


def _versions(runs: Sequence[Run]) -> dict[Run, dict[str, str]]:
    """Which version of ppgd's code, of each input and of each plug-in a run had, counted from the oldest."""
    seen: dict[str, list[str]] = defaultdict(list)

    def version(name: str, checksum: str) -> str:
        if checksum not in seen[name]:
            seen[name].append(checksum)
        return f"{name} v{seen[name].index(checksum) + 1}"

    found = {}
    for run in sorted(runs, key=lambda run: run.record["started"]):
        found[run] = {"code": version("ppgd", run.record["code"])}
        for kind in ("inputs", "plugins"):
            files = run.record.get(kind, {}).items()
            found[run][kind] = ", ".join(version(Path(path).name, checksum) for path, checksum in files)
    return found


def _set_values(settings: Sequence[Setting]) -> list[str]:
    runs = [run for setting in settings for run in setting.runs]
    versions = _versions(runs)
    rows = [_every_value(setting.runs[0], versions[setting.runs[0]]) for setting in settings]
    swept = [key for run in runs for key in swept_settings(run.record)]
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


def _every_value(run: Run, versions: dict[str, str]) -> Values:
    """The most telling first: the files chosen in each group, then the config, then what is outside it."""
    record, seeds = run.record, run.seeds
    chosen = {key: record[key] for key in ("process", "model") if record.get(key)} | record.get("choices", {})
    chosen.pop("tracking", None)
    swept = swept_settings(record)
    subtrees = {key: _scalar(value) for key, value in swept.items() if isinstance(value, dict)}
    values = chosen | run.config | subtrees | versions | {"folder": str(run.folder.path)}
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
        names: list[Hashable] = [(described, _checksums(run, "inputs"))] if described else []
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
            setting.label = label if seen[label] == 1 else f"{label} ({seen[label]})"
            setting.name = f"{group.label} {setting.label}".strip() if varied else setting.label
