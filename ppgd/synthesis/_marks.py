"""Giving a sample the observation's marks."""

from collections.abc import Callable

import numpy as np

from ppgd.core import Array, PointPattern

MARK_RULES = ("arrange", "shuffle")


def with_marks(
    positions: Array,
    observation: PointPattern,
    rule: str,
    rng: np.random.Generator,
    weights: Callable[[Array], Array] | None = None,
) -> PointPattern:
    """A pattern at these positions, with the observation's rows of marks (resampled, if the count differs)."""
    count = len(positions)
    rows = rng.permutation(count) if count == observation.n else rng.integers(observation.n, size=count)
    marks = {name: column[rows] for name, column in observation.marks.items()}
    return PointPattern(positions, observation.window, marks)
