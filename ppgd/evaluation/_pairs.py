"""Close pairs of points, in batches of bounded size, and their edge-correction weights."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window
from ppgd.evaluation._neighbours import cell_centres, period, tree_of
from ppgd.geometry import Packing

_PAIRS_AT_ONCE = 1_000_000
_POINTS_AT_ONCE = 1000
_LARGEST_WEIGHT = 100
"""As in spatstat: two points at opposite corners would otherwise weigh infinitely."""
_RASTER_CELLS = 2**20


class Pairs(NamedTuple):
    """Ordered pairs of distinct points: (i, j) and (j, i) both occur."""

    first: Array
    second: Array
    distances: Array


def close_pairs(pattern: PointPattern, reach: float) -> Iterator[Pairs]:
    """Every pair within `reach`. All the pairs of one first point come in one batch."""
    tree = tree_of(pattern)
    # The tree compares squares, which could round a pair at exactly `reach` out.
    reach *= 1 + 1e-9
    pending = np.array_split(tree.indices, -(-tree.n // _POINTS_AT_ONCE))
    while pending:
        rows = pending.pop()
        part = cKDTree(tree.data[rows], boxsize=period(pattern.window))
        crowded = (
            len(rows) * tree.n > 4 * _PAIRS_AT_ONCE and part.count_neighbors(tree, reach) > _PAIRS_AT_ONCE
        )
        if crowded and len(rows) > 1:
            pending += np.array_split(rows, 2)
            continue
        found = part.sparse_distance_matrix(tree, reach, output_type="ndarray")
        first = rows[found["i"]]
        distinct = first != found["j"]
        yield Pairs(first[distinct], found["j"][distinct], found["v"][distinct])


def translation_weights(pattern: PointPattern, pairs: Pairs) -> Array:
    """The window's area over that of its overlap with itself, moved from one point to the other."""
    window = pattern.window
    if window.periodic:
        return np.ones(len(pairs.first))
    if packing := _packing(window):
        # A raster of the whole box would be too coarse for a window that fills little of it.
        overlap = _overlap(packing.window, packing.pack_positions(pattern.positions), pairs)
        if (far := pairs.distances > packing.exact_within).any():
            overlap[far] = _overlap(window, pattern.positions, pairs)[far]
    else:
        overlap = _overlap(window, pattern.positions, pairs)
    return 1 / overlap.clip(1 / _LARGEST_WEIGHT)


def _overlap(window: Window, positions: Array, pairs: Pairs) -> Array:
    x, y = (axis[pairs.second] - axis[pairs.first] for axis in positions.T)
    width, height = window.extent
    if window.is_box:
        return (1 - np.abs(x) / width) * (1 - np.abs(y) / height)
    table = _overlaps(window)
    cells = [y * (table.shape[0] / 2 / height), x * (table.shape[1] / 2 / width)]
    return ndimage.map_coordinates(table, cells, order=1, mode="grid-wrap")


@lru_cache(maxsize=2)
def _packing(window: Window) -> Packing | None:
    return Packing.of(window, gap=2 * math.sqrt(window.area))


def isotropic_weights(pattern: PointPattern, pairs: Pairs, border: Array) -> Array:
    """Ripley's weight: one over the share inside the window of the circle about `first` through `second`."""
    weights = np.ones(len(pairs.first))
    cut = np.flatnonzero(pairs.distances > border[pairs.first])
    if len(cut):
        cut = cut[np.argsort(pairs.first[cut])]
        centres, starts = np.unique(pairs.first[cut], return_index=True)
        window = pattern.window
        slack = 1e-12 * window.extent.max() + 8 * np.spacing(np.abs(window.bounds).max())
        angles = _angles_inside(
            pattern.positions[centres], np.append(starts, len(cut)), pairs.distances[cut], window.edges, slack
        )
        weights[cut] = 1 / (angles / (2 * np.pi)).clip(1 / _LARGEST_WEIGHT, 1)
    return weights


def sums_within(pairs: Pairs, radii: Array, weights: Array | None = None) -> Array:
    """The total weight of the pairs within each of the sorted radii."""
    return np.bincount(np.searchsorted(radii, pairs.distances), weights, len(radii) + 1)[:-1].cumsum()


def smoothed_sums(pairs: Pairs, radii: Array, half_width: float, weights: Array) -> Array:
    """The pairs' weights, spread over the sorted radii by an Epanechnikov kernel."""
    return _smoothed(pairs.distances, weights, radii, half_width)


@njit(cache=True)
def _smoothed(distances: Array, weights: Array, radii: Array, half_width: float) -> Array:
    sums = np.zeros(len(radii))
    for pair, distance in enumerate(distances):
        k = np.searchsorted(radii, distance - half_width)
        while k < len(radii) and radii[k] < distance + half_width:
            sums[k] += weights[pair] * (1 - ((radii[k] - distance) / half_width) ** 2)
            k += 1
    return sums * 0.75 / half_width


@lru_cache(maxsize=2)
def _overlaps(window: Window) -> Array:
    """The share of a polygon that it overlaps when moved by whole cells of a fine raster."""
    counts = np.ceil(window.extent * np.sqrt(_RASTER_CELLS / window.extent.prod())).astype(int)
    counts = np.array([fft.next_fast_len(count, real=True) for count in counts])
    centres = cell_centres(window, counts)
    mask = window.contains(centres.reshape(-1, 2) + window.origin).reshape(centres.shape[:2])
    shape = 2 * counts[::-1]
    table = fft.irfft2(np.abs(fft.rfft2(mask.astype(float), shape)) ** 2, shape)
    return table / max(table[0, 0], 1)


@njit(cache=True)
def _angles_inside(centres: Array, starts: Array, radii: Array, edges: Array, slack: float) -> Array:
    """The angle of each circle that lies in the window: what the border subtends from outside the circle."""
    angles = np.empty(len(radii))
    for point in range(len(centres)):
        order = starts[point] + np.argsort(radii[starts[point] : starts[point + 1]])
        own = radii[order]
        crossed, beyond = np.zeros(len(own)), np.zeros(len(own) + 1)
        for edge in edges:
            x, y = edge[0, 0] - centres[point, 0], edge[0, 1] - centres[point, 1]
            dx, dy = edge[1, 0] - edge[0, 0], edge[1, 1] - edge[0, 1]
            length = math.hypot(dx, dy)
            height = (x * dy - y * dx) / length
            if abs(height) <= slack:
                continue
            low = (x * dx + y * dy) / length
            high = low + length
            whole = math.atan(high / height) - math.atan(low / height)
            # Smaller circles miss the edge, larger ones hold it all, and only those between need work.
            meets = np.searchsorted(own, math.hypot(height, min(max(low, 0.0), high)), side="right")
            holds = np.searchsorted(own, math.hypot(height, max(-low, high)))
            beyond[meets] += whole
            for k in range(meets, holds):
                chord = math.sqrt(max(own[k] ** 2 - height**2, 0.0))
                within = math.atan(min(high, chord) / height) - math.atan(max(low, -chord) / height)
                crossed[k] += whole - within
        angles[order] = crossed + np.cumsum(beyond[::-1])[::-1][1:]
    return angles
