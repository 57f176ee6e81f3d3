"""How ppgd's numba kernels are compiled, and a clock that leaves that time out."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, without the interpreter's lock, and cached on disk wherever numba may write.

    Kernels assign element by element: one assignment of an array to a slice takes seconds to compile.

    Args:
        **options: further options of `numba.njit`.

    Returns:
        The decorator. Where no folder is writable, as in a read-only container, each process compiles anew.
    """
    from numba import njit

    def decorate(function: Function) -> Function:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            return njit(nogil=True, **options)(function)

    return decorate


def working_time() -> float:
    """Seconds on a clock that stops while numba compiles or loads kernels: only a first run does that."""
    timer = _compiler_timer()
    return time.perf_counter() - (timer.duration if timer.done else 0)


@cache
def _compiler_timer() -> Any:
    from numba.core import event

    event.register("numba:compiler_lock", timer := event.TimingListener())
    return timer
