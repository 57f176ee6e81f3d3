"""Run a batch of jobs through a Hydra launcher, such as Slurm's.

Jobs go out and outcomes come back as files. A launcher returns nothing until every job has ended, and nothing
at all once one is killed; the files give progress, and say what is left. The launcher's logs are kept.
"""

import pickle
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ppgd.config import Launcher, build_tracker
from ppgd.core import RunError
from ppgd.runner._board import Board
from ppgd.runner._mirror import Mirror
from ppgd.runner._outcome import Outcome, reason
from ppgd.runner._progress import say
from ppgd.runner._signals import stopping_on_signals
from ppgd.runner._ticket import Ticket
from ppgd.runner._work import Audience, News
from ppgd.runs import RunFolder, replacing


def launch(board: Board, launcher: Launcher, workers: int) -> None:
    # A cluster's nodes see the working directory, but not this machine's temporary one.
    parent = Path("outputs", "launches").resolve()
    parent.mkdir(parents=True, exist_ok=True)
    logs = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-%H%M%S-"), dir=parent))
    say(f"The launcher's logs are in {logs}")
    batch = _Batch(board, launcher, workers, logs)
    for number in board.pending():
        (logs / f"{number}.job").write_bytes(pickle.dumps(Ticket.of(number, board.runs[number], workers)))
    try:
        batch.run(board.pending())
    except KeyboardInterrupt:
        if launcher.is_slurm:
            say("The jobs stay in Slurm's queue: `scancel --name ppgd` ends them.")
        raise
    for pattern in ("*.job", "*.started", "*.outcome"):
        for path in logs.glob(pattern):
            path.unlink()


@dataclass(frozen=True)
class _Task:
    logs: Path
    numbers: Sequence[int]

    def __call__(self, position: int) -> None:
        stem = self.logs / str(self.numbers[position])
        stem.with_suffix(".started").touch()
        ticket = pickle.loads(stem.with_suffix(".job").read_bytes())
        try:
            # A job that submitit requeues leaves by SystemExit, with no outcome, and is called again.
            with stopping_on_signals(), chdir(ticket.directory):
                outcome = _redeem(ticket)
        except Exception as error:
            hint = "The same command goes on from its saved samples."
            outcome = Outcome("", ticket.path, "failed", error=f"It was stopped ({reason(error)}) {hint}")
        with replacing(stem.with_suffix(".outcome")) as temporary:
            temporary.write_bytes(pickle.dumps(outcome))


def _redeem(ticket: Ticket) -> Outcome:
    # SQLite is unsafe on a shared file system: there, the launching process alone writes to it.
    mirror, tracker = Mirror(files=False, quiet=True), build_tracker(ticket.job.config)

    def tell(news: News) -> None:
        if news is None:
            mirror(tracker, RunFolder(ticket.path))
        elif isinstance(news, str):
            say(news)

    try:
        result = ticket.redeem({}, Audience(tell, shown=True))
    finally:
        tell(None)
    return result if isinstance(result, Outcome) else Outcome("", ticket.path, "failed", error=str(result))


@dataclass(frozen=True)
class _Batch:
    board: Board
    launcher: Launcher
    workers: int
    logs: Path

    def run(self, numbers: list[int]) -> None:
        """Give each of these jobs an outcome."""
        cores = self.workers * max(self.board.runs[number].threads for number in numbers)
        failure = None
        with self._collecting():
            try:
                self.launcher.launch(_Task(self.logs, numbers), len(numbers), self.logs, self.workers, cores)
            except Exception as error:
                failure = error
        left = [number for number in numbers if number not in self.board.outcomes]
        suspects = [number for number in left if (self.logs / f"{number}.started").exists()]
        if left == numbers and not suspects:
            raise RunError(f"The launcher ({self.launcher.name}) started no job: {failure}") from failure
        if len(numbers) == 1 or self.launcher.is_slurm:
            for number in left:
                self.board.end_killed(number, f"The launcher's logs are in {self.logs}.")
            return
        # The launcher does not say whose process died. Run alone, each suspect shows if it was.
        for batch in (*([each] for each in suspects), sorted(set(left) - set(suspects))):
            if batch:
                self.run(batch)

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        ended = threading.Event()

        def collect() -> None:
            for path in sorted(self.logs.glob("[0-9]*.outcome")):
                if int(path.stem) not in self.board.outcomes:
                    self.board.end(int(path.stem), pickle.loads(path.read_bytes()))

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
