"""Log runs to MLflow if it can be done. A store that fails costs one warning, and never a run."""

import itertools
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ppgd.core import PpgdError
from ppgd.runner._conclude import conclude
from ppgd.runner._progress import announced, say
from ppgd.runner._signals import postponing_a_stop
from ppgd.runner._workers import Workers
from ppgd.runs import RunFolder
from ppgd.tracking import StoreUnavailable, Tracker

_SECONDS_BETWEEN_TRIES = 60
_runs_alone = itertools.count()


class Mirror:
    def __init__(self, *, files: bool = True, quiet: bool = False) -> None:
        """Without `files`, only servers are logged to."""
        self._files, self._quiet = files, quiet
        self._next_try: dict[str, float] = {}

    def __call__(self, tracker: Tracker | None, folder: RunFolder) -> None:
        if tracker and folder.exists() and (self._files or not tracker.path):
            with postponing_a_stop():
                self._log(tracker, folder)

    def conclude(self, sweep: str, folders: Sequence[RunFolder], tracker: Tracker) -> None:
        with self._warning_once(tracker), announced("Comparing the runs"):
            conclude(sweep, folders, tracker)

    def _log(self, tracker: Tracker, folder: RunFolder) -> None:
        # A server that is down takes seconds to give up on.
        if tracker.path or time.monotonic() >= self._next_try.get(tracker.uri, 0):
            with self._warning_once(tracker):
                tracker.mirror(folder)

    @contextmanager
    def _warning_once(self, tracker: Tracker) -> Iterator[None]:
        try:
            yield
        except PpgdError as error:
            if not (self._quiet or tracker.uri in self._next_try):
                say(f"warning: {error} Runs go on, and `ppgd sync` logs them later.")
            pause = _SECONDS_BETWEEN_TRIES if isinstance(error, StoreUnavailable) else 0
            self._next_try[tracker.uri] = time.monotonic() + pause


class _MirrorAside(Mirror):
    def __init__(self, helper: Workers) -> None:
        super().__init__()
        self._helper = helper

    def _log(self, tracker: Tracker, folder: RunFolder) -> None:
        self._helper.start(1)
        self._helper.submit(_log_in_helper, [(tracker, folder.path)])


_helpers_mirror = Mirror()


def _log_in_helper(item: tuple[Tracker, Path], _: Any) -> None:
    _helpers_mirror(item[0], RunFolder(item[1]))


@contextmanager
def mirror_beside_work() -> Iterator[Mirror]:
    """For a run that this process makes itself: another process imports MLflow, which takes seconds.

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
