"""Take one run to its end under its lock, and record how it went."""

import errno
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from ppgd.core import InputError, PpgdError
from ppgd.runner import _work
from ppgd.runner._mirror import Mirror
from ppgd.runner._progress import say
from ppgd.runner._run import Run
from ppgd.runner._workers import limited_threads
from ppgd.runs import RunFolder


class Outcome(NamedTuple):
    name: str
    path: Path
    status: Literal["finished", "skipped", "failed"]
    seconds: float = 0
    error: str | None = None
    bad_input: bool = False


def execute(run: Run, mirror: Mirror, *, workers: int = 1, shown: bool = True) -> Outcome:
    """A failure is returned, not raised: it must not stop the other jobs."""
    start = time.monotonic()
    try:
        worked = _take_turn(run, mirror, workers, shown)
    except (Exception, SystemExit) as error:
        seconds = time.monotonic() - start
        return Outcome(
            run.name, run.folder.path, "failed", seconds, _reason(error), isinstance(error, InputError)
        )
    return Outcome(run.name, run.folder.path, "finished" if worked else "skipped", time.monotonic() - start)


def _take_turn(run: Run, mirror: Mirror, workers: int, shown: bool) -> bool:
    folder = run.folder
    if run.is_finished():
        mirror(run)
        return False
    if folder.is_locked():
        say(f"Waiting for another process, which is working on {folder.path}")
    with folder.lock():
        run.check_folder()
        try:
            if needed := not run.is_finished():
                _attempt(run, mirror, workers, shown)
        finally:
            mirror(run)
    return needed


def _attempt(run: Run, mirror: Mirror, workers: int, shown: bool) -> None:
    try:
        with limited_threads(run.threads):
            _work.begin(run)
            mirror(run)
            _work.synthesize(run, workers, shown)
            _work.judge(run, shown)
        run.folder.end("finished")
    except KeyboardInterrupt:
        record_end(run.folder, "interrupted")
        raise
    except (Exception, SystemExit) as error:
        if not run.folder.exists():
            with suppress(OSError):
                run.folder.start(run.recorded_config(), **run.record())
        record_end(run.folder, "failed", _reason(error), traceback.format_exc())
        raise


def record_end(folder: RunFolder, status: str, error: str | None = None, details: str | None = None) -> None:
    # On a full disk this fails too. The run then stays unfinished, which is all that resuming needs.
    with suppress(OSError, InputError):
        folder.end(status, error=error)
        if error:
            folder.write_text("error.txt", details or f"{error}\n")


def _reason(error: BaseException) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.strerror}. Free some space: the same command then finishes the rest."
    return str(error) if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"
