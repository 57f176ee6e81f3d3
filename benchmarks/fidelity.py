"""How faithful and how new `refined`'s samples are: 5 syntheses of one pattern, against 40 true samples."""

from collections.abc import Iterator, Sequence

import numpy as np

import ppgd
from benchmarks._other_processes import OTHERS
from benchmarks._other_statistics import other_statistics
from benchmarks._tools import Row
from ppgd import PointPattern, Window
from ppgd.core import stream
from ppgd.evaluation import copy_score, fidelity_ratios, fidelity_statistics, piece_score, tile_score

SHIPPED = ("voronoi", "circles_small", "circles_big", "thomas", "turbulent_hardcore", "turbulent_3")


def draw(name: str, count: int) -> list[PointPattern]:
    torus, streams = Window.unit_torus(), [stream(1, "truth", index) for index in range(count)]
    if name in OTHERS:
        return [PointPattern(OTHERS[name](rng).view(float).reshape(-1, 2), torus) for rng in streams]
    process = ppgd.process(name)
    return [process.sample(torus, rng) for rng in streams]


def measure(name: str, samples: int = 5, overrides: Sequence[str] = ()) -> Iterator[Row]:
    observed, *truth = draw(name, 41)
    drawn = list(ppgd.model("refined", *overrides).fit(observed).draw(range(samples)))
    own, made, true = ([fidelity_statistics(p) for p in group] for group in ([observed], drawn, truth))
    yield _ratios(f"{name}: the eight families", fidelity_ratios(own[0], made, true))
    own, made, true = ([other_statistics(p) for p in group] for group in ([observed], drawn, truth))
    gaps = {
        key: [np.mean([np.abs(s[key] - v).mean() for s in group]) for group in (made, true)]
        for key, v in own[0].items()
    }
    yield _ratios(f"{name}: five other statistics", {key: near / far for key, (near, far) in gaps.items()})
    pairs = [(sample, observed) for sample in drawn] + list(zip(drawn[1:], drawn, strict=False))
    scores = copy_score, tile_score, piece_score
    copy, tile, piece = (
        (np.mean([score(*pair) for pair in pairs]), np.mean([score(other, observed) for other in truth[:5]]))
        for score in scores
    )
    new = max(copy[0] - copy[1], tile[0] - tile[1]) <= 0.15 and piece[0] < 0.05
    text = ", ".join(f"{ours:.2f} ({theirs:.2f})" for ours, theirs in (copy, tile, piece))
    yield Row(f"{name}: copy, tile and piece scores (the truth's)", text, "+0.15, +0.15, 0.05", bool(new))


def _ratios(what: str, ratios: dict[str, float]) -> Row:
    worst = max(ratios, key=ratios.__getitem__)
    text = f"worst {ratios[worst]:.2f} ({worst}), median {np.median(list(ratios.values())):.2f}"
    return Row(what, text, "at most 2", bool(ratios[worst] <= 2))


def run() -> Iterator[Row]:
    for name in (*SHIPPED, *OTHERS):
        yield from measure(name)
