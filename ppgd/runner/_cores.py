"""Sharing a machine: how many workers it holds, and how many threads each may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from ppgd.core import warn

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    """The variables reach libraries that load later, and workers; threadpoolctl, those that have loaded."""
    before = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(thread_variables(threads))
    try:
        with threadpool_limits(threads):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def thread_variables(threads: int) -> dict[str, str]:
    return dict.fromkeys(_THREAD_VARIABLES, str(threads))


def cores() -> int:
    """Those that this process may use, within its affinity and its container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def fitting_workers(workers: int, threads: int) -> int:
    """`workers`, or as many as the cores hold at `threads` each."""
    if workers == 1:
        return 1
    fitting = max(1, cores() // threads)
    if workers > fitting:
        warn(f"Using {fitting} of {workers} workers: there are {cores()} cores, and threads={threads}.")
    return min(workers, fitting)
