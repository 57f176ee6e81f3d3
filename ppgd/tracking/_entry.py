"""What MLflow should show for a run folder or a sweep, as plain data."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from ppgd.evaluation import KEY_METRICS, describe
from ppgd.runs import RunFolder, code_fingerprint, costs, flat_settings, swept_settings
from ppgd.tracking._images import IMAGE_FILES, draw_image, image_keys

ID, UID, FOLDER = "ppgd.id", "ppgd.uid", "ppgd.folder"
NAME, DESCRIPTION = "mlflow.runName", "mlflow.note.content"
_ALWAYS = ("config.yaml", "error.txt")
_RESULTS = ("report.html", "metrics.json", "*window.json", "figures/*.*")
_PATTERNS = ("observed.csv", "observations/*.*", "samples/*.csv")
_AT_ROOT = ("patterns", "descent", "critic", "fidelity", "spectrum", "functions", "topology", "losses")
_OF_SWEEPS = ("summary", "compare", "metrics", "ranking", "samples", "cost", "score-*", "spectra", "mds")
EVERY_ARTIFACT = (
    *(*_ALWAYS, *_RESULTS, *_PATTERNS, *IMAGE_FILES),
    *(f"{name}{group}.*" for name in (*_AT_ROOT, *_OF_SWEEPS) for group in ("", "-[0-9]")),
)
"""Patterns that tell ppgd's artifacts from those that a user adds."""

