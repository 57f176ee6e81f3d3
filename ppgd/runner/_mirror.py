import time

from ppgd.core import PpgdError
from ppgd.runner._progress import say
from ppgd.runner._run import Run

_SECONDS_BETWEEN_TRIES = 60


class Mirror:
    """Logs runs to MLflow if it can. A store that fails costs one warning, and never a run."""

    def __init__(self, *, files: bool = True, quiet: bool = False) -> None:
        """Without `files`, only servers are logged to."""
        self._files, self._quiet = files, quiet
        self._failed: dict[str, float] = {}

    def __call__(self, run: Run) -> None:
        tracker = run.tracker
        if tracker is None or not run.folder.exists() or (tracker.path and not self._files):
            return
        # A server that is down takes seconds to give up on.
        if tracker.path is None and time.monotonic() < self._failed.get(tracker.uri, 0):
            return
        try:
            tracker.mirror(run.folder, run.job.sweep)
        except PpgdError as error:
            if not (self._quiet or tracker.uri in self._failed):
                say(f"warning: {error} Runs go on, and `ppgd sync` logs them later.")
            self._failed[tracker.uri] = time.monotonic() + _SECONDS_BETWEEN_TRIES
