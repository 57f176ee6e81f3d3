"""One run's folder: what each file holds, and how it is read and written."""

from __future__ import annotations

import base64
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml
from filelock import BaseFileLock, FileLock, Timeout

from ppgd import io
from ppgd.core import DRAFT_PREFIX, Array, InputError, PointPattern, Raster, Scene, Window, replacing
from ppgd.evaluation import KEY_METRICS, describe
from ppgd.runs._log import Log, LossRow, StageRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 2
_DEFAULT_SCENE = {"keep": False, "count": None, "trend": None, "hold": None, "scale": 1.0, "fixed": 0}
OUTSIDE_ID = (
    *("out", "samples", "workers", "threads", "tracking", "objective", "fresh", "isolate", "report"),
    "evaluator",
)
"""The config keys that cannot change a sample. They are no part of a run's id."""
_RESERVED = (
    *("config.yaml", "window.json", "observed.csv", "loss.csv", "stages.csv", "metrics.json", "report.html"),
    *("error.txt", "samples", "references", "fields", "evaluation", "figures", "plugins"),
    *("sample_window.json", "observations", "scene", "snapshots", "total_loss.csv"),
)


class SavedSample(PointPattern):
    """A sample that was read back, with the `matched`, `notes` and `scene` of a new one."""

    def __init__(
        self, pattern: PointPattern, matched: Iterable[str], notes: Iterable[str], scene: Scene
    ) -> None:
        vars(self).update(vars(pattern))  # Checking its points again would double the time to read it.
        self.matched, self.notes, self.scene = tuple(matched), tuple(notes), scene


