"""The figures of each evaluator's saved results."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ppgd import plotting
from ppgd.core import Array, Window
from ppgd.plotting import groups_of, legend, length_label, panels, plain
from ppgd.report._figures import MARKS_SHOWN, Picture

_TYPES_SHOWN = 3
_BANDS = "Lines are means; bands are ±1.96 deviations of single patterns."


class Saved(NamedTuple):
    """One evaluator's results, as its folder holds them."""

    name: str
    arrays: Mapping[str, Array]
    metrics: Mapping[str, float]
    method: str
    window: Window


def _fidelity(saved: Saved) -> Iterator[Picture]:
    groups = {label: list(rows.T) for label, rows in groups_of(saved.arrays, "scores").items()}
    figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
    plotting.plot_scores(ax, saved.arrays["families"].tolist(), groups, levels=saved.arrays["limits"])
    ax.set(
        xlabel="family of statistics", ylabel="fidelity ratio" if "references" in groups else "gap", ylim=0
    )
    key = "; ".join(map(": ".join, zip(saved.arrays["families"], saved.arrays["descriptions"], strict=True)))
    yield Picture(
        saved.name, "Fidelity", f"{saved.method}. One dot a pattern; lower is closer. {key}.", figure
    )


def _novelty(saved: Saved) -> Iterator[Picture]:
    keys = [score + suffix for suffix in ("", "_between") for score in ("copy", "tile", "piece", "layout")]
    keys = [key for key in keys if f"samples/{key}" in saved.arrays]
    groups = {
        label: [saved.arrays.get(f"{label}/{key}", np.empty(0)) for key in keys]
        for label in groups_of(saved.arrays, "copy")
    }
    names = [key.replace("_", "\n") + " them" if "_" in key else f"{key}\nto observation" for key in keys]
    chance = np.resize(np.append(saved.arrays["chance"], 0), len(keys))
    figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
    plotting.plot_scores(ax, names, groups, levels=chance, level_name="chance")
    ax.set(ylabel="score (1 for a copy)", ylim=(None, 1.05))
    caption = (
        "The copy score finds a translated copy, the tile score flipped or shuffled tiles, and the piece "
        "score fragments at any angle. Layout is the correlation of large-scale densities. "
        f"{saved.method}."
    )
    yield Picture(saved.name, "Novelty", caption, figure)


def _spectrum(saved: Saved) -> Iterator[Picture]:
    figure, (ax,) = panels(1, width=7.5, height=3.2, right=0.3)
    groups, theory = groups_of(saved.arrays, "power"), saved.arrays.get("theory")
    plotting.plot_spectrum(ax, saved.arrays["k"], groups, theory=theory, units=saved.window.units)
    yield Picture(saved.name, "Power spectrum", f"Averaged over directions. {_BANDS}", figure)


def _functions(saved: Saved) -> Iterator[Picture]:
    figure, axes = panels(6)
    window = saved.window
    for ax, name in zip(axes, ("K", "L", "pcf", "G", "F", "J"), strict=True):
        r = saved.arrays["r" if name in ("K", "L", "pcf") else "r_nearest"]
        groups = groups_of(saved.arrays, name)
        if name == "L":
            groups = {label: rows - r for label, rows in groups.items()}
        if name == "J":
            # Once nearly every probe has met a point, J is the ratio of two tiny numbers.
            steady = (saved.arrays["observed/F"] < 0.9) | (r == r[0])
            groups = {label: np.where(steady, rows, np.nan) for label, rows in groups.items()}
        plotting.plot_curves(ax, r, groups)
        labels = {
            "K": length_label("K", window)[:-1] + "²)",
            "L": length_label("L − r", window),
            "pcf": "pair correlation",
        }
        ax.set(xlabel=length_label("r", window), ylabel=labels.get(name, name))
        ax.locator_params(nbins=5)
    legend(axes[0])
    caption = f"K, L and pair correlation are translation-corrected; G, F and J are Kaplan–Meier. {_BANDS}"
    yield Picture(saved.name, "Summary functions", caption, figure)


def _topology(saved: Saved) -> Iterator[Picture]:
    labels = saved.arrays["labels"]
    figure, axes = panels(3 if len(labels) > 2 else 1, width=3.3, height=3.3, right=1)
    diagrams = groups_of(saved.arrays, "h1")
    plotting.plot_diagrams(
        axes[0],
        {k: diagrams[k] for k in ("references", "samples", "observed") if k in diagrams},
        saved.window,
    )
    axes[0].set_title("H1 of one pattern of each kind", fontsize=8)
    if len(labels) > 2:
        plotting.plot_mds(axes[1], saved.arrays["mds"], labels, metrics=saved.metrics)
        plotting.plot_distances(axes[2], saved.arrays["distances"], labels)
    figure.suptitle(saved.method, fontsize=8, y=0.995)
    caption = f"Distances are H0's plus H1's, without the bars that never die ({saved.method})."
    yield Picture(saved.name, "Topology", caption, figure)


def _marks(saved: Saved) -> Iterator[Picture]:
    r, r_label = saved.arrays["r"], length_label("r", saved.window)
    for place, mark in enumerate(saved.arrays["marks"].tolist()[:MARKS_SHOWN]):
        curves = [("", "mark correlation", groups_of(saved.arrays, f"{place}/correlation"))]
        types = saved.arrays.get(f"{place}/types", np.empty(0))[:_TYPES_SHOWN]
        pairs = [(i, j) for i, j in product(range(len(types)), repeat=2) if i < j] or [(0, 0)] * len(types)
        for i, j in pairs:
            title = f"{plain(types[i])} to {plain(types[j])}"
            besag, g = (groups_of(saved.arrays, f"{place}/cross_{name}") for name in "LG")
            curves.append(
                (
                    title,
                    length_label("cross L − r", saved.window),
                    {k: v[:, i, j] - r for k, v in besag.items()},
                )
            )
            curves.append((title, "cross G", {label: rows[:, i, j] for label, rows in g.items()}))
        figure, axes = panels(len(curves), 4, width=2.6 if len(types) else 5, height=2.2)
        for ax, (title, name, groups) in zip(axes, curves, strict=True):
            plotting.plot_curves(ax, r, groups)
            ax.set(xlabel=r_label, ylabel=name)
            ax.set_title(title or plain(mark), fontsize=9)
            ax.locator_params(nbins=5)
        legend(axes[0])
        caption = f"The mark correlation is 1 where marks are independent. {_BANDS}"
        yield Picture(f"{saved.name}{place + 1}", f"Marks: {mark}", caption, figure)


DRAWERS: dict[str, Callable[[Saved], Iterator[Picture]]] = {
    "Fidelity": _fidelity,
    "Novelty": _novelty,
    "Marks": _marks,
    "Topology": _topology,
    "SummaryFunctions": _functions,
    "Spectrum": _spectrum,
}
"""By the class of the evaluator whose results they draw."""
