"""What every benchmark shares. A benchmark module has `run()`, which yields rows."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple


class Row(NamedTuple):
    what: str
    measured: str


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least processor time of several calls, which other load on the machine barely moves."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """A module-level function's result, and the peak memory in MB of a new process that calls it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    try:
        # Linux hands the parent's ru_maxrss down to a child; VmHWM starts afresh.
        with open("/proc/self/status") as status:  # noqa: PTH123
            return result, next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    except OSError:
        return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
