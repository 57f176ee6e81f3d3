"""Draw a run's samples, here or in worker processes."""

import os
import pickle
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

from ppgd.core import RunError
from ppgd.runner._workers import serve_parent

Progress = Callable[[float], None]
_worker: dict[str, Any] = {}


def draw(
    sampler: Any, indices: Sequence[int], workers: int, progress: Progress
) -> Generator[tuple[int, Any], None, None]:
    """Each index with its sample, as soon as it is made."""
    workers = min(workers, len(indices))
    if workers <= 1:
        yield from zip(indices, sampler.draw(indices, progress), strict=True)
        return
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.backend import get_context
    from joblib.externals.loky.backend.reduction import dumps

    steps = get_context().SimpleQueue()
    # Unpickled straight from the pipe, the sampler's imports would hold up the next worker's start.
    pool = ProcessPoolExecutor(
        workers, initializer=_start, initargs=(bytes(dumps(sampler)), steps, os.getpid())
    )
    try:
        waiting = {pool.submit(_draw_one, index): index for index in indices}
        while waiting:
            done, _ = wait(waiting, timeout=0.25, return_when=FIRST_COMPLETED)
            while not steps.empty():
                progress(steps.get())
            # Sound samples are handed over before a failed one stops the run.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                yield waiting.pop(future), future.result()
    except BrokenExecutor as error:
        raise RunError("A worker was killed, most often for lack of memory. Try fewer workers.") from error
    finally:
        pool.shutdown(kill_workers=True)


def _start(sampler: bytes, steps: Any, parent: int) -> None:
    serve_parent(parent)
    _worker.update(sampler=pickle.loads(sampler), steps=steps)


def _draw_one(index: int) -> Any:
    (sample,) = _worker["sampler"].draw([index], _worker["steps"].put)
    return sample
