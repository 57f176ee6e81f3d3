"""The random search's compiled loop.

A point's k-th neighbour is within r just when it has k or more within r. So the search keeps those counts,
and a move changes them only around the two places: nothing is ever sorted or searched again.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ppgd.core import Array, Window, compiled

_LOOKUP = 4096


class Search(NamedTuple):
    points: Array
    within: Array
    """Each point's count of neighbours within each radius."""
    gap: Array
    """The points with more than k neighbours within each radius, less the target; indexed [radius, k]."""
    squares: Array
    """The squared radii, then infinity."""
    lookup: Array
    """Where in `squares` to start looking for a squared distance, by equal steps up to the longest."""
    frame: Array
    """Rows: the window's origin, the side of a cell, and the period or zero."""
    heads: Array
    """The first point in each cell, or −1. Cells are no narrower than the longest radius."""
    links: Array
    """The next point in the same cell, or −1."""
    lengths: Array
    """Room for the squared distances around two places."""

    @classmethod
    def start(cls, window: Window, points: Array, radii: Array, target: Array) -> "Search":
        n, squares = len(points), np.append(radii**2, np.inf)
        cells = (window.extent / max(radii[-1], np.sqrt(window.extent.prod() / n) / 2)).astype(int)
        cells[cells < 3] = 1
        search = cls(
            points.copy(),
            np.zeros((n, len(radii)), np.int32),
            np.ascontiguousarray(-target),
            squares,
            np.searchsorted(squares, np.arange(_LOOKUP + 1) * squares[-2] / _LOOKUP * (1 - 1e-12)),
            np.array([window.origin, window.extent / cells, window.extent * window.periodic]),
            np.full(cells, -1, np.int32),
            np.full(n, -1, np.int32),
            np.empty(2 * n),
        )
        _fill(search)
        return search

    def energy(self) -> float:
        """The mean squared gap between the distribution functions."""
        return float(np.mean((self.gap / len(self.points)) ** 2))


@compiled(fastmath={"reassoc", "contract", "arcp"})
def try_moves(search: Search, places: Array) -> None:
    """Try point i at `places[i]`, for each i in turn."""
    points, within, gap = search.points, search.within, search.gap
    n, (radii, ranks) = len(points), gap.shape
    change, own = np.zeros_like(gap), np.zeros(radii + 1, np.int32)
    met, bins = np.empty(2 * n, np.uint32), np.empty(2 * n, np.int32)
    before, after = np.full(n, radii, np.int32), np.full(n, radii, np.int32)
    for i in range(n):
        left = _around(search, points[i, 0], points[i, 1], i, met, bins, 0)
        count = _around(search, places[i, 0], places[i, 1], i, met, bins, left)
        change[:], own[:] = 0, 0
        for k in range(left):
            before[met[k]] = bins[k]
        for k in range(left, count):
            after[met[k]] = bins[k]
            own[bins[k]] += 1
        for k in range(count):
            j = met[k]
            if k >= left and before[j] < radii:
                continue
            # For j, a neighbour goes from one bin of distance to another.
            leaves = int(after[j] > before[j])
            for r in range(min(before[j], after[j]), max(before[j], after[j])):
                rank = within[j, np.uint64(r)] - leaves
                if rank >= ranks:
                    break
                change[np.uint64(r), np.uint64(rank)] += 1 - 2 * leaves
        for r in range(radii):
            own[r + 1] += own[r]
            for rank in range(min(own[r], within[i, r]), min(max(own[r], within[i, r]), ranks)):
                change[r, rank] += 1 if own[r] > within[i, r] else -1
        keep = _cost(gap.ravel(), change.ravel()) <= 0
        for k in range(count):
            j = met[k]
            if keep:
                for r in range(min(before[j], after[j]), max(before[j], after[j])):
                    within[j, r] += 1 if after[j] < before[j] else -1
            before[j] = after[j] = radii
        if keep:
            _unlink(search, i)
            points[i, 0], points[i, 1] = places[i, 0], places[i, 1]
            for r in range(radii):
                within[i, r] = own[r]
                for rank in range(ranks):
                    gap[r, rank] += change[r, rank]
            _link(search, i)


@njit(inline="always")
def _cost(gap: Array, change: Array) -> float:
    cost = 0.0
    for k in range(len(gap)):
        cost += change[k] * (2 * gap[k] + change[k])
    return cost


@compiled()
def _fill(search: Search) -> None:
    n, (radii, ranks) = len(search.points), search.gap.shape
    met, bins = np.empty(n, np.uint32), np.empty(n, np.int32)
    for i in range(n):
        _link(search, i)
    for i in range(n):
        for k in range(_around(search, search.points[i, 0], search.points[i, 1], i, met, bins, 0)):
            for r in range(bins[k], radii):
                search.within[i, r] += 1
        for r in range(radii):
            for rank in range(min(search.within[i, r], ranks)):
                search.gap[r, rank] += 1


@compiled()
def _around(search: Search, x: float, y: float, skip: int, met: Array, bins: Array, count: int) -> int:
    """Append the points within the longest radius of (x, y), and their bins; return the new count."""
    points, _, _, squares, lookup, frame, heads, links, lengths = search
    first = count
    (column, row), (columns, rows), longest = _cell(search, x, y), heads.shape, squares[-2]
    period_x, period_y, steps = frame[2, 0], frame[2, 1], _LOOKUP / longest
    for a in range(min(columns, 3)):
        for b in range(min(rows, 3)):
            j = heads[(column + a - 1) % columns, (row + b - 1) % rows]
            while j >= 0:
                dx, dy = abs(points[np.uint64(j), 0] - x), abs(points[np.uint64(j), 1] - y)
                square = min(dx, abs(period_x - dx)) ** 2 + min(dy, abs(period_y - dy)) ** 2
                # Written always and kept or not: a branch here would be mispredicted half the time.
                met[np.uint64(count)], lengths[np.uint64(count)] = j, square
                count += (square <= longest) & (j != skip)
                j = links[np.uint64(j)]
    for k in range(first, count):
        r = lookup[np.uint64(lengths[k] * steps)]
        while squares[np.uint64(r)] < lengths[k]:
            r += 1
        bins[k] = r
    return count


@njit(inline="always")
def _cell(search: Search, x: float, y: float) -> tuple[int, int]:
    frame, (columns, rows) = search.frame, search.heads.shape
    column, row = int((x - frame[0, 0]) / frame[1, 0]), int((y - frame[0, 1]) / frame[1, 1])
    return min(column, columns - 1), min(row, rows - 1)


@compiled()
def _link(search: Search, i: int) -> None:
    cell = _cell(search, search.points[i, 0], search.points[i, 1])
    search.links[i], search.heads[cell] = search.heads[cell], i


@compiled()
def _unlink(search: Search, i: int) -> None:
    cell = _cell(search, search.points[i, 0], search.points[i, 1])
    j = search.heads[cell]
    if j == i:
        search.heads[cell] = search.links[i]
        return
    while search.links[j] != i:
        j = search.links[j]
    search.links[j] = search.links[i]
