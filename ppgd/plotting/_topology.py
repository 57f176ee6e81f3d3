"""Persistence diagrams, the distances between them, and their map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, Window
from ppgd.plotting._style import GREY, Styles, legend, length_label, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = {
    "separation": "separation {:.2f}",
    "p_value": "p = {:.2g}",
    "diversity": "diversity {:.2f}",
    "stress": "stress {:.2f}",
}


def plot_mds(
    ax: Axes,
    points: Array,
    labels: Sequence[str] | Array,
    *,
    metrics: Mapping[str, float] | None = None,
    beside: bool = False,
    looks: Styles | None = None,
) -> None:
    """Draw the map of patterns: one dot each, with the observation a black star.

    Args:
        ax: Where to draw.
        points: From `ppgd.evaluation.mds`.
        labels: Each point's group.
        metrics: The topology evaluator's numbers, for the title.
        beside: Whether to put the legend outside.
        looks: From `styles`, to keep colours across figures.
    """
    for label, style in styles(labels, looks).items():
        size = 12 if label == "observed" else 5
        rows = np.asarray(labels) == label
        ax.plot(
            *points[rows].T, style.marker, color=style.colour, markersize=size, label=style.name, zorder=size
        )
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="MDS 1 (distance between diagrams)", ylabel="MDS 2")
    numbers = [text.format(metrics[name]) for name, text in _NUMBERS.items() if metrics and name in metrics]
    ax.set_title(", ".join(numbers), fontsize=8)
    legend(ax, beside=beside)


def plot_distances(ax: Axes, distances: Array, labels: Sequence[str] | Array) -> None:
    """Draw a matrix of distances.

    Args:
        ax: Where to draw.
        distances: Between patterns that are in order of label.
        labels: Each pattern's group.
    """
    shown = ax.imshow(distances, "cividis")
    named = styles(labels)
    middles = [np.flatnonzero(np.asarray(labels) == label).mean() for label in named]
    names = [style.name.replace(" ", "\n") for style in named.values()]
    ax.set_xticks([])
    ax.set_xlabel("patterns, in the same order")
    ax.set_yticks(middles, names, fontsize=8)
    ax.figure.colorbar(shown, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="distance between diagrams")


def plot_diagrams(ax: Axes, diagrams: Mapping[str, Array], window: Window) -> None:
    """Draw persistence diagrams over each other.

    Args:
        ax: Where to draw.
        diagrams: By label, rows of (birth, death).
        window: Lends its units.
    """
    for label, style in styles(diagrams).items():
        ax.plot(
            *diagrams[label].T, ".", color=style.colour, markersize=3.5, markeredgewidth=0, label=style.name
        )
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
    ax.locator_params(nbins=5)
    ax.set(xlabel=length_label("birth", window), ylabel=length_label("death", window))
    legend(ax)
