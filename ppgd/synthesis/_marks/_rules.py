"""Which of the observation's rows of marks each new point gets."""

from collections.abc import Callable

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.synthesis._marks._columns import Columns
from ppgd.synthesis._marks._sites import Sites, curve_order
from ppgd.synthesis._marks._swaps import anneal, tally

MARK_RULES = ("arrange", "shuffle")

_TEMPERATURES = (0.1, 0.03, 0.01, 0.003, 0.001)
_SWAPS = 600_000
_LEAST_SWEEPS, _MOST_SWEEPS = 15, 400
"""Swaps tried for each point: `_SWAPS` in all, within these bounds."""
_OBSERVED_DRAWS = 6


def with_marks(
    positions: Array,
    observation: PointPattern,
    rule: str,
    rng: np.random.Generator,
    weights: Callable[[Array], Array] | None = None,
) -> PointPattern:
    """A pattern at these positions, with the observation's rows of marks.

    Each row is used once; with `weights`, or another count, rows are resampled.
    """
    pattern = PointPattern(positions, observation.window)
    if not observation.marks:
        return pattern
    shares = np.ones(observation.n) if weights is None else weights(observation.positions)
    # Rows laid out in the order of a space-filling curve keep much of their structure, at every range.
    order = curve_order(observation.positions, rng)
    rows = np.roll(order[_resample(shares[order], pattern.n, rng)], rng.integers(max(pattern.n, 1)))
    columns = Columns.of(observation)
    if rule == "shuffle" or not len(columns.numeric) or min(pattern.n, observation.n) < 3:
        rows = rng.permutation(rows)
    else:
        places = curve_order(pattern.positions, rng)
        rows[places] = _arrange(rows.copy(), pattern.select(places), observation, columns, shares, rng)
    marks = {name: column[rows] for name, column in observation.marks.items()}
    return PointPattern(pattern.positions, observation.window, marks)


def _resample(shares: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling: each row comes as often as its share says, to within one."""
    ends = shares.cumsum() * (count / shares.sum())
    return np.searchsorted(ends, np.arange(count) + rng.uniform(0.001, 0.999))


def _arrange(
    rows: Array,
    pattern: PointPattern,
    observation: PointPattern,
    columns: Columns,
    shares: Array,
    rng: np.random.Generator,
) -> Array:
    """Swap rows until pairs at each range, and points at each density, have the observation's marks."""
    fewest = min(pattern.n, observation.n)
    observed, sites = Sites(observation, fewest), Sites(pattern, fewest)
    tallies = [
        tally(observed.graph(rng), columns, np.arange(observation.n), shares) for _ in range(_OBSERVED_DRAWS)
    ]
    target = np.mean(tallies, axis=0) * pattern.n / shares.sum()
    importance = columns.importance(target, pattern.n, sites.layer_weights)
    swaps = np.clip(_SWAPS, _LEAST_SWEEPS * pattern.n, _MOST_SWEEPS * pattern.n) // len(_TEMPERATURES)
    for temperature in _TEMPERATURES:
        # The far pairs are a sample. Drawing them anew keeps the marks from fitting that sample alone.
        graph = sites.graph(rng)
        gap = tally(graph, columns, rows, np.ones(pattern.n)) - target
        anneal(graph, columns, rows, gap, importance, temperature, swaps, rng)
    return rows
