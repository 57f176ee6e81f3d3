"""Share the same few tasks among threads, step after step."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


class Team:
    """Tasks that have cost the most start first, and the calling thread takes the costliest.

    Its heap is warm, while a helper thread's gives large temporaries back to the system at every step.
    """

    def __init__(self, names: Iterable[str], threads: int) -> None:
        self._spent = dict.fromkeys(names, 0.0)
        self._helpers = ThreadPoolExecutor(threads - 1) if threads > 1 and len(self._spent) > 1 else None

    def run(self, work: Callable[[str], Result], due: Iterable[str] | None = None) -> dict[str, Result]:
        """`work(name)` for each name that is due, by default all, in their own order."""
        names = list(self._spent if due is None else due)
        if self._helpers is None or not names:
            return {name: work(name) for name in names}

        def timed(name: str) -> Result:
            began = time.perf_counter()
            result = work(name)
            self._spent[name] += time.perf_counter() - began
            return result

        costliest, *others = sorted(names, key=self._spent.__getitem__, reverse=True)
        futures = {name: self._helpers.submit(timed, name) for name in others}
        own = {costliest: timed(costliest)}
        own |= {name: timed(name) for name, future in futures.items() if future.cancel()}
        return {name: own[name] if name in own else futures[name].result() for name in names}
