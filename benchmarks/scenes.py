"""`refined` in other scenes: larger windows, kept points, trends and pooled plots."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

import ppgd
from benchmarks._tools import Row, in_new_process, seconds
from benchmarks.fidelity import draw, newness, worst_family
from ppgd import PointPattern, Scene, Window
from ppgd.core import Array, stream
from ppgd.evaluation import fidelity_statistics, layout_correlation
from ppgd.synthesis import FitStore

SQUARE, LEFT = Window.box(0, 1, 0, 1), Window.box(0, 0.5, 0, 1)


def cut(pattern: PointPattern, window: Window) -> PointPattern:
    return PointPattern(pattern.positions[window.contains(pattern.positions)], window)


class OneFit(FitStore):
    """One denoiser for all the patterns of a process, to save time."""

    def recall(self, name: str, learn: Callable[[], Any]) -> Any:
        return super().recall("first", learn)


def samples(observed: PointPattern | list[PointPattern], scene: Scene, count: int) -> list[PointPattern]:
    return list(ppgd.model("refined").fit(observed, scene=scene).draw(count))


def into(side: float, count: int = 3) -> Row:
    observed, *truth = draw("voronoi", 21)
    drawn = samples(observed, Scene(Window.box(0, side, 0, side)), count)
    text = f"{worst_family(observed, drawn, truth)}; {newness(observed, drawn, truth)}"
    return Row(f"Voronoi into {side**2:g} times its area: worst family; copy, tile and piece scores", text)


def _into_cost(times: int) -> float:
    observed, scene = draw("voronoi", 1)[0], Scene(Window.box(0, times**0.5, 0, times**0.5))
    sampler = ppgd.model("refined").fit(observed, scene=scene)
    return seconds(lambda: next(sampler.draw(1)), 1)


def costs() -> Iterator[Row]:
    for times in (1, 10, 100):
        spent, peak = in_new_process(_into_cost, times)
        yield Row(f"One Voronoi sample in {times} times the area", f"{spent:.1f} s, {peak:.0f} MB")


def _across(left: PointPattern, right: PointPattern, reach: float) -> int:
    """Pairs within `reach` that join the left half of one pattern to the right half of another."""
    halves = left.positions[left.positions[:, 0] < 0.5], right.positions[right.positions[:, 0] >= 0.5]
    return cKDTree(halves[0]).count_neighbors(cKDTree(halves[1]), reach)


def keep(name: str, count: int = 40) -> Row:
    """The left half of a true sample is kept, and its own right half is the truth."""
    truth = [cut(each, SQUARE) for each in draw(name, count)]
    model = replace(ppgd.model("refined", "schedule.symmetry=isotropic"), fits=OneFit())
    drawn = [
        ppgd.synthesize(cut(each, LEFT), model, seed, scene=Scene(SQUARE, keep=True))
        for seed, each in enumerate(truth)
    ]
    spacing = np.mean([each.spacing for each in truth])

    def near_seam(patterns: Sequence[PointPattern]) -> float:
        depths = np.concatenate([each.positions[:, 0] for each in patterns]) - 0.5
        return np.mean((depths >= 0) & (depths < spacing)) / np.mean(depths >= 0) * 0.5 / spacing

    def excess(patterns: Sequence[PointPattern], reach: float) -> float:
        pairs = np.array([[_across(one, other, reach) for other in patterns] for one in patterns])
        return pairs.diagonal().mean() - pairs[~np.eye(count, dtype=bool)].mean()

    shares = ", ".join(f"{excess(drawn, r * spacing) / excess(truth, r * spacing):.2f}" for r in (0.5, 1, 2))
    return Row(
        f"{name}, half kept: density within a spacing of the seam (the truth's); "
        "excess pairs across it within ½, 1 and 2 spacings, over the truth's",
        f"{near_seam(drawn):.2f} ({near_seam(truth):.2f}); {shares}",
    )


def graded(index: int) -> PointPattern:
    """Clusters whose density rises fourfold from left to right."""
    rng = stream(0, "graded", index)
    parents = rng.random((rng.poisson(160), 2))
    parents = parents[4 * rng.random(len(parents)) < 1 + 3 * parents[:, 0]]
    points = np.repeat(parents, rng.poisson(15, len(parents)), axis=0)
    points += 0.012 * rng.standard_normal(points.shape)
    return PointPattern(points[SQUARE.contains(points)], SQUARE)


def trend(patterns: int = 4, count: int = 4) -> Row:
    def dense_share(pattern: PointPattern) -> float:
        return float(np.mean(pattern.positions[:, 0] > 0.5))

    def tightness(pattern: PointPattern) -> float:
        return float(np.median(cKDTree(pattern.positions).query(pattern.positions, 5)[0][:, -1]))

    rows = [
        (
            abs(dense_share(sample) - dense_share(observed)),
            tightness(sample) / tightness(observed),
            layout_correlation(sample, observed),
            layout_correlation(graded(patterns + index), observed),
        )
        for observed in map(graded, range(patterns))
        for index, sample in enumerate(samples(observed, Scene(trend="auto"), count))
    ]
    (worst, *_), (_, tight, ours, theirs) = np.max(rows, axis=0), np.mean(rows, axis=0)
    return Row(
        "Clusters on a 4:1 gradient: worst error in the dense half's share; distance to the 4th neighbour, "
        "over the observed; layout correlation (the truth's)",
        f"{worst:.3f}; {tight:.2f}; {ours:.2f} ({theirs:.2f})",
    )


def pool(name: str, plots: int = 12) -> Row:
    """Each model draws a square, and is scored by its mean gap to the process, over true samples' gap."""
    truth = draw(name, 40 + plots)
    windows = [Window.box(0, side, 0, 0.35) for side in np.linspace(0.3, 0.5, plots)]
    observed = [cut(each, window) for each, window in zip(truth[40:], windows, strict=True)]
    true = [fidelity_statistics(cut(each, SQUARE)) for each in truth[:40]]
    centre = {family: np.mean([each[family] for each in true], axis=0) for family in ppgd.evaluation.FAMILIES}

    def gaps(statistics: dict[str, Array]) -> Array:
        return np.array([np.abs(statistics[family] - mean).mean() for family, mean in centre.items()])

    def score(source: PointPattern | list[PointPattern]) -> float:
        own = gaps(fidelity_statistics(samples(source, Scene(SQUARE), 1)[0]))
        return float(np.mean(own / np.mean([gaps(each) for each in true], axis=0)))

    alone = list(map(score, observed))
    return Row(
        f"{name}: gap to the process, pooled from {plots} plots; from the best one; from the median one",
        f"{score(observed):.2f}; {min(alone):.2f}; {np.median(alone):.2f}",
    )


def run() -> Iterator[Row]:
    yield from map(into, (2, 0.7))
    yield from map(keep, ("thomas", "voronoi"))
    yield trend()
    yield from map(pool, ("thomas", "voronoi"))
    yield from costs()
