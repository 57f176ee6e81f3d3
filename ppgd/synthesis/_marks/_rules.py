"""Which of the observations' rows of marks each new point gets."""

from collections.abc import Sequence

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.synthesis._marks._columns import Columns
from ppgd.synthesis._marks._sites import Sites, curve_order
from ppgd.synthesis._marks._swaps import anneal, tally

_TEMPERATURES = (0.1, 0.03, 0.01, 0.003, 0.001)
_SWAPS = 600_000
_LEAST_SWEEPS, _MOST_SWEEPS = 15, 400
"""Swaps tried for each point: `_SWAPS` in all, within these bounds."""
_OBSERVED_DRAWS = 6


def with_marks(
    pattern: PointPattern,
    observations: Sequence[PointPattern],
    rule: str,
    rng: np.random.Generator,
    shares: Sequence[Array] | None = None,
    staying: Array | None = None,
    offered: Array | None = None,
) -> PointPattern:
    """The pattern with the observations' rows of marks, which are numbered through them all.

    The first points get the rows `staying`. The others get the rows that are `offered`: each once, or as
    often as the count and the observed points' `shares` say.
    """
    if not observations[0].marks:
        return pattern
    table = {
        name: np.concatenate([each.marks[name] for each in observations]) for name in observations[0].marks
    }
    firsts = np.cumsum([0, *(each.n for each in observations)])
    shares = shares or [np.ones(each.n) for each in observations]
    staying = np.empty(0, int) if staying is None else staying
    # Rows laid out in the order of a space-filling curve keep much of their structure, at every range.
    order = np.concatenate(
        [first + curve_order(each.positions, rng) for first, each in zip(firsts, observations, strict=False)]
    )
    order = order if offered is None else order[offered[order]]
    count = pattern.n - len(staying)
    drawn = np.roll(order[_resample(np.concatenate(shares)[order], count, rng)], rng.integers(max(count, 1)))
    columns, fewest = Columns.of(table), min(pattern.n, *(each.n for each in observations))
    if rule == "shuffle" or not len(columns.numeric) or fewest < 3 or _all_alike(columns, drawn):
        rows = np.concatenate([staying, rng.permutation(drawn)])
    else:
        places = np.concatenate(
            [np.arange(len(staying)), len(staying) + curve_order(pattern.positions[len(staying) :], rng)]
        )
        tallies = [
            tally(sites.graph(rng), columns, first + np.arange(len(share)), share)
            for first, share, sites in zip(
                firsts, shares, (Sites(each, fewest) for each in observations), strict=False
            )
            for _ in range(_OBSERVED_DRAWS)
        ]
        target = np.sum(tallies, axis=0) * pattern.n / (_OBSERVED_DRAWS * np.concatenate(shares).sum())
        rows = np.empty(pattern.n, int)
        sites = Sites(pattern.select(places), fewest)
        rows[places] = _arrange(np.concatenate([staying, drawn]), len(staying), sites, columns, target, rng)
    return PointPattern(
        pattern.positions, pattern.window, {name: column[rows] for name, column in table.items()}
    )


def _resample(shares: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling: each row comes as often as its share says, to within one."""
    ends = shares.cumsum() * (count / shares.sum())
    return np.searchsorted(ends, np.arange(count) + rng.uniform(0.001, 0.999))


def _all_alike(columns: Columns, rows: Array) -> bool:
    return not (np.ptp(columns.codes[:, rows], axis=1).any() or np.ptp(columns.values[:, rows], axis=1).any())


def _arrange(
    rows: Array, fixed: int, sites: Sites, columns: Columns, target: Array, rng: np.random.Generator
) -> Array:
    """Swap rows until pairs at each range, and points at each density, have the observations' marks."""
    importance, moving = columns.importance(target, len(rows), sites.layer_weights), len(rows) - fixed
    swaps = np.clip(_SWAPS, _LEAST_SWEEPS * moving, _MOST_SWEEPS * moving) // len(_TEMPERATURES)
    for temperature in _TEMPERATURES:
        # The far pairs are a sample. Drawing them anew keeps the marks from fitting that sample alone.
        graph = sites.graph(rng)
        gap = tally(graph, columns, rows, np.ones(len(rows))) - target
        anneal(graph, columns, rows, gap, importance, temperature, swaps, rng, fixed)
    return rows
