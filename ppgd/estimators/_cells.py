"""Finding each point's neighbours by cells, in two or three dimensions, without a list of pairs.

Points are sorted by cell, row after row, so the cells of one row that lie near a point are one stretch of
the sorted points: a *span*. Empty cells cost nothing, so a tight clump in a vast window is no slower.
"""

import math
import random
from collections.abc import Iterator
from itertools import product

import numpy as np

from ppgd._progress import progress
from ppgd.core import Array, Window, compiled

_CELLS_IN_REACH = np.array([16, 2, 2])
"""Along each axis. Finer cells fit the ball better, which is free along a row; each row costs a search."""
_MOST_CELLS = 2**20
_POINTS_AT_ONCE = 1024


class Cells:
    """`points` is 3 × n, sorted by cell and measured from the window's corner; `order` sorted them."""

    def __init__(self, positions: Array, window: Window, reach: float) -> None:
        flat = (0, 3 - window.dimension)
        local = np.pad(positions - window.origin, ((0, 0), flat))
        extent = np.pad(window.extent, flat, constant_values=window.extent.min() / _MOST_CELLS)
        reach *= 1 + 1e-6
        self._counts = (extent * _CELLS_IN_REACH / reach).clip(1, _MOST_CELLS).astype(int)
        self._counts[window.dimension :] = 1
        sides = extent / self._counts
        cells = (local / sides).astype(int).clip(0, self._counts - 1).T
        keys = np.ravel_multi_index(tuple(cells), tuple(self._counts), order="F")
        self.order = np.argsort(keys, kind="stable")
        self.points = np.ascontiguousarray(local[self.order].T)
        self.period = tuple(float(side) if window.periodic else math.inf for side in extent)
        self._periodic, self._keys, self._cells = window.periodic, keys[self.order], cells[:, self.order]
        self._rows = np.array(list(product(*(self._steps(axis, reach / sides[axis]) for axis in (1, 2)))))
        gaps = (np.abs(self._rows) - 1).clip(0) * sides[1:]
        self._widths = np.ceil(np.sqrt((reach**2 - (gaps**2).sum(axis=1)).clip(0)) / sides[0]).astype(int)

    def blocks(self, points: Array, label: str) -> Iterator[tuple[Array, Array]]:
        """Some of these sorted points at a time, and the spans that hold their neighbours."""
        first, *rest = np.split(points, range(_POINTS_AT_ONCE, len(points), _POINTS_AT_ONCE))
        # The first block may wait for the compiler, which would spoil the estimate of the time left.
        yield first, self._spans(first)
        if rest:
            # In a mixed order, the early blocks predict the time of the late ones.
            random.Random(0).shuffle(rest)
            for block in progress(label, rest, unit="blocks"):
                yield block, self._spans(block)

    def _steps(self, axis: int, cells_in_reach: float) -> range:
        count, most = self._counts[axis], math.ceil(cells_in_reach)
        if self._periodic:
            return range(-min(most, (count - 1) // 2), min(most, count // 2) + 1)
        return range(-min(most, count - 1), min(most, count - 1) + 1)

    def _spans(self, block: Array) -> Array:
        """Indexed [start or stop, span, point]."""
        (x, y, z), (length, height, depth) = self._cells[:, block], self._counts
        y, z, widths = y + self._rows[:, :1], z + self._rows[:, 1:], self._widths[:, None]
        if self._periodic:
            rows = np.tile(z % depth * height + y % height, (2, 1))
            start = (x - widths) % length
            stop = start + np.minimum(2 * widths + 1, length)
            ends = np.stack([np.vstack([start, start - length]), np.vstack([stop, stop - length])])
        else:
            rows = np.where((y >= 0) & (y < height), z * height + y, -1)
            ends = np.stack([x - widths, x + widths + 1])
        return np.searchsorted(self._keys, rows * length + ends.clip(0, length))


@compiled(error_model="numpy")
def gather(
    space: tuple, point: int, spans: Array, first: int | np.int64, others: Array, distances: Array
) -> int:
    """Fill `others` and `distances` with a point's neighbours from `first` on, and return their number.

    `space` is the sorted points, the period, and the distances (least, reach] that count.
    """
    points, (length, height, depth), least, reach = space
    x, y, z = points[0, point], points[1, point], points[2, point]
    count, low, high = 0, least * abs(least), reach * reach
    for span in range(spans.shape[1]):
        start, stop = max(spans[0, span], first), spans[1, span]
        xs, ys, zs = points[0, start:stop], points[1, start:stop], points[2, start:stop]
        squares = distances[count:]
        for k in range(stop - start):
            dx, dy, dz = abs(xs[k] - x), abs(ys[k] - y), abs(zs[k] - z)
            squares[k] = min(dx, length - dx) ** 2 + min(dy, height - dy) ** 2 + min(dz, depth - dz) ** 2
        for k in range(stop - start):
            # Writing first and counting after spares a branch that would often be mispredicted.
            square = squares[k]
            others[np.uint64(count)], distances[np.uint64(count)] = start + k, square
            count += (low < square) & (square <= high)
    for k in range(count):
        distances[k] = math.sqrt(distances[k])
    return count
