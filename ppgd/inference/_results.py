"""How the result of a test is worded, drawn and saved."""

from __future__ import annotations

import base64
import html
import io
import json
import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from ppgd import __version__, plotting
from ppgd._progress import progress
from ppgd.core import (
    DRAFT_PREFIX,
    Array,
    InputError,
    Integer,
    Window,
    axes_or_new,
    length_text,
    naming_file,
    protect_inputs,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Repeats = Annotated[Integer, Field(ge=1, le=100_000)]
"""A number of nulls or of permutations."""

_NULLS = {
    "uniform": "patterns of uniform points",
    "labels": "shuffles of the labels over the observed places",
    "shift": "random shifts",
    "thomas_fit": "patterns of a fitted Thomas cluster process",
    "refined": "synthetic patterns with the observed geometry (model refined)",
    "": "patterns of the null model",
}
_PRINT_DPI = 300


class Result(ABC):
    """The result of a test, which Jupyter shows in words and as a figure."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the test.

        Args:
            ax: where to draw; by default, a new pyplot figure.

        Returns:
            The axes.
        """
        self._draw(ax := axes_or_new(ax))
        return ax

    def figure(self) -> Figure:
        """The figure that `save` writes, as wide as a journal's page."""
        figure = plotting.new_figure(6.5, 3.4)
        self._draw(figure.subplots())
        return figure

    @abstractmethod
    def _draw(self, ax: Axes) -> None: ...

    def _repr_html_(self) -> str:
        plotting.save(self.figure(), picture := io.BytesIO())
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        return f'<pre>{html.escape(repr(self))}</pre><img alt="The plot of the test" src="{source}">'


def made_with() -> str:
    """The program and its version."""
    return f"ppgd {__version__}"


def nulls_text(model: str, count: int) -> str:
    """Such as "99 patterns of uniform points"."""
    return f"{count:,} {_NULLS.get(model, f'patterns of the model {model}')}"


def interval(low: float, high: float, level: float, form: str = ".3g") -> str:
    """Such as "95% interval 1.2 to 3.4". One of the ends may be infinite."""
    span = f"{low:z{form}} to {high:z{form}}"
    if math.isinf(low) or math.isinf(high):
        span = f"up to {high:z{form}}" if math.isinf(low) else f"from {low:z{form}} up"
    return f"{100 * (1 - level):.6g}% interval {span}"


def statistic_text(name: str, types: Sequence[str]) -> str:
    """Such as "cross_K from oak to ash"."""
    return "{} from {} to {}".format(name, *types) if types else name


def radii_text(radii: Array, window: Window) -> str:
    """Such as "50 radii from 0.5 to 25 m"."""
    if len(radii) == 1:
        return f"r = {length_text(radii[0], window)}"
    return f"{len(radii)} radii from {float(f'{radii[0]:.3g}'):g} to {length_text(radii[-1], window)}"


def results_folder(folder: str | Path, names: Iterable[str], inputs: Iterable[str | Path] = ()) -> Path:
    """The folder, if files of these names can go there without harm."""
    folder = Path(folder).expanduser()
    if folder.is_file():
        raise InputError(f"The results cannot go in {folder}, which is a file. Choose another --out.")
    protect_inputs([folder / name for name in names], inputs)
    return folder


def save_results(
    folder: str | Path, files: Mapping[str, Any], inputs: Iterable[str | Path] = (), stale: Sequence[str] = ()
) -> Path:
    """Replace one test's files by another's, so that a kill never leaves some of each.

    Args:
        folder: where they go.
        files: by name, a record, a text, a data frame, a figure, or a function that makes one. The record
            comes first, and marks the folder as ours.
        inputs: files that must not be overwritten.
        stale: patterns of further files that an earlier test in this folder may have left.

    Returns:
        The folder.
    """
    folder, (record, *others) = results_folder(folder, files, inputs), files
    left = [path for pattern in stale for path in folder.glob(pattern)] if (folder / record).exists() else []
    protect_inputs(left, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=DRAFT_PREFIX, dir=folder) as drafts:
        for name, content in progress("Saving", files.items(), unit="files"):
            with naming_file(folder / name):
                _write(content() if callable(content) else content, Path(drafts, Path(name).name))
        for path in [*left, *(folder / name for name in others)]:
            path.unlink(missing_ok=True)
        for name in files:
            (folder / name).parent.mkdir(exist_ok=True)
            Path(drafts, Path(name).name).replace(folder / name)
    return folder


def _write(content: Any, path: Path) -> None:
    from matplotlib import rc_context

    from ppgd.io import write_table

    if path.suffix == ".csv":
        write_table(dict(content.items()), path)
    elif path.suffix == ".json":
        path.write_text(json.dumps(content, indent=2, default=str) + "\n", "utf-8")
    elif path.suffix == ".txt":
        path.write_text(content + "\n", "utf-8")
    else:
        # Journals ask for TrueType fonts. A very large grid of panels needs no more pixels than a page.
        dpi = min(_PRINT_DPI, 3000 / content.get_size_inches().max())
        with rc_context({"pdf.fonttype": 42, "savefig.dpi": dpi}):
            plotting.save(content, path)
