"""The share of this machine's limits that the hot kernels reach, on one thread."""

from collections.abc import Iterator

import numpy as np

from benchmarks._tools import Row, seconds
from benchmarks.speed import evaluation
from ppgd.descriptors._law import Law
from ppgd.descriptors._wph._products import add_gram, channels, mix
from ppgd.geometry import splat
from ppgd.geometry._search import search, search_cells

_PRODUCTS = 219 * 4**2
"""Multiplications a pixel in WPH's covariances, at J=4 and L=8. The gradient takes twice as many."""


def arithmetic(rng: np.random.Generator) -> Iterator[Row]:
    square = rng.random((1024, 1024), np.float32)
    peak = 2 * 1024**3 / seconds(lambda: square @ square, 5)
    yield Row("The arithmetic limit: a large float32 matrix product by BLAS", f"{peak / 1e9:.0f} GFLOP/s")
    first, second, total = channels(24, 4096), channels(24, 4096), np.zeros((24, 24))
    weights, fields, pixels = square[:24, :24].copy(), np.ones((16, 128, 128), np.complex64), 128**2
    points = 128 * rng.random((20_000, 2))
    kernels = {
        "WPH's products": (2 * 24**2 * 4096, lambda: add_gram(first, second, total, 0)),
        "Their gradient": (2 * 24**2 * 4096, lambda: mix(weights, first, second)),
        "NumPy's FFTs": (16 * 5 * pixels * 14, lambda: np.fft.ifftn(fields, axes=(1, 2), out=fields)),
        "A whole WPH energy and gradient": ((6 * _PRODUCTS + 36 * 5 * 14) * pixels, evaluation(2000)),
        "The splat, at a blur of a pixel": (
            len(points) * (2 * 8**2 + 16 * 26),
            lambda: splat(points, (128, 128), 1),
        ),
    }
    for name, (operations, work) in kernels.items():
        yield Row(name, f"{operations / seconds(work, 20) / peak:.0%} of that")


def memory(rng: np.random.Generator) -> Iterator[Row]:
    source, target = np.ones((2, 2**25), np.float32)
    peak = 2 * source.nbytes / seconds(lambda: np.copyto(target, source))
    yield Row("The memory limit: a large copy", f"{peak / 1e9:.0f} GB/s")
    features = rng.standard_normal((8, 200_000), np.float32)
    law = Law(features, np.ones(200_000), 8, 0.0, rng)
    # Ten passes over 16 slices: the projection, its range, the ranks, the value and the gradient.
    share = 10 * 2 * features.nbytes / seconds(lambda: law(features, rng)) / peak
    yield Row("A sliced Wasserstein distance and its gradient, at 200,000 points", f"{share:.0%} of that")


def run() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    yield from arithmetic(rng)
    yield from memory(rng)
    points = rng.random((20_000, 2))
    tree, cells = (
        seconds(lambda find=find: find(points, points, 19, None, 0)) for find in (search, search_cells)
    )
    yield Row(
        "The 19 nearest neighbours, which branches limit",
        f"{tree / cells:.1f} times faster than SciPy's tree",
    )
