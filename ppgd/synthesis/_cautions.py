"""Warnings about the observations, each with what it means for the samples."""

import itertools

import numpy as np
from scipy.special import fdtrc

from ppgd.core import Array, PointPattern, warn
from ppgd.geometry import Packing
from ppgd.synthesis._task import Task

_SMALL = 100
_MANY_REPEATS = 0.05
_NARROW = 0.3
"""The mean width of a window, in mean spacings, below which it is all but a line."""
_LEAST_FILL = 0.03
_BLOCKS, _PROBES = 64, 20_000
_LEVELS = {1: 0.015, 2: 0.003}
"""The false alarms allowed for a linear trend, and for a quadratic one."""
_LEAST_TREND = 0.15
_LOPSIDED = 0.75
"""The share of the points that, in the densest tenth of the window, marks a trend whatever its form."""


def warn_about(task: Task) -> None:
    patterns, n = task.observations, task.survey.total
    if n < _SMALL:
        warn(
            f"The pattern has only {n} points, so its statistics are noisy: samples reproduce its accidents "
            "as well as its structure, and may resemble it closely."
        )
    repeats = sum(
        each.n - len(np.unique(each.positions.view(f"V{8 * each.window.dimension}"))) for each in patterns
    )
    if repeats > _MANY_REPEATS * n:
        warn(
            f"{repeats:,} of {n:,} points repeat another's position. Samples will have very close pairs "
            "in their place, but no exact repeats; if the repeats come from rounding, that is an artefact."
        )
    window = task.canvas.window
    if window.dimension == 2 and 2 * window.area / window.shape.length < _NARROW * task.canvas.spacing:
        warn(
            "The window is much narrower than the distance between points, so the pattern is nearly "
            "one-dimensional. The statistics are made for the plane, and samples may match poorly."
        )
    if task.packs and (fill := window.area / window.extent.prod()) < _LEAST_FILL:
        warn(
            f"The window fills only {fill:.2%} of the rectangle that is worked on, and time goes with that "
            "rectangle, so this will be slow. Compact pieces of the window, taken one by one, are faster."
        )
    if task.scene.trend is None and (
        size := max(_trend(each.pattern, len(patterns)) for each in task.survey.replicates)
    ):
        warn(
            "The pattern looks non-stationary: it has a trend, along which its density varies by "
            f"{size:.0%}. Synthesis treats that as chance, so samples put their dense and empty parts "
            "elsewhere. --trend auto keeps them where they are."
        )


def _trend(pattern: PointPattern, tests: int) -> float:
    """The relative deviation of the density along a trend, or 0 if clustering could have made it.

    Counts in blocks are regressed on polynomials of their place. The scatter that is left holds the
    clustering.
    """
    if packing := Packing.around(pattern):
        pattern = packing.pack(pattern)
    window, dimension = pattern.window, pattern.window.dimension
    side = (window.area / _BLOCKS) ** (1 / dimension)
    across = np.rint(window.extent / side).clip(1, _BLOCKS).astype(int)

    def counts(points: Array) -> Array:
        return np.histogramdd(points, across, window.bounds)[0].ravel()

    areas = (
        counts(window.uniform(_PROBES, np.random.default_rng(0)))
        if not window.is_box
        else np.ones(across.prod())
    )
    used = areas > 0
    shares = areas[used] / areas.sum()
    excess = counts(pattern.positions.clip(*np.array(window.bounds).T))[used] / (pattern.n * shares) - 1
    places = ((np.indices(across).reshape(dimension, -1).T + 0.5) / across - 0.5)[used]
    total, order = shares @ excess**2, np.argsort(-excess)
    if np.interp(0.1, shares[order].cumsum(), ((excess + 1) * shares)[order].cumsum()) > _LOPSIDED:
        return float(np.sqrt(total))
    for degree, level in _LEVELS.items():
        powers = [
            each for each in itertools.product(range(degree + 1), repeat=dimension) if sum(each) <= degree
        ]
        basis = np.prod(places[:, None] ** np.array(powers), axis=2) * np.sqrt(shares)[:, None]
        fit, _, rank, _ = np.linalg.lstsq(basis, excess * np.sqrt(shares))
        explained, left = float(np.sum((basis @ fit) ** 2)), len(shares) - rank
        if rank > 1 and left > 0 and explained > _LEAST_TREND**2:
            ratio = explained / (rank - 1) / (max(total - explained, 1e-12) / left)
            if fdtrc(rank - 1, left, ratio) < level / tests:
                return explained**0.5
    return 0.0
