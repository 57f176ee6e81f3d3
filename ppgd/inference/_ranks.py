"""The extreme rank length test (Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn, 2017), on any vectors."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, require_choice, require_number, require_type, warn

if TYPE_CHECKING:
    import pandas as pd

ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True, repr=False)
class RankTest:
    """The result of `rank_test`, and what the other tests' results share. It prints its finding.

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
    valid: bool = field(default=True, kw_only=True)
    """False if the samples are known not to test this, as when they were fitted to it. A warning says why."""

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

    def to_pandas(self) -> pd.DataFrame:
        """A row for each entry: the observed value, the samples' mean, and the envelope's bounds."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __repr__(self) -> str:
        verdict = f"the null model is {'' if self.rejects else 'not '}rejected at level {self.level:g}"
        if not self.valid:
            verdict = "not a valid test with these samples"
        elif not self.has_enough_samples:
            verdict = (
                f"no conclusion at level {self.level:g}, which needs at least {self.samples_needed:,} samples"
            )
        return "\n".join([*self._findings(), f"p = {self.p_value:.4g} ({self.alternative}): {verdict}."])

    def _findings(self) -> list[str]:
        return []

    def _columns(self) -> dict[str, Array]:
        bounds = {"lower": self.lower, "upper": self.upper}
        columns = {"observed": self.observed, "mean": self.samples.mean(axis=0)}
        return columns | {side: np.where(np.isinf(bound), np.nan, bound) for side, bound in bounds.items()}


def rank_test(
    observed: ArrayLike, samples: ArrayLike, *, level: float = 0.05, alternative: str = "two-sided"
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
    require_test(level, alternative)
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


def require_test(level: float, alternative: str = "two-sided") -> None:
    require_number("--level", level, above=1e-9, at_most=0.5)
    require_choice("--alternative", alternative, ALTERNATIVES)


def warn_if_too_few(test: RankTest) -> None:
    if not test.has_enough_samples:
        warn(
            f"Too few samples for a test at level {test.level:g}: with {len(test.samples):,} it can never "
            f"reject, and it needs at least {test.samples_needed:,}. Run the same synthesis with "
            f"-n {test.samples_needed} or more; the samples already drawn are kept."
        )


def tested_patterns(observed: PointPattern, samples: Iterable[PointPattern]) -> list[PointPattern]:
    """The observation, then the samples."""
    if not isinstance(samples, Iterable | PointPattern):
        raise InputError(f"The samples must be patterns, not {samples!r}: see `model.fit(observed).draw`.")
    patterns = [observed, *([samples] if isinstance(samples, PointPattern) else samples)]
    for pattern in patterns:
        require_type("Each pattern", pattern, PointPattern, "`ppgd.read` makes one from a file or an array")
    _require_samples(len(patterns) - 1)
    if len({pattern.window.dimension for pattern in patterns}) > 1:
        raise InputError("Of the observation and the samples, some are planar and some are in space.")
    return patterns


def share_a_window(patterns: list[PointPattern]) -> bool:
    """Whether the samples lie where the observation does. If not, a warning says so."""
    own = patterns[0].window
    for other in (pattern.window for pattern in patterns):
        if other is not own and not (
            other.bounds == own.bounds and np.isclose(other.area, own.area, 1e-9, 0)
        ):
            warn(
                f"The samples fill another window ({other}) than the observation's ({own}). "
                "They do not vary as it would, so this p-value is not a valid test."
            )
            return False
    return True


def _require_samples(count: int) -> None:
    if not count:
        raise InputError(
            "A test needs samples of the null model, and there are none: 39 or more are usual. "
            "To use those of `draw` twice, keep them in a list."
        )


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