class RunFolder:
    """The record of one run. Every write is whole or absent, whenever the process is killed.

    `RunFolder.open` and `RunFolder.find` give existing runs. In Jupyter, a run shows its picture and scores.

    Args:
        path: The folder, which need not exist yet.
    """

    def __init__(self, path: str | Path) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"A run is named by its folder's path, not by a {type(path).__name__}. "
                "`ppgd.synth` and `ppgd.run` make runs."
            )
        self.path = Path(path)
        self._losses = Log(self.path / "loss.csv", LossRow)
        self._totals = Log(self.path / "total_loss.csv", LossRow)
        self._stages = Log(self.path / "stages.csv", StageRow)
        self._sample_window: Window | None = None

    @classmethod
    def open(cls, path: str | Path) -> RunFolder:
        """Open an existing run.

        Args:
            path: A folder that holds a `run.json`, of this release or an earlier one.

        Returns:
            The run. Opening changes nothing in it.
        """
        folder = cls(path)
        if not folder.exists():
            raise InputError(f"{path} is not a run folder: it has no run.json.")
        if (found := folder.record["format"]) not in range(1, FORMAT + 1):
            raise InputError(f"{path} is in run format {found}; this ppgd reads 1 to {FORMAT}. Upgrade ppgd.")
        return folder

    @classmethod
    def create(
        cls,
        path: str | Path,
        observed: PointPattern | Sequence[PointPattern],
        config: Mapping[str, Any] | None = None,
        *,
        sample_window: Window | None = None,
        **record: Any,
    ) -> RunFolder:
        """Start a run, with the status "running". `record` has further keys of `run.json`.

        :meta private:
        """
        first, *others = [observed] if isinstance(observed, PointPattern) else observed
        folder = cls(path)
        folder.start(config or {}, **record)
        folder._write_json("window.json", first.window.to_dict())
        if not (first.window.is_box or folder.files("window.geojson")):
            with folder._writing_by_io("window.geojson") as temporary:
                io.write_window(first.window, temporary)
        folder.write_sample_window(sample_window or first.window)
        shutil.rmtree(folder.path / "observations", ignore_errors=True)
        for index, other in enumerate(others, 1):
            folder._write_json(f"observations/{index:05d}.window.json", other.window.to_dict())
            folder._write_pattern(f"observations/{index:05d}.csv", other)
        # Last, as it tells a resumed run that all of the above are there.
        folder._write_pattern("observed.csv", first)
        return folder

    @staticmethod
    def search(path: str | Path) -> Iterator[Path]:
        """The paths of the run folders at or under a path, in order of name.

        :meta private:
        """
        for parent, folders, files in os.walk(RunFolder(path).path):
            is_run = "run.json" in files
            own = ("samples", "references", "observations", "plugins") if is_run else ()
            folders[:] = sorted(name for name in folders if name[0] != "." and name not in own)
            if is_run:
                yield Path(parent)

    @classmethod
    def find(cls, *paths: str | Path) -> list[RunFolder]:
        """Open every run under some folders.

        Args:
            *paths: Run folders, or folders that hold some. A path that holds none is an error.

        Returns:
            Each run once, in order of name.
        """
        runs: dict[Path, RunFolder] = {}
        for path in paths:
            if not (found := list(cls.search(path))):
                raise InputError(f"There is no run folder (one with a run.json) at or under {path}.")
            runs |= {run.resolve(): cls.open(run) for run in found}
        return list(runs.values())

    def exists(self) -> bool:
        """Whether a run has begun here."""
        return (self.path / "run.json").is_file()

    def reserved_files(self) -> list[Path]:
        """What is here under a name that a run writes to."""
        return [self.path / name for name in _RESERVED if (self.path / name).exists()]

    @property
    def record(self) -> dict[str, Any]:
        """What `run.json` holds now. An older format is given the keys that it lacks."""
        return _upgraded(self._saved_record())

    @property
    def id(self) -> str:
        """A hash of the config and the input files: the same for the same experiment, wherever it runs."""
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
        """Write `config.yaml`, and a new `run.json`.

        :meta private:
        """
        uid = uuid.uuid4().hex
        start = {"format": FORMAT, "id": uid[:10], "uid": uid, "name": self.path.resolve().name}
        # run.json comes first: it marks the folder as ours, should the rest be cut short.
        self._write_json("run.json", start | {"status": "running", "started": _now()} | record)
        self.write_config(config)

    def update(self, **record: Any) -> None:
        """Set keys of `run.json`.

        :meta private:
        """
        self._write_json("run.json", self._saved_record() | record)

    def end(self, status: str, **record: Any) -> None:
        """Record that the run has ended: "finished", "failed" or "interrupted".

        :meta private:
        """
        self.update(status=status, ended=_now(), **record)

    def lock(self) -> BaseFileLock:
        """The lock that a writer holds. The system frees it when the writer dies."""
        return FileLock(self.path / ".lock")

    def is_locked(self) -> bool:
        """Whether a process is working on the run."""
        try:
            with self.lock().acquire(blocking=False):
                return False
        except Timeout:
            return True

    def tidy(self) -> None:
        """Drop what a killed writer left half done, and put the logs in order of sample."""
        own = [self.path, *filter(Path.is_dir, self.reserved_files())]
        for path in (path for folder in own for path in folder.glob(f"{DRAFT_PREFIX}*")):
            shutil.rmtree(path, ignore_errors=True)
        for log in (self._losses, self._totals, self._stages):
            log.keep(self.sample_indices())

    def delete_evaluation(self) -> None:
        """Delete the scores. What the user keeps beside them stays."""
        names = ("metrics.json", "evaluation/results.json", "evaluation/verdict.txt")
        for path in [*(self.path / name for name in names), *self.files("evaluation/*.npz")]:
            path.unlink(missing_ok=True)

    def delete_figures(self) -> None:
        """Delete the report, and the pictures that ppgd drew."""
        for name in [
            "report.html",
            *(f"figures/{Path(each).name}" for each in self.record.get("figures", ())),
        ]:
            (self.path / name).unlink(missing_ok=True)

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config that made the run."""
        try:
            return dict(yaml.load((self.path / "config.yaml").read_bytes(), yaml.CSafeLoader))
        except (OSError, yaml.YAMLError, TypeError, ValueError) as error:
            raise InputError(f"{self.path / 'config.yaml'} cannot be read: {error}") from None

    def write_config(self, config: Mapping[str, Any]) -> None:
        """Replace `config.yaml`.

        :meta private:
        """
        self.write_text("config.yaml", yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True))

    @cached_property
    def window(self) -> Window:
        """The window of the (first) observation."""
        return self._read_window("window.json")

    @property
    def sample_window(self) -> Window:
        """The window of the samples and the references."""
        if self._sample_window is None:
            saved = (self.path / "sample_window.json").exists()  # Format 1 has none.
            self._sample_window = self._read_window("sample_window.json") if saved else self.window
        return self._sample_window

    def observed(self) -> PointPattern:
        """The observation; the first, if several were pooled."""
        return io.read_saved(self.path / "observed.csv", self.window)

    def observations(self) -> list[PointPattern]:
        """Every pattern that the model was fitted to, each in its own window."""
        stems = (f"observations/{index:05d}" for index in self._indices("observations"))
        others = (
            io.read_saved(self.path / f"{stem}.csv", self._read_window(f"{stem}.window.json"))
            for stem in stems
        )
        return [self.observed(), *others]

    def scene(self) -> Scene:
        """The scene that the samples were drawn in, with its window and its raster."""
        saved = self.record["scene"]
        window = self._read_window("scene/window.json") if self.files("scene/window.json") else None
        if self.files("scene/trend.npz"):
            raster = self.arrays("scene/trend")
            saved["trend"] = Raster(raster["values"], Window(raster["bounds"].tolist()))
        return Scene(window, saved["keep"], saved["count"], saved["trend"], saved["hold"])

    def write_scene(self, scene: Scene) -> None:
        """Save `scene` whole, so that the folder can be run again without the files that it came from.

        :meta private:
        """
        if scene.window is not None:
            self._write_json("scene/window.json", scene.window.to_dict())
        if is_raster := isinstance(scene.trend, Raster):
            self.write_arrays(
                "scene/trend", {"values": scene.trend.values, "bounds": scene.trend.extent.bounds}
            )
        trend = "raster" if is_raster else scene.trend
        settings = {"keep": scene.keep, "count": scene.count, "trend": trend, "hold": scene.hold}
        self.update(scene=self.record["scene"] | settings)

    def write_sample_window(self, window: Window) -> None:
        """Set `sample_window`, before any sample is saved.

        :meta private:
        """
        self._write_json("sample_window.json", window.to_dict())
        self._sample_window = None

    def sample_indices(self) -> list[int]:
        """The indices of the samples that exist, in order."""
        return self._indices("samples")

    def sample(self, index: int) -> PointPattern:
        """Read one sample.

        Args:
            index: From 0.

        Returns:
            The pattern, with the `matched` and `notes` of a new sample.
        """
        return self._read_sample(index, self.record, self.scene())

    def samples(self) -> list[PointPattern]:
        """Every sample that exists, in order."""
        record, scene = self.record, self.scene()
        return [self._read_sample(index, record, scene) for index in self.sample_indices()]

    def write_sample(
        self,
        index: int,
        pattern: PointPattern,
        losses: Iterable[Sequence[Any]] = (),
        stages: Iterable[Sequence[Any]] = (),
        totals: Iterable[Sequence[Any]] = (),
        snapshots: Array | None = None,
    ) -> None:
        """Save one sample. Its rows are those of `LossRow` and `StageRow`, less their first field.

        :meta private:
        """
        self._losses.append(index, losses)
        self._totals.append(index, totals)
        self._stages.append(index, stages)
        if snapshots is not None:
            self.write_arrays(f"snapshots/{index:05d}", {"positions": snapshots})
        self._write_pattern(f"samples/{index:05d}.csv", pattern)

    def add_sample_notes(self, index: int, notes: Sequence[str]) -> list[str]:
        """Record what went amiss in a sample, and return the notes that no other sample has.

        :meta private:
        """
        if not notes:
            return []
        known = self.record["sample_notes"]
        merged = known | {note: sorted({*known.get(note, ()), index}) for note in notes}
        self.update(sample_notes=dict(sorted(merged.items(), key=lambda item: (item[1], item[0]))))
        return [note for note in notes if note not in known]

    def totals(self) -> list[LossRow]:
        """The weighted sum of the terms at each iteration of each sample. Older runs have none."""
        return self._totals.read(self.sample_indices())

    def losses(self) -> list[LossRow]:
        """Each term's value at each logged iteration of each sample."""
        return self._losses.read(self.sample_indices())

    def stages(self) -> list[StageRow]:
        """How each stage of each sample ended."""
        return self._stages.read(self.sample_indices())

    def reference_indices(self) -> list[int]:
        """The indices of the references that exist, in order."""
        return self._indices("references")

    def references(self) -> list[PointPattern]:
        """Further draws from the process that gave the observation; none for a file."""
        return [self.reference(index) for index in self.reference_indices()]

    def reference(self, index: int) -> PointPattern:
        """Read one further draw from the process that gave the observation.

        :meta private:
        """
        return self._read_drawn(f"references/{index:05d}.csv")

    def write_reference(self, index: int, pattern: PointPattern) -> None:
        """Save a true sample.

        :meta private:
        """
        self._write_pattern(f"references/{index:05d}.csv", pattern)

    def fields(self) -> dict[str, Array]:
        """The fields behind the observation, by name."""
        return self.arrays("fields/observed") if (self.path / "fields/observed.npz").exists() else {}

    def write_fields(self, fields: Mapping[str, Array]) -> None:
        """Save the fields behind the observation.

        :meta private:
        """
        if fields:
            self.write_arrays("fields/observed", fields)

    def arrays(self, name: str) -> dict[str, Array]:
        """Read saved arrays.

        Args:
            name: The file less its `.npz`, such as "evaluation/spectrum".

        Returns:
            The arrays by name.
        """
        with np.load(self.path / f"{name}.npz", allow_pickle=False) as saved:
            return dict(saved)

    def write_arrays(self, name: str, arrays: Mapping[str, Any]) -> None:
        """Save arrays as `name`.npz, without pickles.

        :meta private:
        """
        with self.writing(f"{name}.npz") as temporary:
            np.savez_compressed(temporary, allow_pickle=False, **arrays)

    def metrics(self) -> dict[str, float]:
        """The run's scores by name; `ppgd.evaluation.describe` explains each."""
        return dict(self._read_json("metrics.json")) if (self.path / "metrics.json").exists() else {}

    def write_metrics(self, metrics: Mapping[str, float | None]) -> None:
        """Replace `metrics.json`. Undefined scores are left out.

        :meta private:
        """
        numbers = {name: float(value) for name, value in metrics.items() if value is not None}
        self._write_json("metrics.json", {k: v for k, v in sorted(numbers.items()) if math.isfinite(v)})

    def files(self, pattern: str) -> list[Path]:
        """The whole files that match a pattern such as `figures/*.png`, in order of name.

        :meta private:
        """
        return sorted(path for path in self.path.glob(pattern) if not path.name.startswith("."))

    def writing(self, name: str) -> AbstractContextManager[Path]:
        """A context with a temporary path, which becomes the file `name` if the block ends well.

        :meta private:
        """
        if name.startswith("figures/") and self.exists():
            self.update(figures=sorted({*self.record.get("figures", ()), Path(name).name}))
        # Drafts stay out of samples/, which other programs read whole.
        return replacing(self.path / name, drafts=self.path)

    def write_text(self, name: str, text: str) -> None:
        """Replace a file, in UTF-8.

        :meta private:
        """
        with replacing(self.path / name) as draft:
            # A file name that is not UTF-8 must not stop a run from being recorded.
            draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")

    def _write_json(self, name: str, data: Any) -> None:
        self.write_text(name, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

    def _indices(self, kind: str) -> list[int]:
        return sorted(int(path.stem) for path in self.files(f"{kind}/*.csv") if path.stem.isdecimal())

    def _saved_record(self) -> dict[str, Any]:
        record = self._read_json("run.json")
        if not (isinstance(record, dict) and {"format", "id", "status"} <= set(record)):
            raise InputError(f"{self.path / 'run.json'} was not written by ppgd.")
        return record

    def _read_window(self, name: str) -> Window:
        return Window.from_dict(self._read_json(name))

    def _read_sample(self, index: int, record: Mapping[str, Any], scene: Scene) -> PointPattern:
        notes = [note for note, indices in record["sample_notes"].items() if index in indices]
        return SavedSample(
            self._read_drawn(f"samples/{index:05d}.csv"), record.get("matched", ()), notes, scene
        )

    def _read_drawn(self, name: str) -> PointPattern:
        return io.read_saved(self.path / name, self.sample_window)

    def _write_pattern(self, name: str, pattern: PointPattern) -> None:
        with self._writing_by_io(name) as temporary:
            io.write(pattern, temporary)

    @contextmanager
    def _writing_by_io(self, name: str) -> Iterator[Path]:
        with self.writing(name) as temporary:
            try:
                yield temporary
            except InputError as error:
                # The user chose neither this name nor a full disk.
                raise (error.__context__ if isinstance(error.__context__, OSError) else error) from None

    def _read_json(self, name: str) -> Any:
        try:
            return json.loads((self.path / name).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{self.path / name} cannot be read: {error}") from None

    def plot(self, ax: Axes | None = None, sample: int | None = 0, **style: Any) -> Axes:
        """Draw one of the run's patterns.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.
            sample: The sample's index. None, or a run without samples, gives the observation.
            **style: As for `PointPattern.plot`.

        Returns:
            The Axes.
        """
        indices = self.sample_indices()
        if sample is None or not indices:
            return self.observed().plot(ax, **style)
        if sample not in indices:
            raise InputError(
                f"There is no sample {sample!r}: this run's go from {indices[0]} to {indices[-1]}."
            )
        return self.sample(sample).plot(ax, **style)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        with suppress(InputError, KeyError):
            return f"<RunFolder {self.path}: {self._summary()}>"
        return f"<RunFolder {self.path}: no run>"

    def _repr_html_(self) -> str | None:
        with suppress(InputError, KeyError):
            return _as_html(self._summary(), self.path, self.metrics(), self.record.get("notes", []))
        return None

    def _summary(self) -> str:
        count = len(self.sample_indices())
        return f"{self.name}, {self.status}, {count:,} {'sample' if count == 1 else 'samples'}"


def _upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """A record with every key that a reader may count on. Older formats are never changed on disk."""
    sweep = record.get("sweep")
    # Format 1 has no fingerprint. Its version stands in for one, and equals none.
    released = record["format"] == 1 and "choices" in record
    defaults: dict[str, Any] = {
        "sweeps": {sweep: {"swept": record.get("swept", {}), "jobs": None}} if sweep else {},
        "experiments": [],
        "code": f"ppgd {record.get('versions', {}).get('ppgd')} as released" if released else None,
        "device": None,
        "sample_notes": {},
    }
    return defaults | record | {"scene": _DEFAULT_SCENE | record.get("scene", {})}


def _as_html(summary: str, path: Path, metrics: Mapping[str, float], notes: Sequence[str]) -> str:
    """How a run shows itself in Jupyter."""
    parts = [f"<p><b>{escape(summary)}</b><br><code>{escape(str(path))}</code></p>"]
    if (picture := path / "figures/patterns.png").exists():
        data = base64.b64encode(picture.read_bytes()).decode()
        parts.append(
            f'<img src="data:image/png;base64,{data}" alt="The observation and its samples" width="720">'
        )
    rows = (
        f"<tr><td>{score.name}</td><td>{metrics[score.name]:.3g}</td>"
        f'<td style="text-align:left">{escape(score.meaning)} ({escape(score.direction)})</td></tr>'
        for score in map(describe, KEY_METRICS)
        if score.name in metrics
    )
    if table := "".join(rows):
        parts.append(f"<table>{table}</table>")
    parts += [f"<p>{escape(note)}</p>" for note in notes if note.startswith("warning: ")]
    return f"<div>{''.join(parts)}</div>"


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
