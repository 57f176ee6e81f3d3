"""Wasserstein distances against POT's, and what the default evaluation costs in time and memory."""

import tempfile
import time
from collections.abc import Iterator
from itertools import combinations

import numpy as np

import ppgd
from benchmarks._tools import Row, in_new_process, seconds
from ppgd.config import build_evaluators, compose
from ppgd.core import PointPattern, Window, stream
from ppgd.evaluation import alpha_diagrams, evaluate, references_needed, rips_diagrams, wasserstein
from ppgd.processes import Voronoi
from ppgd.report import draw_run
from ppgd.runs import RunFolder, saved_case, write_evaluation

TORUS = Window.unit_torus()
PATTERNS = 30
POT_PAIRS = 3
SAMPLES = 10


def run() -> Iterator[Row]:
    yield from _matrices()
    yield _cost_beside_synthesis()
    for config in ("default", "full"):
        spent, peak = in_new_process(_large, config)
        what = f"`evaluator={config}` on {SAMPLES} samples of 40,000 points, with true samples and the report"
        yield Row(what, f"{spent:.0f} s and {peak:,.0f} MB")


def _matrices() -> Iterator[Row]:
    from gudhi.wasserstein import wasserstein_distance

    # Near-uniform patterns have the most bars, and are the hardest case for an exact solver.
    patterns = [PointPattern(TORUS.uniform(2000, stream(0, "uniform", i)), TORUS) for i in range(PATTERNS)]
    for name, diagrams in (("Rips", rips_diagrams), ("alpha", alpha_diagrams)):
        pairs = list(combinations(map(diagrams, patterns), 2))
        wasserstein(pairs[0][0].h0, pairs[0][1].h0)
        start = time.process_time()
        ours = [list(map(wasserstein, *pair)) for pair in pairs]
        middle = time.process_time()
        pots = [list(map(wasserstein_distance, *pair)) for pair in pairs[:POT_PAIRS]]
        spent, projected = middle - start, (time.process_time() - middle) * len(pairs) / POT_PAIRS
        error = np.abs(np.divide(ours[:POT_PAIRS], pots) - 1).max()
        yield Row(
            f"Exact Wasserstein matrix of {PATTERNS} patterns of 2,000 points, {name}, H0 and H1",
            f"{projected / spent:.0f} times faster than POT ({spent:.1f} s); values within {error:.0e}",
        )


def _cost_beside_synthesis() -> Row:
    process = ppgd.process("voronoi")
    observed = process.sample(TORUS, stream(0, "observation"))
    sampler = ppgd.model("ergodic").fit(observed, 0)
    _evaluate("default", process, observed, [next(iter(sampler.draw([SAMPLES])))] * 3)  # A warm-up.
    samples: list[PointPattern] = []
    making = seconds(lambda: samples.extend(sampler.draw(range(SAMPLES))), repeats=1)
    judging = _evaluate("default", process, observed, samples)
    return Row(
        f"Default evaluation and report of {SAMPLES} `ergodic` samples, true samples included",
        f"{judging / making:.2f} of making them ({judging:.1f} s)",
    )


def _large(config: str) -> float:
    process = Voronoi(cells=100, line_intensity=2000)
    observed, *samples = (process.sample(TORUS, stream(0, "large", index)) for index in range(1 + SAMPLES))
    return _evaluate(config, process, observed, samples)


def _evaluate(config: str, process: Voronoi, observed: PointPattern, samples: list[PointPattern]) -> float:
    evaluators = build_evaluators(compose(f"evaluator={config}"))
    with tempfile.TemporaryDirectory() as path:
        folder = RunFolder.create(path, observed)
        for index, sample in enumerate(samples):
            folder.write_sample(index, sample)
        start = time.process_time()
        for index in range(references_needed(evaluators)):
            folder.write_reference(index, process.sample(TORUS, stream(0, "references", index)))
        found = evaluate(saved_case(folder), evaluators)
        write_evaluation(folder, found)
        draw_run(folder)
        if found.errors:
            raise RuntimeError(f"These evaluators failed: {found.errors}")
        return time.process_time() - start
