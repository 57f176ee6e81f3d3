"""How a run ended."""

import errno
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from ppgd.core import InputError, PpgdError
from ppgd.runs import RunFolder


class Outcome(NamedTuple):
    """What became of one run.

    Attributes:
        name: The run's readable name.
        path: Its folder, which `RunFolder.open` opens.
        status: "finished", "skipped" if it already was, or "failed".
        seconds: The time spent on it.
        error: Why it failed.
        bad_input: Whether the input was to blame.
    """

    name: str
    path: Path
    status: Literal["finished", "skipped", "failed"]
    seconds: float = 0
    error: str | None = None
    bad_input: bool = False


def record_end(folder: RunFolder, status: str, error: str | None = None, details: str | None = None) -> None:
    # On a full disk this fails too. The run then stays unfinished, which is all that resuming needs.
    with suppress(OSError, InputError):
        folder.end(status, error=error)
        if error:
            folder.write_text("error.txt", details or f"{error}\n")


def record_abandoned(folder: RunFolder, status: str, error: str | None = None) -> None:
    """End a run whose process could not, unless another process has taken it up."""
    with suppress(OSError, InputError):
        if folder.exists() and folder.status == "running":
            with folder.lock().acquire(timeout=0.2):
                if folder.status == "running":
                    record_end(folder, status, error)


def reason(error: BaseException) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.strerror}. Free some space: the same command then finishes the rest."
    return str(error) if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"
