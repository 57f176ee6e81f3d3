"""What a figure is given, what it returns, and the panels that figures have in common."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ppgd.config import Job, build_process
from ppgd.core import Array, PointPattern
from ppgd.plotting import new_figure, plot_pattern
from ppgd.runs import RunFolder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COX = ("voronoi", "circles_small", "circles_big")
TURBULENT = ("turbulent_hardcore", "turbulent_3", "turbulent_cluster")
PAPER_NAMES = {
    "voronoi": "Voronoi",
    "circles_small": "Small circles",
    "circles_big": "Big circles",
    "turbulent_1": "Poisson I",
    "turbulent_2": "Poisson II",
    "turbulent_3": "Poisson III",
    "turbulent_hardcore": "Hard core",
    "turbulent_cluster": "Cluster",
}


class Drawing(NamedTuple):
    figure: Figure
    measured: str
    """Our numbers on the paper's claim."""


class Runs:
    """A figure's finished runs, in the order of its experiments. `jobs` are the paper's, unchanged."""

    def __init__(self, jobs: Sequence[Job], folders: Sequence[RunFolder]) -> None:
        self._jobs, self.folders = jobs, list(folders)

    def one(
        self, process: str, model: str = "ergodic", changed: Mapping[str, Any] | None = None
    ) -> RunFolder:
        """The run of this process and model in which just these other keys were changed."""
        for job, folder in zip(self._jobs, self.folders, strict=True):
            others = {
                key: job.changed[key] for key in job.changed if key.startswith(("descriptor", "schedule"))
            }
            if (job.choices["process"], job.choices["model"], others) == (process, model, changed or {}):
                return folder
        raise LookupError(f"The figure's experiments have no run of {model} on {process} with {changed}.")


class PaperFigure(NamedTuple):
    """A figure, the paper's claim that it tests, and the files of experiments/figures that make its runs."""

    title: str
    claim: str
    experiments: tuple[str, ...]
    draw: Callable[[Runs], Drawing]


def paper_figure(
    title: str, claim: str, experiments: tuple[str, ...]
) -> Callable[[Callable[[Runs], Drawing]], PaperFigure]:
    return lambda draw: PaperFigure(title, claim, experiments, draw)


def field_of(run: RunFolder) -> Any:
    """The field that drove the run's process, for its theory."""
    return build_process(run.config).field


def grid(rows: int, columns: int, width: float = 3.6, height: float = 3.7) -> tuple[Figure, Any]:
    """A figure and its `rows × columns` axes. The sizes are of one panel, in inches."""
    figure = new_figure(columns * width, rows * height + 0.3)
    return figure, figure.subplots(rows, columns, squeeze=False)


def show_pattern(ax: Axes, pattern: PointPattern, title: str) -> None:
    plot_pattern(ax, pattern, title=title, axes=False)


def show_image(ax: Axes, image: Array, title: str, limits: tuple[float, float] | Array) -> None:
    ax.imshow(image, "gray", vmin=limits[0], vmax=limits[1], origin="lower")
    ax.set(xticks=[], yticks=[])
    ax.set_title(title, fontsize=10)


def listed(values: Mapping[str, Any], form: str = ".2f") -> str:
    """Such as "Voronoi 0.91, Big circles 0.88"."""
    return ", ".join(f"{PAPER_NAMES.get(name, name)} {value:{form}}" for name, value in values.items())
