"""`refined` in three dimensions: fidelity, a dense packing of spheres, and cost."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

import ppgd
from benchmarks._pywph import unit
from benchmarks._tools import Row, in_new_process, seconds
from benchmarks.fidelity import newness, worst_family
from ppgd import PointPattern, Window
from ppgd.core import Array, stream

PROCESSES = {
    "voronoi_edges": (),
    "voronoi_walls": (),
    "thomas": ("process.intensity=4000", "process.sigma=0.025"),
    "hardcore": (),
}
"""Each gives about 4,000 points in the unit cube."""


def cube(side: float = 1) -> Window:
    return Window.box(0, side, 0, side, 0, side, periodic=True)


def draw(name: str, count: int, side: float = 1) -> list[PointPattern]:
    process = ppgd.process(name, *PROCESSES[name])
    return [process.sample(cube(side), stream(1, "truth", index)) for index in range(count)]


def fidelity(name: str, count: int = 2) -> Row:
    observed, *truth = draw(name, 11)
    sampler, drawn = ppgd.model("refined").fit(observed), []
    spent = min(seconds(lambda i=i: drawn.extend(sampler.draw([i])), 1) for i in range(count))
    return Row(
        f"{name}, {observed.n:,} points: worst family; copy, tile and piece scores (the truth's); a sample",
        f"{worst_family(observed, drawn, truth)}; {newness(observed, drawn, truth)}; "
        f"{spent / unit():.0f} units",
    )


def packed_spheres(count: int, fraction: float) -> PointPattern:
    """Uniform centres, pushed apart until no two spheres overlap."""
    points, diameter = np.random.default_rng(0).random((count, 3)), (6 * fraction / np.pi / count) ** (1 / 3)
    while len((tree := cKDTree(points, boxsize=1)).query_pairs(diameter, output_type="ndarray")):
        first, second = tree.query_pairs(1.02 * diameter, output_type="ndarray").T
        offsets = (points[first] - points[second] + 0.5) % 1 - 0.5
        pushes = 0.5 * offsets * (1.02 * diameter / np.linalg.norm(offsets, axis=1, keepdims=True) - 1)
        np.add.at(points, first, pushes)
        np.add.at(points, second, -pushes)
        points %= 1
    return PointPattern(points, cube())


def peaks(pattern: PointPattern, diameter: float) -> Array:
    """The place, in diameters, and the height of the pair correlation's first two peaks."""
    tree, edges = cKDTree(pattern.positions, boxsize=1), np.arange(0.999, 2.4, 0.05)
    pairs = np.diff(tree.count_neighbors(tree, edges * diameter))
    heights = pairs / (pattern.n**2 * np.diff(4 / 3 * np.pi * (edges * diameter) ** 3))
    bins = [heights[:10].argmax(), 10 + heights[10:].argmax()]
    return np.column_stack([edges[bins] + 0.025, heights[bins]])


def packing(count: int = 4000, fraction: float = 0.55) -> Row:
    observed = packed_spheres(count, fraction)
    patterns = observed, ppgd.synthesize(observed, ppgd.model("refined"))
    least = [cKDTree(each.positions, boxsize=1).query(each.positions, 2)[0][:, 1].min() for each in patterns]
    own, made = (", ".join(f"{g:.2f} at {r:.2f}" for r, g in peaks(each, least[0])) for each in patterns)
    return Row(
        f"Spheres filling {fraction}: least distance, over the observed; peaks (the observed)",
        f"{least[1] / least[0]:.4f}; {made} ({own})",
    )


def _one_sample(count: int) -> tuple[int, float]:
    [observed] = draw("voronoi_edges", 1, (count / 4000) ** (1 / 3))
    sampler = ppgd.model("refined").fit(observed)
    return observed.n, seconds(lambda: next(sampler.draw(1)), 1)


def growth() -> Iterator[Row]:
    for count in (4000, 100_000):
        (n, spent), peak = in_new_process(_one_sample, count)
        yield Row(f"One sample of {n:,} points on Voronoi edges", f"{spent:.0f} s, {peak:.0f} MB")


def run() -> Iterator[Row]:
    yield from map(fidelity, PROCESSES)
    yield packing()
    yield from growth()
