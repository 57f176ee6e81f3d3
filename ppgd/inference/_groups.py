"""The studentised permutation test of groups of patterns (Hahn, 2012)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ppgd import plotting
from ppgd._progress import progress
from ppgd.core import Array, Count, InputError, Integer, PointPattern, Window, checked, listed, stream, warn
from ppgd.inference._permutations import (
    Design,
    Difference,
    Names,
    grouped,
    p_values,
    squared_t,
    warn_if_too_small,
)
from ppgd.inference._ranks import Level
from ppgd.inference._results import (
    Repeats,
    Result,
    interval,
    made_with,
    radii_text,
    save_results,
    statistic_text,
)
from ppgd.inference._statistics import Statistic, choose_statistic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_RADII = 128


@dataclass(frozen=True, repr=False)
class GroupTest(Result):
    """The result of `group_test`. It prints its finding, and has `plot()`, `to_pandas()` and `save()`.

    Attributes:
        p_value: The share of regroupings whose `distance` is at least the observed one.
        level, statistic, types, seed: As they were asked for.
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
    effects: dict[str, Difference]
    """How far each later group's mean curve lies above the first's, averaged over the radii."""
    sizes: dict[str, int]
    """The number of units in each group: patterns, or subjects."""
    subjects: Names | None = None
    """Each pattern's subject, if they were given."""
    paired: bool = False
    """Whether some subject is in several groups. Its units then change places only with each other."""
    types: tuple[str, ...] = ()
    seed: int = 0

    @property
    def rejects(self) -> bool:
        """Whether the groups differ, at the level."""
        return max(self.p_value, self.least_p_value) <= self.level

    @property
    def methods(self) -> str:
        """A sentence for the methods section of a paper."""
        unit = "pattern" if self.subjects is None else "subject's mean curve"
        within = " within subjects" if self.paired else ""
        return (
            f"{statistic_text(self.statistic, self.types)} at {radii_text(self.radii, self.window)} was "
            f"compared between groups by the studentised permutation test (Hahn, 2012), with each {unit} as "
            f"one unit and {self.permutations:,} random regroupings{within} as the null, in {made_with()}."
        )

    def to_pandas(self) -> pd.DataFrame:
        """Each pattern's curve: the columns pattern, group, r and value."""
        import pandas as pd

        names, groups = (np.repeat(each, len(self.radii)) for each in zip(*self.groups.items(), strict=True))
        radii = np.tile(self.radii, len(self.curves))
        return pd.DataFrame({"pattern": names, "group": groups, "r": radii, "value": self.curves.ravel()})

    def save(self, folder: str | Path, inputs: Iterable[str | Path] = ()) -> Path:
        """Write test.json, methods.txt, and curves.csv, .pdf and .png.

        Args:
            folder: where they go.
            inputs: files that must not be overwritten.

        Returns:
            The path of the PDF.
        """
        record = {
            "p_value": self.p_value,
            "level": self.level,
            "rejects": self.rejects,
            "statistic": self.statistic,
            "types": list(self.types) or None,
            "T": self.distance,
            "r": [self.radii[0], self.radii[-1]],
            "permutations": self.permutations,
            "seed": self.seed,
            "groups": self.sizes,
            "effects": {group: each._asdict() for group, each in self.effects.items()},
            "methods": self.methods,
        }
        files = {"test.json": record, "methods.txt": self.methods, "curves.csv": self.to_pandas()}
        figures = dict.fromkeys(["curves.pdf", "curves.png"], self.figure())
        return save_results(folder, files | figures, inputs) / "curves.pdf"

    def __repr__(self) -> str:
        name, first = statistic_text(self.statistic, self.types), next(iter(self.sizes))
        noun = "patterns" if self.subjects is None else "subjects"
        groups = " and ".join(f"{group} ({size} {noun})" for group, size in self.sizes.items())
        verdict = "the groups differ" if self.rejects else "no difference is shown"
        if self.least_p_value > self.level:
            verdict = f"too few {noun} or permutations for a conclusion"
        effects = [
            f"Effect: averaged over r, it is {each.value:+.3g} in {group} against {first} "
            f"({interval(each.low, each.high, self.level)})."
            for group, each in self.effects.items()
        ]
        return "\n".join(
            [
                f"Hypothesis: {name} is alike in {groups}, at {radii_text(self.radii, self.window)}.",
                *effects,
                f"p = {self.p_value:.4g} ({self.permutations:,} permutations): {verdict} at "
                f"level {self.level:g}.",
            ]
        )

    def _draw(self, ax: Axes) -> None:
        noun = "patterns" if self.subjects is None else "subjects"
        design = Design.of(self.groups, self.groups, self.subjects)
        means = design.means(self.curves)
        curves = {
            f"{group} ({self.sizes[group]} {noun})": means[design.codes == code]
            for code, group in enumerate(design.groups)
        }
        plotting.plot_groups(ax, self.radii, curves, self.statistic, self.types, self.window)
        enough = self.least_p_value <= self.level
        ax.set_title(f"p = {self.p_value:.3g}" if enough else f"too few {noun} for a test", fontsize=10)


