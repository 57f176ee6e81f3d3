"""The result of `interact`: a data frame that can also describe, draw and save itself."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from ppgd import plotting
from ppgd._progress import progress
from ppgd.core import InputError, Window, length_text
from ppgd.io import write_table
from ppgd.runs import RunFolder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 36
_MOST_LINES = 30


class Setting(NamedTuple):
    null: str
    samples: int
    radius: float
    statistic: str
    trend: str | float | os.PathLike | None
    level: float
    window: Window
    by: str | None
    groups: Mapping[str, str] | None

    @property
    def samples_needed(self) -> int:
        return math.ceil(2 / self.level - 1e-9) - 1

    @property
    def has_enough_samples(self) -> bool:
        return self.samples >= self.samples_needed

    @property
    def subject(self) -> str:
        within = f"within {length_text(self.radius, self.window)}"
        return (
            f"neighbours {within}" if self.statistic == "neighbours" else f"share with a neighbour {within}"
        )


class Interactions(pd.DataFrame):
    """A data frame with a row for each ordered pair of types: from, to, observed, expected, z, p, p_adjusted.

    z > 0 is attraction. `p` is two-sided, and `p_adjusted` holds for all the pairs of one pattern together.
    Several patterns add a first column of their names. A selection of rows is a plain data frame.

    Attributes:
        curves: each pair's statistic out to twice the radius, with its global envelope.
        differences: the comparison of the groups, if there are any.
        setting: the null, the radius and the other arguments of `interact`, as they were chosen.
    """

    _metadata = ["curves", "differences", "setting"]  # noqa: RUF012
    curves: pd.DataFrame
    differences: pd.DataFrame | None
    setting: Setting

    def summary(self) -> str:
        """What was tested, and the pairs that pass, in words."""
        setting = self.setting
        null = "shuffles of the labels" if setting.null == "labels" else f"{setting.null} nulls of each type"
        trend = "" if setting.trend is None else f", which keep the trend ({setting.trend})"
        lines = [f"Tested: {setting.subject}, against {setting.samples:,} {null}{trend}."]
        if setting.null == "labels":
            lines.append(
                "The shuffle tests random labelling: types that each clump, but ignore each other, seem to "
                "avoid."
            )
        if not setting.has_enough_samples:
            lines.append(
                f"No conclusion at level {setting.level:g}, which needs -n {setting.samples_needed} or more."
            )
        else:
            lines += _listed("pair", setting.level, list(self._findings()))
            lines += ["  Each pattern is tested alone, so a few of many will pass by chance."] * bool(
                setting.by
            )
        if self.differences is not None:
            passed = self._distinct(self.differences[self.differences["p_adjusted"] <= setting.level])
            found = [
                f"{self._pair(row)}: {row['ratio_a']:.2f} times the expected in {row['group_a']}, and "
                f"{row['ratio_b']:.2f} in {row['group_b']} (adjusted p = {row['p_adjusted']:.3g})"
                for _, row in passed.iterrows()
            ]
            lines += _listed("difference between groups", setting.level, found)
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None, *, pattern: str | None = None, group: str | None = None) -> Axes:
        """Draw the heat map of z. That of several patterns shows their mean.

        Args:
            ax: where to draw; by default, a new pyplot figure.
            pattern: the one pattern to show.
            group: the one group to show.

        Returns:
            The axes.
        """
        ax, rows = _axes(ax), self._of(self, pattern, group)
        title = self.setting.subject if pattern is None and group is None else str(group or pattern)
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
        ax = _axes(ax)
        plotting.plot_pair_curve(ax, curve, self.setting.radius, self.setting.window)
        return ax

    def save(self, folder: str | Path) -> None:
        """Write pairs.csv, curves.csv, setting.json and the pictures; with groups, groups.csv too.

        Args:
            folder: where they go. It replaces the results of an earlier test there.
        """
        target, setting = RunFolder(Path(folder).expanduser()), self.setting
        # What an earlier test left would pass for this one's.
        for earlier in ("groups.csv", "groups.png", "curves.png", "curves/[0-9][0-9][0-9]*-*.png"):
            for path in target.files(earlier) if target.files("setting.json") else ():
                path.unlink()
        for name, table in {"pairs": self, "curves": self.curves, "groups": self.differences}.items():
            if table is not None:
                write_table(
                    {column: table[column].to_numpy() for column in table}, target.path / f"{name}.csv"
                )
        record = {name: value for name, value in setting._asdict().items() if name != "window"}
        target.write_text("setting.json", json.dumps(record, indent=2, default=str) + "\n")
        for name, figure in self._figures():
            with target.writing(f"{name}.png") as temporary:
                plotting.save(figure, temporary)

    def _figures(self) -> Iterator[tuple[str, Figure]]:
        setting = self.setting
        side = max(3.6, 1.8 + 0.45 * min(self["from"].nunique(), 40))
        groups: list[str | None] = (
            [None] if setting.groups is None else [*dict.fromkeys(setting.groups.values())]
        )
        columns = min(len(groups), 3)
        rows = -(-len(groups) // columns)
        figure = plotting.new_figure((side + 1.2) * columns, side * rows)
        for place, group in enumerate(groups, 1):
            self.plot(figure.add_subplot(rows, columns, place), group=group)
        yield "heat_map", figure

        if self.differences is not None:
            rows_shown = self._distinct(self.differences).sort_values("p", kind="stable")[:_MOST_PANELS]
            figure, axes = plotting.panels(
                len(rows_shown), max(3, math.isqrt(len(rows_shown))), width=2.2, height=1.8
            )
            for ax, (_, row) in zip(axes, rows_shown.iterrows(), strict=True):
                own = self[(self["from"] == row["from"]) & (self["to"] == row["to"])]
                plotting.plot_difference(ax, own.assign(group=own[setting.by].map(setting.groups)), row)
            yield "groups", figure

        each = (
            [("", self.curves)] if setting.by is None else list(self.curves.groupby(setting.by, sort=False))
        )
        for number, (name, curves) in enumerate(progress("Drawing curves", each, unit="patterns"), 1):
            side = min(max(6.5, 1.5 + 0.9 * curves["from"].nunique()), 30)
            figure = plotting.new_figure(side, side)
            plotting.plot_pair_curves(figure.subplots(), curves, setting.radius, setting.window, title=name)
            yield "curves" if setting.by is None else f"curves/{number:03d}-{slug(name)}", figure

    def _findings(self) -> Iterator[str]:
        tested = self._distinct(self)
        for _, rows in tested.groupby(["from", "to"], sort=False):
            passed, row = rows[rows["p_adjusted"] <= self.setting.level], rows.iloc[0]
            if passed.empty:
                continue
            if self.setting.by is None:
                yield (
                    f"{self._pair(row)}: {'attraction' if row['z'] > 0 else 'avoidance'}, "
                    f"{row['observed']:.3g} where {row['expected']:.3g} was expected (z = {row['z']:.1f}, "
                    f"adjusted p = {row['p_adjusted']:.3g})"
                )
            else:
                counts = {"attraction": (passed["z"] > 0).sum(), "avoidance": (passed["z"] <= 0).sum()}
                kinds = " and ".join(f"{kind} in {count}" for kind, count in counts.items() if count)
                yield f"{self._pair(row)}: {kinds} of {len(rows)} patterns (mean z = {rows['z'].mean():z.1f})"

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


def slug(text: str) -> str:
    """A user's name for something, made safe as part of a file's name."""
    return re.sub(r"\W+", "_", str(text))[:24]


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").subplots()


def _listed(noun: str, level: float, findings: list[str]) -> list[str]:
    if not findings:
        return [f"No {noun} passes at level {level:g}, corrected for the number of pairs."]
    rest = [f"  ...and {len(findings) - _MOST_LINES} more"] * (len(findings) > _MOST_LINES)
    head = f"Each {noun} that passes at level {level:g}, corrected for the number of pairs:"
    return [head, *(f"  {line}" for line in findings[:_MOST_LINES]), *rest]
