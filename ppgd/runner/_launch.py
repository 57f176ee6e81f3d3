"""Run jobs in other processes, through a Hydra launcher.

Jobs go out and outcomes come back as files in a scratch folder. A launcher returns nothing until every job
has ended, and nothing at all once one is killed; the files give progress, and say what is left.
"""

import os
import pickle
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ppgd.config import Launcher
from ppgd.core import InputError, RunError
from ppgd.runner._execute import Outcome, execute, record_end
from ppgd.runner._mirror import Mirror
from ppgd.runner._progress import say
from ppgd.runner._run import Run
from ppgd.runner._workers import serve_parent
from ppgd.runs import replacing

Report = Callable[[int, Outcome], None]


def launch(runs: Mapping[int, Run], launcher: Launcher, workers: int, report: Report) -> None:
    """`report` is told each run's outcome once, by its number."""
    # A cluster's nodes see the working directory, but not this machine's temporary one.
    parent = None if launcher.is_local else Path("outputs", "launches").resolve()
    if parent:
        parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix="ppgd-", dir=parent))
    for number, run in runs.items():
        (scratch / f"{number}.job").write_bytes(pickle.dumps(run.job))
    sound = False
    try:
        with _watching(scratch, report):
            sound = _Batches(runs, launcher, workers, scratch).run(list(runs))
    except KeyboardInterrupt:
        if launcher.is_slurm:
            say("The jobs stay in Slurm's queue: `scancel --name ppgd` ends them.")
        raise
    finally:
        if parent is None or sound:
            shutil.rmtree(scratch, ignore_errors=True)
        if parent:
            with suppress(OSError):
                parent.rmdir()


@dataclass(frozen=True)
class _Task:
    scratch: Path
    numbers: Sequence[int]
    directory: Path
    workers: int
    parent: int | None
    """The launching process, if it is on this machine."""

    def __call__(self, position: int) -> None:
        if self.parent:
            serve_parent(self.parent)
        stem = self.scratch / str(self.numbers[position])
        stem.with_suffix(".started").touch()
        with chdir(self.directory):
            try:
                run = Run(pickle.loads(stem.with_suffix(".job").read_bytes()))
            except InputError as error:  # Such as a file that this node cannot see.
                outcome = Outcome("", Path(), "failed", error=str(error))
            else:
                mirror = _mirror(self.scratch, on_this_machine=self.parent is not None)
                outcome = execute(run, mirror, workers=self.workers, shown=False)
        _save(outcome, stem)


@cache
def _mirror(scratch: Path, on_this_machine: bool) -> Mirror:
    # SQLite is unsafe on a shared file system: there, the launching process alone writes to it.
    return Mirror(files=on_this_machine, quiet=True)


@dataclass(frozen=True)
class _Batches:
    runs: Mapping[int, Run]
    launcher: Launcher
    workers: int
    scratch: Path

    def run(self, numbers: list[int]) -> bool:
        """Give every run an outcome. Whether no process died."""
        try:
            self._launch(numbers)
        except Exception as error:
            left = [number for number in numbers if not (self.scratch / f"{number}.outcome").exists()]
            suspects = [number for number in left if (self.scratch / f"{number}.started").exists()]
            if left == numbers and not suspects:
                raise RunError(f"The launcher ({self.launcher.name}) started no job: {error}") from error
            if len(numbers) == 1 or self.launcher.is_slurm:
                for number in left:
                    self._record_death(number, error)
            else:
                # The launcher does not say whose process died. Run alone, each suspect shows if it was.
                for batch in (*([each] for each in suspects), sorted(set(left) - set(suspects))):
                    if batch:
                        self.run(batch)
            return False
        return True

    def _launch(self, numbers: list[int]) -> None:
        local = self.launcher.is_local
        each = max(1, self.workers // len(numbers)) if local else self.workers
        cores = each * max(self.runs[number].threads for number in numbers)
        task = _Task(self.scratch, numbers, Path.cwd(), each, os.getpid() if local else None)
        self.launcher.launch(task, len(numbers), self.scratch, self.workers, cores)

    def _record_death(self, number: int, error: Exception) -> None:
        run = self.runs[number]
        reason = "Its process was killed: out of memory or time, or crashed."
        if not self.launcher.is_local:
            reason += f" The launcher's logs are in {self.scratch}."
        if run.folder.exists() and run.folder.status == "running" and not run.folder.is_locked():
            record_end(run.folder, "failed", reason, f"{reason}\n\n{error}\n")
        _save(Outcome(run.name, run.folder.path, "failed", error=reason), self.scratch / str(number))


def _save(outcome: Outcome, stem: Path) -> None:
    with replacing(stem.with_suffix(".outcome")) as temporary:
        temporary.write_bytes(pickle.dumps(outcome))


@contextmanager
def _watching(scratch: Path, report: Report) -> Iterator[None]:
    seen: set[Path] = set()
    ended = threading.Event()

    def collect() -> None:
        for path in sorted(set(scratch.glob("[0-9]*.outcome")) - seen):
            seen.add(path)
            report(int(path.stem), pickle.loads(path.read_bytes()))

    def watch() -> None:
        while not ended.wait(0.5):
            collect()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
        collect()
