"""How many threads the numerical libraries use. Their idle threads spin, which starves a busy machine."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def thread_variables(threads: int) -> dict[str, str]:
    """The environment in which a new process, or a library that loads later, uses this many threads."""
    return dict.fromkeys(_VARIABLES, str(threads))


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    """Hold BLAS, OpenMP and torch to this many threads, whether they have loaded yet or not."""
    with ExitStack() as undo:
        for name in _VARIABLES:
            if name in os.environ:
                undo.callback(os.environ.__setitem__, name, os.environ[name])
            else:
                undo.callback(os.environ.pop, name, None)
        if torch := sys.modules.get("torch"):  # It has a BLAS of its own, which threadpoolctl cannot see.
            undo.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(threads)
        os.environ.update(thread_variables(threads))
        with threadpool_limits(threads):
            yield
