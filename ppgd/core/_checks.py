"""Checks of arguments, and of work that is too large, so that each gets one kind of message."""

import inspect
import math
from collections.abc import Callable, Iterable
from functools import wraps
from numbers import Integral, Real
from typing import ParamSpec, TypeVar

import numpy as np

from ppgd.core._errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
MEMORY_LIMIT = 8 * 2**30
"""The most bytes that one descriptor or start may need in one worker."""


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


def require_mark(name: object, marks: Iterable[str]) -> None:
    if name not in (known := list(marks)):
        remedy = f"Its marks are {', '.join(known)}" if known else "Keep some with `ppgd.read(..., marks=)`"
        raise InputError(f"The pattern has no mark {name!r}. {remedy}.")


def require_rng(rng: object) -> None:
    require_type("rng", rng, np.random.Generator, "`numpy.random.default_rng(seed)` makes one")


def require_type(name: str, value: object, kind: type, remedy: str) -> None:
    """Raise InputError unless an argument is of a class. `remedy` says what to write instead."""
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise InputError(
            f"{name} must be {article} {kind.__name__}, and this is of type {type(value).__name__}: {remedy}."
        )


def takes_overrides(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function of `*overrides`: one given as a keyword gets a message that says how to write it."""

    @wraps(function)
    def checked(*given: Arguments.args, **named: Arguments.kwargs) -> Result:
        for name in named.keys() - inspect.signature(function).parameters:
            raise InputError(
                f"{function.__name__} has no argument {name!r}. Settings are strings, as in a command: "
                f'write "{name}={named[name]}".'
            )
        return function(*given, **named)

    return checked


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise InputError, before any work, if `what` would need more than 8 GB; `needed` is in bytes."""
    if needed > MEMORY_LIMIT:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GB of memory; "
            f"the limit is {MEMORY_LIMIT / 2**30:g} GB. {remedy}."
        )
