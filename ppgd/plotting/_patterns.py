"""Points in their window, and the fields behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Window, check, length_text
from ppgd.plotting._style import COLOURS, GREY, MARKERS, PALETTE, legend, length_label, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_THINNEST, _STRETCHED = 25, 7
"""A window more than 25 times as long as it is wide is drawn about 7 times as long."""
_SLICE = 2.0
"""The thickness of a slice through a pattern in space, in mean spacings."""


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
    across: str = "z",
    span: Array | None = None,
    kept: int = 0,
) -> None:
    """Draw points in their window, as dots sized to the panel and to their number.

    Args:
        ax: Where to draw.
        pattern: The points. Of a pattern in space, a thin slice through the middle is drawn, and says so.
        colour: Of unmarked points.
        mark: A mark whose types are coloured, or whose numbers colour and size the dots.
        like: A pattern that lends its dot size and its scale of marks, so that panels compare.
        title: Above the panel.
        key: Whether to explain the marks.
        axes: Whether to label the axes.
        across: In space, the axis that the slice cuts: "x", "y" or "z".
        span: The least length to show along each axis, so that different windows are drawn at one scale.
        kept: How many leading points to draw in the observation's colour.
    """
    if mark is not None and mark not in pattern.marks:
        raise InputError(
            f"mark must be one of the pattern's marks ({', '.join(pattern.marks)}), not {mark!r}."
        )
    like, names = like or pattern, "xy"
    spacing, span = like.spacing, np.maximum(pattern.window.extent, 0 if span is None else span)
    if pattern.window.dimension == 3:
        check("across", across, Literal["x", "y", "z"])
        axis, names = "xyz".index(across), "xyz".replace(across, "")
        rows, where = _slice(pattern.positions, pattern.window, axis, _SLICE * spacing)
        part, kept, span = pattern.select(rows), rows[:kept].sum(), np.delete(span, axis)
        pattern = PointPattern(np.delete(part.positions, axis, axis=1), _face(part.window, axis), part.marks)
        ax.set_title(where, fontsize=7, loc="right", y=1)
    stretch = _frame(ax, pattern.window, axes, names, span)
    inches = np.array(ax.bbox.size) / ax.figure.dpi
    size = float(np.clip(24 * spacing * np.sqrt(stretch.prod()) * (inches / (stretch * span)).min(), 0.5, 4))
    if mark is None:
        for points, shade in zip(
            np.split(pattern.positions, [kept]), (COLOURS["observed"], colour), strict=True
        ):
            if len(points):
                ax.plot(*points.T, "o", color=shade, markersize=size, markeredgewidth=0, rasterized=True)
    elif pattern.is_categorical(mark):
        _types(ax, pattern, mark, like, 1.4 * size, key)
    else:
        _numbers(ax, pattern, mark, like, size, key)
    if title:
        ax.set_title(plain(title), fontsize=10, y=1, loc="center" if like.window.dimension == 2 else "left")


def plot_window(ax: Axes, window: Window, *, axes: bool = True) -> None:
    """Draw a window's outline, with its inside shaded. Of a box in space, the face across z is drawn."""
    from shapely.plotting import patch_from_polygon

    if window.dimension == 3:
        ax.set_title(_range_text(*window.bounds[2], 2, window), fontsize=7, loc="right")
        window = _face(window, 2)
    ax.add_patch(patch_from_polygon(window.shape, facecolor="#EDEDED", edgecolor=GREY))
    _frame(ax, window, axes)


