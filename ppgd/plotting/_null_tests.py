"""An observation against the samples of a null model, and groups of patterns against each other."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ppgd.core import Array, PointPattern, Raster, Window
from ppgd.plotting._patterns import plot_pattern
from ppgd.plotting._style import COLOURS, GREY, legend, length_label, plain, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ppgd.inference import Association, Envelope, GroupTest, RankTest

_MOST_CURVES = 100
_OUTSIDE = "#0072B2"


def plot_envelope(ax: Axes, test: Envelope, window: Window | None = None) -> None:
    """The observed curve in its global envelope. K and L are drawn less their Poisson values.

    Args:
        ax: where to draw.
        test: the result of `envelope_test`.
        window: gives the units and the dimension; by default, the observation's.
    """
    radii = test.radii
    poisson = _label_curves(ax, test, window or test.window or Window.unit_torus())
    observed, colour = test.observed - poisson, COLOURS["samples"]
    lower, upper = _drawn_envelope(test)
    ax.plot(radii, (test.samples[:_MOST_CURVES] - poisson).T, color=colour, linewidth=0.4, alpha=0.35)
    ax.plot([], [], color=colour, linewidth=0.8, label="samples")
    ax.fill_between(
        radii, lower - poisson, upper - poisson, color=GREY, alpha=0.25, linewidth=0, label=_band(test)
    )
    ax.plot(radii, observed, color=COLOURS["observed"], marker="o" * (len(radii) < 10), label="observation")
    if test.outside.any():
        ax.plot(
            radii[test.outside], observed[test.outside], "o", color=_OUTSIDE, markersize=4, label="outside"
        )
    _finish(ax, test)


def plot_groups(ax: Axes, test: GroupTest) -> None:
    """Each pattern's curve, thin, and each group's mean. K and L are drawn less their Poisson values.

    Args:
        ax: where to draw.
        test: the result of `group_test`.
    """
    curves, own = test.curves - _label_curves(ax, test, test.window), np.array(list(test.groups.values()))
    looks = styles(f"{group} ({size})" for group, size in test.sizes.items())
    for group, look in zip(test.sizes, looks.values(), strict=True):
        line: dict[str, Any] = {
            "color": look.colour,
            "linestyle": look.dashes,
            "marker": "o" * (len(test.radii) < 10),
        }
        ax.plot(test.radii, curves[own == group][:_MOST_CURVES].T, linewidth=0.5, alpha=0.5, **line)
        ax.plot(
            test.radii, curves[own == group].mean(axis=0), linewidth=2.2, label=look.name, zorder=3, **line
        )
    caveat = ": too few patterns" * (test.least_p_value > test.level)
    ax.set_title(f"p = {test.p_value:.3g}, studentised permutation test{caveat}", fontsize=10)
    legend(ax, beside=True, title="group (patterns)")


def plot_association(ax: Axes, test: Association, label: str = "covariate") -> None:
    """For each habitat, or for the covariate's mean, the observation among the samples.

    Args:
        ax: where to draw.
        test: the result of `habitat_test` or `covariate_test`.
        label: the raster's name.
    """
    places = np.arange(len(test.observed))
    lower, upper = _drawn_envelope(test)
    bars = ax.bar(places, upper - lower, 0.7, lower, color=GREY, alpha=0.25, label=_band(test))
    for bar in bars:
        bar.sticky_edges.y.clear()
    across = places + np.linspace(-0.3, 0.3, len(test.samples))[:, None]
    ax.plot(
        across.ravel(), test.samples.ravel(), ".", color=COLOURS["samples"], markersize=4, label="samples"
    )
    ax.hlines(
        test.observed, places - 0.4, places + 0.4, COLOURS["observed"], linewidth=2, label="observation"
    )
    if test.habitats is None:
        ax.set(xticks=[], ylabel=f"mean of {plain(label)} at the points")
    else:
        ax.set_xticks(places, [f"{code:.10g}" for code in test.habitats])
        ax.set(xlabel=plain(label), ylabel="share of the points")
    _finish(ax, test)


def plot_raster(
    ax: Axes, raster: Raster, pattern: PointPattern, label: str, *, categories: bool = False
) -> None:
    """The points on the raster, in pale colours that let them show.

    Args:
        ax: where to draw.
        raster: the map.
        pattern: the points.
        label: the raster's name.
        categories: whether its values are classes, each with a colour of its own.
    """
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    step = max(raster.values.shape) // 2000 + 1
    values = raster.values[::step, ::step]
    frame: dict[str, Any] = {
        "origin": "lower",
        "extent": np.ravel(raster.extent.bounds),
        "interpolation": "nearest",
    }
    if categories:
        codes = np.unique(values[~np.isnan(values)])
        ranks = np.where(np.isnan(values), np.nan, np.searchsorted(codes, values))
        colours = ListedColormap(colormaps["Set3"](np.arange(len(codes)) % 12))
        shown = ax.imshow(ranks, colours, vmin=-0.5, vmax=len(codes) - 0.5, **frame)
    else:
        shown = ax.imshow(values, ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.6, 128))), **frame)
    plot_pattern(ax, pattern)
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=plain(label))
    if categories:
        every = len(codes) // 12 + 1
        bar.set_ticks(range(0, len(codes), every), labels=[f"{code:.10g}" for code in codes[::every]])


def _label_curves(ax: Axes, test: Envelope | GroupTest, window: Window) -> Array | float:
    """Label the axes, and return what to take from the curves: K's and L's values for uniform points."""
    radii, name = test.radii, plain(test.statistic)
    ball = (np.pi * radii**2, " − πr²") if window.dimension == 2 else (4 / 3 * np.pi * radii**3, " − 4πr³/3")
    family = test.statistic.removeprefix("cross_").partition("_")[0]
    poisson, less = {"K": ball, "L": (radii, " − r")}.get(family, (0.0, ""))
    between = "\nfrom {} to {}".format(*map(plain, test.types)) if test.types else ""
    ax.set(xlabel=length_label("r", window), ylabel=f"{name}(r){less}{between}")
    if test.statistic == "spectrum":
        ax.set(xlabel="k (cycles across the window)", ylabel="power", yscale="log")
    return poisson


def _drawn_envelope(test: RankTest) -> tuple[Array, Array]:
    """A side that is not tested ends at the last pattern."""
    every = np.vstack([test.observed, test.samples])
    return np.maximum(test.lower, every.min(axis=0)), np.minimum(test.upper, every.max(axis=0))


def _band(test: RankTest) -> str:
    return f"{100 * (1 - test.level):.6g}% global envelope" if test.has_enough_samples else "range of all"


def _finish(ax: Axes, test: RankTest) -> None:
    caveat = ": not a valid test" if not test.valid else "" if test.has_enough_samples else ": too few"
    ax.set_title(
        f"p = {test.p_value:.3g}, {test.alternative}, {len(test.samples):,} samples{caveat}", fontsize=10
    )
    legend(ax, beside=True)
