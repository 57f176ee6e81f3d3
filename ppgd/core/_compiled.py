"""How ppgd's numba kernels are compiled."""

from collections.abc import Callable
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
