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
    """`value` as a finite float within the bounds."""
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
    """`value` as an int within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    require_number(name, value, at_least=at_least, at_most=at_most)
    return int(value)


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}.")


def require_type(name: str, value: object, kind: type, remedy: str) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a {kind.__name__}, and this is of type {type(value).__name__}: {remedy}."
        )
