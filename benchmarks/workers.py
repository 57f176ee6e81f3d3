"""Two workers against two commands that share the same work, by the clock. It needs two idle cores."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks._commands import Spent, timed
from benchmarks._tools import Row

CASES = [
    # What is measured, its settings, and those of its two halves.
    ("One run of 24 samples", "samples=24", ("samples=12", "samples=12")),
    (
        "A sweep of 8 jobs of 3 samples",
        "-m samples=3 seed=range(8)",
        ("-m samples=3 seed=range(4)", "-m samples=3 seed=range(4,8)"),
    ),
]


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:

        def command(settings: str, out: str) -> Spent:
            return timed(Path(name), "run", "evaluator=none", *settings.split(), f"out={out}")

        command("samples=1", "first")  # Compiles the kernels and makes the store.
        for case, (what, settings, halves) in enumerate(CASES):
            with ThreadPoolExecutor(2) as pool:
                apart = list(pool.map(command, halves, (f"{case}/left", f"{case}/right")))
            together = command(f"{settings} workers=2", f"{case}/together")
            wall, processor = max(each.wall for each in apart), sum(each.processor for each in apart)
            ratio = together.wall / wall
            measured = (
                f"{ratio:.2f} of their time ({together.wall:.0f} s against {wall:.0f} s), "
                f"and {together.processor / processor:.2f} of their processor time"
            )
            if processor < 1.8 * wall:
                measured += "; the machine was busy"
            yield Row(f"{what}: two workers against two commands at once", measured)
