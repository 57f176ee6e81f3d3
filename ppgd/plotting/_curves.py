"""Functions of radius or frequency, for labelled groups of patterns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array
from ppgd.plotting._style import COLOURS, Styles, legend, log_scale, plain, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND = 1.96


def groups_of(arrays: Mapping[str, Array], name: str) -> dict[str, Array]:
    """An evaluator's arrays called LABEL/`name`, by label."""
    return {key.removesuffix(f"/{name}"): rows for key, rows in arrays.items() if key.endswith(f"/{name}")}


def plot_curves(
    ax: Axes,
    x: Array,
    groups: Mapping[str, Array],
    *,
    bands: bool = True,
    log: bool = False,
    looks: Styles | None = None,
) -> None:
    """Draw each group's mean curve. Those labelled "observed" are drawn one by one.

    Args:
        ax: Where to draw.
        x: The radii or frequencies.
        groups: By label, a row for each pattern.
        bands: Whether to shade ±1.96 deviations of single patterns.
        log: Whether the y axis is logarithmic.
        looks: From `styles`, to keep colours across figures.
    """
    for label, style in styles(groups, looks).items():
        rows = np.atleast_2d(groups[label])
        if label == "observed":
            ax.plot(x, rows.T, color=style.colour, linewidth=0.9, zorder=3)[0].set_label(style.name)
            continue
        mean = rows.mean(axis=0)
        ax.plot(x, mean, style.dashes, color=style.colour, linewidth=1.4, label=style.name)
        if bands and len(rows) > 1:
            if log:
                factor = np.exp(
                    _BAND * np.log(rows.clip(np.finfo(float).tiny)).std(axis=0, ddof=1).clip(0, 5)
                )
                low, high = mean / factor, mean * factor
            else:
                low, high = mean + _BAND * np.outer([-1, 1], rows.std(axis=0, ddof=1))
            ax.fill_between(x, low, high, color=style.colour, alpha=0.2, linewidth=0)
    if log:
        log_scale(ax)


def plot_spectrum(
    ax: Axes,
    k: Array,
    groups: Mapping[str, Array],
    *,
    theory: Array | None = None,
    units: str | None = None,
    bands: bool = True,
    looks: Styles | None = None,
    dimension: int = 2,
) -> None:
    """Draw radially averaged spectra.

    Args:
        ax: Where to draw.
        k: The rings.
        groups: By label, a row for each pattern, as `groups_of(arrays, "power")` gives them.
        theory: A known spectrum, on the same rings.
        units: Of length.
        bands: Whether to shade ±1.96 deviations of single patterns.
        looks: From `styles`, to keep colours across figures.
        dimension: Of the patterns, for the units of power.
    """
    plot_curves(ax, k, groups, bands=bands, log=True, looks=looks)
    if theory is not None:
        ax.plot(k, theory, "--", color=COLOURS["theory"], linewidth=1.4, label="theory", zorder=4)
    power, measure = ("²", "area") if dimension == 2 else ("³", "volume")
    area = plain(units) + power if units else f"unit {measure}"
    ax.set(xlabel="k (cycles across the window)", ylabel=f"power (per {area})", xlim=(0, k[-1] + 1))
    legend(ax)
