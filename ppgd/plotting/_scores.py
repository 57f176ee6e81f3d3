"""Scores: of single patterns side by side, and of settings with their intervals."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ppgd.core import Array
from ppgd.plotting._style import GREY, PALETTE, legend, plain, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12


def plot_scores(
    ax: Axes,
    names: Sequence[str],
    groups: Mapping[str, Sequence[Array]],
    *,
    levels: Sequence[float] | Array = (),
) -> None:
    """Draw, for each score and group, a dot for each pattern and a bar at their mean.

    Args:
        ax: Where to draw.
        names: The scores, along the x axis.
        groups: By label, an array for each score, with a value for each pattern.
        levels: What chance gives for each score, which is drawn dashed.
    """
    width = 0.8 / len(groups)
    for turn, (label, style) in enumerate(styles(groups).items()):
        centres = np.arange(len(names)) + (turn + 0.5) * width - 0.4
        columns = groups[label]
        means = [column.mean() if len(column) else np.nan for column in columns]
        ax.hlines(means, centres - 0.45 * width, centres + 0.45 * width, style.colour, linewidth=2)
        x = [
            centre + np.linspace(-0.3, 0.3, len(column) + 2)[1:-1] * width
            for centre, column in zip(centres, columns, strict=True)
        ]
        ax.plot(
            np.concatenate(x),
            np.concatenate(list(columns)),
            style.marker,
            color=style.colour,
            markersize=3,
            alpha=0.6,
            label=style.name,
        )
    if len(levels):
        places = np.arange(len(levels))
        ax.hlines(
            levels, places - 0.5, places + 0.5, "black", linestyles="dashed", linewidth=0.8, label="chance"
        )
    ax.set_xticks(range(len(names)), names)
    ax.set_xlim(-0.5, len(names) - 0.5)
    legend(ax, beside=True)


def plot_intervals(
    ax: Axes, names: Sequence[str], estimates: Sequence[Sequence[float]], marked: Sequence[bool] = ()
) -> None:
    """Draw a row for each name, from the top: a dot at its mean, on a bar that spans its interval.

    Args:
        ax: Where to draw.
        names: The rows' labels.
        estimates: For each row, its mean and the two ends of its interval, which may be NaN.
        marked: For each row, whether to draw it in colour.
    """
    means, lows, highs = np.reshape(estimates, (-1, 3)).T
    colours = [PALETTE[0] if each else "#444444" for each in marked or [False] * len(names)]
    rows = np.arange(len(names))
    ax.hlines(rows, lows, highs, colours, linewidth=1.4)
    ax.scatter(means, rows, 22, colours, zorder=3)
    ax.set_yticks(rows, ["\n".join(textwrap.wrap(plain(name), 32)) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=5)
    ax.grid(axis="x", color="#E6E6E6")
    ax.set_axisbelow(True)


def plot_response(ax: Axes, lines: Mapping[str, Mapping[Any, Sequence[float]]]) -> None:
    """Draw a score against the values of one setting, with a line for each choice of the others.

    More than eight lines could not be told apart: they turn grey, under the median at each value.

    Args:
        ax: Where to draw.
        lines: By label, and then by value (a number or text): the mean and the two ends of its interval.
    """
    values = sorted(
        {value for line in lines.values() for value in line}, key=lambda v: (isinstance(v, str), v)
    )
    is_ordered = not any(isinstance(value, str) for value in values)
    is_continuous = is_ordered and len(values) > _MOST_TICKS
    place = {value: value if is_continuous else turn for turn, value in enumerate(values)}
    is_crowded = len(lines) > len(PALETTE)
    looks = {} if is_crowded else styles(lines)
    width = 1.2 * (is_ordered and not is_continuous)
    crowd = []
    for turn, (label, line) in enumerate(lines.items()):
        own = sorted(line, key=place.__getitem__)
        means, lows, highs = np.array([line[value] for value in own]).T
        x = np.array([place[value] for value in own], dtype=float)
        if not is_continuous:  # Side by side, so that no interval hides another.
            x += min(0.06, 0.35 / len(lines)) * (turn - (len(lines) - 1) / 2)
        if is_crowded:
            crowd += [*zip(x, means, strict=True), (np.nan, np.nan)]
        else:
            name, colour, marker, _ = looks[label]
            ax.plot(x, means, marker=marker, markersize=5, color=colour, linewidth=width, label=name)
            ax.vlines(x, lows, highs, colour, linewidth=1)
    if is_crowded:
        ax.plot(*np.transpose(crowd), marker=".", color=GREY, linewidth=width / 5)
    if is_crowded and not is_continuous:
        medians = [
            np.median([line[value][0] for line in lines.values() if value in line]) for value in values
        ]
        shape = "D-" if is_ordered else "D"
        ax.plot(
            list(place.values()), medians, shape, color=PALETTE[0], label="median over the other settings"
        )
    if not is_continuous:
        _name_ticks(ax, values)
    elif values[0] > 0 and values[-1] > 30 * values[0]:
        ax.set_xscale("log")
    legend(ax)


def _name_ticks(ax: Axes, values: Sequence[Any]) -> None:
    step = -(-len(values) // (2 * _MOST_TICKS))
    names = [plain(f"{value:.6g}" if isinstance(value, float) else str(value)) or "none" for value in values]
    names = [name if len(name) <= 24 else f"…{name[-23:]}" for name in names[::step]]
    is_tight = len(names) * (max(map(len, names)) + 1) > 55
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
    ax.set_xticks(range(0, len(values), step), names, **slant)
    ax.set_xlim(-0.5, len(values) - 0.5)
