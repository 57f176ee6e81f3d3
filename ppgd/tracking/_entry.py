"""What MLflow should show for a run folder or a sweep, as plain data."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from ppgd.runs import OUTSIDE_ID, RunFolder, code_fingerprint
from ppgd.tracking._metrics import Metric, curves_of, losses_of, scores_of

NAME, DESCRIPTION = "mlflow.runName", "mlflow.note.content"
_STATUS = {"running": "RUNNING", "finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_LONGEST = 250  # MLflow refuses a longer key, and its run page breaks on a much longer value.
_LONGEST_TAG = 5000
_MARKS = {"ok": "✓ ", "NO": "✗ ", "-": ""}
_TABLE_ROWS = 16
_MAIN_PICTURES = ("patterns", "critic", "fidelity", "spectrum", "functions", "topology", "losses")
_PATTERN_BYTES, _PATTERN_FILES = 20_000_000, 200


@dataclass(frozen=True)
class Entry:
    name: str
    status: str
    started: int
    """In milliseconds since 1970."""
    ended: int | None
    identity: dict[str, str]
    """The tags by which its run is found."""
    sweeps: list[str]
    description: str
    tags: dict[str, str]
    artifacts: dict[str, Path]
    """By their path within the run."""
    params: dict[str, str] = field(default_factory=dict)
    metrics: list[Metric] = field(default_factory=list)

    @cached_property
    def digest(self) -> str:
        sizes = {name: path.stat().st_size for name, path in self.artifacts.items()}
        return _hash([self.status, self.ended, self.params, self.metrics, sizes, self.tags.get("ppgd.runs")])

    def owns(self, tags: Mapping[str, str]) -> bool:
        """Whether a run with this entry's `ppgd.id` is its own, and not that of another folder."""
        return tags.get("ppgd.uid") == self.identity.get("ppgd.uid")

    def tags_over(self, old: Mapping[str, str]) -> dict[str, str]:
        """The tags to set on a run that has `old`. Its sweeps add up, and a user's description stays."""
        tags = self.identity | self.tags | {"mlflow.source.name": "ppgd"}
        if sweeps := dict.fromkeys([*old.get("sweep", "").split(), *self.sweeps]):
            tags["sweep"] = _text(" ".join(sweeps), _LONGEST_TAG)
            tags |= {_key(f"sweep.{name}"): "true" for name in sweeps}
        if self.description and is_ours(old):
            description = _text(self.description, _LONGEST_TAG)
            tags |= {DESCRIPTION: description, "ppgd.description": _hash(description)}
        return tags


def is_ours(tags: Mapping[str, str]) -> bool:
    """Whether the run's description is absent, or as ppgd wrote it."""
    return DESCRIPTION not in tags or tags.get("ppgd.description") == _hash(tags[DESCRIPTION])


def entry_of(folder: RunFolder, sweeps: Iterable[str] = ()) -> Entry:
    record = folder.record
    status = _STATUS[record["status"]]
    if status == "RUNNING" and not folder.is_locked():
        status = "KILLED"
    started = _milliseconds(record["started"])
    config = folder.config if (folder.path / "config.yaml").exists() else {}
    # The others may change when a run goes on, and MLflow's params may not.
    settings = {key: value for key, value in config.items() if key not in OUTSIDE_ID}
    params = dict(_flatten(settings)) | record.get("choices", {})
    swept = [key for sweep in record["sweeps"].values() for key in sweep.get("swept", ())]
    tags = {
        "mlflow.source.git.commit": record.get("commit"),
        "ppgd.swept": " ".join(dict.fromkeys(map(_key, swept))),
        "ppgd.version": record.get("versions", {}).get("ppgd"),
        **{f"ppgd.{key}": record.get(key) for key in ("error", "code", "device", "superseded")},
    }
    # An unfinished run gets only what cannot change when it goes on, since MLflow never forgets a metric.
    metrics: list[Metric] = []
    artifacts: dict[str, Path] = {}
    if status != "RUNNING":
        metrics += losses_of(folder, config)
        artifacts |= _files(folder, "config.yaml", "error.txt")
    if status == "FINISHED":
        metrics += [*scores_of(folder), *curves_of(folder)]
        artifacts |= _results(folder)
    return Entry(
        name=_text(record["name"]),
        status=status,
        started=started,
        ended=None if status == "RUNNING" else _milliseconds(record.get("ended") or record["started"]),
        identity={
            "ppgd.id": record["id"],
            "ppgd.uid": record["uid"],
            "ppgd.folder": _text(str(folder.path.resolve()), _LONGEST_TAG),
        },
        sweeps=[name for name in (*record["sweeps"], *sweeps) if name],
        description=_description(folder, artifacts) if status == "FINISHED" else "",
        tags={key: _text(value) for key, value in tags.items() if value},
        artifacts=artifacts,
        params={_key(key): _text(value) for key, value in params.items()},
        metrics=[metric._replace(key=_key(metric.key)) for metric in metrics],
    )


