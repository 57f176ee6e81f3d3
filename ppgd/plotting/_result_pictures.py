"""The figures of each evaluator's results."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, Window
from ppgd.plotting._curves import groups_of, plot_curves, plot_spectrum
from ppgd.plotting._patterns import plot_critic
from ppgd.plotting._pictures import MARKS_SHOWN, Picture
from ppgd.plotting._scores import plot_scores
from ppgd.plotting._style import COLOURS, legend, length_label, new_figure, panels, plain
from ppgd.plotting._topology import plot_diagrams, plot_distances, plot_mds

_TYPES_SHOWN = 3
_CRITICS = {"near": "by neighbours", "wide": "by pictures"}
_BANDS = "Lines are means; bands are ±1.96 deviations of single patterns."


class _Found(NamedTuple):
    """One evaluator's results."""

    name: str
    arrays: Mapping[str, Array]
    metrics: Mapping[str, float]
    method: str
    window: Window


def result_pictures(
    name: str,
    figure: str,
    arrays: Mapping[str, Array],
    metrics: Mapping[str, float],
    method: str,
    window: Window,
) -> Iterator[Picture]:
    """The pictures of one evaluator's `Result`, whose `figure` says which. An unknown kind gives none."""
    if arrays and figure in _DRAWERS:
        yield from _DRAWERS[figure](_Found(name, arrays, metrics, method, window))


def _verdict(found: _Found) -> Iterator[Picture]:
    topics, claims, real, samples, low, high = (
        found.arrays[name] for name in ("topics", "claims", "real", "samples", "low", "high")
    )
    figure = new_figure(10, 1 + 0.62 * len(topics))
    ax, rows = figure.add_subplot(), np.arange(len(topics))
    ax.hlines(rows, low, high, "#D5D5D5", linewidth=9, label="what chance explains")
    ax.plot(
        real,
        rows,
        "|",
        color=COLOURS["observed"],
        markersize=11,
        markeredgewidth=2,
        clip_on=False,
        label="real patterns",
    )
    ax.plot(samples, rows, "o", color=COLOURS["samples"], clip_on=False, label="samples")
    labels = (textwrap.wrap(f"{topic}: {claim}", 58) for topic, claim in zip(topics, claims, strict=True))
    ax.set_yticks(rows, ["\n".join(map(plain, lines)) for lines in labels], fontsize=8)
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xlabel="share")
    ax.xaxis.set_major_formatter("{x:.0%}")
    legend(ax, beside=True)
    caption = (
        "For each topic, the share in which the samples come closest to differing, or differ most. They "
        f"differ where their dot lies outside the grey band. {found.method}."
    )
    yield Picture(found.name, "The test behind the verdict", caption, figure)


def _critic(found: _Found) -> Iterator[Picture]:
    titles = {name: title for name, title in _CRITICS.items() if name in found.arrays}
    figure, axes = panels(len(titles), width=5.2, height=5.2, right=1.1)
    shares = []
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        plot_critic(ax, found.arrays[name], found.window, key=ax is axes[-1])
        ax.set_title(f"{title}: AUC {found.metrics[name]:.2f}", fontsize=10, loc="left")
        shares.append(f"{(found.arrays[name][:, -1] > 0.9).mean():.0%}")
    caption = (
        "The first sample, or its middle, scored by a classifier that did not learn from these points. "
        "Orange and red points have surroundings that look least real. In a real pattern, 10% of points "
        f"would pass the 90% mark; here {' and '.join(shares)} do. {found.method}. An AUC of 0.5 is no "
        "difference; less comes by chance, or from samples that match a small pattern's totals."
    )
    yield Picture(found.name, "Where the classifier sees a difference", caption, figure)


def _fidelity(found: _Found) -> Iterator[Picture]:
    groups = {label: list(rows.T) for label, rows in groups_of(found.arrays, "scores").items()}
    figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
    plot_scores(ax, found.arrays["families"].tolist(), groups)
    ax.set(
        xlabel="family of statistics", ylabel="fidelity ratio" if "references" in groups else "gap", ylim=0
    )
    key = "; ".join(map(": ".join, zip(found.arrays["families"], found.arrays["descriptions"], strict=True)))
    yield Picture(
        found.name, "Fidelity", f"{found.method}. One dot a pattern; lower is closer. {key}.", figure
    )


def _novelty(found: _Found) -> Iterator[Picture]:
    keys = [score + suffix for suffix in ("", "_between") for score in ("copy", "tile", "piece", "layout")]
    keys = [key for key in keys if f"samples/{key}" in found.arrays]
    groups = {
        label: [found.arrays.get(f"{label}/{key}", np.empty(0)) for key in keys]
        for label in groups_of(found.arrays, "copy")
    }
    names = [key.replace("_", "\n") + " them" if "_" in key else f"{key}\nto observation" for key in keys]
    chance = np.resize(np.append(found.arrays["chance"], 0), len(keys))
    figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
    plot_scores(ax, names, groups, levels=chance)
    ax.set(ylabel="score (1 for a copy)", ylim=(None, 1.05))
    caption = (
        "The copy score finds a translated copy, the tile score flipped or shuffled tiles, and the piece "
        "score fragments at any angle. Layout is the correlation of large-scale densities. "
        f"{found.method}."
    )
    yield Picture(found.name, "Novelty", caption, figure)


