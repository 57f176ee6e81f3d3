"""Run an experiment again from its folder alone."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ppgd import config
from ppgd.config import Job, Observation, Origin
from ppgd.core import InputError, PointPattern
from ppgd.runner._execute import Outcome, execute
from ppgd.runner._mirror import Mirror
from ppgd.runner._run import Run, source_key
from ppgd.runner._source import Source
from ppgd.runner._workers import fitting_workers
from ppgd.runs import RunFolder


def rerun(folder: RunFolder, out: str | Path, **settings: Any) -> Outcome:
    """`settings` are those that cannot change a sample: samples, workers, threads and tracking."""
    record = folder.record
    if "choices" not in record:
        raise InputError(f"{folder.path} holds patterns that ppgd judged but did not make: nothing to run.")
    plugins = (folder.path / "plugins").resolve()
    job = Job(
        config=folder.config | settings | {"out": str(out)},
        choices=record["choices"],
        changed=record["changed"],
        config_dirs=(plugins,) if plugins.is_dir() else (),
    )
    sources = {}
    if record["inputs"]:
        config.make_importable(job.config_dirs)
        sources[source_key(job)] = Source(_Saved(folder), record["inputs"])
    run = Run(job, sources)
    return execute(run, Mirror(), workers=fitting_workers(run.workers, run.threads))


class _Saved(Origin):
    """The patterns that came from input files, which the folder holds in their place."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder

    def inputs(self) -> list[Path]:
        return []

    def observe(self, seed: int) -> Observation:
        return Observation(self._folder.observed(), self._folder.fields())

    def reference(self, seed: int, index: int) -> PointPattern | None:
        return self._folder.reference(index) if index in self._folder.reference_indices() else None

    def theory_spectrum(self) -> Any:
        with suppress(InputError):  # The input files may be gone.
            return config.build_origin(self._folder.config).theory_spectrum()
