"""The studentised permutation test of groups of patterns (Hahn, 2012)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppgd._progress import progress
from ppgd.core import Array, InputError, PointPattern, Window, require_integer, require_type, stream, warn
from ppgd.estimators import MISSING, listed
from ppgd.inference._permutations import (
    group_codes,
    least_p_value,
    p_values,
    regroupings,
    squared_t,
    warn_if_too_small,
)
from ppgd.inference._ranks import require_test
from ppgd.inference._result import Drawable
from ppgd.inference._statistics import Statistic, choose_statistic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_RADII = 128


@dataclass(frozen=True, repr=False)
class GroupTest(Drawable):
    """The result of `group_test`. It prints its finding, and has `plot()` and `to_pandas()`.

    Attributes:
        p_value: The share of regroupings whose `distance` is at least the observed one.
        level, statistic, types: As they were asked for.
        permutations: How many regroupings were tried.
        radii: Where the functions were compared.
    """

    p_value: float
    level: float
    statistic: str
    distance: float
    """Hahn's T: the integral over r of Welch's t², summed over the pairs of groups."""
    permutations: int
    least_p_value: float
    """The least that so many patterns and permutations can give."""
    groups: dict[str, str]
    """The group of each pattern that was used, in the order of `curves`."""
    radii: Array
    curves: Array
    """One row a pattern."""
    window: Window
    """The first pattern's, for its units."""
    types: tuple[str, ...] = ()

    @property
    def rejects(self) -> bool:
        """Whether the groups differ, at the level."""
        return max(self.p_value, self.least_p_value) <= self.level

    @property
    def sizes(self) -> dict[str, int]:
        """The number of patterns in each group."""
        own = list(self.groups.values())
        return {group: own.count(group) for group in own}

    def to_pandas(self) -> pd.DataFrame:
        """Each pattern's curve: the columns pattern, group, r and value."""
        import pandas as pd

        names, groups = (np.repeat(each, len(self.radii)) for each in zip(*self.groups.items(), strict=True))
        radii = np.tile(self.radii, len(self.curves))
        return pd.DataFrame({"pattern": names, "group": groups, "r": radii, "value": self.curves.ravel()})

    def __repr__(self) -> str:
        name = self.statistic + (" from {} to {}".format(*self.types) if self.types else "")
        verdict = "the groups differ" if self.rejects else "no difference is shown"
        if self.least_p_value > self.level:
            verdict = "too few patterns or permutations for a conclusion"
        return (
            f"Studentised permutation test of {name}, from r = {self.radii[0]:.4g} to {self.radii[-1]:.4g}\n"
            f"  Groups: {', '.join(f'{group} ({size} patterns)' for group, size in self.sizes.items())}\n"
            f"p = {self.p_value:.4g} ({self.permutations:,} permutations): {verdict} at level {self.level:g}."
        )

    def _draw(self, ax: Axes) -> None:
        from ppgd.plotting import plot_groups

        plot_groups(ax, self)


