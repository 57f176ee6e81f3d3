"""A few numbers about a pattern's neighbourhoods, from which a start is chosen."""

from typing import NamedTuple

import numpy as np

from ppgd.core import Array
from ppgd.geometry import Canvas, NeighbourLists, Survey, Symmetry

_SIZES = (4, 8, 16)
_RANKS = (1, 4, 16, 48)
_LEVELS = (0.15, 0.5, 0.85)
_MOST_CENTRES = 5000


class Look(NamedTuple):
    """What a pattern's neighbourhoods show."""

    directed: bool
    shaped: bool
    """Whether it has fine shapes, such as lines or a lattice."""
    patterned: bool
    """Whether it has anything to copy. Tight clusters and thick bands show in large neighbourhoods only."""

    @classmethod
    def of(cls, survey: Survey, symmetry: Symmetry, least_contrast: float) -> "Look":
        directed, (finest, middle, widest) = symmetry.turns > 0, _contrast(survey) >= least_contrast
        return cls(
            directed, bool(finest or (middle and directed)), bool(directed or finest or middle or widest)
        )


def _contrast(survey: Survey) -> Array:
    """How far the mean thickness of neighbourhoods is from that of uniform points, from the smallest size."""
    gaps, counts = [], []
    for pattern, canvas, _ in survey.replicates:
        uniform = canvas.window.uniform(pattern.n, np.random.default_rng(0))
        gaps.append(_thickness(pattern.positions, canvas) - _thickness(uniform, canvas))
        counts.append(pattern.n)
    return np.abs(np.average(gaps, axis=0, weights=counts))


def clumping(survey: Survey) -> tuple[float, float]:
    """How many more near neighbours the median point has than a uniform one; and the evenness further out.

    The evenness is the mean density over that among a point's 256 nearest. It is 1 for uniform points.
    """
    pattern, canvas, _ = survey.replicates[0]
    ranks = np.array([*_SIZES, np.clip(pattern.n // 4, _SIZES[-1] + 1, 256)])
    lists = NeighbourLists(pattern.window, canvas.spacing, (ranks + 1).tolist())
    areas = (
        np.pi * np.median(lists(pattern.positions, _centres(pattern.positions, 300)).distance, axis=1) ** 2
    )
    return float((ranks - areas)[:-1].max()), float(areas[-1] / ranks[-1])


def profile(positions: Array, canvas: Canvas) -> Array:
    """Logarithms of the thickness, and of quantiles of the distances to points and from empty space."""
    window, spacing = canvas.window, canvas.spacing
    probes = window.uniform(_MOST_CENTRES, np.random.default_rng(0))
    near = NeighbourLists(window, spacing, [rank + 1 for rank in _RANKS])(positions, _centres(positions))
    empty = NeighbourLists(window, spacing, _RANKS[:3])(positions, probes)
    quantiles = [np.quantile(each.distance, _LEVELS, axis=1).ravel() for each in (near, empty)]
    return np.log(np.concatenate([*quantiles, _thickness(positions, canvas)]) + 0.02)


def _centres(positions: Array, count: int = _MOST_CENTRES) -> Array:
    return positions[:: max(len(positions) // count, 1)]


def _thickness(positions: Array, canvas: Canvas) -> Array:
    """For several sizes of neighbourhood, the mean of its shortest axis over its longest."""
    lists = NeighbourLists(canvas.window, canvas.spacing, range(1, _SIZES[-1] + 2))
    nearest = lists(positions, _centres(positions))
    offsets, means = nearest.components(nearest.offset).transpose(2, 0, 1), []
    for size in _SIZES:
        centred = offsets[..., : size + 1] - offsets[..., : size + 1].mean(axis=2, keepdims=True)
        axes = np.linalg.eigvalsh(centred @ centred.transpose(0, 2, 1)).clip(0) + 1e-12
        means.append(np.sqrt(axes[:, 0] / axes[:, -1]).mean())
    return np.array(means)
