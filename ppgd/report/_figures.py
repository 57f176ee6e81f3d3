"""A run's figures, each drawn from its folder."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppgd import plotting
from ppgd.core import Array, PointPattern, Window
from ppgd.plotting import COLOURS, groups_of, legend, length_label, panels, plain
from ppgd.runs import RunFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES_SHOWN = 5
_MARKS_SHOWN = 4
_TYPES_SHOWN = 3
_BANDS = "Lines are means; bands are ±1.96 deviations of single patterns."


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


class Saved(NamedTuple):
    """One evaluator's results, as its folder holds them."""

    name: str
    arrays: Mapping[str, Array]
    metrics: Mapping[str, float]
    method: str
    window: Window


def pattern_pictures(folder: RunFolder) -> Iterator[Picture]:
    observed, indices = folder.observed(), folder.sample_indices()
    shown = {f"sample {index}": folder.sample(index) for index in indices[:_SAMPLES_SHOWN]}
    caption = (
        f"The observation, and {len(shown)} of {len(indices)} samples." if indices else "The observation."
    )
    yield Picture("patterns", "Patterns", caption, _side_by_side(observed, shown, None))
    for place, mark in enumerate(list(observed.marks)[:_MARKS_SHOWN], 1):
        figure = _side_by_side(observed, dict(list(shown.items())[:2]), mark)
        yield Picture(f"patterns_mark{place}", f"Patterns by {mark}", "", figure)


def field_pictures(folder: RunFolder) -> Iterator[Picture]:
    if (intensity := folder.fields().get("intensity")) is not None:
        figure, (ax,) = panels(1, width=4, height=4, right=1.2)
        plotting.plot_field(ax, intensity, folder.window, label="points per unit area")
        yield Picture("field", "Intensity", "The intensity from which the observation was drawn.", figure)


def loss_pictures(folder: RunFolder) -> Iterator[Picture]:
    if rows := folder.losses():
        figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
        plotting.plot_losses(ax, {"samples": rows})
        caption = "Each stage has its own energies, so the curves jump where a stage begins."
        yield Picture("losses", "Descent", caption, figure)


def _side_by_side(observed: PointPattern, samples: Mapping[str, PointPattern], mark: str | None) -> Figure:
    aspect = float(np.clip(observed.window.extent[1] / observed.window.extent[0], 0.15, 2))
    count = 1 + len(samples)
    columns = 2 if aspect < 0.7 or count == 4 else 3
    width = min(5.2 if columns == 2 or count < 3 else 3.7, 6 / aspect)
    figure, axes = panels(count, columns, width=width, height=width * aspect, right=1.7 if mark else 0.3)
    named = {"observation": observed, **samples}
    for place, (ax, (name, pattern)) in enumerate(zip(axes, named.items(), strict=True)):
        plotting.plot_pattern(
            ax,
            pattern,
            colour=COLOURS["samples" if place else "observed"],
            mark=mark if mark in pattern.marks else None,
            like=observed,
            title=f"{name}: {pattern.n:,} points",
            key=place == min(columns, count) - 1,
            axes=place == 0,
        )
    return figure


def _fidelity(saved: Saved) -> Iterator[Picture]:
    groups = {label: list(rows.T) for label, rows in groups_of(saved.arrays, "scores").items()}
    figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
    plotting.plot_scores(ax, saved.arrays["families"].tolist(), groups, levels=saved.arrays["limits"])
    ax.set(
        xlabel="family of statistics", ylabel="fidelity ratio" if "references" in groups else "gap", ylim=0
    )
    yield Picture(saved.name, "Fidelity", f"{saved.method}. One dot a pattern; lower is closer.", figure)


def _novelty(saved: Saved) -> Iterator[Picture]:
    keys = [score + suffix for suffix in ("", "_between") for score in ("copy", "tile", "piece", "layout")]
    keys = [key for key in keys if f"samples/{key}" in saved.arrays]
    groups = {
        label: [saved.arrays.get(f"{label}/{key}", np.empty(0)) for key in keys]
        for label in groups_of(saved.arrays, "copy")
    }
    names = [
        key.replace("_between", "\nbetween samples") if "_" in key else f"{key}\nto observation"
        for key in keys
    ]
    chance = np.resize(np.append(saved.arrays["chance"], 0), len(keys))
    figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
    plotting.plot_scores(ax, names, groups, levels=chance, level_name="chance")
    ax.set(ylabel="score (1 for a copy)", ylim=(None, 1.05))
    caption = (
        "The copy score finds a translated copy, the tile score flipped or shuffled tiles, and the piece score "
        f"fragments at any angle. Layout is the correlation of large-scale densities. {saved.method}."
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
    caption = f"K, L and the pair correlation have the translation correction; G, F and J are Kaplan–Meier. {_BANDS}"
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
    caption = f"{saved.method}. Distances are H0's plus H1's; the bars that never die are dropped."
    yield Picture(saved.name, "Topology", caption, figure)


def _marks(saved: Saved) -> Iterator[Picture]:
    r, r_label = saved.arrays["r"], length_label("r", saved.window)
    for place, mark in enumerate(saved.arrays["marks"].tolist()[:_MARKS_SHOWN]):
        curves = [("", "mark correlation", groups_of(saved.arrays, f"{place}/correlation"))]
        types = saved.arrays.get(f"{place}/types", [])[:_TYPES_SHOWN]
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
