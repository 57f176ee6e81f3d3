"""The points around chosen places, read as fairly in one window as in another."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window
from ppgd.estimators import period, shortest, tree_of

_MOST_CANDIDATES = 1024


class Surroundings:
    """A pattern's points, as seen from places in its window. Places are measured from the window's corner.

    A border takes neighbours away, and more often in a small window than in a large one. So where windows
    differ, each place is also given a random place in one of the `rivals`, the other side's windows, and
    loses what that border would take. Both sides have then been cut by one border of each.
    """

    def __init__(self, pattern: PointPattern, rivals: Sequence[Window], rng: np.random.Generator) -> None:
        self.window, self.rivals, self.rng = pattern.window, rivals, rng
        self.tree = tree_of(pattern)

    def nearest(self, places: Array, count: int, *, skip: int = 0) -> tuple[Array, Array]:
        """Offsets and indices of the `count` points nearest each place, after `skip`.

        Of too few, the last is repeated.
        """
        rival, twins = self._twins(len(places))
        found = np.empty((len(places), count, self.window.dimension))
        whose = np.empty((len(places), count), dtype=int)
        rows, asked, most = np.arange(len(places)), count, min(self.tree.n - skip, _MOST_CANDIDATES)
        while len(rows):
            asked = min(asked, most)
            indices = self.tree.query(places[rows], np.arange(1, asked + 1) + skip)[1]
            offsets = shortest(self.tree.data[indices] - places[rows, None], period(self.window))
            if not self.rivals and asked == count:
                return offsets, indices
            kept = self._inside(rival[rows].repeat(asked), twins[rows, None] + offsets).reshape(-1, asked)
            counts = kept.sum(axis=1)
            ranks = np.minimum(np.arange(count), counts.clip(1)[:, None] - 1)
            columns = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), ranks, axis=1)
            found[rows] = np.take_along_axis(offsets, columns[..., None], axis=1)
            whose[rows] = np.take_along_axis(indices, columns, axis=1)
            rows, asked = rows[(counts < count) & (asked < most)], 3 * asked
        return found, whose

    def within(self, places: Array, radius: float) -> tuple[Array, Array]:
        """For every point within `radius` of a place: which place, and the offset."""
        around = cKDTree(places, boxsize=period(self.window))
        pairs = around.sparse_distance_matrix(self.tree, radius, output_type="ndarray")
        rows, (rival, twins) = pairs["i"], self._twins(len(places))
        offsets = shortest(self.tree.data[pairs["j"]] - places[rows], period(self.window))
        kept = self._inside(rival[rows], twins[rows] + offsets)
        return rows[kept], offsets[kept]

    def _twins(self, count: int) -> tuple[Array, Array]:
        """For each place, a rival and a place in it."""
        rival, twins = np.zeros(count, dtype=int), np.zeros((count, self.window.dimension))
        if self.rivals:
            areas = np.array([window.area for window in self.rivals])
            rival = self.rng.choice(len(areas), count, p=areas / areas.sum())
            for index, size in zip(*np.unique(rival, return_counts=True), strict=True):
                twins[rival == index] = self.rivals[index].uniform(size, self.rng)
        return rival, twins

    def _inside(self, rival: Array, positions: Array) -> Array:
        inside, positions = np.ones(len(rival), dtype=bool), positions.reshape(-1, self.window.dimension)
        for index in np.flatnonzero(np.bincount(rival)).tolist() if self.rivals else ():
            if not self.rivals[index].periodic:
                inside[rival == index] = self.rivals[index].contains(positions[rival == index])
        return inside


def jittered(pattern: PointPattern, deviation: float, rng: np.random.Generator) -> PointPattern:
    """The points, unmarked, with normal noise. One that would leave the window stays where it was."""
    window, moved = pattern.window, rng.normal(pattern.positions, deviation)
    stays = np.zeros(pattern.n, dtype=bool) if window.periodic else ~window.contains(moved)
    return PointPattern(np.where(stays[:, None], pattern.positions, moved), window)


def scatter(offsets: Array) -> Array:
    """The covariance matrix of each point and its neighbours."""
    count, total = offsets.shape[1] + 1, np.ones(offsets.shape[1]) @ offsets
    return (offsets.mT @ offsets - total[:, :, None] * total[:, None] / count) / count
