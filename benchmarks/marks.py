"""Arranging marks: its cost beside a descent's, and its growth."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ppgd
from benchmarks._tools import Row, seconds
from ppgd.core import PointPattern, Window


def _marked(count: int) -> PointPattern:
    window, rng = Window.unit_torus(), np.random.default_rng(0)
    positions = window.uniform(count, rng)
    types = np.rint(2 * np.sin(30 * positions[:, 0]) + rng.standard_normal(count)).astype(str)
    return PointPattern(positions, window, {"type": types})


def run() -> Iterator[Row]:
    model = ppgd.model("uniform", "schedule.marks=arrange")
    small, large = (seconds(partial(ppgd.synthesize, _marked(n), model), 2) for n in (10_000, 100_000))
    descent = seconds(
        partial(ppgd.synthesize, _marked(10_000), ppgd.model("ergodic", "schedule.marks=shuffle")), 2
    )
    yield Row(
        "Arranging 10,000 marks, as a share of an ergodic descent", f"{small / descent:.2f} ({small:.2f} s)"
    )
    yield Row("Arranging ten times the marks", f"× {large / small:.1f}")
