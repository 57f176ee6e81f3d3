"""Checks of settings, so that a wrong value gets the same kind of message everywhere."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from ppgd.core._errors import InputError


def require_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> float:
    """Raise InputError unless a setting is a finite number within bounds.

    Args:
        name: The setting, as the user knows it.
        value: What was given.
        above, at_least, at_most: The bounds that apply.

    Returns:
        The value as a float.
    """
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if above is not None and number <= above:
        raise InputError(f"{name} must be above {above:g}, not {value}.")
    if at_least is not None and number < at_least:
        raise InputError(f"{name} must be at least {at_least:,.12g}, not {value}.")
    if at_most is not None and number > at_most:
        raise InputError(f"{name} must be at most {at_most:,.12g}, not {value}.")
    return number


def require_integer(
    name: str, value: object, *, at_least: int | None = None, at_most: int | None = None
) -> int:
    """Raise InputError unless a setting is a whole number within bounds.

    Args:
        name: The setting, as the user knows it.
        value: What was given.
        at_least, at_most: The bounds that apply.

    Returns:
        The value as an int.
    """
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    require_number(name, value, at_least=at_least, at_most=at_most)
    return int(value)


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Raise InputError, listing the choices, unless a setting is one of them.

    Args:
        name: The setting, as the user knows it.
        value: What was given.
        choices: What it may be.
    """
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}.")


def require_type(name: str, value: object, kind: type, remedy: str) -> None:
    """Raise InputError unless an argument is of a class.

    Args:
        name: The argument, as the subject of the message.
        value: What was given.
        kind: The class.
        remedy: What to write instead.
    """
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a {kind.__name__}, and this is of type {type(value).__name__}: {remedy}."
        )
