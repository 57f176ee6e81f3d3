"""Whole figures with their captions, starting with the observation beside its samples."""

from __future__ import annotations

import io
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern, Scene, Window
from ppgd.geometry import Packing
from ppgd.plotting._patterns import commonest, plot_pattern
from ppgd.plotting._style import COLOUR_NAMES, COLOURS, panels, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLES_SHOWN = 5
MARKS_SHOWN = 4
_OBSERVATIONS_SHOWN = 3
_CLOSE_UP = 6
"""Samples with this many times the observed area are also shown in part."""


class Picture(NamedTuple):
    """A figure of the report. It shows itself in Jupyter.

    Attributes:
        name: Its file's name, without the suffix.
        title: Its heading.
        caption: How to read it.
        figure: The matplotlib figure.
    """

    name: str
    title: str
    caption: str
    figure: Figure

    def _repr_html_(self) -> str:
        save(self.figure, png := io.BytesIO())
        source = f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"
        return f'<p>{escape(self.caption)}</p><img alt="{escape(self.title)}" src="{source}">'


def pattern_pictures(
    observations: Sequence[PointPattern],
    samples: Mapping[int, PointPattern],
    scene: Scene | None = None,
    names: Sequence[str] = (),
) -> Iterator[Picture]:
    """Observations and samples side by side at one scale: the points, and then each of the first marks."""
    scene, first = scene or Scene(), observations[0]
    real = dict(zip(_titles(names, len(observations)), observations[:_OBSERVATIONS_SHOWN], strict=False))
    room = _SAMPLES_SHOWN + 1 - len(real)
    if first.window.dimension == 3:
        real, room = dict(list(real.items())[:1]), 2
    made = {f"sample {index}": each for index, each in list(samples.items())[:room]}
    windows = {each.window for each in (*real.values(), *made.values())}

    caption = (
        f"{len(real)} of {len(observations)} observations" if len(observations) > 1 else "The observation"
    )
    if made:
        caption += ", and samples made to imitate it"
    caption += ", all at one scale." if len(windows) > 1 else "."
    if scene.keep:
        caption += " Black points in a sample are the observed ones, which stayed."
    if scene.count is not None:
        caption += " The samples' lengths were scaled to suit their count."
    if first.window.dimension == 3:
        caption += " Each row is a thin slice through the middle, across one axis."
    note = ""
    if len(windows) == 1 and not first.window.is_box and (packing := Packing.around(first)):
        real, made = ({name: packing.pack(each) for name, each in group.items()} for group in (real, made))
        note = "The window is turned or closed up to fit: the axes give lengths, and not your coordinates."
    yield Picture(
        "patterns", "Patterns", caption, _side_by_side(real, made, None, first.n * scene.keep, note)
    )

    if first.window.dimension == 2 and any(
        each.window.area > _CLOSE_UP * first.window.area for each in made.values()
    ):
        parts = {f"part of {name}": _middle(each, first.window) for name, each in list(made.items())[:2]}
        figure = _side_by_side(dict(list(real.items())[:1]), parts, None, 0, "")
        yield Picture(
            "patterns_close", "Close up", "The middle of each sample, at the observation's size.", figure
        )
    for place, mark in enumerate(list(first.marks)[:MARKS_SHOWN], 1):
        figure = _side_by_side(real, dict(list(made.items())[:3]), mark, 0, note)
        yield Picture(f"patterns_mark{place}", f"Patterns by {mark}", "", figure)


def _titles(names: Sequence[str], count: int) -> list[str]:
    """Observations go by their names if they have any, and else by number."""
    if names:
        return [f"observation “{name}”" for name in names]
    return ["observation"] if count == 1 else [f"observation {number}" for number in range(1, count + 1)]


