"""Points in their window, and the fields behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, PointPattern, Window
from ppgd.plotting._style import COLOURS, GREY, MARKERS, PALETTE, legend, length_label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THINNEST, _STRETCHED = 25, 7
"""A window more than 25 times as long as it is wide is drawn about 7 times as long."""


def plot_pattern(
    ax: Axes,
    pattern: PointPattern,
    *,
    colour: str = COLOURS["observed"],
    mark: str | None = None,
    like: PointPattern | None = None,
    title: str | None = None,
    key: bool = True,
    axes: bool = True,
) -> None:
    """Dots sized to the panel and their number. `mark` colours types, or colours and sizes numbers.

    `like` lends its dot size and scale of marks, so that panels compare. `key` explains the marks.
    """
    like = like or pattern
    _frame(ax, pattern.window, axes)
    inches = np.array(ax.bbox.size) / ax.figure.dpi
    stretch = _stretch(pattern.window)
    spacing = like.spacing * np.sqrt(stretch.prod()) * 72 * (inches / (stretch * pattern.window.extent)).min()
    size = float(np.clip(0.33 * spacing, 0.5, 4))
    if mark is None:
        ax.plot(*pattern.positions.T, "o", color=colour, markersize=size, markeredgewidth=0, rasterized=True)
    elif pattern.is_categorical(mark):
        _types(ax, pattern, mark, like, 1.4 * size, key)
    else:
        _numbers(ax, pattern, mark, like, size, key)
    if title:
        ax.set_title(plain(title), fontsize=10, y=1)


def plot_field(ax: Axes, field: Array, window: Window, *, label: str = "", axes: bool = True) -> None:
    """An image indexed [y, x] from the lowest y, over the window's box."""
    (xmin, xmax), (ymin, ymax) = window.bounds
    low, high = np.quantile(field, [0.002, 0.998])
    limit = max(-low, high)
    colours = ("RdBu_r", -limit, limit) if low < 0 < high else ("cividis", low, high)
    shown = ax.imshow(
        field, colours[0], vmin=colours[1], vmax=colours[2], origin="lower", extent=(xmin, xmax, ymin, ymax)
    )
    _frame(ax, window, axes)
    if label:
        ax.figure.colorbar(shown, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=plain(label))


def _stretch(window: Window) -> Array:
    """For each axis, 1 unless the window is so thin that it would be drawn as a line."""
    ratios = window.extent.max() / window.extent
    return np.where(ratios > _THINNEST, np.ceil(ratios / _STRETCHED), 1)


def _frame(ax: Axes, window: Window, axes: bool) -> None:
    stretch = _stretch(window)
    ax.set(xlim=window.bounds[0], ylim=window.bounds[1], aspect=stretch[1] / stretch[0])
    if not window.is_box:
        outline = np.pad(window.edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        ax.plot(*outline.T, color=GREY, linewidth=0.8, clip_on=False)
        ax.spines[:].set_visible(False)
    if axes:
        x, y = (
            length_label(name, window) + f",\nstretched {factor:,.0f} times" * bool(factor > 1)
            for name, factor in zip("xy", stretch, strict=True)
        )
        ax.set(xlabel=x, ylabel=y)
        ax.locator_params(nbins=4)
    else:
        ax.set(xticks=[], yticks=[])


def _types(ax: Axes, pattern: PointPattern, mark: str, like: PointPattern, size: float, key: bool) -> None:
    names, counts = np.unique(like.marks[mark], return_counts=True)
    shown = names[np.argsort(-counts, kind="stable")[: len(PALETTE)]]
    values = pattern.marks[mark]
    layers = [(values == name, plain(name), PALETTE[i], MARKERS[i]) for i, name in enumerate(shown)]
    if len(names) > len(shown):
        layers.insert(0, (~np.isin(values, shown), f"{len(names) - len(shown):,} other types", GREY, "."))
    for rows, name, colour, marker in layers:
        ax.plot(*pattern.positions[rows].T, marker, color=colour, markersize=size, markeredgewidth=0)
        ax.plot([], [], marker, color=colour, markersize=5, label=name)
    if key:
        legend(ax, beside=True, title=plain(mark))


def _numbers(ax: Axes, pattern: PointPattern, mark: str, like: PointPattern, size: float, key: bool) -> None:
    values = pattern.marks[mark]
    low, high = np.quantile(like.marks[mark], [0.01, 0.99])
    share = ((values - low) / (high - low)).clip(0, 1) if high > low else 0.3
    areas = size**2 * (0.6 + 3.5 * share)
    x, y = pattern.positions.T
    dots = ax.scatter(x, y, areas, values, cmap="viridis_r", vmin=low, vmax=high, linewidths=0)
    if key:
        ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=plain(mark))
