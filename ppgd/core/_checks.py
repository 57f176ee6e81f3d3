"""Checks of arguments, and of work that is too large, so that each gets one kind of message."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from ppgd.core._errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
MEMORY_LIMIT = 8 * 2**30
"""The most bytes that one descriptor or start may need in one worker."""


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