_STATUS = {"running": "RUNNING", "finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_LONGEST = 250  # MLflow refuses a longer key, and its run page breaks on a much longer value.
_LONGEST_TAG = 5000
_MARKS = {"ok": "✓ ", "NO": "✗ ", "-": ""}
_TABLE_ROWS = 16
_PATTERN_BYTES, _PATTERN_FILES = 20_000_000, 200


class Metric(NamedTuple):
    key: str
    step: int
    value: float


@dataclass(frozen=True)
class Entry:
    """One run of MLflow's. Times are in milliseconds since 1970."""

    name: str
    status: str
    started: int
    ended: int | None
    identity: dict[str, str]
    """The tags by which it is found."""
    sweeps: list[str]
    description: str
    tags: dict[str, str]
    artifacts: dict[str, Path]
    """By their path within the run."""
    images: dict[str, Callable[[], Any]] = field(default_factory=dict)
    """By key, what draws each."""
    params: dict[str, str] = field(default_factory=dict)
    metrics: list[Metric] = field(default_factory=list)

    @cached_property
    def digest(self) -> str:
        sizes = {name: path.stat().st_size for name, path in self.artifacts.items()}
        content = [self.status, self.ended, self.params, self.metrics, sizes, list(self.images)]
        return _hash([*content, self.tags.get("ppgd.runs")])

    def owns(self, tags: Mapping[str, str]) -> bool:
        """Whether a run with this entry's `ppgd.id` is its own, and not that of another folder."""
        return tags.get(UID) == self.identity.get(UID)

    def tags_over(self, old: Mapping[str, str]) -> dict[str, str]:
        """All the tags that a run should have, given those that it has. What a user has written stays."""
        ours = ["ppgd.error", "ppgd.superseded", "sweep"]
        is_unedited = DESCRIPTION not in old or old.get("ppgd.description") == _hash(old[DESCRIPTION])
        if is_unedited:
            ours += [DESCRIPTION, "ppgd.description"]
        tags = {key: value for key, value in old.items() if key not in ours and not key.startswith("sweep.")}
        tags |= self.identity | self.tags | {"mlflow.source.name": "ppgd"}
        if self.description and is_unedited:
            description = _text(self.description, _LONGEST_TAG)
            tags |= {DESCRIPTION: description, "ppgd.description": _hash(description)}
        is_replaced, marked = "ppgd.superseded" in tags, _text(f"(replaced) {self.name}")
        if tags.get(NAME) in (self.name, marked):
            tags[NAME] = marked if is_replaced else self.name
        sweeps = dict.fromkeys([*old.get("sweep", "").split(), *self.sweeps])
        if sweeps and not is_replaced:
            tags["sweep"] = _text(" ".join(sweeps), _LONGEST_TAG)
            tags |= {sweep_tag(name): "true" for name in sweeps}
        return tags


def entry_of(folder: RunFolder, replaced: bool = False) -> Entry:
    record = folder.record
    status = _STATUS[record["status"]]
    if status == "RUNNING" and not folder.is_locked():
        status = "KILLED"
    config = folder.config if (folder.path / "config.yaml").exists() else {}
    params = {key: value for key, value in flat_settings(config).items() if "._" not in f".{key}"}
    swept = swept_settings(record)
    params |= {key: value for key, value in swept.items() if key.startswith("evaluator.")}
    tags = {
        "mlflow.source.git.commit": record.get("commit"),
        "ppgd.swept": " ".join(map(_key, swept)),
        "ppgd.version": record.get("versions", {}).get("ppgd"),
        "ppgd.superseded": record.get("superseded") or replaced,
        **{f"ppgd.{key}": record.get(key) for key in ("error", "code", "device", "scoring")},
    }
    # An unfinished run gets only what cannot change when it goes on, since MLflow never forgets a metric.
    metrics = list(_losses(folder))
    artifacts: dict[str, Path] = {}
    images: dict[str, Callable[[], Any]] = {}
    if status != "RUNNING":
        artifacts |= _files(folder, _ALWAYS)
    if status == "FINISHED":
        metrics += [*_scores(folder, config.get("objective")), *_curves(folder)]
        artifacts |= _results(folder)
        images = {key: partial(draw_image, folder, key) for key in image_keys(folder)}
    return Entry(
        name=_text(record["name"]),
        status=status,
        started=milliseconds(record["started"]),
        ended=None if status == "RUNNING" else milliseconds(record.get("ended") or record["started"]),
        identity={
            ID: record["id"],
            UID: record["uid"],
            FOLDER: _text(str(folder.path.resolve()), _LONGEST_TAG),
        },
        sweeps=list(record["sweeps"]),
        description=_description(folder, artifacts) if status == "FINISHED" else "",
        tags={key: _text(value) for key, value in tags.items() if value},
        artifacts=artifacts,
        images=images,
        params={_key(key): _text(value) for key, value in (params | record.get("choices", {})).items()},
        metrics=[metric._replace(key=_key(metric.key)) for metric in metrics],
    )


def sweep_tag(sweep: str) -> str:
    return _key(f"sweep.{sweep}")


def summary_id(sweep: str) -> str:
    return f"summary-{_hash(sweep)}"


def summary_entry(sweep: str, runs: Sequence[RunFolder], digest: str, written: Path) -> Entry:
    """A sweep's summary run, from the folder that a comparison of its runs was saved in."""
    time = max(milliseconds(run.record.get("ended") or run.record["started"]) for run in runs)
    return Entry(
        name=_text(f"summary of {sweep}"),
        status="FINISHED",
        started=time,
        ended=time,
        identity={ID: summary_id(sweep), "ppgd.kind": "summary"},
        sweeps=[sweep],
        description=_fitted((written / "summary.md").read_text("utf-8")),
        tags={"ppgd.runs": digest},
        artifacts={path.name: path for path in sorted(written.glob("[!.]*")) if path.is_file()},
    )


def sweep_digest(runs: Iterable[RunFolder]) -> str:
    """The count of a sweep's runs, and a hash that changes with any of them and with ppgd's code."""
    states = {(each["uid"], each["status"], each.get("ended") or "") for each in (run.record for run in runs)}
    return f"{len(states)} {_hash([sorted(states), code_fingerprint(), code_fingerprint('scores')])}"


def curve(key: str, steps: Iterable[float], values: Iterable[float]) -> list[Metric]:
    # A NaN breaks MLflow's run page, and a numpy integer is stored as bytes.
    points = {round(float(step)): float(value) for step, value in zip(steps, values, strict=True)}
    return [Metric(key, step, value) for step, value in points.items() if math.isfinite(value)]


def milliseconds(time: str) -> int:
    return round(1000 * datetime.fromisoformat(time).timestamp())


def _scores(folder: RunFolder, objective: str | list[str] | None) -> Iterator[Metric]:
    """The key scores, the costs, a search's objective, and whatever the user's own evaluators measure."""
    shown = {*KEY_METRICS, "samples", *([objective] if isinstance(objective, str) else objective or ())}
    scores = {
        name: value for name, value in folder.metrics().items() if name in shown or not describe(name).meaning
    }
    return (Metric(name, 0, value) for name, value in (scores | costs(folder)).items())


def _losses(folder: RunFolder) -> Iterator[Metric]:
    """The first sample's total loss, with the stages end to end; its terms, if the folder has no total."""
    if totals := [row.value for row in folder.totals() if row.sample == 0]:
        yield from curve("loss", range(len(totals)), totals)
    else:
        for row in (row for row in folder.losses() if row.sample == 0):
            yield from curve(f"loss/{row.stage}/{row.term}", [row.iteration], [row.value])


def _curves(folder: RunFolder) -> Iterator[Metric]:
    """The mean spectrum against the ring, and the mean L against r in hundredths of the mean spacing."""
    for key, file, x, y in (("spectrum", "spectrum", "k", "power"), ("L", "functions", "r", "L")):
        arrays = folder.arrays(f"evaluation/{file}") if folder.files(f"evaluation/{file}.npz") else {}
        for label in ("observed", "samples"):
            if x in arrays and f"{label}/{y}" in arrays:
                steps = 100 * arrays[x] / folder.observed().spacing if x == "r" else arrays[x]
                yield from curve(f"{key}/{label}", steps, arrays[f"{label}/{y}"].mean(axis=0))


def _results(folder: RunFolder) -> dict[str, Path]:
    artifacts = _files(folder, _RESULTS)
    # MLflow's Compare page leaves folders out.
    artifacts |= {path.name: path for path in folder.files("figures/*.*") if path.stem in _AT_ROOT}
    patterns = _files(folder, _PATTERNS)
    totals = itertools.accumulate(path.stat().st_size for path in patterns.values())
    fitting = [item for item, total in zip(patterns.items(), totals, strict=True) if total <= _PATTERN_BYTES]
    return artifacts | dict(fitting[: _PATTERN_FILES + 1])


def _files(folder: RunFolder, patterns: Iterable[str]) -> dict[str, Path]:
    paths = (path for pattern in patterns for path in folder.files(pattern))
    return {path.relative_to(folder.path).as_posix(): path for path in paths}


def _description(folder: RunFolder, artifacts: Mapping[str, Path]) -> str:
    """The verdict, in Markdown: its first line is in bold, and the findings are a list."""
    lines = []
    for path in folder.files("evaluation/verdict.txt"):
        for line in filter(str.strip, path.read_text("utf-8").splitlines()):
            text = re.sub(r"[\\`*_\[\]<>~&|$]", r"\\\g<0>", line.strip())
            mark, _, finding = text.partition("  ")
            if mark in _MARKS:
                lines.append(f"- {_MARKS[mark]}{finding}")
            else:
                lines.append(f"\n{text}\n" if lines else f"**{text}**\n")
    logged, made = sum(name.startswith("samples/") for name in artifacts), len(folder.sample_indices())
    if logged < made:
        lines.append(f"\nThe artifacts hold {logged} of the {made} samples; the run's folder has them all.")
    return "\n".join(lines).strip()


def _fitted(summary: str) -> str:
    """A summary's Markdown, cut so that its notes fit in a tag. MLflow gives table cells no margin."""
    lines = summary.splitlines()
    rows = [number for number, line in enumerate(lines) if line.startswith("| ")]
    for number in rows:
        lines[number] = lines[number].replace(" |", "&emsp;|")
    if cut := rows[_TABLE_ROWS + 1 :]:
        lines[cut[0] : cut[-1] + 1] = [f"\n{len(cut)} more rows are in summary.md, under Artifacts."]
    return "\n".join(lines)


def _key(name: str) -> str:
    """One key that MLflow refuses would lose its whole batch. It must also be a plain relative path."""
    parts = re.sub(r"[^\w\-./ ]", "_", name)[:_LONGEST].split("/")
    return "/".join(re.sub(r"^\.|^$", "_", part) for part in parts)[:_LONGEST]


def _text(value: Any, longest: int = _LONGEST) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    text = text.encode(errors="backslashreplace").decode()
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
