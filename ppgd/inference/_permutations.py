"""Comparing groups by permuting their members, and correcting for many tests at once."""

import math
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, InputError, PointPattern, listed, require_type, warn
from ppgd.estimators import MISSING, quotient

TIE = 1e-9
"""Sums taken in another order differ in their last bits, which must not break a tie."""

Names = Mapping[str, str]
"""Something for each pattern, by the pattern's name."""


class Difference(NamedTuple):
    """One group's mean less another's, and its interval."""

    value: float
    low: float
    high: float


class Design(NamedTuple):
    """The independent units of a comparison: patterns, or the patterns of one subject in one group.

    Attributes:
        groups: their names.
        units: each pattern's unit, by the pattern's name.
        codes: each unit's group.
        blocks: units change groups only within a block: a subject that is in several groups, or all the rest.
    """

    groups: list[str]
    units: dict[str, int]
    codes: Array
    blocks: Array

    @classmethod
    def of(cls, names: Iterable[str], groups: Names, subjects: Names | None = None) -> "Design":
        """The design of these patterns. Groups that cannot be compared are refused."""
        keys = {name: (str(subjects[name] if subjects else name), groups[name]) for name in names}
        units = {key: place for place, key in enumerate(dict.fromkeys(keys.values()))}
        own = [group for _, group in units]
        known = list(dict.fromkeys([*own, *groups.values()]))
        if len(known) < 2:
            raise InputError(
                f"Every pattern is in the group {known[0]!r}, so there is nothing to compare it with."
            )
        for group in known:
            if own.count(group) < 2:
                noun = "subject" if subjects else "pattern"
                raise InputError(
                    f"The group {group!r} has {'only one' if group in own else 'no'} usable {noun}. A "
                    f"difference between groups is judged against how {noun}s vary within them, which takes "
                    "at least two."
                )
        repeated = [subject for subject, count in Counter(each for each, _ in units).items() if count > 1]
        blocks = [repeated.index(subject) + 1 if subject in repeated else 0 for subject, _ in units]
        codes = np.array([known.index(group) for group in own])
        return cls(known, {name: units[key] for name, key in keys.items()}, codes, np.array(blocks))

    @property
    def least_p_value(self) -> float:
        """The share of all regroupings that are the observed one, but for the groups' names."""
        sizes = np.zeros((len(self.groups), self.blocks.max() + 1), int)
        np.add.at(sizes, (self.codes, self.blocks), 1)
        alike = math.prod(map(math.factorial, [*sizes.ravel(), *Counter(map(tuple, sizes)).values()]))
        return min(alike / math.prod(map(math.factorial, sizes.sum(axis=0))), 1)

    def means(self, values: Array) -> Array:
        """Each unit's mean of `values`, which have a row for each pattern and may have gaps."""
        members = np.arange(len(self.codes))[:, None] == list(self.units.values())
        return quotient(members @ np.nan_to_num(values), members @ np.isfinite(values).astype(float))

    def regroupings(self, count: int, rng: np.random.Generator) -> Array:
        """The observed codes in the first row, then `count` shuffles of them."""
        rows = np.tile(self.codes, (count + 1, 1))
        for block in np.unique(self.blocks):
            rows[1:, self.blocks == block] = rng.permuted(rows[1:, self.blocks == block], axis=1)
        return rows

    def difference(self, values: Array, first: int, second: int, level: float) -> Difference:
        """Of the units' `values`, by Welch's t; or by the paired t, if both groups have the same subjects."""
        from scipy import stats

        order = np.argsort(self.blocks, kind="stable")
        a, b = (order[(self.codes[order] == code) & np.isfinite(values[order])] for code in (first, second))
        if min(len(a), len(b)) < 2:
            return Difference(np.nan, np.nan, np.nan)
        value = values[b].mean() - values[a].mean()
        if self.blocks[a].all() and np.array_equal(self.blocks[a], self.blocks[b]):
            errors, freedom = np.array([np.var(values[b] - values[a], ddof=1) / len(a)]), [len(a) - 1]
        else:
            errors = np.array([values[rows].var(ddof=1) / len(rows) for rows in (a, b)])
            freedom = [len(a) - 1, len(b) - 1]
        if not errors.any():
            return Difference(value, value, value)
        margin = stats.t.isf(level / 2, errors.sum() ** 2 / (errors**2 / freedom).sum()) * errors.sum() ** 0.5
        return Difference(value, value - margin, value + margin)


def grouped(
    patterns: Mapping[str, PointPattern], groups: Names, subjects: Names | None
) -> tuple[dict[str, PointPattern], dict[str, str], Names | None]:
    """The patterns that have a group and a subject, with those as text. The others are named."""
    require_type("The patterns", patterns, Mapping, "`ppgd.read_patterns` makes a dict of them by name")
    require_type("The groups", groups, Mapping, "give a dict from each pattern's name to its group")
    for pattern in patterns.values():
        require_type("Each pattern", pattern, PointPattern, "`ppgd.read_patterns` makes them from a table")
    if len({pattern.window.dimension for pattern in patterns.values()}) > 1:
        raise InputError("Some of the patterns are planar and some are in space.")
    own = _known(patterns, groups, "group")
    if (subjects := subjects_of(patterns, subjects)) is None:
        _ask_for_subjects(own, getattr(patterns, "nesting", None) or {})
    else:
        own = {name: group for name, group in own.items() if name in subjects}
    Design.of(own, own, subjects)
    return {name: patterns[name] for name in own}, own, subjects


def subjects_of(patterns: Mapping[str, PointPattern], subjects: Names | None) -> dict[str, str] | None:
    """Each pattern's subject as text: those given, or else those that `read_patterns` read."""
    subjects = getattr(patterns, "subjects", None) if subjects is None else subjects
    if subjects is None:
        return None
    require_type("The subjects", subjects, Mapping, "give a dict from each pattern's name to its subject")
    return _known(patterns, subjects, "subject")


def _known(names: Iterable[str], values: Names, noun: str) -> dict[str, str]:
    own = {name: str(values[name]) for name in names if str(values.get(name, "")) not in MISSING}
    if not own:
        raise InputError(f"No pattern has a {noun}: the {noun}s must be given by the patterns' names.")
    if lacking := [str(name) for name in names if name not in own]:
        warn(f"Left out, as they have no {noun}: {listed(lacking)}.")
    return own


def _ask_for_subjects(groups: Names, nesting: Mapping[str, Names]) -> None:
    """Stop if a column gathers the patterns of a group into fewer units, as animals do their images."""
    for column, values in nesting.items():
        units = {(values[name], group) for name, group in groups.items()}
        if len(set(groups.values())) < len(units) < len(groups):
            raise InputError(
                f"The column {column!r} gathers the {len(groups)} patterns into {len(units)} units within "
                "the groups. Patterns of one animal or site are alike, and counting each would make p too "
                f"small. Give --subject {shlex.quote(column)}; or, if the patterns are independent, give "
                "--subject the same column as --by. In Python, that is `subject=` of `read_patterns`."
            )


def warn_if_too_small(least: float, level: float) -> None:
    """Warn if the `least` p-value that a design can give is above the level."""
    if least > level:
        warn(
            f"With so few units or permutations no p-value can be under {least:.2g}, so no difference can "
            f"pass at level {level:g}. Two groups need 4 patterns or subjects each for a test at 0.05."
        )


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
