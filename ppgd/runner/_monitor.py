"""What the launching process does as runs go on: it shows their progress, and logs them to MLflow."""

import itertools
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ppgd._progress import Meter, announced, note_compilation, say
from ppgd.config import Job
from ppgd.core import PpgdError
from ppgd.runner._signals import postponing_a_stop
from ppgd.runner._workers import Workers
from ppgd.runs import RunFolder
from ppgd.tracking import StoreUnavailable, Tracker

_SECONDS_BETWEEN_TRIES = 60
_SECONDS_BETWEEN_SAMPLE_LINES = 2
_SHARE_OF_A_JOB = {"Synthesis": 0.8, "Evaluation": 0.2}
_runs_alone = itertools.count()


class Listener:
    """What `execute` tells of a run. This one ignores it all."""

    def waiting(self) -> None:
        """Another process holds the run's lock."""

    def started(self) -> None:
        """The folder says "running"."""

    def note(self, text: str) -> None:
        """A note or a warning for the user."""

    def compiling(self, begun: bool) -> None:
        """numba begins or ends compiling a kernel."""

    def begin(self, step: str, units: int | None = None) -> None:
        """A step of so many units begins. Without units, it tells of no progress."""

    def advance(self, units: float, loss: float | None = None) -> None:
        """The step is further by so many units."""

    def finish(self, event: str) -> None:
        """A whole unit is done."""

    def descended(self, losses: Sequence[float]) -> None:
        """The first sample's losses so far."""


class Mirror:
    """Logs to MLflow if it can be done. A store that fails costs one warning, and never a run."""

    def __init__(self, *, on_cluster: bool = False) -> None:
        self._on_cluster = on_cluster
        self._next_try: dict[str, float] = {}

    def log(self, tracker: Tracker | None, folder: RunFolder, losses: Sequence[float] | None = None) -> None:
        """Log the run as its folder has it, or else the losses of its descent so far."""
        # SQLite is unsafe on a cluster's shared file system: there, the launching process alone writes to it.
        if tracker and folder.exists() and not (self._on_cluster and tracker.path):
            with postponing_a_stop():
                self._send(tracker, folder, losses)

    @contextmanager
    def warning_once(self, tracker: Tracker) -> Iterator[None]:
        try:
            yield
        except PpgdError as error:
            if not (self._on_cluster or tracker.uri in self._next_try):
                say(f"warning: {error} Runs go on, and `ppgd sync` logs them later.")
            pause = _SECONDS_BETWEEN_TRIES if isinstance(error, StoreUnavailable) else 0
            self._next_try[tracker.uri] = time.monotonic() + pause

    def _send(self, tracker: Tracker, folder: RunFolder, losses: Sequence[float] | None) -> None:
        # A server that is down takes seconds to give up on.
        if tracker.path or time.monotonic() >= self._next_try.get(tracker.uri, 0):
            with self.warning_once(tracker):
                if losses is None:
                    tracker.mirror(folder)
                else:
                    tracker.log_losses(folder, losses)


class _MirrorAside(Mirror):
    def __init__(self, helper: Workers) -> None:
        super().__init__()
        self._helper = helper

    def _send(self, tracker: Tracker, folder: RunFolder, losses: Sequence[float] | None) -> None:
        self._helper.start(1)
        if losses is None or not self._helper.is_behind:  # The next losses include these.
            self._helper.submit(_log_in_helper, [(tracker, folder, losses)])


_helpers_mirror = Mirror()


def _log_in_helper(item: tuple[Any, ...], _: Any) -> None:
    _helpers_mirror.log(*item)


@contextmanager
def mirror_beside_work() -> Iterator[Mirror]:
    """A mirror for a run that this process makes itself: another process imports MLflow, which takes seconds.

    A thread would not do, as it shares the interpreter's lock with the descent. A session that goes on to
    make more runs imports MLflow after all, once.
    """
    if "mlflow" in sys.modules or next(_runs_alone):
        yield Mirror()
        return
    with Workers() as helper:
        try:
            yield _MirrorAside(helper)
        finally:
            with announced("Logging to MLflow"):
                errors = [error for _, error in helper.results(despite_a_stop=True) if error]
            if errors:
                say(f"warning: The run may not be in MLflow ({errors[0]}). `ppgd sync` logs it later.")


class _Monitor(Listener):
    def __init__(self, job: Job, mirror: Mirror) -> None:
        self._job, self._mirror = job, mirror

    def waiting(self) -> None:
        say(f"Waiting for another process, which is working on {self._job.folder.path}")

    def started(self) -> None:
        self._mirror.log(self._job.tracker, self._job.folder)

    def compiling(self, begun: bool) -> None:
        note_compilation(begun)

    def descended(self, losses: Sequence[float]) -> None:
        self._mirror.log(self._job.tracker, self._job.folder, losses)

    def end(self, event: str | None = None) -> None:
        """The job has ended, in whatever way. `event` says how."""
        self._mirror.log(self._job.tracker, self._job.folder)


class RunMonitor(_Monitor):
    """Shows every note and step of a run that is made alone."""

    def __init__(self, job: Job, mirror: Mirror) -> None:
        super().__init__(job, mirror)
        self._step = ExitStack()

    def note(self, text: str) -> None:
        say(text)

    def begin(self, step: str, units: int | None = None) -> None:
        self._step.close()
        if units is None:
            self._step.enter_context(announced(step))
        else:
            self._meter = self._step.enter_context(Meter(step, units))

    def advance(self, units: float, loss: float | None = None) -> None:
        self._meter.advance(units, loss)

    def finish(self, event: str) -> None:
        self._meter.finish_unit(event, _SECONDS_BETWEEN_SAMPLE_LINES)

    def end(self, event: str | None = None) -> None:
        self._step.close()
        super().end()


class SweepMonitor(_Monitor):
    """Counts a run as one unit of its sweep's meter, and shows the warnings that no other run has given."""

    def __init__(self, job: Job, mirror: Mirror, meter: Meter, warned: set[str]) -> None:
        super().__init__(job, mirror)
        self._meter, self._warned = meter, warned
        self._done = self._share_of_a_unit = 0.0

    def note(self, text: str) -> None:
        if text.startswith("warning: ") and text not in self._warned:
            self._warned.add(text)
            say(f"{text} (first in {self._job.name})")

    def begin(self, step: str, units: int | None = None) -> None:
        self._share_of_a_unit = _SHARE_OF_A_JOB.get(step, 0) / (units or 1)

    def advance(self, units: float, loss: float | None = None) -> None:
        share = min(units * self._share_of_a_unit, 1 - self._done)
        self._done += share
        self._meter.advance(share, loss)

    def end(self, event: str | None = None) -> None:
        if event:
            self._meter.finish_unit(event, rest=1 - self._done)
        super().end()
