"""The extreme rank length test (Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn, 2017), on any vectors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ppgd.core import Array, InputError, Number, checked

Level = Annotated[Number, Field(gt=1e-9, le=0.5)]
Alternative = Literal["two-sided", "greater", "less"]


@dataclass(frozen=True)
class RankTest:
    """The result of `rank_test`, and what the tests against nulls share.

    Attributes:
        p_value: The share of all patterns, the observation among them, that are at least as extreme as it.
        level, alternative: As they were asked for.
        observed: The observation's value of each entry.
        lower: The lower side of the envelope, as `upper` is the upper.
    """

    p_value: float
    level: float
    alternative: str
    observed: Array
    samples: Array
    """One row a sample."""
    lower: Array
    upper: Array
    """The global envelope, which the observation leaves only if the test rejects. Infinite on a side that
    is not tested."""
    samples_needed: int
    """The fewest samples with which the test can reject at this level."""

    @property
    def rejects(self) -> bool:
        """Whether the p-value is at most the level."""
        return self.p_value <= self.level

    @property
    def has_enough_samples(self) -> bool:
        """Whether any observation could be rejected with so many samples."""
        return len(self.samples) >= self.samples_needed

    @property
    def outside(self) -> Array:
        """For each entry, whether the observation is outside the envelope."""
        return (self.observed < self.lower) | (self.observed > self.upper)


@checked
def rank_test(
    observed: ArrayLike, samples: ArrayLike, *, level: Level = 0.05, alternative: Alternative = "two-sided"
) -> RankTest:
    """Test a number, or a vector as a whole, against its values on the samples.

    Each pattern is ranked among all at each entry. The most extreme pattern is the one with the most
    extreme rank; ties go to the one that has that rank most often, and so on. The p-value is the share of
    patterns, the observation included, that are at least as extreme as the observation.

    Args:
        observed: a number or a vector.
        samples: one such for each sample of the null model.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.

    Returns:
        The `p_value`, and the global envelope from `lower` to `upper`.

    >>> rank_test(100, range(39)).p_value, rank_test(100, range(39), alternative="greater").p_value
    (0.05, 0.025)
    """
    values = _stacked(observed, samples)
    ranks = _mid_ranks(values)
    by_side = {"less": ranks, "greater": len(values) + 1 - ranks}
    extremes = by_side.get(alternative, np.minimum(by_side["less"], by_side["greater"]))
    _, order, ties = np.unique(np.sort(extremes, axis=1), axis=0, return_inverse=True, return_counts=True)
    p_values = ties.cumsum()[order.ravel()] / len(values)

    ordinary = values[p_values > level]
    unbounded = np.full(values.shape[1], np.inf)
    sides = 2 if alternative == "two-sided" and values.shape[1] == 1 else 1
    return RankTest(
        p_value=float(p_values[0]),
        level=level,
        alternative=alternative,
        observed=values[0],
        samples=values[1:],
        lower=-unbounded if alternative == "greater" else ordinary.min(axis=0),
        upper=unbounded if alternative == "less" else ordinary.max(axis=0),
        samples_needed=samples_needed(level, sides),
    )


def samples_needed(level: float, sides: int) -> int:
    """The fewest samples with which a test can reject. Of single numbers, the highest and the lowest tie."""
    return math.ceil(sides / level - 1e-9) - 1


def require_samples(count: int) -> None:
    """Raise InputError if there are none."""
    if not count:
        raise InputError(
            "A test needs samples of the null model, and there are none: 39 or more are usual. "
            "To use those of `draw` twice, keep them in a list."
        )


def _stacked(observed: ArrayLike, samples: ArrayLike) -> Array:
    first, rest = np.asarray(observed, dtype=float).ravel(), np.asarray(samples, dtype=float)
    require_samples(rest.size)
    if rest.ndim == 0 or rest[0].size != first.size:
        raise InputError(f"Each sample needs {first.size} values, as the observation has; got {rest.shape}.")
    values = np.vstack([first, rest.reshape(len(rest), -1)])
    if not np.isfinite(values).all():
        raise InputError("The statistic must be finite for the observation and for every sample.")
    return values


def _mid_ranks(values: Array) -> Array:
    """Ranks from 1 within each column, where equal values share their mean rank."""
    ranks = np.empty_like(values)
    for index, column in enumerate(values.T):
        ordered = np.sort(column)
        # Sums taken in another order differ in their last bits, which must not break a tie.
        rounding = 1e-12 * np.abs(column)
        below = np.searchsorted(ordered, column - rounding, side="left")
        ranks[:, index] = (below + 1 + np.searchsorted(ordered, column + rounding, side="right")) / 2
    return ranks