def plot_field(ax: Axes, field: Array, window: Window, *, label: str = "", axes: bool = True) -> None:
    """Draw an image over a window's box.

    Args:
        ax: Where to draw.
        field: Indexed [y, x] from the lowest y. Of one indexed [z, y, x], the middle layer is drawn.
        window: The box that it covers.
        label: Of the colour bar. Without one there is no bar.
        axes: Whether to label the axes.
    """
    if window.dimension == 3:
        ax.set_title(f"z = {length_text(float(np.mean(window.bounds[2])), window)}", fontsize=7, loc="right")
        field, window = field[len(field) // 2], _face(window, 2)
    (xmin, xmax), (ymin, ymax) = window.bounds
    low, high = np.nanquantile(field, [0.002, 0.998])
    limit = max(-low, high)
    colours = ("RdBu_r", -limit, limit) if low < 0 < high else ("cividis", low, high)
    shown = ax.imshow(
        field, colours[0], vmin=colours[1], vmax=colours[2], origin="lower", extent=(xmin, xmax, ymin, ymax)
    )
    _frame(ax, window, axes)
    if label:
        ax.figure.colorbar(shown, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=plain(label))


def plot_critic(ax: Axes, scored: Array, window: Window, *, key: bool = True) -> None:
    """Draw points, red where a critic finds their surroundings unlike real ones.

    `scored` has a row for each point: its position, then the share of real points that score lower.
    """
    from matplotlib.colors import LinearSegmentedColormap

    scored = scored[np.argsort(scored[:, -1])]
    low, high = scored[:, :-1].min(axis=0), scored[:, :-1].max(axis=0)
    margin = 0.01 * (high - low).max()
    box = Window(tuple(zip(low - margin, high + margin, strict=True)), units=window.units)
    if box.dimension == 3:
        rows, where = _slice(scored, box, 2, 2 * _SLICE * (box.area / len(scored)) ** (1 / 3))
        scored, box = scored[rows], _face(box, 2)
        ax.set_title(where, fontsize=7, loc="right")
    _frame(ax, box, True)
    stops = [(0, "#B8B8B8"), (0.7, "#B8B8B8"), (0.85, "#E69F00"), (0.95, "#D55E00"), (1, "#7A1500")]
    colours = LinearSegmentedColormap.from_list("critic", stops)
    area = float(np.clip(15_000 / max(len(scored), 1), 4, 16))
    dots = ax.scatter(
        scored[:, 0], scored[:, 1], area, scored[:, -1], cmap=colours, vmin=0, vmax=1, linewidths=0
    )
    if key:
        label = "more suspect than this share of real points"
        ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label, format="{x:.0%}")


def _slice(positions: Array, window: Window, axis: int, thickness: float) -> tuple[Array, str]:
    """Which points lie in a slice through the window's middle, and where that is, in words."""
    middle, half = np.mean(window.bounds[axis]), min(thickness, window.extent[axis]) / 2
    return np.abs(positions[:, axis] - middle) <= half, _range_text(
        middle - half, middle + half, axis, window
    )


def _range_text(low: float, high: float, axis: int, window: Window) -> str:
    return plain(f"{'xyz'[axis]} from {low:.4g} to {high:.4g} {window.units or ''}".rstrip())


def _face(window: Window, axis: int) -> Window:
    return Window(window.bounds[:axis] + window.bounds[axis + 1 :], units=window.units)


def _frame(ax: Axes, window: Window, axes: bool, names: str = "xy", span: Array | None = None) -> Array:
    """Returns how far each axis is stretched: 1, unless the window is so thin that it would be a line."""
    span = window.extent if span is None else span
    ratios = span.max() / span
    stretch = np.where(ratios > _THINNEST, np.ceil(ratios / _STRETCHED), 1)
    xlim, ylim = np.array(window.bounds) + np.outer(span - window.extent, [-0.5, 0.5])
    ax.set(xlim=xlim, ylim=ylim, aspect=stretch[1] / stretch[0])
    if not window.is_box or (span > window.extent).any():
        outline = np.pad(window.edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        ax.plot(*outline.T, color=GREY, linewidth=0.8, clip_on=False)
        ax.spines[:].set_visible(False)
    if axes:
        x, y = (
            length_label(name, window) + (f",\nstretched {factor:,.0f} times" if factor > 1 else "")
            for name, factor in zip(names, stretch, strict=True)
        )
        ax.set(xlabel=x, ylabel=y)
        across, up = np.where(ratios / stretch < 10, 4, 1)
        ax.locator_params("x", nbins=across)
        ax.locator_params("y", nbins=up)
    else:
        ax.set(xticks=[], yticks=[])
    return stretch


def commonest(values: Array, count: int) -> Array:
    """The `count` commonest types, from the most common down."""
    names, counts = np.unique(values, return_counts=True)
    return names[np.argsort(-counts, kind="stable")[:count]]


def _types(ax: Axes, pattern: PointPattern, mark: str, like: PointPattern, size: float, key: bool) -> None:
    names, shown = np.unique(like.marks[mark]), commonest(like.marks[mark], len(PALETTE))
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
