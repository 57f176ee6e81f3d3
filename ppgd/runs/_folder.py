from __future__ import annotations

import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from filelock import BaseFileLock, FileLock, Timeout

from ppgd import io
from ppgd.core import Array, InputError, PointPattern, Window
from ppgd.runs._files import PARTIAL, replacing, write_json, write_text
from ppgd.runs._log import Log, LossRow, StageRow

FORMAT = 1
HEADLINE_METRICS = ("fidelity/gap_worst", "spectrum/log_error", "topology/separation")
"""Those shown where there is room for a few."""
_RESERVED = (
    *("config.yaml", "window.json", "observed.csv", "loss.csv", "stages.csv", "metrics.json", "report.html"),
    *("error.txt", "samples", "references", "fields", "evaluation", "figures", "plugins"),
)


class RunFolder:
    """The record of one run. Every write is whole or absent, whenever the process is killed."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._losses = Log(self.path / "loss.csv", LossRow)
        self._stages = Log(self.path / "stages.csv", StageRow)

    @classmethod
    def open(cls, path: str | Path) -> RunFolder:
        """An existing run, in a format that this version reads."""
        folder = cls(path)
        if not folder.exists():
            raise InputError(f"{path} is not a run folder: it has no run.json.")
        if (found := folder.record["format"]) != FORMAT:
            raise InputError(f"{path} is in run format {found}; this ppgd reads {FORMAT}. Upgrade ppgd.")
        return folder

    @classmethod
    def create(
        cls,
        path: str | Path,
        observed: PointPattern,
        config: Mapping[str, Any] | None = None,
        **record: Any,
    ) -> RunFolder:
        """Start a run, with the status "running". `record` goes into run.json."""
        folder = cls(path)
        folder.start(config or {}, **record)
        write_json(folder.path / "window.json", observed.window.to_dict())
        folder._write_pattern("observed.csv", observed)
        return folder

    @staticmethod
    def search(path: str | Path) -> Iterator[Path]:
        """The paths of the run folders at or under `path`, in order of name."""
        for parent, folders, files in os.walk(path):
            is_run = "run.json" in files
            own = ("samples", "references", "plugins") if is_run else ()
            folders[:] = sorted(name for name in folders if name[0] != "." and name not in own)
            if is_run:
                yield Path(parent)

    @classmethod
    def find(cls, *paths: str | Path) -> list[RunFolder]:
        """The runs at or under each path, each once. A path that holds none is an error."""
        runs: dict[Path, RunFolder] = {}
        for path in paths:
            if not (found := list(cls.search(path))):
                raise InputError(f"There is no run folder (one with a run.json) at or under {path}.")
            runs |= {run.resolve(): cls.open(run) for run in found}
        return list(runs.values())

    def exists(self) -> bool:
        return (self.path / "run.json").is_file()

    def reserved_files(self) -> list[Path]:
        """What is here under a name that a run writes to."""
        return [self.path / name for name in _RESERVED if (self.path / name).exists()]

    @property
    def record(self) -> dict[str, Any]:
        """What run.json holds now."""
        record = self._read_json("run.json")
        if not (isinstance(record, dict) and {"format", "id", "status"} <= set(record)):
            raise InputError(f"{self.path / 'run.json'} was not written by ppgd.")
        return record

    @property
    def id(self) -> str:
        return str(self.record["id"])

    @property
    def name(self) -> str:
        """A readable label, such as "voronoi ergodic J=3"."""
        return str(self.record["name"])

    @property
    def status(self) -> str:
        """One of running, finished, failed and interrupted. A killed run still says running."""
        return str(self.record["status"])

    def start(self, config: Mapping[str, Any], **record: Any) -> None:
        uid = uuid.uuid4().hex
        start = {"format": FORMAT, "id": uid[:10], "uid": uid, "name": self.path.resolve().name}
        # run.json comes first: it marks the folder as ours, should the rest be cut short.
        write_json(self.path / "run.json", start | {"status": "running", "started": _now()} | record)
        self.write_config(config)

    def update(self, **record: Any) -> None:
        write_json(self.path / "run.json", self.record | record)

    def end(self, status: str, **record: Any) -> None:
        self.update(status=status, ended=_now(), **record)

    def lock(self) -> BaseFileLock:
        """The lock that a writer holds. The system frees it when the writer dies."""
        return FileLock(self.path / ".lock")

    def is_locked(self) -> bool:
        try:
            with self.lock().acquire(blocking=False):
                return False
        except Timeout:
            return True

    def tidy(self) -> None:
        """Drop what a killed writer left half done, and put the logs in order of sample."""
        own = [self.path, *filter(Path.is_dir, self.reserved_files())]
        for path in (path for folder in own for path in folder.glob(f"{PARTIAL}*")):
            shutil.rmtree(path, ignore_errors=True)
        for log in (self._losses, self._stages):
            log.keep(self.sample_indices())

    @property
    def config(self) -> dict[str, Any]:
        try:
            return dict(yaml.safe_load((self.path / "config.yaml").read_bytes()))
        except (OSError, yaml.YAMLError, TypeError, ValueError) as error:
            raise InputError(f"{self.path / 'config.yaml'} cannot be read: {error}") from None

    def write_config(self, config: Mapping[str, Any]) -> None:
        self.write_text("config.yaml", yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True))

    @cached_property
    def window(self) -> Window:
        return Window.from_dict(self._read_json("window.json"))

    def observed(self) -> PointPattern:
        return self._read_pattern("observed.csv")

    def sample_indices(self) -> list[int]:
        return self._indices("samples")

    def sample(self, index: int) -> PointPattern:
        return self._read_pattern(f"samples/{index:05d}.csv")

    def samples(self) -> list[PointPattern]:
        return [self.sample(index) for index in self.sample_indices()]

    def write_sample(
        self,
        index: int,
        pattern: PointPattern,
        losses: Iterable[Sequence[Any]] = (),
        stages: Iterable[Sequence[Any]] = (),
    ) -> None:
        """`losses` and `stages` are the rows of `LossRow` and `StageRow`, less their first field."""
        self._losses.append(index, losses)
        self._stages.append(index, stages)
        self._write_pattern(f"samples/{index:05d}.csv", pattern)

    def losses(self) -> list[LossRow]:
        return self._losses.read(self.sample_indices())

    def stages(self) -> list[StageRow]:
        return self._stages.read(self.sample_indices())

    def reference_indices(self) -> list[int]:
        return self._indices("references")

    def references(self) -> list[PointPattern]:
        """Further draws from the process that gave the observation; none for a file."""
        return [self.reference(index) for index in self.reference_indices()]

    def reference(self, index: int) -> PointPattern:
        return self._read_pattern(f"references/{index:05d}.csv")

    def write_reference(self, index: int, pattern: PointPattern) -> None:
        self._write_pattern(f"references/{index:05d}.csv", pattern)

    def fields(self) -> dict[str, Array]:
        """The fields behind the observation, by name."""
        return self.arrays("fields/observed") if (self.path / "fields/observed.npz").exists() else {}

    def write_fields(self, fields: Mapping[str, Array]) -> None:
        if fields:
            self.write_arrays("fields/observed", fields)

    def arrays(self, name: str) -> dict[str, Array]:
        """The arrays in NAME.npz, where a name is like "evaluation/spectrum"."""
        with np.load(self.path / f"{name}.npz", allow_pickle=False) as saved:
            return dict(saved)

    def write_arrays(self, name: str, arrays: Mapping[str, Any]) -> None:
        with self.writing(f"{name}.npz") as temporary:
            np.savez_compressed(temporary, allow_pickle=False, **arrays)

    def metrics(self) -> dict[str, float]:
        return dict(self._read_json("metrics.json")) if (self.path / "metrics.json").exists() else {}

    def write_metrics(self, metrics: Mapping[str, float | None]) -> None:
        """Replace metrics.json. Undefined values are left out."""
        numbers = {name: float(value) for name, value in metrics.items() if value is not None}
        write_json(self.path / "metrics.json", {k: v for k, v in sorted(numbers.items()) if math.isfinite(v)})

    def files(self, pattern: str) -> list[Path]:
        """The whole files that match a pattern such as "figures/*.png"."""
        return sorted(path for path in self.path.glob(pattern) if not path.name.startswith("."))

    def writing(self, name: str) -> AbstractContextManager[Path]:
        """A temporary path to write to, which becomes `name` when the block ends well."""
        # Drafts stay out of samples/, which other programs read whole.
        return replacing(self.path / name, drafts=self.path)

    def write_text(self, name: str, text: str) -> None:
        write_text(self.path / name, text)

    def _indices(self, kind: str) -> list[int]:
        return sorted(int(path.stem) for path in self.files(f"{kind}/*.csv") if path.stem.isdecimal())

    def _read_pattern(self, name: str) -> PointPattern:
        return io.read_saved(self.path / name, self.window)

    def _write_pattern(self, name: str, pattern: PointPattern) -> None:
        with self.writing(name) as temporary:
            try:
                io.write(pattern, temporary)
            except InputError as error:
                # The user chose neither this name nor a full disk.
                raise (error.__context__ if isinstance(error.__context__, OSError) else error) from None

    def _read_json(self, name: str) -> Any:
        try:
            return json.loads((self.path / name).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path / name} cannot be read: {error}") from None

    def __repr__(self) -> str:
        return f"RunFolder({str(self.path)!r})"


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
