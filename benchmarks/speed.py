"""The cost of an evaluation and of a sample, in PyWPH units, and how it grows."""

import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ppgd
from benchmarks._pywph import unit
from benchmarks._tools import Row, in_new_process, seconds
from benchmarks.windows import read
from ppgd import PointPattern, Window
from ppgd.descriptors import WPH, Context
from ppgd.synthesis import Task


def voronoi(count: int) -> PointPattern:
    """Exactly this many points, about 19 to a cell."""
    cells = count / 19
    process = ppgd.process(
        "voronoi", f"process.cells={cells:.0f}", f"process.line_intensity={11 * cells**0.5}"
    )
    rng = np.random.default_rng(0)
    return process.sample(Window.unit_torus(), rng).thin(count, rng)


def evaluation(count: int, N: int = 128) -> partial:
    observation, rng = voronoi(count), np.random.default_rng(1)
    positions = observation.window.uniform(count, rng)
    task = Task(observation)
    energy = WPH(N, "auto", 8, 2).fit(task.survey, task.canvas, Context())
    return partial(energy.for_sample(positions), positions, rng)


def one_sample(observed: PointPattern, model: str, *overrides: str, repeats: int = 3) -> float:
    sampler = ppgd.model(model, *overrides).fit(observed)
    return seconds(lambda: next(sampler.draw(1)), repeats)


def costs() -> Iterator[Row]:
    small, large = seconds(evaluation(2000), 30), seconds(evaluation(40_000), 30)
    yield Row("One PyWPH evaluation (the unit)", f"{unit():.3f} s")
    yield Row("One WPH energy and gradient", f"{unit() / small:.0f} times faster ({1e3 * small:.1f} ms)")
    yield Row("The same at 40,000 points", f"× {large / small:.2f}")
    cases = [("Voronoi", voronoi(2000), model) for model in ("refined", "ergodic", "ergodic schedule=paper")]
    if folder := os.environ.get("PPGD_DATA"):
        cases.append(("bei", read(Path(folder), "bei"), "refined"))
    for name, observed, model in cases:
        spent = one_sample(observed, *model.split())
        yield Row(f"One more sample of {name}: {model}", f"{spent / unit():.1f} units ({spent:.1f} s)")


def _grown(model: str, count: int) -> float:
    one_sample(voronoi(2000), model, repeats=1)  # Loads the kernels.
    return one_sample(voronoi(count), model, repeats=1)


def growth(model: str) -> Iterator[Row]:
    before = None
    for count in (2000, 20_000, 200_000):
        spent, peak = in_new_process(_grown, model, count)
        factor = f": × {spent / before:.1f}" if before else ""
        yield Row(f"{model}, {count:,} points", f"{spent:.1f} s{factor}, {peak:.0f} MB")
        before = spent


def _threads() -> Iterator[Row]:
    for model, overrides in (("ergodic", ("descriptor.N=256",)), ("refined", ())):
        walls = []
        for threads in (1, 2):
            sampler = ppgd.model(model, *overrides, f"threads={threads}").fit(voronoi(10_000))
            began = time.perf_counter()
            next(sampler.draw([0]))
            walls.append(time.perf_counter() - began)
        gain = walls[0] / walls[1]
        what = f"{' '.join([model, *overrides])}, 10,000 points, threads=2"
        yield Row(what, f"{gain:.2f} times faster")


def run() -> Iterator[Row]:
    yield from costs()
    yield from growth("refined")
    yield from growth("ergodic")
    yield from _threads()
