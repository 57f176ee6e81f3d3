"""How faithful and how new `refined`'s samples are: 5 syntheses of one pattern, against 40 true samples."""

from collections.abc import Iterator, Sequence

import numpy as np

import ppgd
from benchmarks._other_processes import OTHERS
from benchmarks._other_statistics import other_statistics
from benchmarks._tools import Row
from ppgd import PointPattern, Window
from ppgd.core import stream
from ppgd.evaluation import copy_score, piece_score, tile_score
from ppgd.evaluation._families import relative_distances

Patterns = Sequence[PointPattern]

SHIPPED = ("voronoi", "circles_small", "circles_big", "thomas", "turbulent_hardcore", "turbulent_3")


def draw(name: str, count: int) -> list[PointPattern]:
    torus, streams = Window.unit_torus(), [stream(1, "truth", index) for index in range(count)]
    if name in OTHERS:
        return [PointPattern(OTHERS[name](rng).view(float).reshape(-1, 2), torus) for rng in streams]
    process = ppgd.process(name)
    return [process.sample(torus, rng) for rng in streams]


def worst_family(observed: PointPattern, drawn: Patterns, truth: Patterns) -> str:
    metrics = ppgd.evaluate(observed, drawn, truth, evaluator="fidelity").metrics
    ratios = {key.partition("ratio_")[2]: value for key, value in metrics.items() if "ratio_" in key}
    return _worst({family: ratio for family, ratio in ratios.items() if family != "worst"})


def worst_other(observed: PointPattern, drawn: Patterns, truth: Patterns) -> str:
    own, made, true = (list(map(other_statistics, group)) for group in ([observed], drawn, truth))
    return _worst(relative_distances(own[0], own[0], made, true))


def newness(observed: PointPattern, drawn: Patterns, truth: Patterns) -> str:
    """The copy, tile and piece scores, each with the truth's."""
    means = [
        [np.mean([score(each, observed) for each in group]) for group in (drawn, truth[:5])]
        for score in (copy_score, tile_score, piece_score)
    ]
    return ", ".join(f"{ours:.2f} ({theirs:.2f})" for ours, theirs in means)


def _worst(ratios: dict[str, float]) -> str:
    worst = max(ratios, key=ratios.__getitem__)
    return f"{ratios[worst]:.2f} ({worst})"


def measure(name: str, samples: int = 5) -> Row:
    observed, *truth = draw(name, 41)
    drawn = list(ppgd.model("refined").fit(observed).draw(samples))
    return Row(
        f"{name}: worst family; worst of five other statistics; copy, tile and piece scores (the truth's)",
        "; ".join(score(observed, drawn, truth) for score in (worst_family, worst_other, newness)),
    )


def run() -> Iterator[Row]:
    yield from map(measure, (*SHIPPED, *OTHERS))