def summary_id(sweep: str) -> str:
    return f"summary-{_hash(sweep)}"


def summary_name(sweep: str) -> str:
    return _text(f"summary of {sweep}")


def summary_entry(sweep: str, runs: Sequence[RunFolder], digest: str, written: Path) -> Entry:
    """A sweep's summary run, from the folder that a comparison of its runs was saved in."""
    time = max(_milliseconds(run.record.get("ended") or run.record["started"]) for run in runs)
    return Entry(
        name=summary_name(sweep),
        status="FINISHED",
        started=time,
        ended=time,
        identity={"ppgd.id": summary_id(sweep), "ppgd.kind": "summary"},
        sweeps=[sweep],
        description=_fitted((written / "summary.md").read_text("utf-8")),
        tags={"ppgd.runs": digest},
        artifacts={path.name: path for path in sorted(written.glob("[!.]*")) if path.is_file()},
    )


def sweep_digest(runs: Iterable[RunFolder]) -> str:
    """Identify the state of a sweep, so that its summary is made anew only when it would differ.

    Args:
        runs: The sweep's runs.

    Returns:
        Their count and a hash, which changes when a run ends, comes or goes, and with ppgd's code.
    """
    states = {(each["uid"], each["status"], each.get("ended") or "") for each in (run.record for run in runs)}
    return f"{len(states)} {_hash([sorted(states), code_fingerprint(), code_fingerprint('scores')])}"


def _results(folder: RunFolder) -> dict[str, Path]:
    artifacts = _files(folder, "report.html", "*window.json", "figures/*.*")
    # MLflow's Compare page leaves folders out.
    artifacts |= {path.name: path for name in _MAIN_PICTURES for path in folder.files(f"figures/{name}.png")}
    patterns = _files(folder, "observed.csv", "observations/*.*", "samples/*.csv")
    totals = itertools.accumulate(path.stat().st_size for path in patterns.values())
    fitting = [item for item, total in zip(patterns.items(), totals, strict=True) if total <= _PATTERN_BYTES]
    return artifacts | dict(fitting[: _PATTERN_FILES + 1])


def _files(folder: RunFolder, *patterns: str) -> dict[str, Path]:
    paths = (path for pattern in patterns for path in folder.files(pattern))
    return {path.relative_to(folder.path).as_posix(): path for path in paths}


def _description(folder: RunFolder, artifacts: Mapping[str, Path]) -> str:
    """The verdict, in Markdown: its headings are in bold, and the findings indented under them are lists."""
    lines = []
    for path in folder.files("evaluation/verdict.txt"):
        for line in filter(str.strip, path.read_text("utf-8").splitlines()):
            text = re.sub(r"[\\`*_\[\]<>~&|$]", r"\\\g<0>", line.strip())
            mark, _, finding = text.partition("  ")
            lines.append(f"- {_MARKS[mark]}{finding}" if mark in _MARKS else f"\n**{text}**\n")
    logged, made = sum(name.startswith("samples/") for name in artifacts), len(folder.sample_indices())
    if logged < made:
        lines.insert(1, f"The artifacts hold {logged} of the {made} samples; the run's folder has them all.")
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


def _flatten(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not str(key).startswith("_"):
            yield f"{prefix}{key}", value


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


def _milliseconds(time: str) -> int:
    return round(1000 * datetime.fromisoformat(time).timestamp())
