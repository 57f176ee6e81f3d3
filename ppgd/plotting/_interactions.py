"""The tables of `ppgd interact`: a heat map of all pairs of types, and one pair in detail."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, Window, length_text
from ppgd.plotting._style import COLOURS, GREY, PALETTE, legend, length_label, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_NUMBERED = 20
_SCALE = (4, 10)
"""The colours end at a z in this range: chance stays pale, and one pair cannot bleach the rest."""


def plot_interactions(
    ax: Axes, pairs: pd.DataFrame, *, level: float = 0.05, like: pd.DataFrame | None = None, title: str = ""
) -> None:
    """A heat map of z, red for attraction and blue for avoidance. Several patterns give their mean.

    `like` is a larger table that lends its types and scale, so that panels compare.
    """
    from matplotlib import colormaps

    like = pairs if like is None else like
    types = sorted({*like["from"], *like["to"]})
    cells = pairs.assign(passed=pairs["p_adjusted"] <= level).groupby(["from", "to"])
    cells = cells.agg(z=("z", "mean"), passed=("passed", "sum"), tested=("z", "size"))
    z = cells["z"].unstack().reindex(index=types, columns=types).to_numpy()
    limit, several = float(np.clip(like["z"].abs().max(), *_SCALE)), cells["tested"].max() > 1
    shown = ax.imshow(z, colormaps["RdBu_r"].with_extremes(bad="#BBBBBB"), vmin=-limit, vmax=limit)
    for (source, target), (value, passed, tested) in cells.iterrows():
        text = f"{value:z.1f}" if len(types) <= _MOST_NUMBERED else ""
        if several and text:
            text += f"\n{passed:.0f}/{tested:.0f}"
        elif passed and not several:
            text += "*"
        place, colour = (
            (types.index(target), types.index(source)),
            "white" if abs(value) > 0.6 * limit else "black",
        )
        ax.text(*place, text, ha="center", va="center", fontsize=8, color=colour, in_layout=False)
    _label_types(ax, types)
    key = f"adjusted p ≤ {level:g}"
    key = f"mean z, and the patterns with {key}" if several else f"z; a star for {key}"
    ax.set_title(f"{plain(title)}\n{key}".strip(), fontsize=9)
    bar = ax.inset_axes((1.04, 0, 0.04, 1))
    ax.figure.colorbar(shown, cax=bar, label="← avoid        z        attract →", extend="both")


def plot_pair_curves(
    ax: Axes, curves: pd.DataFrame, radius: float, window: Window, *, title: str = ""
) -> None:
    """Every pair's observed over expected, in its global envelope, laid out as the heat map is.

    All share one axes and one logarithmic scale, so that a hundred pairs draw as fast as one.
    """
    from matplotlib.collections import LineCollection, PolyCollection

    types, radii = sorted({*curves["from"]}), curves["r"].unique()
    row, column = (np.searchsorted(types, curves[name][:: len(radii)])[:, None] for name in ("from", "to"))
    expected = curves["expected"]
    lower, upper, observed = (
        np.log2((curves[name] / expected).fillna(1).clip(1e-3, 1e3).to_numpy()).reshape(-1, len(radii))
        for name in ("lower", "upper", "observed")
    )
    at_radius = np.abs([lower, upper, observed])[..., np.abs(radii - radius).argmin()]
    limit = float(np.clip(1.3 * np.quantile(at_radius, 0.95), 0.1, 4))
    x = column + 0.92 * (radii / radii[-1] - 0.5)

    def points(values: Array) -> Array:
        return np.stack([x, row - 0.46 * (values / limit).clip(-1, 1)], axis=-1)

    bands = np.concatenate([points(lower), points(upper)[:, ::-1]], axis=1)
    ax.add_collection(PolyCollection(list(bands), facecolors=GREY, alpha=0.3, linewidths=0))
    ax.add_collection(LineCollection(list(points(0 * lower)), colors=GREY, linewidths=0.5))
    ax.add_collection(LineCollection(list(points(observed)), colors=COLOURS["observed"], linewidths=1))
    for outside, colour in ((observed > upper, PALETTE[0]), (observed < lower, PALETTE[1])):
        ax.plot(*points(observed)[outside].T, ".", color=colour, markersize=4)
    ax.vlines(column + 0.92 * (radius / radii[-1] - 0.5), row - 0.46, row + 0.46, GREY, ":", linewidth=0.6)
    edges, ends = np.arange(1, len(types)) - 0.5, (-0.5, len(types) - 0.5)
    ax.vlines(edges, *ends, "black", linewidth=0.5)
    ax.hlines(edges, *ends, "black", linewidth=0.5)
    ax.set(xlim=ends, ylim=ends[::-1])
    _label_types(ax, types)
    ax.set_title(
        f"{plain(title)}\nUp: observed / expected, from {2**-limit:.2g} to {2**limit:.3g} on a log scale. "
        f"Across: r, to {plain(length_text(radii[-1], window))}.\n"
        "Grey: each pair's own global envelope. Dots: above it (orange) or below (blue).".lstrip(),
        fontsize=9,
    )


def plot_pair_curve(ax: Axes, curve: pd.DataFrame, radius: float, window: Window) -> None:
    """One pair's statistic over its expected value, in its global envelope."""
    expected = curve["expected"].where(curve["expected"] > 0).to_numpy()
    lower, upper, observed = (curve[name].to_numpy() / expected for name in ("lower", "upper", "observed"))
    radii = curve["r"].to_numpy()
    ax.fill_between(radii, lower, upper, color=GREY, alpha=0.3, linewidth=0, label="global envelope")
    ax.plot(radii, observed, color=COLOURS["observed"], label="observation")
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.axvline(radius, color=GREY, linewidth=0.8, linestyle=":")
    ax.set(xlabel=length_label("r", window), ylabel="observed / expected")
    legend(ax)
    _title(ax, f"{curve['from'].iloc[0]} to {curve['to'].iloc[0]}")


def plot_difference(ax: Axes, ratios: pd.Series, difference: pd.Series) -> None:
    """One pair of types in two groups: a dot for each unit, and a line for each group's mean.

    `ratios` are indexed by group and unit, and `difference` is the pair's row of `Interactions.differences`.
    """
    for place, side in enumerate("ab"):
        own = ratios[ratios.index.get_level_values(0) == difference[f"group_{side}"]]
        across = place + np.linspace(-0.2, 0.2, len(own) + 2)[1:-1]
        ax.plot(across, own, "o", color=PALETTE[place], markersize=4)
        ax.plot([place - 0.3, place + 0.3], [difference[f"ratio_{side}"]] * 2, color=COLOURS["observed"])
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.set_xticks([0, 1], [plain(difference[f"group_{side}"]) for side in "ab"])
    ax.set_ylabel("observed / expected", fontsize=8)
    adjusted = difference["p_adjusted"]
    ax.set_xlabel(f"adjusted p = {adjusted:.3g}" if np.isfinite(adjusted) else "too few patterns", fontsize=8)
    _title(ax, f"{difference['from']} to {difference['to']}")


def _label_types(ax: Axes, types: list[str]) -> None:
    names = [plain(name) for name in types]
    ax.set_xticks(range(len(types)), names, rotation=45, ha="right", rotation_mode="anchor", fontsize=9)
    ax.set_yticks(range(len(types)), names, fontsize=9)
    ax.set(xlabel="to", ylabel="from")


def _title(ax: Axes, text: str) -> None:
    ax.set_title(plain(text), fontsize=9 if len(text) < 40 else 7, y=1)
