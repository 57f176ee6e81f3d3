import warnings


class PpgdError(Exception):
    """Base of ppgd's errors. The message is written for the user, and needs no traceback."""


class InputError(PpgdError, ValueError):
    """Bad input or config. Commands exit with status 2."""


class RunError(PpgdError, RuntimeError):
    """Sound input, but the work failed. Commands exit with status 1."""


class PpgdWarning(UserWarning):
    """The work goes on, but the user should know something about its result."""


def warn(message: str) -> None:
    """Give a `PpgdWarning`, which commands print in one line and runs record.

    Args:
        message: What the user should know.
    """
    warnings.warn(message, PpgdWarning, stacklevel=3)
