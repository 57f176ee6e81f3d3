import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class PpgdError(Exception):
    """Base of ppgd's errors. The message is written for the user, and needs no traceback."""


class InputError(PpgdError, ValueError):
    """Bad input or config. Commands exit with status 2."""


class RunError(PpgdError, RuntimeError):
    """Sound input, but the work failed. Commands exit with status 1."""


class PpgdWarning(UserWarning):
    """The work goes on, but the user should know something about its result."""


def warn(message: str) -> None:
    """Give a `PpgdWarning`, which commands print in one line and runs record."""
    warnings.warn(message, PpgdWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that gains each distinct `PpgdWarning` as a line of text, in place of its being shown."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", PpgdWarning)
        show = warnings.showwarning

        def collect(message: Any, category: type[Warning], *where: Any) -> None:
            if not issubclass(category, PpgdWarning):
                show(message, category, *where)
            elif f"warning: {message}" not in messages:
                messages.append(f"warning: {message}")

        warnings.showwarning = collect  # type: ignore[assignment]
        yield messages
