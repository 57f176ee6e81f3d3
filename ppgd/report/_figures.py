"""The figures that need no evaluator: patterns, fields and losses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppgd import plotting
from ppgd.core import PointPattern
from ppgd.geometry import Packing
from ppgd.plotting import COLOURS, panels
from ppgd.runs import RunFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES_SHOWN = 5
MARKS_SHOWN = 4


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def pattern_pictures(folder: RunFolder) -> Iterator[Picture]:
    observed, indices = folder.observed(), folder.sample_indices()
    shown = {f"sample {index}": folder.sample(index) for index in indices[:_SAMPLES_SHOWN]}
    caption = (
        f"The observation, and {len(shown)} of {len(indices)} samples." if indices else "The observation."
    )
    note = ""
    if packing := Packing.around(observed):
        observed, shown = packing.pack(observed), {name: packing.pack(each) for name, each in shown.items()}
        note = "The window is turned or closed up to fit: the axes give lengths, and not your coordinates."
    yield Picture("patterns", "Patterns", caption, _side_by_side(observed, shown, None, note))
    for place, mark in enumerate(list(observed.marks)[:MARKS_SHOWN], 1):
        figure = _side_by_side(observed, dict(list(shown.items())[:3]), mark, note)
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


def _side_by_side(
    observed: PointPattern, samples: Mapping[str, PointPattern], mark: str | None, note: str
) -> Figure:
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
    if note:
        figure.suptitle(note, fontsize=8, y=1 - 0.02 / figure.get_figheight())
    return figure
