"""An observation against the samples of a null model, and groups of patterns against each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ppgd.core import Array, PointPattern, Raster, Window
from ppgd.plotting._patterns import plot_pattern
from ppgd.plotting._style import COLOURS, GREY, length_label, plain, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 100


class Band(NamedTuple):
    """An observation among nulls.

    Attributes:
        observed, samples: its values, and a row for each null.
        lower, upper: the envelope, which is infinite on a side that is not tested.
        label: the envelope's name.
    """

    observed: Array
    samples: Array
    lower: Array
    upper: Array
    label: str


def plot_envelope(
    ax: Axes, radii: Array, band: Band, statistic: str, types: Sequence[str], window: Window
) -> None:
    """The observed curve in its global envelope. K and L are drawn less their Poisson values."""
    poisson = _label_curves(ax, radii, statistic, types, window)
    observed, (lower, upper) = band.observed - poisson, _drawn_envelope(band) - poisson
    marker = "o" if len(radii) < 10 else ""
    ax.plot(radii, observed, color=COLOURS["observed"], marker=marker, label="observed", zorder=3)
    ax.plot(
        radii, band.samples.mean(axis=0) - poisson, "--", color=GREY, marker=marker, label="mean of the nulls"
    )
    ax.fill_between(radii, lower, upper, color=GREY, alpha=0.3, linewidth=0, label=band.label)
    if (outside := (band.observed < band.lower) | (band.observed > band.upper)).any():
        colour = COLOURS["samples"]
        ax.plot(radii[outside], observed[outside], "o", color=colour, markersize=3, label="outside", zorder=4)
    _legend(ax)


def plot_groups(
    ax: Axes, radii: Array, curves: Mapping[str, Array], statistic: str, types: Sequence[str], window: Window
) -> None:
    """Each unit's curve, thin, and each group's mean. K and L are drawn less their Poisson values."""
    poisson, marker = _label_curves(ax, radii, statistic, types, window), "o" if len(radii) < 10 else ""
    for own, look in zip(curves.values(), styles(curves).values(), strict=True):
        line: dict[str, Any] = {"color": look.colour, "linestyle": look.dashes, "marker": marker}
        ax.plot(radii, (own - poisson)[:_MOST_CURVES].T, linewidth=0.5, alpha=0.5, **line)
        ax.plot(radii, own.mean(axis=0) - poisson, linewidth=2.2, label=look.name, zorder=3, **line)
    _legend(ax)


def plot_association(ax: Axes, band: Band, label: str, habitats: Sequence[str]) -> None:
    """For each habitat's share, or for a covariate's mean, the observation among the nulls."""
    places = np.arange(len(band.observed))
    lower, upper = _drawn_envelope(band)
    ax.hlines(band.observed, places - 0.4, places + 0.4, COLOURS["observed"], linewidth=2, label="observed")
    across = places + np.linspace(-0.3, 0.3, len(band.samples))[:, None]
    ax.plot(across.ravel(), band.samples.ravel(), ".", color=COLOURS["samples"], markersize=3, label="nulls")
    for bar in ax.bar(places, upper - lower, 0.7, lower, color=GREY, alpha=0.25, label=band.label):
        bar.sticky_edges.y.clear()
    if habitats:
        turn = 90 if sum(map(len, habitats)) > 20 else 0
        ax.set_xticks(places, [plain(name) for name in habitats], rotation=turn)
        ax.set(xlabel=f"habitat in {plain(label)}", ylabel="share of the points")
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    else:
        ax.set(xticks=[], ylabel=f"mean of {plain(label)} at the points")
    ax.spines[["top", "right"]].set_visible(False)
    # Above the data, whose axis leaves it room.
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.3 * (high - low))
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.legend(fontsize=8, frameon=False, loc="upper left", handlelength=1.4)


def plot_raster(
    ax: Axes, raster: Raster, pattern: PointPattern, label: str, *, categories: bool = False
) -> None:
    """The points on the raster, in pale colours that let them show."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap
    from matplotlib.path import Path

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
    rings = shapely.get_rings(shapely.get_parts(pattern.window.shape))
    outline = Path.make_compound_path(*(Path(shapely.get_coordinates(ring)) for ring in rings))
    shown.set_clip_path(outline, ax.transData)
    plot_pattern(ax, pattern)
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=plain(label))
    if categories:
        every, known = len(codes) // 12 + 1, raster.classes
        names = [plain(known.get(code, f"{code:.10g}")) for code in codes]
        bar.set_ticks(range(0, len(codes), every), labels=names[::every])


def _label_curves(
    ax: Axes, radii: Array, statistic: str, types: Sequence[str], window: Window
) -> Array | float:
    """Label the axes, and return what to take from the curves: K's and L's values for uniform points."""
    ball = (np.pi * radii**2, " − πr²") if window.dimension == 2 else (4 / 3 * np.pi * radii**3, " − 4πr³/3")
    family = statistic.removeprefix("cross_").partition("_")[0]
    poisson, less = {"K": ball, "L": (radii, " − r")}.get(family, (0.0, ""))
    name = f"{family if family in ('K', 'L', 'G', 'J', 'pcf') else plain(statistic)}(r){less}"
    if window.units and family in ("K", "L"):
        name += f" ({plain(window.units)}{'' if family == 'L' else '²³'[window.dimension - 2]})"
    between = "\nfrom {} to {}".format(*map(plain, types)) if types else ""
    ax.set(xlabel=length_label("r", window), ylabel=name + between)
    if statistic == "spectrum":
        ax.set(xlabel="k (cycles across the window)", ylabel="power", yscale="log")
    return poisson


def _drawn_envelope(band: Band) -> Array:
    """A side that is not tested ends at the last pattern."""
    every = np.vstack([band.observed, band.samples])
    return np.stack([np.maximum(band.lower, every.min(axis=0)), np.minimum(band.upper, every.max(axis=0))])


def _legend(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.4)
