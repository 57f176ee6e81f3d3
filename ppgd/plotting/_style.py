"""One look for every figure. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from ppgd.core import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PALETTE = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
COLOUR_NAMES = ("orange", "blue", "green", "pink", "yellow", "light blue", "wine red", "olive")
MARKERS = "os^DvP<X>"
GREY = "#8C8C8C"
COLOURS = {
    "observed": "#000000",
    "samples": "#D55E00",
    "references": "#0072B2",
    "uniform": GREY,
    "shuffled": GREY,
    "thinned": "#56B4E9",
    "theory": "#009E73",
}
_NAMES = {
    "observed": "observation",
    "references": "true samples",
    "uniform": "uniform points",
    "shuffled": "shuffled marks",
    "thinned": "thinned observation",
}
_MARKERS = {
    "observed": "*",
    "samples": "o",
    "references": "s",
    "uniform": "x",
    "shuffled": "x",
    "thinned": "+",
}
_DASHES = ("-", "--", ":", "-.")
_DPI = 110
_LONGEST_TEXT = 60


class Style(NamedTuple):
    name: str
    colour: str
    marker: str
    dashes: str = "-"


Styles = Mapping[str, Style]


def styles(labels: Iterable[str], looks: Styles | None = None) -> dict[str, Style]:
    """Each label's look. The standard labels always look the same; others take the next free colour.

    To keep colours across several figures, style all their labels once, and pass that on as `looks`.
    """
    distinct = list(dict.fromkeys(map(str, labels)))
    if looks:
        return {label: looks[label] for label in distinct}
    free = [colour for colour in PALETTE if colour not in map(COLOURS.get, distinct)]
    others = [label for label in distinct if label not in _MARKERS]
    found = {}
    for label in distinct:
        if label in _MARKERS:
            found[label] = Style(_NAMES.get(label, label), COLOURS[label], _MARKERS[label])
        else:
            turn = others.index(label)
            lap, place = divmod(turn, len(free))
            found[label] = Style(
                plain(label), free[place], MARKERS[turn % len(MARKERS)], _DASHES[lap % len(_DASHES)]
            )
    return found


def plain(text: str) -> str:
    """Users' text, shortened if long, such that matplotlib neither reads it as mathematics nor hides it."""
    text = "".join(character if character.isprintable() else " " for character in text)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]}…{text[-_LONGEST_TEXT // 2 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def length_label(name: str, window: Window) -> str:
    """An axis label with the window's units, such as "r (m)"."""
    return f"{name} ({plain(window.units or 'window units')})"


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches, that arranges its own axes and needs no display."""
    from matplotlib.figure import Figure

    return Figure((width, height), dpi=_DPI, layout="constrained")


def panels(
    count: int, columns: int = 3, *, width: float = 3.0, height: float = 2.4, right: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of equal axes, sized in inches, and room on the `right` for a key.

    Their labels get fixed room, which halves the time to draw them.
    """
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = -(-count // columns)
    left, below, above = 0.9, 0.55, 0.4
    across, down = columns * (left + width) + right, rows * (below + height + above)
    figure = Figure((across, down), dpi=_DPI)
    axes = []
    for row, column in (divmod(index, columns) for index in range(count)):
        x, y = left + column * (left + width), below + (rows - 1 - row) * (below + height + above)
        axes.append(figure.add_axes((x / across, y / down, width / across, height / down)))
        axes[-1].tick_params(labelsize=8)
    return figure, axes


def log_scale(ax: Axes) -> None:
    """A logarithmic y axis in plain numbers: typesetting powers would cost more than the rest of a figure."""
    from matplotlib.ticker import LogLocator, NullLocator

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter("{x:g}")


def legend(ax: Axes, *, beside: bool = False, title: str | None = None) -> None:
    """Add a legend, if anything is labelled."""
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if beside else {}
        ax.legend(fontsize=8, frameon=not beside, edgecolor="none", title=title, title_fontsize=8, **place)


def save(figure: Figure, path: str | Path | BinaryIO) -> None:
    """Write a figure in the format that the suffix names. An open file gets a PNG."""
    with warnings.catch_warnings():
        # A mark in a script that the font lacks is drawn as boxes; the report's text still has it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(path)
