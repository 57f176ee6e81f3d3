"""Run an experiment again from its folder alone, and say whether it gave the same samples."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ppgd import config
from ppgd.config import Job, Observation, Observations, Origin
from ppgd.core import InputError, PointPattern, Scene, Window
from ppgd.runner._cores import fitting_workers
from ppgd.runner._execute import execute_alone
from ppgd.runner._outcome import Outcome
from ppgd.runner._run import Run
from ppgd.runner._source import Source, source_key
from ppgd.runner._stale import warn_of_stale
from ppgd.runner._sweep import resumable
from ppgd.runs import RunFolder, checksum


def rerun(folder: RunFolder | str | Path, out: str | Path | None = None, **settings: Any) -> Outcome:
    """Run an experiment again from its folder alone. Its config and plug-ins are code: trust them first.

    Args:
        folder: The run, or its path.
        out: The new folder; by default, one under `outputs/reruns`. The run's own path lets it go on.
        **settings: Keys that cannot change a sample, such as `samples=99` or `workers=2`. The run is logged
            to your own MLflow store, not to the one that the folder names, unless you give `tracking`.

    Returns:
        How it went. `sameness` then compares the two folders.
    """
    folder = folder if isinstance(folder, RunFolder) else RunFolder.open(folder)
    record, saved = folder.record, folder.config
    if "choices" not in record:
        raise InputError(f"{folder.path} holds patterns that ppgd judged but did not make: nothing to run.")
    if "fresh" in settings:
        raise InputError("A rerun needs no fresh=true: name a new folder as `out`.")
    if "tracking" not in settings:
        settings["tracking"] = saved.get("tracking") and config.compose()["tracking"]
    out = Path("outputs", "reruns", folder.path.resolve().name) if out is None else out
    plugins = (folder.path / "plugins").resolve()
    job = Job(
        config=saved | settings | {"out": str(out)},
        choices=record["choices"],
        changed=record["changed"],
        config_dirs=(plugins,) if plugins.is_dir() else (),
    )
    with resumable():
        run = Run(job, {source_key(job): _SavedSource(folder)} if record["inputs"] else {})
        warn_of_stale([run], local=True)
        return execute_alone(run, fitting_workers(run.workers, run.threads))


def sameness(old: RunFolder, new: RunFolder) -> str:
    """Compare a run with its rerun.

    Args:
        old: The first run.
        new: The same experiment, run again.

    Returns:
        How many samples are the same bytes, and what differs between the runs if not all are.
    """
    pairs = [(path, new.path / "samples" / path.name) for path in old.files("samples/*.csv")]
    same = [checksum(first) == checksum(second) for first, second in pairs if second.exists()]
    text = f"{sum(same)} of {len(same)} samples are the same, byte for byte, as in {old.path}."
    if all(same):
        return text
    if causes := list(_differences(old, new)):
        return f"{text} Why they differ: {'; '.join(causes)}."
    return (
        f"{text} The code, the packages and the device are the same, which leaves the kind of processor, "
        "a plug-in with random numbers of its own, or files that were edited."
    )


def _differences(old: RunFolder, new: RunFolder) -> Iterator[str]:
    before, after = old.record, new.record
    labels = {"code": "ppgd's code", "device": "the device", "platform": "the platform"}
    for key, label in labels.items():
        values = {maker.get(key) for maker in (before, *before["earlier_makers"])} - {None, after.get(key)}
        if values:
            yield f"{label} differs (it was {', '.join(sorted(map(str, values)))}, and is {after.get(key)})"
    for name, version in before.get("versions", {}).items():
        if after["versions"].get(name, version) != version:
            yield f"{name} was {version}, and is {after['versions'][name]}"
    if before.get("plugins") != after.get("plugins"):
        yield "a plug-in has changed"
    if checksum(old.path / "observed.csv") != checksum(new.path / "observed.csv"):
        yield "the process drew another observation"


class _Saved(Origin):
    """The patterns that came from input files, which the folder holds in their place."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder

    def inputs(self) -> list[Path]:
        return []

    def observe(self, seed: int) -> Observation:
        folder = self._folder
        return Observations.of(folder.observations(), folder.record.get("patterns", ()), folder.fields())

    def reference(self, seed: int, index: int, window: Window | None = None) -> PointPattern | None:
        return self._folder.reference(index) if index in self._folder.reference_indices() else None

    def theory_spectrum(self) -> Any:
        with suppress(InputError):  # The input files may be gone.
            return config.build_origin(self._folder.config).theory_spectrum()


class _SavedSource(Source):
    def __init__(self, folder: RunFolder) -> None:
        super().__init__(_Saved(folder))
        self._folder = folder

    def checksums(self, scene: Mapping[str, Any]) -> dict[str, str]:
        return dict(self._folder.record["inputs"])

    def scene(self, settings: Mapping[str, Any], observed: Window) -> Scene:
        # A run that was stopped before it had notes may not have saved its scene either.
        return self._folder.scene() if "notes" in self._folder.record else super().scene(settings, observed)
