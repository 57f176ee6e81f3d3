"""Find the runs to compare, and read what a comparison needs of each, once."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppgd.core import InputError, Window
from ppgd.runs import OUTSIDE_ID, RunFolder, checksum

Source = str | Path | RunFolder


@dataclass(frozen=True, eq=False)
class Run:
    folder: RunFolder
    record: dict[str, Any]
    config: dict[str, Any]
    """By dotted key, without the keys that cannot change a sample."""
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
    config, metrics, samples = folder.config, folder.metrics(), len(folder.sample_indices())
    if "samples" in metrics:
        metrics["samples"] = samples
    if seconds := sum(stage.seconds for stage in folder.stages()):
        metrics["seconds_per_sample"] = seconds / samples
    observed = folder.path / "observed.csv"
    is_begun = observed.exists()
    return Run(
        folder,
        folder.record,
        dict(_flattened({key: value for key, value in config.items() if key not in OUTSIDE_ID})),
        metrics,
        samples,
        checksum(observed) if is_begun else None,
        (folder.window, folder.sample_window) if is_begun else None,
        config.get("objective"),
    )


def _flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", scalar(value)


def scalar(value: Any) -> int | float | str:
    """A number as it is, and anything else as it would be typed."""
    if type(value) in (int, float, str) and value == value:
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, default=str)