def _spectrum(found: _Found) -> Iterator[Picture]:
    figure, (ax,) = panels(1, width=7.5, height=3.2, right=0.3)
    groups, theory = groups_of(found.arrays, "power"), found.arrays.get("theory")
    plot_spectrum(
        ax,
        found.arrays["k"],
        groups,
        theory=theory,
        units=found.window.units,
        dimension=found.window.dimension,
    )
    yield Picture(
        found.name,
        "Power spectrum",
        f"How much the density varies at each scale: coarse on the left, fine on the right. {_BANDS}",
        figure,
    )


def _functions(found: _Found) -> Iterator[Picture]:
    figure, axes = panels(6)
    window = found.window
    for ax, name in zip(axes, ("K", "L", "pcf", "G", "F", "J"), strict=True):
        r = found.arrays["r" if name in ("K", "L", "pcf") else "r_nearest"]
        groups = groups_of(found.arrays, name)
        if name == "L":
            groups = {label: rows - r for label, rows in groups.items()}
        if name == "J":
            # Once nearly every probe has met a point, J is the ratio of two tiny numbers.
            steady = (found.arrays["observed/F"][0] < 0.9) | (r == r[0])
            groups = {label: np.where(steady, rows, np.nan) for label, rows in groups.items()}
        plot_curves(ax, r, groups)
        labels = {
            "K": length_label("K", window)[:-1] + ("²)" if window.dimension == 2 else "³)"),
            "L": length_label("L − r", window),
            "pcf": "pair correlation",
        }
        ax.set(xlabel=length_label("r", window), ylabel=labels.get(name, name))
        ax.locator_params(nbins=5)
    legend(axes[0])
    caption = (
        "K, L and the pair correlation count neighbours: high for clumps, low for even spacing. G is the "
        "share of points with a neighbour within r, F the same for random spots, and J is under 1 for "
        f"clumps. All allow for the border. {_BANDS}"
    )
    yield Picture(found.name, "Summary functions", caption, figure)


def _topology(found: _Found) -> Iterator[Picture]:
    labels = found.arrays["labels"]
    orders = (
        {"h1": "Loops (H1)", "h2": "Cavities (H2)"} if found.window.dimension == 3 else {"h1": "Holes (H1)"}
    )
    columns = 3 if len(orders) == 1 else 2
    figure, axes = panels(len(orders) + 2 * (len(labels) > 2), columns, width=3.3, height=3.3, right=1)
    for ax, (order, title) in zip(axes, orders.items(), strict=False):
        diagrams = groups_of(found.arrays, order)
        shown: dict[str, Array] = {
            label: diagrams[label] for label in ("references", "samples", "observed") if label in diagrams
        }
        plot_diagrams(ax, shown, found.window)
        ax.set_title(f"{title} of one pattern of each kind", fontsize=8)
    if len(labels) > 2:
        plot_mds(axes[-2], found.arrays["mds"], labels, metrics=found.metrics)
        plot_distances(axes[-1], found.arrays["distances"], labels)
    figure.suptitle(found.method, fontsize=8, y=0.995)
    caption = (
        "As the points swell, holes open and close: each dot is one, and those far above the line are large. "
        "On the map, patterns with like holes and clumps lie together, so good samples mix with true ones "
        f"({found.method})."
    )
    yield Picture(found.name, "Topology", caption, figure)


def _marks(found: _Found) -> Iterator[Picture]:
    r, r_label = found.arrays["r"], length_label("r", found.window)
    for place, mark in enumerate(found.arrays["marks"].tolist()[:MARKS_SHOWN]):
        curves = [("", "mark correlation", groups_of(found.arrays, f"{place}/correlation"))]
        types = found.arrays.get(f"{place}/types", np.empty(0))[:_TYPES_SHOWN]
        pairs = [(i, j) for i, j in product(range(len(types)), repeat=2) if i < j] or [(0, 0)] * len(types)
        for i, j in pairs:
            title = f"{plain(types[i])} to {plain(types[j])}"
            besag, g = (groups_of(found.arrays, f"{place}/cross_{name}") for name in "LG")
            curves.append(
                (
                    title,
                    length_label("cross L − r", found.window),
                    {k: v[:, i, j] - r for k, v in besag.items()},
                )
            )
            curves.append((title, "cross G", {label: rows[:, i, j] for label, rows in g.items()}))
        figure, axes = panels(len(curves), 4, width=2.6 if len(types) else 5, height=2.2)
        for ax, (title, name, groups) in zip(axes, curves, strict=True):
            plot_curves(ax, r, groups)
            ax.set(xlabel=r_label, ylabel=name)
            ax.set_title(title or plain(mark), fontsize=9)
            ax.locator_params(nbins=5)
        legend(axes[0])
        caption = (
            "The mark correlation is 1 where marks are independent. Cross L and G are high where one type "
            f"lies near the other. {_BANDS} By chance, a curve leaves such a band here and there."
        )
        yield Picture(f"{found.name}{place + 1}", f"Marks: {mark}", caption, figure)


_DRAWERS: dict[str, Callable[[_Found], Iterator[Picture]]] = {
    "verdict": _verdict,
    "critic": _critic,
    "fidelity": _fidelity,
    "novelty": _novelty,
    "marks": _marks,
    "topology": _topology,
    "functions": _functions,
    "spectrum": _spectrum,
}
