"""What MLflow should show for a run folder, as plain data."""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ppgd.runs import RunFolder

_STATUS = {"running": "RUNNING", "finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_ARTIFACTS = ("figures/*.*", "report.html", "config.yaml", "error.txt")
# These may change when a run goes on, and MLflow's params may not.
_NOT_PARAMS = ("out", "samples", "workers", "threads", "tracking")
_LONGEST = 250  # MLflow refuses a longer key, and its run page breaks on a much longer value.


class Metric(NamedTuple):
    key: str
    value: float
    timestamp: int
    step: int


@dataclass(frozen=True)
class Entry:
    name: str
    status: str
    started: int
    """In milliseconds since 1970."""
    ended: int | None
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[Metric]
    artifacts: dict[str, Path]
    """By their path within the run."""

    def tags_over(self, old: Mapping[str, str]) -> dict[str, str]:
        """The tags to store in place of `old`. A run that several sweeps share names them all."""
        tags = dict(self.tags)
        sweeps = f"{old.get('sweep', '')} {tags.get('sweep', '')}".split()
        if sweeps:
            tags["sweep"] = " ".join(dict.fromkeys(sweeps))
        sizes = {name: path.stat().st_size for name, path in self.artifacts.items()}
        content = json.dumps([self.status, self.ended, self.params, tags, self.metrics, sizes])
        return tags | {"ppgd.digest": hashlib.sha256(content.encode()).hexdigest()[:16]}


def entry_of(folder: RunFolder, sweep: str | None = None) -> Entry:
    record = folder.record
    status = _STATUS[record["status"]]
    if status == "RUNNING" and not folder.is_locked():
        status = "KILLED"
    started = _milliseconds(record["started"])
    ended = None if status == "RUNNING" else _milliseconds(record.get("ended") or record["started"])
    config = folder.config if (folder.path / "config.yaml").exists() else {}
    settings = {key: value for key, value in config.items() if key not in _NOT_PARAMS}
    params = dict(_flatten(settings)) | record.get("choices", {})
    tags = {
        "mlflow.runName": record["name"],
        "mlflow.source.name": "ppgd",
        "mlflow.source.git.commit": record.get("commit"),
        "sweep": " ".join(filter(None, (record.get("sweep"), sweep))),
        "ppgd.swept": " ".join(map(_key, record.get("swept", ()))),
        "ppgd.id": record["id"],
        "ppgd.uid": record["uid"],
        "ppgd.version": record.get("versions", {}).get("ppgd"),
        "ppgd.error": record.get("error"),
    }
    files = (path for pattern in _ARTIFACTS for path in folder.files(pattern))
    return Entry(
        name=_text(record["name"]),
        status=status,
        started=started,
        ended=ended,
        params={_key(key): _text(value) for key, value in params.items()},
        tags={key: _text(value) for key, value in tags.items() if value}
        | {"ppgd.folder": _text(str(folder.path.resolve()), 4096)},
        metrics=[] if ended is None else list(_metrics(folder, started, ended)),
        artifacts={} if ended is None else {path.relative_to(folder.path).as_posix(): path for path in files},
    )


def _metrics(folder: RunFolder, started: int, ended: int) -> Iterator[Metric]:
    # The times come from the folder, so that MLflow knows a metric that it is sent twice.
    for name, value in folder.metrics().items():
        yield Metric(_key(name), value, ended, 0)
    if stages := folder.stages():
        seconds = sum(stage.seconds for stage in stages) / len(folder.sample_indices())
        yield Metric("seconds_per_sample", seconds, ended, 0)
    for row in folder.losses():
        if row.sample == 0 and math.isfinite(row.value):
            yield Metric(_key(f"loss/{row.stage}/{row.term}"), row.value, started, row.iteration)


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


def _milliseconds(time: str) -> int:
    return round(1000 * datetime.fromisoformat(time).timestamp())
