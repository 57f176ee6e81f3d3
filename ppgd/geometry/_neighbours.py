"""Nearest neighbours of moving points, on the torus or in the plane."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import cKDTree

from ppgd.core import Array, Window


class Nearest(NamedTuple):
    """Neighbours as `ranks × centres` arrays, with lengths in the unit asked for."""

    point: Array
    offset: Array
    """From the centre to the neighbour, as the complex number x + iy."""
    distance: Array

    def gradient(self, pull: Array, count: int, centres_move: bool) -> Array:
        """A gradient in the offsets, as one in the `count` points."""
        return _scatter(self.point, pull.astype(np.complex64, copy=False), count, centres_move)


class NeighbourLists:
    """Finds the neighbours of the given ranks, 1 being the nearest, in ascending order.

    A search is made every `refresh` calls, and keeps `spare` more candidates than are asked for.
    The calls between only sort those candidates. If points run out, the farthest stands in for the rest.
    """

    def __init__(
        self, window: Window, unit: float, ranks: Sequence[int], *, refresh: int = 1, spare: int = 0
    ) -> None:
        self._window, self._unit, self._places = window, unit, np.array(ranks) - 1
        self._refresh, self._width = refresh, ranks[-1] + spare
        self._period = window.extent / unit if window.periodic else np.zeros(2)
        self._candidates = np.empty((0, 0), np.int32)
        self._calls = 0

    @property
    def will_search(self) -> bool:
        return self._calls % self._refresh == 0

    def __call__(self, positions: Array, probes: Array | None = None) -> Nearest:
        """The neighbours of each probe or, without probes, of each point among the others."""
        points = self._scaled(positions)
        centres = points if probes is None else self._scaled(probes)
        if self.will_search:
            self._candidates = self._search(points, centres, own=probes is None)
        self._calls += 1
        places = np.minimum(self._places, self._candidates.shape[1] - 1)
        return Nearest(*_sort_candidates(points, centres, self._candidates, self._period, places))

    def _scaled(self, positions: Array) -> Array:
        return _fold((positions - self._window.origin) / self._unit, self._period)

    def _search(self, points: Array, centres: Array, own: bool) -> Array:
        tree = cKDTree(points, boxsize=self._period if self._window.periodic else None, balanced_tree=False)
        wanted = min(self._width + own, len(points))
        found = tree.query(centres, wanted)[1].reshape(len(centres), wanted)
        if own:
            # Among repeated points, a point need not come first in its own list.
            rows, columns = np.nonzero(found[:, 1:] == np.arange(len(found))[:, None])
            found[rows, columns + 1] = found[rows, 0]
        return np.ascontiguousarray(found[:, int(own) :], dtype=np.int32)


@njit(cache=True, nogil=True)
def _fold(points: Array, period: Array) -> Array:
    for axis in range(2):
        if period[axis] > 0:
            for i in range(len(points)):
                if not 0 <= points[i, axis] < period[axis]:
                    folded = points[i, axis] % period[axis]
                    points[i, axis] = folded if folded < period[axis] else 0.0
    return points


@njit(cache=True, fastmath=True, nogil=True)
def _sort_candidates(
    points: Array, centres: Array, candidates: Array, period: Array, places: Array
) -> tuple[Array, Array, Array]:
    """Sorts `candidates` in place, by insertion: they are nearly in order from the last call."""
    width = candidates.shape[1]
    shape = len(places), len(centres)
    point, offset, distance = (
        np.empty(shape, np.int32),
        np.empty(shape, np.complex64),
        np.empty(shape, np.float32),
    )
    squares, xs, ys = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.float32)
    width_x, width_y = period
    per_x, per_y = (1 / width_x, 1 / width_y) if width_x > 0 else (0.0, 0.0)
    for i in range(len(centres)):
        for k in range(width):
            other = candidates[i, k]
            x, y = points[other, 0] - centres[i, 0], points[other, 1] - centres[i, 1]
            x, y = x - width_x * np.rint(x * per_x), y - width_y * np.rint(y * per_y)
            square, at = np.float32(x * x + y * y), k
            while at > 0 and squares[at - 1] > square:
                squares[at], xs[at], ys[at] = squares[at - 1], xs[at - 1], ys[at - 1]
                candidates[i, at] = candidates[i, at - 1]
                at -= 1
            squares[at], xs[at], ys[at], candidates[i, at] = square, x, y, other
        for row, k in enumerate(places):
            point[row, i], distance[row, i] = candidates[i, k], np.sqrt(squares[k])
            offset[row, i] = complex(xs[k], ys[k])
    return point, offset, distance


@njit(cache=True, fastmath=True, nogil=True)
def _scatter(point: Array, pull: Array, count: int, centres_move: bool) -> Array:
    gradient = np.zeros(count, np.complex128)
    for row in range(len(point)):
        for i in range(point.shape[1]):
            gradient[np.uint32(point[row, i])] += pull[row, i]
        if centres_move:
            for i in range(count):
                gradient[i] -= pull[row, i]
    return gradient.view(np.float64).reshape(count, 2)
