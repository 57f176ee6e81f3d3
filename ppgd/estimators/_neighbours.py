"""Neighbour searches in a window's own metric. They share no code with what they judge."""

import math
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window
from ppgd.geometry import Packing

PROBES_A_SIDE = 128
_FEWEST_LAYERS = 4
"""Of probes across a thin window: one layer would only see its middle."""
_MOST_PROBES = 4_000_000

T = TypeVar("T")


def once_a_pattern(function: Callable[[PointPattern], T]) -> Callable[[PointPattern], T]:
    """Keep a result that several evaluators need, for as long as its pattern lives."""
    results: WeakKeyDictionary[PointPattern, T] = WeakKeyDictionary()

    @wraps(function)
    def remembering(pattern: PointPattern) -> T:
        if pattern not in results:
            results[pattern] = function(pattern)
        return results[pattern]

    return remembering


def period(window: Window) -> Array | None:
    return window.extent if window.periodic else None


def local(pattern: PointPattern) -> Array:
    """Positions measured from the window's corner, which keeps projected coordinates precise."""
    window = pattern.window
    positions = pattern.positions - window.origin
    # Subtraction can round a position up to the period, which a periodic tree refuses.
    return np.where(positions < window.extent, positions, 0.0) if window.periodic else positions


@once_a_pattern
def tree_of(pattern: PointPattern) -> cKDTree:
    return cKDTree(local(pattern), boxsize=period(pattern.window))


def shortest(offsets: Array, box: Array | None) -> Array:
    """Offsets taken the short way round a torus of sides `box`, if there is one."""
    return offsets if box is None else offsets - box * np.round(offsets / box)


def nearest(tree: cKDTree, count: int) -> tuple[Array, Array]:
    """Distances and indices of each point's `count` nearest others, or of all if there are fewer."""
    count = min(count, tree.n - 1)
    # In the tree's own order, each search finds its points still in the processor's cache.
    found, back = tree.query(tree.data[tree.indices], np.arange(1, count + 2)), np.argsort(tree.indices)
    distances, indices = (each[back] for each in found)
    # Among repeated points, a point need not come first in its own list.
    own = indices == np.arange(tree.n)[:, None]
    own[~own.any(axis=1), 0] = True
    return distances[:, 1:], indices[~own].reshape(tree.n, count)


def nearest_offsets(pattern: PointPattern, count: int) -> tuple[Array, Array]:
    """Offsets and indices of each point's `count` nearest others: at most 16, and at most all."""
    points, indices = tree_of(pattern).data, _nearest_indices(pattern)[:, :count]
    return shortest(points.take(indices, axis=0) - points[:, None], period(pattern.window)), indices


@once_a_pattern
def _nearest_indices(pattern: PointPattern) -> Array:
    return nearest(tree_of(pattern), 16)[1].astype(np.int32)


def lengths(vectors: Array) -> Array:
    """Along the last axis. For short vectors it is several times faster than `numpy.linalg.norm`."""
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


@once_a_pattern
def void_distances(pattern: PointPattern) -> Array:
    """The distance from each of the window's probes to the nearest point."""
    return tree_of(pattern).query(probes(pattern.window))[0]


@lru_cache(maxsize=4)
def probes(window: Window) -> Array:
    """Cell centres of a grid with about 128² of them inside the window, measured from its corner."""
    if not window.is_box and (packing := Packing.of(window, gap=np.sqrt(window.area) / PROBES_A_SIDE)):
        inside = packing.unpack_positions(_probes(packing.window) + packing.window.origin) - window.origin
    else:
        inside = _probes(window)
    inside.flags.writeable = False
    return inside


def _probes(window: Window) -> Array:
    cells = min(PROBES_A_SIDE**2 * window.extent.prod() / window.area, _MOST_PROBES)
    grid = cell_centres(window, cell_counts(window, cells, _FEWEST_LAYERS)).reshape(-1, window.dimension)
    return grid[window.contains(grid + window.origin)]


def cell_counts(window: Window, cells: float, fewest: int = 1) -> Array:
    """How many cells along each axis cut the window's box into about `cells`, as nearly square as may be."""
    counts = np.empty(window.dimension, dtype=int)
    axes = np.argsort(window.extent)
    for turn, axis in enumerate(axes):
        sides = window.extent[axes[turn:]]
        even = sides[0] * (cells / sides.prod()) ** (1 / len(sides))
        counts[axis] = max(round(even), fewest)
        cells /= max(even, fewest)
    return counts


def cell_centres(window: Window, counts: Array) -> Array:
    """A grid over the window's box with `counts` cells along (x, y), indexed [y, x] or [z, y, x]."""
    axes = [
        (np.arange(count) + 0.5) * side / count for count, side in zip(counts, window.extent, strict=True)
    ]
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1)


def deposit(pixels: Array, shape: tuple[int, ...]) -> Array:
    """A periodic image in which each point, given in pixels, is shared among the pixels around it."""
    below = np.floor(pixels).astype(int)
    shares = (1 - (pixels - below), pixels - below)
    image = np.zeros(math.prod(shape))
    for corner in np.ndindex((2,) * len(shape)):
        weights = np.prod([shares[step][:, axis] for axis, step in enumerate(corner)], axis=0)
        image += np.bincount(
            np.ravel_multi_index((below + corner).T, shape, mode="wrap"), weights, len(image)
        )
    return image.reshape(shape).astype(np.float32)


def ball_volume(radii: Array, dimension: int) -> Array:
    """The area of discs, or the volume of balls."""
    return np.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1) * radii**dimension
