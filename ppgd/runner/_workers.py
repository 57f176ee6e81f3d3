"""Sharing a machine: thread limits, and worker processes that end with their parent."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import threadpool_limits

from ppgd.core import warn

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    """The variables reach libraries that load later, and workers; threadpoolctl, those that have loaded."""
    before = {name: os.environ.get(name) for name in _THREAD_VARIABLES}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(threads)))
    try:
        with threadpool_limits(threads):
            yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def fitting_workers(workers: int, threads: int) -> int:
    """`workers`, or as many as the cores hold at `threads` each."""
    if workers == 1:
        return 1
    from joblib import cpu_count

    fitting = max(1, cpu_count() // threads)
    if workers > fitting:
        warn(f"Using {fitting} of {workers} workers: there are {cpu_count()} cores, and threads={threads}.")
    return min(workers, fitting)


@cache
def serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it: an orphan would go on writing, under a lock."""
    if os.getpid() == parent:
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
