"""The extreme rank length test (Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn, 2017), on any vectors."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, require_choice, require_number, require_type, warn

ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class RankTest:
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
        return self.p_value <= self.level

    @property
    def has_enough_samples(self) -> bool:
        return len(self.samples) >= self.samples_needed

    @property
    def outside(self) -> Array:
        return (self.observed < self.lower) | (self.observed > self.upper)


def rank_test(
    observed: ArrayLike, samples: ArrayLike, *, level: float = 0.05, alternative: str = "two-sided"
) -> RankTest:
    """Test a number, or a vector as a whole, against its values on the samples.

    Each pattern is ranked among all at each entry. The most extreme pattern is the one with the most
    extreme rank; ties go to the one that has that rank most often, and so on. The p-value is the share of
    patterns, the observation included, that are at least as extreme as the observation.

    >>> rank_test(100, range(39)).p_value, rank_test(100, range(39), alternative="greater").p_value
    (0.05, 0.025)
    """
    require_number("--level", level, above=1e-9, at_most=0.5)
    require_choice("--alternative", alternative, ALTERNATIVES)
    values = _stacked(observed, samples)
    ranks = _mid_ranks(values)
    by_side = {"less": ranks, "greater": len(values) + 1 - ranks}
    extremes = by_side.get(alternative, np.minimum(by_side["less"], by_side["greater"]))
    _, order, ties = np.unique(np.sort(extremes, axis=1), axis=0, return_inverse=True, return_counts=True)
    p_values = ties.cumsum()[order.ravel()] / len(values)

    ordinary = values[p_values > level]
    unbounded = np.full(values.shape[1], np.inf)
    # Of single numbers, the highest and the lowest tie, which doubles the least two-sided p-value.
    least_count = 2 if alternative == "two-sided" and values.shape[1] == 1 else 1
    return RankTest(
        p_value=float(p_values[0]),
        level=level,
        alternative=alternative,
        observed=values[0],
        samples=values[1:],
        lower=-unbounded if alternative == "greater" else ordinary.min(axis=0),
        upper=unbounded if alternative == "less" else ordinary.max(axis=0),
        samples_needed=math.ceil(least_count / level - 1e-9) - 1,
    )


def warn_if_too_few(test: RankTest) -> None:
    if not test.has_enough_samples:
        warn(
            f"Too few samples for a test at level {test.level:g}: with {len(test.samples):,} it can never "
            f"reject, and it needs at least {test.samples_needed:,}. Run the same synthesis with "
            f"-n {test.samples_needed} or more; the samples already drawn are kept."
        )


def tested_patterns(observed: PointPattern, samples: Iterable[PointPattern]) -> list[PointPattern]:
    """The observation, then the samples."""
    patterns = [observed, *([samples] if isinstance(samples, PointPattern) else samples)]
    for pattern in patterns:
        require_type("Each pattern", pattern, PointPattern, "`ppgd.read` makes one from a file or an array")
    _require_samples(len(patterns) - 1)
    return patterns


def _require_samples(count: int) -> None:
    if not count:
        raise InputError("A test needs samples of the null model, and there are none: 39 or more are usual.")


def _stacked(observed: ArrayLike, samples: ArrayLike) -> Array:
    first, rest = np.asarray(observed, dtype=float).ravel(), np.asarray(samples, dtype=float)
    _require_samples(rest.size)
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
