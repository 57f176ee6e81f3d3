"""Wasserstein-1 distances between persistence diagrams, with the maximum norm in the plane."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ppgd.core import Array, RunError, checked, compiled, warn

Solver = Literal["builtin", "pot"]
DIRECTIONS = 16
_BYTES_A_PAIR = 16
"""The cost matrix, and the copy that the solver may make."""


@checked
def wasserstein(
    first: ArrayLike, second: ArrayLike, *, memory_mb: float = 2000, solver: Solver = "builtin"
) -> float:
    """The least total cost of moving (birth, death) bars onto each other or onto the diagonal.

    >>> wasserstein([[0, 2], [1, 2]], [[0, 3]])
    1.5
    """
    a, b = sorted((_finite(first), _finite(second)), key=len)
    if solver == "builtin" and not a[:, 0].any() and not b[:, 0].any():
        deaths = np.concatenate([a[:, 1], b[:, 1]])
        order = np.argsort(deaths)
        signs, lengths = np.where(order < len(a), 1, -1), np.zeros(2 * len(deaths) + 1)
        return float(_between_deaths(deaths[order], signs, lengths))
    if (needed := _BYTES_A_PAIR * len(a) * len(b) / 1e6) > memory_mb:
        raise RunError(
            f"The exact distance between diagrams of {len(a):,} and {len(b):,} bars would need "
            f"{needed:,.0f} MB, over the limit of {memory_mb:,g} MB. Thin them, or use metric=sliced."
        )
    if solver == "pot":
        from gudhi.wasserstein import wasserstein_distance

        return float(wasserstein_distance(a, b, order=1))
    # Start with every bar sent to the diagonal; a pair is then worth matching only if it saves something.
    to_diagonal = [(bars[:, 1] - bars[:, 0]) / 2 for bars in (a, b)]
    change = cdist(a, b, "chebyshev")
    change -= to_diagonal[0][:, None]
    change -= to_diagonal[1]
    np.minimum(change, 0, out=change)
    return max(float(change[linear_sum_assignment(change)].sum() + sum(map(np.sum, to_diagonal))), 0.0)


@checked
def sliced_wasserstein(first: ArrayLike, second: ArrayLike, *, solver: Solver = "builtin") -> float:
    """The mean distance between the diagrams' projections on lines. It ranks much as the exact one does."""
    a, b = _finite(first), _finite(second)
    angles = np.pi * (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
    lines = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    left, right = (
        np.sort(lines @ np.concatenate([bars, np.repeat(other.mean(axis=1), 2).reshape(-1, 2)]).T)
        for bars, other in ((a, b), (b, a))
    )
    if solver == "pot" and left.size:
        import ot

        return float(ot.wasserstein_1d(left.T, right.T).mean() * left.shape[1])
    return float(np.abs(left - right).sum() / DIRECTIONS)


def _finite(diagram: ArrayLike) -> Array:
    bars = np.asarray(diagram, dtype=float).reshape(-1, 2)
    finite = np.isfinite(bars[:, 1])
    if not finite.all():
        warn(f"Dropped {(~finite).sum()} of a diagram's {len(bars)} bars, for never dying.")
    return bars[finite]


@compiled()
def _between_deaths(deaths: Array, signs: Array, lengths: Array) -> float:
    """The distance between bars all born at 0, from their sorted deaths, signed by diagram.

    By duality it is the largest Σ sign·f(death) over 1-Lipschitz f with |f(x)| ≤ x/2. The best partial sum,
    as a function of the latest f, is concave with whole slopes: so keep the length that it runs at each.
    """
    flat = lowest = highest = len(deaths)  # Indices into `lengths`; a slope is its index less `flat`.
    previous = at_left = 0.0
    for i in range(len(deaths)):
        death = deaths[i]
        step = death - previous
        lengths[flat] += 2 * step
        lowest, highest = min(lowest, flat), max(highest, flat)
        # The Lipschitz bound widened the domain by a step on each side; |f| ≤ x/2 allows half of that.
        left = right = step / 2
        while left > lengths[highest] and highest > lowest:
            left -= lengths[highest]
            at_left += (highest - flat) * lengths[highest]
            lengths[highest] = 0
            highest -= 1
        at_left += (highest - flat) * left
        lengths[highest] -= left
        while right > lengths[lowest] and lowest < highest:
            right -= lengths[lowest]
            lengths[lowest] = 0
            lowest += 1
        lengths[lowest] -= right
        at_left -= signs[i] * death / 2
        flat -= signs[i]
        previous = death
    for index in range(flat + 1, highest + 1):
        at_left += (index - flat) * lengths[index]
    return max(at_left, 0.0)
