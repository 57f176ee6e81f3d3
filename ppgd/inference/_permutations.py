"""Comparing groups by permuting their members, and correcting for many tests at once."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from ppgd.core import Array, InputError, require_type, warn

TIE = 1e-9
"""Sums taken in another order differ in their last bits, which must not break a tie."""


def group_codes(names: Iterable[str], groups: Mapping[str, str]) -> tuple[list[str], Array]:
    """The groups, and each pattern's place among them. Groups that cannot be compared are refused."""
    require_type("The groups", groups, Mapping, "give a dict from each pattern's name to its group")
    names = list(names)
    if lacking := [name for name in names if name not in groups]:
        raise InputError(f"The pattern {lacking[0]!r} is in no group.")
    own = [str(groups[name]) for name in names]
    known = list(dict.fromkeys([*own, *map(str, groups.values())]))
    if len(known) < 2:
        raise InputError(
            f"Every pattern is in the group {known[0]!r}, so there is nothing to compare it with."
        )
    for group in known:
        if own.count(group) < 2:
            raise InputError(
                f"The group {group!r} has {'only one' if group in own else 'no'} usable pattern. A "
                "difference between groups is judged against how patterns vary within them, which takes at "
                "least two."
            )
    return known, np.array([known.index(group) for group in own])


def least_p_value(codes: Array) -> float:
    """The share of all regroupings that are the observed one, but for the groups' names."""
    sizes = np.bincount(codes).tolist()
    alike = math.prod(map(math.factorial, [*sizes, *Counter(sizes).values()]))
    return alike / math.factorial(len(codes))


def warn_if_too_small(least: float, level: float) -> None:
    if least > level:
        warn(
            f"With so few patterns or permutations no p-value can be under {least:.2g}, so no difference can "
            f"pass at level {level:g}. Two groups need 4 patterns each for a test at 0.05."
        )


def regroupings(codes: Array, count: int, rng: np.random.Generator) -> Array:
    """The observed codes in the first row, then `count` shuffles of them."""
    return np.vstack([codes, rng.permuted(np.tile(codes, (count, 1)), axis=1)])


def squared_t(values: Array, first: Array, second: Array) -> Array:
    """Welch's t² for each column of `values` (pattern × column), which may have gaps.

    `first` and `second` say, for each regrouping, which patterns are in each group. The result is indexed
    [regrouping, column]: 0 for a constant column, and NaN where a group has fewer than two values.
    """
    known = np.isfinite(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        filled = np.where(known, values, 0)
        centred = np.where(known, values - filled.sum(axis=0) / known.sum(axis=0), 0)
        spread = np.abs(centred).max(axis=0)
        scaled = np.where(spread > TIE * np.abs(filled).max(axis=0), centred / spread, 0)
        means, errors = [], []
        for members in (first.astype(float), second.astype(float)):
            count = members @ known
            count[count < 2] = np.nan
            means.append(members @ scaled / count)
            errors.append((members @ scaled**2 / count - means[-1] ** 2) / (count - 1))
    return (means[0] - means[1]) ** 2 / np.maximum(errors[0] + errors[1], TIE)


def p_values(scores: Array) -> Array:
    """For each column, the share of its defined rows that score at least as high as the first."""
    return (scores >= scores[0] * (1 - TIE)).sum(axis=0) / np.isfinite(scores).sum(axis=0)


def step_down(scores: Array) -> Array:
    """P-values that hold for all columns together (Westfall and Young's step-down by the maximum).

    The first row is observed. Each of its scores is ranked among the rows' greatest scores, over the
    columns that it is not beaten by. Unlike Bonferroni's, this needs no more rows for more columns.
    """
    order = np.argsort(scores[0])
    greatest = np.fmax.accumulate(scores[:, order], axis=1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values(greatest)[::-1])[::-1]
    return adjusted
