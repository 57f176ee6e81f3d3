"""Two workers against one: whole commands, by the clock. It needs two idle cores."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks._commands import timed
from benchmarks._tools import Row

CASES = [
    # Workers take some seconds to start, which shows in the shorter command of each pair.
    ("One run of 24 samples", "samples=24", 1.7),
    ("One run of 72 samples", "samples=72", 1.7),
    ("A sweep of 8 jobs of 2 samples", "-m samples=2 seed=range(8)", 1.6),
    ("A sweep of 8 jobs of 5 samples", "-m samples=5 seed=range(8)", 1.6),
]


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed(folder, "run", "evaluator=none", "samples=1")  # Compiles the kernels and makes the store.
        for case, (what, settings, target) in enumerate(CASES):
            one, two = (
                timed(
                    folder,
                    "run",
                    "evaluator=none",
                    *settings.split(),
                    f"workers={count}",
                    f"out={case}/{count}",
                )
                for count in (1, 2)
            )
            gain = one.wall / two.wall
            measured = f"{gain:.2f}× ({one.wall:.0f} s, then {two.wall:.0f} s)"
            if one.processor < 0.95 * one.wall:
                measured += "; the machine was busy"
            yield Row(f"{what}: two workers against one", measured, f"≥ {target}×", gain >= target)
        yield Row("The machine's limit: two separate commands at once", f"{_limit(folder):.2f}×")


def _limit(folder: Path) -> float:
    def wall(out: str) -> float:
        return timed(folder, "run", "evaluator=none", "samples=8", f"out={out}").wall

    alone = wall("alone")
    with ThreadPoolExecutor(2) as pool:
        return 2 * alone / max(pool.map(wall, ("left", "right")))
