"""`refined` in windows with edges: cut-outs of known processes, and real patterns.

The real ones are spatstat.data's, as NAME.csv and NAME.window.csv in the folder that $PPGD_DATA names.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

import ppgd
from benchmarks._tools import Row, seconds
from ppgd import PointPattern, Window
from ppgd.core import Array, stream
from ppgd.estimators import neighbour_likeness
from ppgd.evaluation import fidelity_statistics, layout_correlation, uniform_gaps

_RECTANGLES = {
    "bei": "0,1000,0,500",
    "longleaf": "0,200,0,200",
    "lansing": "0,1,0,1",
    "amacrine": "0,1.6012085,0,1",
}
_MARKED = ("lansing", "amacrine", "longleaf")
_OUTLINE = shapely.Polygon([(0.05, 0.1), (0.6, 0.02), (0.97, 0.3), (0.9, 0.95), (0.5, 0.7), (0.1, 0.92)])
_BANDS = np.array([0, 0.5, 1, 2, 4])
"""Depths from the border, in mean spacings."""


def cut_outs(name: str, count: int = 16) -> Row:
    window, process = Window.polygon(_OUTLINE), ppgd.process(name)

    def cut(index: int) -> PointPattern:
        points = process.sample(Window.unit_torus(), stream(0, "truth", index)).positions
        return PointPattern(points[window.contains(points)], window)

    truth = [cut(index) for index in range(200)]
    edges = _BANDS * np.mean([pattern.spacing for pattern in truth])

    def shares(patterns: list[PointPattern]) -> Array:
        return np.mean(
            [np.histogram(window.border_distance(p.positions), edges)[0] / p.n for p in patterns], axis=0
        )

    samples = [ppgd.synthesize(truth[index], ppgd.model("refined"), seed=index) for index in range(count)]
    ratios = shares(samples) / shares(truth)
    what = f"{name} in a polygon: density at 0–½, ½–1, 1–2 and 2–4 spacings deep, over true cut-outs'"
    return Row(what, ", ".join(f"{ratio:.2f}" for ratio in ratios))


def read(folder: Path, name: str) -> PointPattern:
    path = folder / f"{name}.csv"
    marks = path.read_text().partition("\n")[0].replace('"', "").split(",")[2:] if name in _MARKED else None
    return ppgd.read(
        path, window=_RECTANGLES.get(name, folder / f"{name}.window.csv"), marks=marks, notify=None
    )


def real(folder: Path, name: str, seeds: int = 3) -> Iterator[Row]:
    observed = read(folder, name)
    samples = [ppgd.synthesize(observed, ppgd.model("refined"), seed) for seed in range(seeds)]
    uniform = ppgd.model("uniform").fit(observed).draw(range(5))
    gaps = uniform_gaps(
        fidelity_statistics(observed),
        list(map(fidelity_statistics, samples)),
        list(map(fidelity_statistics, uniform)),
    )
    worst, layout = (
        max(gaps, key=gaps.__getitem__),
        np.mean([layout_correlation(s, observed) for s in samples]),
    )
    yield Row(
        f"{name}: worst gap, over uniform points'; layout correlation",
        f"{gaps[worst]:.2f} ({worst}); {layout:+.2f}",
    )
    for mark in observed.marks:
        kept = np.mean([neighbour_likeness(s, mark) for s in samples]) / neighbour_likeness(observed, mark)
        yield Row(f"{name}: neighbours' likeness in marks, over the observed", f"{kept:.2f}")


def polygon_cost(folder: Path) -> Row:
    observed = read(folder, "clmfires")
    boxed = PointPattern(observed.positions, Window(observed.window.bounds))
    polygon, box = (
        seconds(lambda p=p: ppgd.synthesize(p, ppgd.model("refined")), 1) for p in (observed, boxed)
    )
    return Row(
        "clmfires: a sample in its polygon, over one in its bounding box",
        f"× {polygon / box:.2f} ({polygon:.0f} s)",
    )


def run() -> Iterator[Row]:
    yield from map(cut_outs, ("voronoi", "thomas"))
    if "PPGD_DATA" not in os.environ:
        yield Row("Real patterns", "not run: PPGD_DATA is not set")
        return
    folder = Path(os.environ["PPGD_DATA"])
    for name in ("bei", "urkiola", "longleaf", "shapley", "clmfires", "lansing", "amacrine"):
        yield from real(folder, name)
    yield polygon_cost(folder)