def group_test(
    patterns: Mapping[str, PointPattern],
    groups: Mapping[str, str],
    statistic: str | Statistic | None = None,
    radii: ArrayLike | None = None,
    *,
    permutations: int = 9999,
    seed: int = 0,
    level: float = 0.05,
    fewest: int = 20,
    mark: str | None = None,
    types: Sequence[str] | None = None,
) -> GroupTest:
    """Do groups of patterns differ in a summary function? This is `ppgd groups`.

    Each pattern counts once, however many points it has, so the patterns must be independent.

    Args:
        patterns: by name, as `ppgd.read_patterns` gives them. Their windows may differ.
        groups: each pattern's group, such as `patterns.groups`. A group needs two patterns or more.
        statistic: any that `envelope_test` takes. By default K, with Ripley's correction in the plane.
        radii: by default 128, to the least of the patterns' usual reaches.
        permutations: how many times the patterns are regrouped at random.
        seed: the same seed gives the same regroupings.
        level: the rate of false rejections.
        fewest: a pattern of fewer points is left out, with a warning that names it.
        mark: the mark that the statistic reads, if the patterns have several.
        types: from which type to which, for a function between types.

    Returns:
        The `p_value` and the curves. It prints its finding, and has `plot()` and `to_pandas()`.

    >>> window, rng = Window.rectangle(0, 1, 0, 1), np.random.default_rng(0)
    >>> plots = {f"plot {i}": PointPattern(window.uniform(40, rng) / (1 + i % 2), window) for i in range(10)}
    >>> group_test(plots, dict(zip(plots, ["even", "crowded"] * 5))).rejects
    True
    """
    require_test(level)
    require_integer("--permutations", permutations, at_least=1, at_most=100_000)
    require_integer("--fewest", fewest, at_least=2)
    rng = stream(seed, "regrouping")
    patterns, groups = grouped(patterns, groups)
    usable = {name: pattern for name, pattern in patterns.items() if pattern.n >= fewest}
    if small := [f"{name} ({pattern.n})" for name, pattern in patterns.items() if name not in usable]:
        warn(f"Left out, with fewer than {fewest} points (--fewest): {listed(small)}.")
    group_codes(usable, groups)
    every = list(usable.values())
    if statistic is None:
        statistic = "K_isotropic" if every[0].window.dimension == 2 else "K"
    chosen = choose_statistic(statistic, every, mark, types)
    asked = chosen.radii(every, radii, _RADII)
    shown = progress(f"Measuring {chosen.name}", usable.items(), unit="patterns")
    curves = {name: chosen.curve(pattern, asked) for name, pattern in shown}
    if undefined := [name for name, curve in curves.items() if not np.isfinite(curve).any()]:
        warn(f"Left out, as {chosen.name} is undefined for them at every radius: {listed(undefined)}.")
    names = [name for name in curves if name not in undefined]
    known, codes = group_codes(names, groups)
    values = np.array([curves[name] for name in names])
    defined = np.isfinite(values).all(axis=0)
    if not defined.any():
        raise InputError(
            f"At none of these radii is {chosen.name} defined for every pattern. Give others with --r."
        )
    if not defined.all():
        warn(f"{chosen.name} is undefined for some pattern at {(~defined).sum()} radii, which are left out.")
    asked, values = asked[defined], values[:, defined]

    shuffles = regroupings(codes, permutations, rng)
    squares = sum(
        squared_t(values, shuffles == a, shuffles == b) for a, b in combinations(range(len(known)), 2)
    )
    distances = np.trapezoid(squares, asked) if len(asked) > 1 else np.ravel(squares)
    least = max(least_p_value(codes), 1 / (permutations + 1))
    warn_if_too_small(least, level)
    return GroupTest(
        p_value=max(float(p_values(distances)), least),
        level=level,
        statistic=chosen.name,
        distance=float(distances[0]),
        permutations=permutations,
        least_p_value=least,
        groups={name: groups[name] for name in names},
        radii=asked,
        curves=values,
        window=every[0].window,
        types=chosen.types,
    )


def grouped(
    patterns: Mapping[str, PointPattern], groups: Mapping[str, str]
) -> tuple[dict[str, PointPattern], dict[str, str]]:
    """The patterns that have a group, and their groups as text. The others are named."""
    require_type("The patterns", patterns, Mapping, "`ppgd.read_patterns` makes a dict of them by name")
    require_type("The groups", groups, Mapping, "give a dict from each pattern's name to its group")
    for pattern in patterns.values():
        require_type("Each pattern", pattern, PointPattern, "`ppgd.read_patterns` makes them from a table")
    if len({pattern.window.dimension for pattern in patterns.values()}) > 1:
        raise InputError("Some of the patterns are planar and some are in space.")
    own = {name: str(groups[name]) for name in patterns if str(groups.get(name, "")) not in MISSING}
    if not own:
        raise InputError("No pattern has a group: the groups must be given by the patterns' names.")
    if lacking := [str(name) for name in patterns if name not in own]:
        warn(f"Left out, as they have no group: {listed(lacking)}.")
    group_codes(own, own)
    return {name: patterns[name] for name in own}, own
