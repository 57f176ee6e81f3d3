"""Time and memory of each process, at its default size and at ten times that."""

import math
import os
import tempfile

import numpy as np
from scipy import fft

import ppgd
from benchmarks._tools import Row, in_new_process, seconds
from ppgd.config import compose
from ppgd.core import Window, stream
from ppgd.fields import evolve_vorticity

PROCESSES = [
    "poisson",
    "thomas",
    "voronoi",
    "circles_small",
    "circles_big",
    "turbulent_1",
    "turbulent_2",
    "turbulent_3",
    "turbulent_hardcore",
    "turbulent_cluster",
    "cascade",
    "cascade process/field/law=stable",
    "dead_leaves",
    "dead_leaves process/field=gaussian_limit",
]
# Sides grow by 25/8, so areas by 9.8, and the grids stay quick to transform.
STRETCH = 25 / 8


def run():
    observed = ppgd.process("voronoi").sample(Window.unit_torus(), stream(0, "observation"))
    model = ppgd.model("ergodic")
    ppgd.synthesize(observed, model)
    synthesis = seconds(lambda: ppgd.synthesize(observed, model), repeats=1)
    yield Row("One ergodic synthesis of `voronoi`", f"{synthesis:.1f} s")
    yield from process_rows(synthesis)
    yield from step_rows()


def process_rows(synthesis):
    for name in PROCESSES:
        (small, size), small_memory = in_new_process(_draw, name, 1)
        (large, _), large_memory = in_new_process(_draw, name, STRETCH)
        measured = f"{small:.2g} s ({small / synthesis:.2g} syntheses), {small_memory:.0f} MB"
        yield Row(f"`{name}`", measured)
        measured = f"{large:.2g} s, {large_memory:.0f} MB"
        if name.startswith("turbulent"):
            yield Row(f"`{name}`, 9.8 × the size", measured)
        else:
            yield _growth(f"`{name}`, 9.8 × the size", measured, large / small, size)


def step_rows():
    for side in (256, 512):
        # Sizes take turns, so that a change in the machine's load falls on both.
        rounds = [[_step_seconds(round(side * stretch)) for stretch in (1, STRETCH)] for _ in range(4)]
        (small, small_fft), (large, large_fft) = np.min(rounds, axis=0)
        measured = f"{1e3 * small:.1f} ms, then {1e3 * large:.0f} ms"
        yield _growth(f"A time step of the flow at {side}², and 9.8 × that", measured, large / small, side**2)
        yield Row("SciPy's FFT alone, on the same grids", f"{large_fft / small_fft:.1f} × the time")


def _growth(what, measured, ratio, size):
    bound = STRETCH**2 * math.log(STRETCH**2 * size) / math.log(size)
    return Row(what, f"{measured}: {ratio:.1f} × the time (n log n: {bound:.1f} ×)")


def _draw(name, stretch):
    """The seconds that a draw takes with nothing cached, and its size in pixels, or else in points."""
    name, *overrides = name.split()
    field = compose(f"process={name}", *overrides)["process"].get("field") or {}
    is_flow = "side" in field
    warm = [*overrides, "process.field.resolution=32"] if field else overrides
    if field:
        overrides.append(f"process.field.resolution={round(field['resolution'] * stretch)}")
    if is_flow:
        overrides.append(f"process.field.side={field['side'] * stretch}")
    process, window = ppgd.process(name, *overrides), Window.rectangle(0, stretch, 0, stretch, periodic=True)
    with tempfile.TemporaryDirectory() as os.environ["PPGD_CACHE"]:
        ppgd.process(name, *warm).sample(Window.unit_torus(), stream(0, "warm-up"))
        repeats = 1 if is_flow else 3 if field else 100
        time = seconds(lambda: process.sample(window, stream(0, "observation")), repeats)
    return time, field["resolution"] ** 2 if field else process.sample(window, stream(0, "observation")).n


def _step_seconds(side, steps=10):
    start = stream(0, "flow").standard_normal((side, side), dtype=np.float32)
    flow = {"side": 1, "viscosity": 1e-4, "duration": steps * 1e-3, "time_step": 1e-3}
    step = seconds(lambda: evolve_vorticity(start, **flow), repeats=1) / steps
    return step, seconds(lambda: fft.irfft2(fft.rfft2(start)))
