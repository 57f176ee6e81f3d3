"""Searching for the k nearest points: by a tree or a grid of cells on a CPU, and among all pairs on a GPU."""

import math

import numpy as np
from numba import njit
from scipy.spatial import cKDTree

from ppgd.core import Array, compiled
from ppgd.geometry._arrays import Batch, library

_DISTANCES_AT_ONCE = 2**27
_MOST_CROWDING = 300
"""With more points in a point's own cell, on average, a tree is the faster."""


def search(points: Array, centres: Array, count: int, period: Array | None, first: int | None) -> Array:
    """Each centre's `count` nearest points. With `first`, centre i is point `first + i`, and skips itself."""
    if period is not None:
        points = points - period * np.floor(points / period)
        points[(points < 0) | (points >= period)] = 0
    own, tree = (
        int(first is not None),
        cKDTree(points, boxsize=period, balanced_tree=False, compact_nodes=False),
    )
    found = tree.query(centres, count + own)[1].reshape(len(centres), count + own)
    if first is not None:
        # Among repeated points, a point need not come first in its own list.
        rows, columns = np.nonzero(found[:, 1:] == np.arange(first, len(points))[:, None])
        found[rows, columns + 1] = found[rows, 0]
    return np.ascontiguousarray(found[:, own:], dtype=np.int32)


def search_cells(points: Array, centres: Array, count: int, period: Array | None, first: int | None) -> Array:
    """The same, several times faster once it is compiled, from points sorted by the cells of a grid."""
    dimension = points.shape[1]
    origin = points.min(axis=0) if period is None else np.zeros(dimension)
    extent = np.maximum(points.max(axis=0) - origin, 1e-9) if period is None else period
    # A thin window has one cell across, and no more cells in all.
    side = max(
        (np.sort(extent)[-axes:].prod() * max(count / 8, 1) / len(points)) ** (1 / axes)
        for axes in range(1, dimension + 1)
    )
    shape, lengths = np.ones(3, np.int64), np.ones(3)
    shape[:dimension], lengths[:dimension] = np.ceil(extent / side), extent

    def by_cell(positions: Array) -> tuple[Array, Array, Array]:
        """Their cells, the order of those, and their coordinates in that order, as three rows."""
        rows = np.zeros((3, len(positions)))
        rows[:dimension] = positions.T - origin[:, None]
        steps = np.floor(rows * (shape / lengths)[:, None]).astype(np.int64)
        cells = np.ravel_multi_index(tuple(steps), tuple(shape), "clip" if period is None else "wrap", "F")
        order = np.argsort(cells * len(cells) + np.arange(len(cells)))
        return cells, order, rows.take(order, axis=1)

    cells, order, rows = by_cell(points)
    sizes = np.bincount(cells, minlength=shape.prod())
    if sizes @ sizes > _MOST_CROWDING * len(points):
        return search(points, centres, count, period, first)
    turns, centre_rows = (order, rows) if first == 0 else by_cell(centres)[1:]
    own = np.full(len(centres), -1) if first is None else first + turns
    found, room = np.empty((len(centres), count), np.int32), len(points) + 1
    grid = np.append(0, sizes.cumsum()), shape, lengths, period is not None
    _nearest_in_cells(
        rows, order, centre_rows, turns, own, *grid, found, np.empty(room), np.empty(room, np.int64)
    )
    return found


@compiled(fastmath=True, error_model="numpy")
def _nearest_in_cells(
    points: Array,
    names: Array,
    centres: Array,
    turns: Array,
    own: Array,
    starts: Array,
    shape: Array,
    lengths: Array,
    periodic: bool,
    found: Array,
    squares: Array,
    met: Array,
) -> None:
    """Each centre tries a little more than the radius that served the last, and widens it until it serves."""
    count, side = found.shape[1], lengths[0] / shape[0]
    across, up, deep = lengths[0], lengths[1], lengths[2]
    per_x, per_y, per_z = periodic / across, periodic / up, periodic / deep
    radius = side
    for i in range(centres.shape[1]):
        x, y, z, within = centres[0, i], centres[1, i], centres[2, i], 0
        while within < count:
            within, (left, right) = 0, _span(x, radius, across, shape[0], periodic)
            (low, high), (near, far) = (
                _span(y, radius, up, shape[1], periodic),
                _span(z, radius, deep, shape[2], periodic),
            )
            for layer in range(near, far):
                for row in range(low, high):
                    base, column = (layer % shape[2] * shape[1] + row % shape[1]) * shape[0], left
                    while column < right:  # A row's cells are one run of points, or two round a torus.
                        begin = column % shape[0]
                        end = min(begin + right - column, shape[0])
                        for j in range(np.uint64(starts[base + begin]), np.uint64(starts[base + end])):
                            dx, dy, dz = points[0, j] - x, points[1, j] - y, points[2, j] - z
                            dx, dy = dx - across * np.rint(dx * per_x), dy - up * np.rint(dy * per_y)
                            dz -= deep * np.rint(dz * per_z)
                            square = dx * dx + dy * dy + dz * dz
                            # Written always and kept or not: a branch here would often be mispredicted.
                            squares[np.uint64(within)], met[np.uint64(within)] = square, names[j]
                            within += (square <= radius * radius) & (names[j] != own[i])
                        column += end - begin
            radius *= 1.5
        for k in range(1, within):  # An insertion sort that keeps only the nearest.
            square, name, at = squares[k], met[k], np.uint64(min(k, count))
            while at > 0 and squares[at - np.uint64(1)] > square:
                squares[at], met[at] = squares[at - np.uint64(1)], met[at - np.uint64(1)]
                at -= np.uint64(1)
            squares[at], met[at] = square, name
        for k in range(count):
            found[turns[i], k] = met[k]
        radius = max(1.25 * np.sqrt(squares[count - 1]), side / 8)


@njit(inline="always")
def _span(middle: float, radius: float, length: float, cells: int, periodic: bool) -> tuple[int, int]:
    """The cells within a radius along one axis. On a torus they may pass the ends, but never repeat."""
    low, high = math.floor((middle - radius) * cells / length), math.floor((middle + radius) * cells / length)
    if periodic:
        return low, min(high + 1, low + cells)
    return max(min(low, cells - 1), 0), min(max(high, 0) + 1, cells)


def search_all_pairs(
    points: Batch, centres: Batch, count: int, period: Batch | None, first: int | None
) -> Batch:
    """The same for a batch of tensors. A GPU tries every pair rather than wait for a CPU's tree."""
    torch, rows, found = library(points), max(_DISTANCES_AT_ONCE // points.numel(), 1), []
    for start in range(0, centres.shape[1], rows):
        offsets = points.float()[:, None] - centres.float()[:, start : start + rows, None]
        if period is not None:
            offsets -= period.float() * (offsets / period.float()).round()
        squares = offsets.square().sum(-1)
        if first is not None:
            squares.diagonal(first + start, 1, 2).fill_(torch.inf)
        found.append(squares.topk(count, largest=False).indices)
    return torch.cat(found, 1)
