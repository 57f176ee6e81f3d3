"""The result of `interact`: all pairs of types in each pattern, and how they differ between groups."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ppgd import plotting
from ppgd._progress import progress
from ppgd.core import InputError, Window, axes_or_new, length_text, listed, stream, warn
from ppgd.inference._pairs import ByType
from ppgd.inference._permutations import Design, Names, p_values, squared_t, step_down, warn_if_too_small
from ppgd.inference._ranks import samples_needed
from ppgd.inference._results import interval, made_with, nulls_text, save_results
from ppgd.inference._types import has_fixed_places, type_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RESULT_FILES = (
    *("setting.json", "methods.txt", "pairs.csv", "curves.csv", "groups.csv"),
    *(f"{name}.{suffix}" for name in ("heat_map", "curves", "groups") for suffix in ("pdf", "png")),
)
COLUMNS = (
    *("from", "to", "r", "observed", "expected", "lower", "upper", "z", "p", "p_adjusted"),
    *("ratio", "ratio_low", "ratio_high", "shared_trend"),
)
_PERMUTATIONS = 9999
_MOST_PANELS = 36
_MOST_LINES = 30


class Setting(NamedTuple):
    """The arguments of `interact`, as they were chosen."""

    null: str
    samples: int
    radius: float
    statistic: str
    trend: str | float | os.PathLike
    level: float
    window: Window
    by: str | None
    groups: Names | None
    subjects: Names | None
    seed: int

    @property
    def samples_needed(self) -> int:
        return samples_needed(self.level, sides=2)

    @property
    def measure(self) -> str:
        within = f"within {length_text(self.radius, self.window)}"
        return (
            f"neighbours {within}" if self.statistic == "neighbours" else f"share with a neighbour {within}"
        )


class Interactions(pd.DataFrame):
    """A data frame with a row for each ordered pair of types.

    Its columns are from, to, observed, expected, z, p, p_adjusted, ratio, ratio_low, ratio_high and
    shared_trend. z > 0 is attraction. `p` is two-sided, and `p_adjusted` holds for all the pairs of one
    pattern together. Several patterns add a first column of their names. A selection is a plain data frame.

    Attributes:
        curves: each pair's statistic out to twice the radius, with its global envelope.
        differences: the comparison of the groups, if there are any.
        setting: the null, the radius and the other arguments of `interact`, as they were chosen.
        labelled: the patterns whose labels were shuffled.
        bodies: the least distance that all points keep, where it mattered; otherwise 0.
    """

    _metadata = ["curves", "differences", "setting", "labelled", "bodies"]  # noqa: RUF012
    curves: pd.DataFrame
    differences: pd.DataFrame | None
    setting: Setting
    labelled: list[str]
    bodies: float

    def summary(self) -> str:
        """The hypothesis, what was allowed for, and the pairs that pass with their effects, in words."""
        setting = self.setting
        claim = "each type lies without regard to the others, clumped or spaced as it is"
        if setting.null == "labels":
            claim = "the types were dealt out at random over the observed places"
        lines = [
            f"Hypothesis: {claim}.",
            f"Tested: {setting.measure}, against {self._nulls()}.",
            *self._allowances(),
        ]
        if setting.samples < setting.samples_needed:
            lines.append(
                f"No conclusion at level {setting.level:g}, which needs -n {setting.samples_needed} or more."
            )
        else:
            pairs = [rows for _, rows in self._distinct(self).groupby(["from", "to"], sort=False)]
            pairs.sort(key=lambda rows: -abs(rows["z"].mean()))
            found = [(rows["p_adjusted"].min(), partial(self._finding, rows)) for rows in pairs]
            lines += _listed("pair", setting.level, found)
            if setting.by is not None:
                lines.append("  Each pattern is tested alone, so a few of many will pass by chance.")
        if self.differences is not None:
            rows = self._distinct(self.differences).dropna(subset="p").sort_values("p", kind="stable")
            found = [(row["p_adjusted"], partial(self._difference, row)) for _, row in rows.iterrows()]
            lines += _listed("difference between groups", setting.level, found)
        return "\n".join(lines)

    @property
    def methods(self) -> str:
        """A sentence for the methods section of a paper."""
        setting, parts = self.setting, []
        if self["shared_trend"].any():
            parts.append("pairs that shared a broad trend were tested given it, by local shifts")
        if setting.trend not in ("auto", "none"):
            parts.append(f"the nulls kept each type's trend ({setting.trend})")
        if self.bodies:
            parts.append(f"the least distance of {length_text(self.bodies, setting.window)} was allowed for")
        if self.differences is not None:
            units = "patterns" if setting.subjects is None else "subjects"
            parts.append(
                f"groups were compared by Welch's t against {_PERMUTATIONS:,} permutations of {units}"
            )
        measure = f"number of {setting.measure}" if setting.statistic == "neighbours" else setting.measure
        test = (
            f"For each pair of types, the {measure} was compared with {self._nulls()} by a two-sided Monte "
            f"Carlo test with Westfall and Young's adjustment for the number of pairs, in {made_with()}"
        )
        return "; ".join([test, *parts]) + "."

    def plot(self, ax: Axes | None = None, *, pattern: str | None = None, group: str | None = None) -> Axes:
        """Draw the heat map of z. That of several patterns shows their mean.

        Args:
            ax: where to draw; by default, a new pyplot figure.
            pattern: the one pattern to show.
            group: the one group to show.

        Returns:
            The axes.
        """
        ax, rows = axes_or_new(ax), self._of(self, pattern, group)
        title = self.setting.measure if pattern is None and group is None else str(group or pattern)
        plotting.plot_interactions(ax, rows, level=self.setting.level, like=self, title=title)
        return ax

    def plot_pair(
        self, source: str, target: str, ax: Axes | None = None, *, pattern: str | None = None
    ) -> Axes:
        """Draw one pair's curve in its envelope.

        Args:
            source: the type in the column `from`.
            target: the type in the column `to`.
            ax: where to draw; by default, a new pyplot figure.
            pattern: which one, if there are several.

        Returns:
            The axes.
        """
        if self.setting.by is not None and pattern is None:
            raise InputError(f"Name one of the patterns, as in pattern={self[self.setting.by].iloc[0]!r}.")
        curves = self._of(self.curves, pattern)
        curve = curves[(curves["from"] == source) & (curves["to"] == target)]
        if curve.empty:
            raise InputError(
                f"{source!r} to {target!r} was not tested. The types are "
                f"{', '.join(curves['from'].unique())}."
            )
        ax = axes_or_new(ax)
        plotting.plot_pair_curve(ax, curve, self.setting.radius, self.setting.window)
        return ax

    def save(self, folder: str | Path, inputs: Iterable[str | Path] = ()) -> None:
        """Write pairs.csv, curves.csv, setting.json, methods.txt and the figures; and groups.csv, if any.

        Args:
            folder: where they go. It replaces the results of an earlier test there.
            inputs: files that must not be overwritten.
        """
        setting = self.setting
        record = {name: value for name, value in setting._asdict().items() if name != "window"}
        files: dict[str, Any] = {"setting.json": record, "methods.txt": self.methods}
        files |= {"pairs.csv": self, "curves.csv": self.curves}
        figures = {"heat_map": self._heat_maps()}
        if self.differences is not None:
            files["groups.csv"], figures["groups"] = self.differences, self._group_panels(self.differences)
        if setting.by is None:
            figures["curves"] = self._curve_grid(self.curves)
        files |= {f"{name}.{suffix}": each for name, each in figures.items() for suffix in ("pdf", "png")}
        if setting.by is not None:
            for number, (name, curves) in enumerate(self.curves.groupby(setting.by, sort=False), 1):
                slug = re.sub(r"\W+", "_", str(name))[:24]
                files[f"curves/{number:03d}-{slug}.png"] = partial(self._curve_grid, curves, str(name))
        save_results(folder, files, inputs, stale=[*RESULT_FILES[1:], "curves/[0-9][0-9][0-9]*-*.png"])

    def _heat_maps(self) -> Figure:
        side = max(3.4, 1.8 + 0.45 * min(self["from"].nunique(), 40))
        groups = [None] if self.setting.groups is None else [*dict.fromkeys(self.setting.groups.values())]
        columns = min(len(groups), 3)
        rows = -(-len(groups) // columns)
        figure = plotting.new_figure((side + 1) * columns, side * rows)
        for place, group in enumerate(groups, 1):
            self.plot(figure.add_subplot(rows, columns, place), group=group)
        if self.setting.groups is not None:
            figure.suptitle(plotting.plain(self.setting.measure), fontsize=10)
        return figure

    def _group_panels(self, differences: pd.DataFrame) -> Figure:
        setting, shown = (
            self.setting,
            self._distinct(differences).sort_values("p", kind="stable")[:_MOST_PANELS],
        )
        figure, axes = plotting.panels(len(shown), max(3, math.isqrt(len(shown))), width=1.5, height=1.8)
        for ax, (_, row) in zip(axes, shown.iterrows(), strict=True):
            own = self[(self["from"] == row["from"]) & (self["to"] == row["to"])]
            ratios = own["ratio"].groupby([own[setting.by].map(setting.groups), self._units(own)]).mean()
            plotting.plot_difference(ax, ratios, row)
        return figure

    def _curve_grid(self, curves: pd.DataFrame, title: str = "") -> Figure:
        side = min(max(6.5, 1.5 + 0.9 * curves["from"].nunique()), 30)
        figure = plotting.new_figure(side, side)
        plotting.plot_pair_curves(
            figure.subplots(), curves, self.setting.radius, self.setting.window, title=title
        )
        return figure

    def _nulls(self) -> str:
        null, samples = self.setting.null, self.setting.samples
        return nulls_text("shift" if null == "auto" else null, samples) + (
            "" if null == "labels" else " of each type"
        )

    def _allowances(self) -> list[str]:
        setting, lines = self.setting, []
        shared = self[self["shared_trend"] & (self["from"] < self["to"])]
        if setting.null == "labels":
            lines.append(
                "The shuffle tests random labelling: types that each clump, but ignore each "
                "other, seem to avoid."
            )
        if self.labelled:
            where = "" if setting.null == "labels" else f" in {listed(self.labelled)}"
            lines.append(f"The places are fixed{where}, as on a grid, so the labels are what is tested.")
        if len(shared):
            names = listed(list(dict.fromkeys(shared["from"] + " and " + shared["to"])))
            if setting.by is not None:
                names += f", in {shared[setting.by].nunique()} of {self[setting.by].nunique()} patterns"
            lines.append(
                f"Shared trend: {names}. These are dense in the same broad parts, so only what is closer "
                "counts; --trend none counts that trend as attraction."
            )
        elif setting.null != "labels":
            said = {
                "auto": "none was found that two types share",
                "none": "a shared one counts as attraction",
            }
            kept = f"the nulls keep that of each type ({setting.trend})"
            lines.append(f"Trend: {said.get(str(setting.trend), kept)}.")
        if self.bodies:
            size = length_text(self.bodies, setting.window)
            lines.append(
                f"Bodies: points of any type keep about {size} apart, which does not count as avoidance."
            )
        return lines

    def _finding(self, rows: pd.DataFrame) -> str:
        row, level = rows.iloc[0], self.setting.level
        passed = rows[rows["p_adjusted"] <= level]
        counts = {"attraction": (passed["z"] > 0).sum(), "avoidance": (passed["z"] <= 0).sum()}
        if self.setting.by is None:
            kinds = "".join(f"{kind}, " for kind, count in counts.items() if count)
            effect = f"{row['observed']:.3g} where {row['expected']:.3g} was expected"
            if np.isfinite(row["ratio"]):
                span = interval(row["ratio_low"], row["ratio_high"], level, ".2f")
                effect = f"{row['ratio']:.2f} times the expected ({span})"
            return (
                f"{self._pair(row)}: {kinds}{effect}; z = {row['z']:z.1f}, adjusted p = "
                f"{row['p_adjusted']:.3g}"
            )
        kinds = (
            " and ".join(f"{kind} in {count}" for kind, count in counts.items() if count) or "neither in any"
        )
        ratios = rows["ratio"].groupby(self._units(rows)).mean().dropna()
        effect = f"{ratios.mean():.2f} times the expected on average"
        if len(ratios) > 1:
            from scipy.stats import t

            margin = t.isf(level / 2, len(ratios) - 1) * ratios.sem()
            effect += f" ({interval(max(ratios.mean() - margin, 0), ratios.mean() + margin, level, '.2f')})"
        least = rows["p_adjusted"].min()
        return f"{self._pair(row)}: {kinds} of {len(rows)} patterns, {effect}; least adjusted p = {least:.3g}"

    def _difference(self, row: pd.Series) -> str:
        span = interval(row["difference_low"], row["difference_high"], self.setting.level, ".2f")
        return (
            f"{self._pair(row)}: {row['ratio_a']:.2f} times the expected in {row['group_a']}, and "
            f"{row['ratio_b']:.2f} in {row['group_b']}, a difference of {row['difference']:+.2f} ({span}); "
            f"adjusted p = {row['p_adjusted']:.3g}"
        )

    def _units(self, rows: pd.DataFrame) -> pd.Series:
        names = rows[self.setting.by]
        return names if self.setting.subjects is None else names.map(self.setting.subjects)

    def _pair(self, row: pd.Series) -> str:
        return f"{row['from']} {'and' if self.setting.statistic == 'neighbours' else 'to'} {row['to']}"

    def _distinct(self, table: pd.DataFrame) -> pd.DataFrame:
        """Counts of neighbours say the same in both directions."""
        return table[table["from"] < table["to"]] if self.setting.statistic == "neighbours" else table

    def _of(self, table: pd.DataFrame, pattern: str | None, group: str | None = None) -> pd.DataFrame:
        by, groups = self.setting.by, self.setting.groups or {}
        if pattern is None and group is None:
            return table
        names = [pattern] if group is None else [name for name in groups if groups[name] == group]
        if by is None or not table[by].isin(names).any():
            raise InputError(
                f"There is no {'pattern' if group is None else 'group'} {group or pattern!r} in this result."
            )
        return table[table[by].isin(names)]


def interactions(
    split: Mapping[str, ByType], setting: Setting, drawn: Mapping[str, Iterable[ByType]] | None = None
) -> Interactions:
    """Test each pattern's pairs of types, and compare the groups. A model's nulls are `drawn` already."""
    labelled = [name for name, types in split.items() if setting.null == "auto" and has_fixed_places(types)]
    if len(labelled) == len(split):
        setting = setting._replace(null="labels")
    nulls: Mapping[str, Any] = drawn or {
        name: "labels" if setting.null == "labels" or name in labelled else "shift" for name in split
    }
    with progress("Counting neighbours", total=setting.samples * len(split), unit="nulls") as bar:
        tests = {
            name: type_tests(
                types,
                nulls[name],
                setting.radius,
                stream(setting.seed, f"labels of {name}"),
                samples=setting.samples,
                statistic=setting.statistic,
                level=setting.level,
                given_trend=setting.trend == "auto",
                advance=bar.update,
            )
            for name, types in split.items()
        }
    pairs = {name: test.pairs for name, test in tests.items()}
    result = Interactions(_stacked(pairs, setting.by))
    result.setting, result.labelled, result.differences = setting, labelled, None
    result.curves = _stacked({name: test.curves for name, test in tests.items()}, setting.by)
    result.bodies = max(test.bodies for test in tests.values())
    if setting.groups is not None:
        result.differences = group_differences(
            pairs, setting.groups, setting.subjects, setting.seed, setting.level
        )
    return result


def group_differences(
    pairs: Mapping[str, pd.DataFrame],
    groups: Names,
    subjects: Names | None = None,
    seed: int = 0,
    level: float = 0.05,
) -> pd.DataFrame:
    """Compare each pair of types between each two groups, by permuting whole patterns or subjects.

    What is compared is observed over expected. A z-score grows with the number of points, so groups that
    differ only in abundance would differ in it.
    """
    table = pd.concat(pairs, names=["pattern"]).reset_index(level=0)
    table["ratio"] = table["observed"] / table["expected"].where(table["expected"] > 0)
    wide = table.pivot(index="pattern", columns=["from", "to"], values=["z", "ratio"]).sort_index(axis=1)
    contrasts = list(combinations(Design.of(pairs, groups, subjects).groups, 2))
    found, leasts = [], []
    for contrast in contrasts:
        own = {
            side: [name for name in pairs if groups[name] == group]
            for side, group in zip("ab", contrast, strict=True)
        }
        names = own["a"] + own["b"]
        design = Design.of(names, {name: groups[name] for name in names}, subjects)
        means = {
            name: pd.DataFrame(design.means(wide[name].loc[names].to_numpy()), columns=wide[name].columns)
            for name in ("z", "ratio")
        }
        columns = {"group_a": contrast[0], "group_b": contrast[1]}
        columns |= {f"patterns_{side}": wide["ratio"].loc[rows].count() for side, rows in own.items()}
        for name, values in means.items():
            columns |= {
                f"{name}_{side}": values[design.codes == code].mean() for code, side in enumerate("ab")
            }
        result, ratios = pd.DataFrame(columns), means["ratio"].to_numpy()

        shuffles = design.regroupings(_PERMUTATIONS, stream(seed, "regrouping"))
        scores = squared_t(ratios, shuffles == 0, shuffles == 1)
        tested = np.isfinite(scores[0])
        leasts.append(min(1, design.least_p_value * len(contrasts)))
        p, adjusted = np.full((2, len(result)), np.nan)
        p[tested] = np.maximum(p_values(scores[:, tested]), design.least_p_value)
        adjusted[tested] = np.maximum(step_down(scores[:, tested]), p[tested]) * len(contrasts)
        _, low, high = np.transpose([design.difference(column, 0, 1, level) for column in ratios.T])
        result["difference"] = result["ratio_b"] - result["ratio_a"]
        result = result.assign(p=p, p_adjusted=adjusted.clip(max=1), difference_low=low, difference_high=high)
        found.append(result.reset_index())
        if untested := [f"{a} with {b}" for a, b in result.index[~tested] if a < b]:
            warn(
                f"Not compared between {' and '.join(contrast)}, as a group has them in under two units: "
                f"{listed(untested)}."
            )
    warn_if_too_small(min(leasts), level)
    return pd.concat(found, ignore_index=True)


def _stacked(tables: Mapping[str, pd.DataFrame], by: str | None) -> pd.DataFrame:
    if by is None:
        return tables[""]
    return pd.concat(tables, names=[by]).reset_index(level=0).reset_index(drop=True)


def _listed(noun: str, level: float, findings: Sequence[tuple[float, Callable[[], str]]]) -> list[str]:
    """Those whose p-value passes, or else the nearest to it."""
    passed = [words for p, words in findings if p <= level]
    if not passed:
        nearest = [f"  The nearest is {min(findings, key=lambda each: each[0])[1]()}"] if findings else []
        return [f"No {noun} passes at level {level:g}, corrected for the number of pairs.", *nearest]
    lines = [f"Each {noun} that passes at level {level:g}, corrected for the number of pairs:"]
    lines += [f"  {words()}" for words in passed[:_MOST_LINES]]
    if len(passed) > _MOST_LINES:
        lines.append(f"  ...and {len(passed) - _MOST_LINES} more")
    return lines
