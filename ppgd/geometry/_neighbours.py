"""Nearest neighbours of moving points, on the torus or in the plane."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import cKDTree

from ppgd.core import Array, Window


class Nearest(NamedTuple):
    """For each centre, its neighbours from the nearest on."""

    index: Array  # type: ignore[assignment]
    offset: Array
    """From the centre to the neighbour, as `centres × count × 2`, in the unit asked for."""
    distance: Array


class NeighbourLists:
    """Finds the `count` nearest points. Between searches, it only sorts the candidates of the last one.

    A search is made every `refresh` calls, and keeps `spare` more candidates than are asked for.
    """

    def __init__(self, window: Window, unit: float, count: int, *, refresh: int = 1, spare: int = 0) -> None:
        self._window, self._unit, self._count = window, unit, count
        self._refresh, self._spare = refresh, spare
        self._period = window.extent / unit if window.periodic else np.zeros(2)
        self._candidates = np.empty((0, 0), np.int32)
        self._calls = 0

    def __call__(self, positions: Array, probes: Array | None = None) -> Nearest:
        """The neighbours of each probe or, without probes, of each point among the others."""
        points = self._scaled(positions)
        centres = points if probes is None else self._scaled(probes)
        if self._calls % self._refresh == 0:
            self._candidates = self._search(points, centres, own=probes is None)
        self._calls += 1
        return Nearest(*_sort_candidates(points, centres, self._candidates, self._period, self._count))

    def _scaled(self, positions: Array) -> Array:
        return _fold((positions - self._window.origin) / self._unit, self._period)

    def _search(self, points: Array, centres: Array, own: bool) -> Array:
        tree = cKDTree(points, boxsize=self._period if self._window.periodic else None, balanced_tree=False)
        wanted = min(self._count + self._spare + own, len(points))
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
    points: Array, centres: Array, candidates: Array, period: Array, count: int
) -> tuple[Array, Array, Array]:
    """Sorts `candidates` in place, by insertion: they are nearly in order from the last call."""
    width = candidates.shape[1]
    index = np.empty((len(centres), count), np.int32)
    offset = np.empty((len(centres), count, 2), np.float32)
    distance = np.empty((len(centres), count), np.float32)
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
        for k in range(count):
            index[i, k], distance[i, k] = candidates[i, k], np.sqrt(squares[k])
            offset[i, k, 0], offset[i, k, 1] = xs[k], ys[k]
    return index, offset, distance
