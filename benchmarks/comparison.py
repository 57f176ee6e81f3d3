"""The time to compare 200 runs, against the time that made them. They are very small descents."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks._commands import timed
from benchmarks._tools import Row

SMALL = (
    *("process=thomas", "process.intensity=400", "descriptor.N=32", "samples=2"),
    *("model=ergodic", "evaluator=spectrum", "report=false", "tracking=none"),
)
GRID = ("descriptor.J=2,3", "descriptor.L=4,6,8,12", "schedule.jitter=0,0.1,0.2,0.4,0.8", "seed=range(5)")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield measure(Path(name))


def measure(folder: Path) -> Row:
    timed(folder, "run", *SMALL, "out=first")  # Compiling is no part of either time.
    timed(folder, "compare", "first")
    making = timed(folder, "run", "-m", *SMALL, *GRID).processor
    comparing = timed(folder, "compare", "outputs/runs").processor
    ratio = comparing / making
    measured = f"{ratio:.3f}× ({comparing:.1f} s against {making:.0f} s)"
    return Row("`compare` on 200 small runs, against making them", measured)