@checked
def group_test(
    patterns: Mapping[str, PointPattern],
    groups: Names,
    statistic: str | Statistic | None = None,
    radii: ArrayLike | None = None,
    *,
    subjects: Names | None = None,
    permutations: Repeats = 9999,
    seed: Count = 0,
    level: Level = 0.05,
    fewest: Annotated[Integer, Field(ge=2)] = 20,
    mark: str | None = None,
    types: Sequence[str] | None = None,
) -> GroupTest:
    """Do groups of patterns differ in a summary function? This is `ppgd groups`.

    Each pattern counts once, however many points it has; or each subject, however many patterns it has.

    Args:
        patterns: by name, as `ppgd.read_patterns` gives them. Their windows may differ.
        groups: each pattern's group, such as `patterns.groups`. A group needs two patterns or more.
        statistic: any that `envelope_test` takes. By default K, with Ripley's correction in the plane.
        radii: by default 128, to the least of the patterns' usual reaches.
        subjects: each pattern's animal, patient or site. By default, `patterns.subjects`, if they were read.
        permutations: how many times the units are regrouped at random.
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
    patterns, groups, subjects = grouped(patterns, groups, subjects)
    usable = {name: pattern for name, pattern in patterns.items() if pattern.n >= fewest}
    if small := [f"{name} ({pattern.n})" for name, pattern in patterns.items() if name not in usable]:
        warn(f"Left out, with fewer than {fewest} points (--fewest): {listed(small)}.")
    Design.of(usable, groups, subjects)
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
    design = Design.of(names, groups, subjects)
    values = np.array([curves[name] for name in names])
    defined = np.isfinite(values).all(axis=0)
    if not defined.any():
        raise InputError(
            f"At none of these radii is {chosen.name} defined for every pattern. Give others with --r."
        )
    if not defined.all():
        warn(f"{chosen.name} is undefined for some pattern at {(~defined).sum()} radii, which are left out.")
    asked, values = asked[defined], values[:, defined]

    means, shuffles = design.means(values), design.regroupings(permutations, stream(seed, "regrouping"))
    contrasts = combinations(range(len(design.groups)), 2)
    squares = sum(squared_t(means, shuffles == a, shuffles == b) for a, b in contrasts)
    distances = np.trapezoid(squares, asked) if len(asked) > 1 else np.ravel(squares)
    least = max(design.least_p_value, 1 / (permutations + 1))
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
        effects={
            group: design.difference(means.mean(axis=1), 0, code, level)
            for code, group in enumerate(design.groups)
            if code
        },
        sizes=dict(zip(design.groups, np.bincount(design.codes).tolist(), strict=True)),
        subjects=subjects,
        paired=bool(design.blocks.any()),
        types=chosen.types,
        seed=seed,
    )
