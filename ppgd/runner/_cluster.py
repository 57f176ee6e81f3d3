"""Run jobs through a Hydra launcher, such as Slurm's.

Jobs go out and outcomes come back as files. A launcher returns nothing until every job has ended, and nothing
at all once one is killed; the files give progress, and say what is left. The launcher's logs are kept.
"""

import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from ppgd._progress import say
from ppgd.config import Job, Launcher, Outcome
from ppgd.core import InputError, RunError, replacing
from ppgd.runner import _folders
from ppgd.runner._monitor import Listener, Mirror, RunMonitor
from ppgd.runner._signals import stopping_on_signals
from ppgd.runner._workers import reason

Execute = Callable[[Job, str, Listener], Outcome]
"""Executes a job, given the id that it had when it was checked."""


def on_cluster(
    jobs: Mapping[int, Job], execute: Execute, launcher: Launcher, cores: int
) -> Iterator[tuple[int, Outcome]]:
    """Each job's number with its outcome, as they end."""
    # A cluster's nodes see the working directory, but not this machine's temporary one.
    parent = Path("outputs", "launches").resolve()
    parent.mkdir(parents=True, exist_ok=True)
    logs = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-%H%M%S-"), dir=parent))
    say(f"The launcher's logs are in {logs}")
    for number, job in jobs.items():
        (logs / f"{number}.job").write_bytes(pickle.dumps((job, job.id, job.folder.path)))
    batches = [list(jobs)]
    while batches:
        numbers, left = batches[0], set(batches.pop(0))
        launch = _Launch(launcher, _Task(execute, numbers, logs, Path.cwd(), list(sys.path)), cores)
        for number, outcome in launch.outcomes():
            left.remove(number)
            yield number, outcome
        if len(left) == len(numbers) and not any((logs / f"{each}.started").exists() for each in left):
            raise RunError(f"The launcher ({launcher.name}) started no job: {launch.failure}")
        if len(numbers) == 1 or launcher.is_slurm:
            for number in sorted(left):
                yield number, _folders.killed(jobs[number], f"The launcher's logs are in {logs}.")
        else:  # The launcher does not say whose process died. Run alone, each job shows if it was.
            batches += [[number] for number in sorted(left)]
    for pattern in ("*.job", "*.started", "*.outcome"):
        for path in logs.glob(pattern):
            path.unlink()


@dataclass(frozen=True)
class _Task:
    """What each node calls, with its job's place among `numbers`."""

    execute: Execute
    numbers: Sequence[int]
    logs: Path
    directory: Path
    import_path: list[str]

    def __call__(self, place: int) -> None:
        stem = self.logs / str(self.numbers[place])
        stem.with_suffix(".started").touch()
        sys.path.extend(each for each in self.import_path if each not in sys.path)
        job, identity, path = pickle.loads(stem.with_suffix(".job").read_bytes())
        monitor = RunMonitor(job, Mirror(on_cluster=True))
        try:
            # A job that submitit requeues leaves by SystemExit, with no outcome, and is called again.
            with stopping_on_signals(), chdir(self.directory):
                try:
                    outcome = self.execute(job, identity, monitor)
                finally:
                    monitor.end()
        except InputError as error:
            outcome = Outcome(job.name, path, "failed", error=str(error))
        except Exception as error:
            hint = "The same command goes on from its saved samples."
            outcome = Outcome(job.name, path, "failed", error=f"It was stopped ({reason(error)}) {hint}")
        with replacing(stem.with_suffix(".outcome")) as draft:
            draft.write_bytes(pickle.dumps(outcome))


class _Launch(threading.Thread):
    """One call of the launcher, which blocks."""

    def __init__(self, launcher: Launcher, task: _Task, cores: int) -> None:
        super().__init__(daemon=True)
        self._launcher, self._task, self._cores = launcher, task, cores
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            self._launcher.launch(self._task, len(self._task.numbers), self._task.logs, self._cores)
        except Exception as error:
            self.failure = error

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        """Launch the jobs, and read each one's outcome as it appears."""
        left, is_over = set(self._task.numbers), False
        self.start()
        try:
            while not is_over:
                self.join(0.5)
                is_over = not self.is_alive()
                for path in sorted(self._task.logs.glob("[0-9]*.outcome")):
                    if (number := int(path.stem)) in left:
                        left.remove(number)
                        yield number, pickle.loads(path.read_bytes())
        except KeyboardInterrupt:
            if self._launcher.is_slurm:
                say("The jobs stay in Slurm's queue: `scancel --name ppgd` ends them.")
            raise
        if isinstance(self.failure, InputError):
            raise self.failure