def thumbnails(
    observed: PointPattern, samples: Mapping[int, PointPattern], scene: Scene, names: Sequence[str]
) -> Iterator[Picture]:
    """The observation and two samples, at one scale and each in a bare figure, coloured by the first type."""
    from matplotlib.figure import Figure

    named = {
        _titles(names, 1)[0]: observed,
        **{f"sample {index}": samples[index] for index in list(samples)[:2]},
    }
    if len({each.window for each in named.values()}) == 1 and not observed.window.is_box:
        packing = Packing.around(observed)
        named = {name: packing.pack(each) if packing else each for name, each in named.items()}
    first, span = next(iter(named.values())), np.max([each.window.extent for each in named.values()], axis=0)
    mark = next(filter(first.is_categorical, first.marks), None)
    key = ""
    if mark is not None:
        types = zip(commonest(first.marks[mark], len(COLOUR_NAMES)), COLOUR_NAMES, strict=False)
        key = f"Colours give {mark}: {', '.join(f'{name} is {colour}' for name, colour in types)}. "
    for name, pattern in named.items():
        figure = Figure((4.4, 4.4 * np.clip(span[1] / span[0], 0.2, 1.5) + 0.2), dpi=130)
        plot_pattern(
            figure.add_axes((0.01, 0.01, 0.98, 0.94)),
            pattern,
            colour=COLOURS["observed" if pattern is first else "samples"],
            mark=mark if mark in pattern.marks else None,
            like=first,
            key=False,
            axes=False,
            span=span,
            kept=first.n if scene.keep else 0,
        )
        yield Picture(name, name, key, figure)


def save_descent(observed: PointPattern, frames: Array, window: Window, path: Path) -> None:
    """Write an animated GIF of a sample's positions in each of `frames`, beside the observation."""
    from PIL import Image

    span = np.maximum(observed.window.extent, window.extent)
    figure, (left, right) = panels(2, width=3.6, height=3.6 * np.clip(span[1] / span[0], 0.2, 1.5))
    plot_pattern(left, observed, title="observation", span=span)
    images = []
    for number, positions in enumerate(frames, 1):
        # On their way, points may stray over a border.
        moving = PointPattern(positions if window.periodic else positions[window.contains(positions)], window)
        right.clear()
        title = f"frame {number} of {len(frames)}"
        plot_pattern(
            right, moving, colour=COLOURS["samples"], like=observed, title=title, axes=False, span=span
        )
        save(figure, png := io.BytesIO())
        images.append(Image.open(png))
    milliseconds = [int(np.clip(5000 / len(frames), 40, 400))] * (len(frames) - 1) + [2000]
    images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=milliseconds, loop=0)


def _middle(pattern: PointPattern, size: Window) -> PointPattern:
    low = pattern.window.origin + (pattern.window.extent - size.extent) / 2
    window = Window(tuple(zip(low, low + size.extent, strict=True)), units=size.units)
    return PointPattern(pattern.positions[window.contains(pattern.positions)], window)


def _side_by_side(
    real: Mapping[str, PointPattern], made: Mapping[str, PointPattern], mark: str | None, kept: int, note: str
) -> Figure:
    named = {**real, **made}
    first, span = next(iter(real.values())), np.max([each.window.extent for each in named.values()], axis=0)
    aspect = float(np.clip(span[1] / span[0], 0.15, 2))
    views = "zyx" if len(span) == 3 else "z"
    columns = len(named) if len(span) == 3 else 2 if aspect < 0.7 or len(named) == 4 else 3
    width = min(5.2 if columns == 2 or len(named) < 3 else 3.7, 6 / aspect)
    figure, axes = panels(
        len(named) * len(views), columns, width=width, height=width * aspect, right=1.7 if mark else 0.3
    )
    cells = [(view, name, pattern) for view in views for name, pattern in named.items()]
    for place, (ax, (view, name, pattern)) in enumerate(zip(axes, cells, strict=True)):
        plot_pattern(
            ax,
            pattern,
            colour=COLOURS["observed" if name in real else "samples"],
            mark=mark if mark in pattern.marks else None,
            like=first,
            title=f"{name}: {pattern.n:,} points",
            key=place == min(columns, len(named)) - 1,
            axes=pattern is first or pattern.window != first.window,
            across=view,
            span=span,
            kept=kept if name in made else 0,
        )
    if note:
        figure.suptitle(note, fontsize=8, y=1 - 0.02 / figure.get_figheight())
    return figure
