"""Scores of single patterns, side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array
from ppgd.plotting._style import legend, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_scores(
    ax: Axes,
    names: Sequence[str],
    groups: Mapping[str, Sequence[Array]],
    *,
    levels: Sequence[float] | Array = (),
    level_name: str = "limit",
) -> None:
    """For each name and group, a dot for each pattern and a bar at their mean. `levels` are dashed."""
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
            levels, places - 0.5, places + 0.5, "black", linestyles="dashed", linewidth=0.8, label=level_name
        )
    ax.set_xticks(range(len(names)), names)
    ax.set_xlim(-0.5, len(names) - 0.5)
    legend(ax, beside=True)
