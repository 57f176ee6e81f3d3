"""The cost of an evaluation and of a sample, in PyWPH units, and how it grows."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import ppgd
from benchmarks._pywph import unit
from benchmarks._tools import Row, in_new_process, seconds
from ppgd import PointPattern, Window
from ppgd.descriptors import WPH, Context
from ppgd.descriptors._wph import _strips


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
    energy = WPH(N, "auto", 8, 2).fit(observation, Context())
    return partial(energy.for_sample(positions), positions, rng)


def one_sample(model: str, count: int, *overrides: str, repeats: int = 1) -> float:
    sampler = ppgd.model(model, *overrides).fit(voronoi(count))
    return seconds(lambda: next(sampler.draw([0])), repeats)


def _product_rates() -> tuple[float, float]:
    """GFLOPS of the kernel's Gram passes, harmonics and shifts included, and of a plain large product."""
    evaluate = evaluation(2000)
    evaluate()
    kernel = evaluate.args[0]
    arguments = *kernel._arguments, kernel._bands[0]
    pulls = [np.ones(shape, np.float32) for shape in kernel._shapes]
    spent = seconds(
        lambda: (_strips.products(*arguments), _strips.pull_back(*arguments, *pulls, kernel._pulls)), 20
    )
    # Per pixel: 4 scales with themselves, and 5 pairs of scales; forward once, backward twice.
    needed = 3 * 2 * 128**2 * (4 * (12 * 12 + 24 * 8) + 5 * (12 * 20 + 24 * 8))
    square = np.ones((1024, 1024), np.float32)
    return needed / spent / 1e9, 2 * 1024**3 / seconds(lambda: square @ square, 5) / 1e9


def _costs() -> Iterator[Row]:
    small, large = seconds(evaluation(2000), 30), seconds(evaluation(40_000), 30)
    yield Row("One PyWPH evaluation (the unit)", f"{unit():.3f} s")
    faster = unit() / small
    yield Row(
        "One energy and gradient", f"{faster:.0f} times faster ({1e3 * small:.1f} ms)", "5", faster >= 5
    )
    yield Row("The same at 40,000 points", f"× {large / small:.2f}", "at most 2", large / small <= 2)
    ours, plain = _product_rates()
    yield Row(
        "Gram passes, against a plain float32 product",
        f"{ours / plain:.0%} ({ours:.0f} of {plain:.0f} GFLOPS)",
    )
    for model, overrides, limit in (
        ("ergodic", (), 15),
        ("ergodic", ("schedule=paper",), None),
        ("refined", (), 100),
    ):
        spent = one_sample(model, 2000, *overrides, repeats=3)
        target = (f"at most {limit}", spent / unit() <= limit) if limit else ()
        what = f"One more sample: {' '.join([model, *overrides])}"
        yield Row(what, f"{spent / unit():.0f} units ({spent:.1f} s)", *target)


def _growth() -> Iterator[Row]:
    for model, counts in (("ergodic", (2000, 20_000, 200_000)), ("refined", (2000, 20_000))):
        before = None
        for count in counts:
            spent, peak = in_new_process(one_sample, model, count)
            measured, target = f"{spent:.1f} s, {peak:.0f} MB", ()
            if before:
                bound = 10 * np.log(count) / np.log(count / 10)
                measured += f": × {spent / before[0]:.1f} and × {peak / before[1]:.1f}"
                target = (
                    f"× {bound:.1f} and × 10",
                    bool(spent / before[0] <= bound and peak / before[1] <= 10),
                )
            yield Row(f"{model}, {count:,} points", measured, *target)
            before = spent, peak
    times = {N: seconds(evaluation(2000, N), 10) for N in (128, 256, 512)}
    for N, pairs, fewer in ((256, 12, 9), (512, 15, 12)):
        growth, bound = times[N] / times[N // 2], 4 * pairs / fewer
        yield Row(f"One evaluation, N={N // 2} to {N}", f"× {growth:.1f}", f"× {bound:.1f}", growth <= bound)
    for model, count, overrides, limit in (
        ("ergodic", 200_000, ("descriptor.N=512",), 4),
        ("refined", 40_000, (), 2),
    ):
        spent, peak = in_new_process(one_sample, model, count, *overrides)
        what = f"{' '.join([model, *overrides])}, {count:,} points"
        yield Row(what, f"{spent:.0f} s, {peak:.0f} MB", f"{limit} GB", peak <= 1024 * limit)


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
        yield Row(what, f"{gain:.2f} times faster", "above 1", gain > 1.05)


def run() -> Iterator[Row]:
    yield from _costs()
    yield from _growth()
    yield from _threads()
