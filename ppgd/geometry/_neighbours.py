"""Nearest neighbours of moving points, in the plane or in space, periodic or not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, Window, compiled
from ppgd.geometry._arrays import Batch, library, like, on_host
from ppgd.geometry._search import search, search_all_pairs, search_cells


class Nearest(NamedTuple):
    """Neighbours as `ranks × centres` arrays, with lengths in the unit asked for.

    Attributes:
        point: Each neighbour's index.
        distance: From the centre to it.
    """

    point: Array
    offset: Array
    """From the centre to the neighbour: in the plane the complex x + iy; in space `3 × ranks × centres`."""
    distance: Array

    def gradient(self, pull: Array, count: int, centres_move: bool) -> Array:
        """Carry a gradient back from the offsets to the points.

        Args:
            pull: The gradient in `offset`.
            count: The number of points.
            centres_move: Whether the centres are points too. They are then the last ones.

        Returns:
            The gradient in the points.
        """
        pull = self.components(pull)
        gradient = np.zeros((len(pull), count))
        for axis, total in zip(pull, gradient, strict=True):
            _scatter(self.point.ravel(), np.ascontiguousarray(axis, np.float32).ravel(), total)
        if centres_move:
            gradient[:, count - pull.shape[2] :] -= pull.sum(axis=1)
        return np.ascontiguousarray(gradient.T)

    @staticmethod
    def components(offset: Array) -> Array:
        """Offsets, or a gradient in them, as a real `dimension × ranks × centres` array.

        :meta private:
        """
        return np.array([offset.real, offset.imag]) if np.iscomplexobj(offset) else offset


class NeighbourLists:
    """Finds the neighbours of the given ranks. If points run out, the farthest stands in for the rest.

    Args:
        window: says whether distances wrap around.
        unit: the length in which offsets and distances are given.
        ranks: in ascending order, 1 being the nearest.
        refresh: a search is made every so many calls. The calls between only sort its candidates.
        spare: how many more candidates a search keeps than are asked for.
        first: points before this one are neighbours, but not centres.
    """

    def __init__(
        self,
        window: Window,
        unit: float,
        ranks: Sequence[int],
        *,
        refresh: int = 1,
        spare: int = 0,
        first: int = 0,
    ) -> None:
        self._origin, self._unit, self._places = window.origin, unit, np.array(ranks) - 1
        self._refresh, self._width, self._first = refresh, ranks[-1] + spare, first
        self._period = window.extent / unit if window.periodic else None
        self._candidates: Batch = None
        self._calls = 0

    @property
    def will_search(self) -> bool:
        """Whether the next call looks for neighbours anew, and does not reuse its lists."""
        return self._calls % self._refresh == 0

    def __call__(self, positions: Array, probes: Array | None = None) -> Nearest:
        """The neighbours of each probe or, without probes, of each point among the others."""
        points = self._scaled(positions)
        centres = points[self._first :] if probes is None else self._scaled(probes)
        if self.will_search:
            self._candidates = self._search(points, centres, own=probes is None)
        self._calls += 1
        places = np.minimum(self._places, self._candidates.shape[1] - 1)
        shape, dimension = (len(places), len(centres)), points.shape[1]
        point, distance = np.empty(shape, np.int32), np.empty(shape, np.float32)
        offset = np.empty((*shape, dimension), np.float32)
        period = np.zeros(dimension) if self._period is None else self._period
        width = self._candidates.shape[1]
        room = np.empty((width, 3), np.float32), np.empty(width, np.uint64), np.empty(width, np.int32)
        _sort_candidates(points, centres, self._candidates, period, places, point, offset, distance, *room)
        planar = dimension == 2
        return Nearest(
            point, offset.view(np.complex64)[..., 0] if planar else offset.transpose(2, 0, 1), distance
        )

    def definition(self, positions: Batch, probes: Batch | None = None) -> Batch:
        """The same offsets for a batch in torch, which autograd can follow.

        Returns:
            `samples × dimension × ranks × centres`, in float32.

        :meta private:
        """
        torch, points = library(positions), self._scaled(positions)
        centres = points[:, self._first :] if probes is None else self._scaled(probes)
        if self.will_search:
            self._candidates = self._search(points.detach(), centres.detach(), probes is None)
        self._calls += 1
        sample = torch.arange(len(points), device=points.device)[:, None, None]
        with torch.no_grad():
            order = (
                self._wrapped(points[sample, self._candidates] - centres[:, :, None])
                .square()
                .sum(-1)
                .argsort()
            )
        places = like(np.minimum(self._places, order.shape[2] - 1), points)
        nearest = self._candidates.gather(2, order[:, :, places])
        return self._wrapped(points[sample, nearest] - centres[:, :, None]).float().permute(0, 3, 2, 1)

    def _scaled(self, positions: Batch) -> Batch:
        return (positions - like(self._origin, positions)) / self._unit

    def _wrapped(self, offsets: Batch) -> Batch:
        if self._period is None:
            return offsets
        period = like(self._period, offsets)
        return offsets - period * (offsets.detach() / period).round()

    def _search(self, points: Batch, centres: Batch, own: bool) -> Batch:
        count, first = min(self._width, points.shape[-2] - own), self._first if own else None
        if isinstance(points, np.ndarray):
            # A single search is not worth compiling for.
            find = search_cells if self._refresh > 1 or self._calls else search
            return find(points, centres, count, self._period, first)
        if points.device.type == "cpu":
            pairs = zip(on_host(points), on_host(centres), strict=True)
            return like([search(*pair, count, self._period, first) for pair in pairs], points, "int64")
        return search_all_pairs(
            points, centres, count, None if self._period is None else like(self._period, points), first
        )


@compiled(fastmath=True, error_model="numpy")
def _sort_candidates(
    points: Array,
    centres: Array,
    candidates: Array,
    period: Array,
    places: Array,
    point: Array,
    offset: Array,
    distance: Array,
    found: Array,
    keys: Array,
    listed: Array,
) -> None:
    """Sorts `candidates` in place, by insertion: they are nearly in order from the last call."""
    width, last = candidates.shape[1], points.shape[1] - 1
    across, up, deep = period[0], period[1], period[last]
    per_x, per_y, per_z = (1 / across, 1 / up, 1 / deep) if across > 0 else (0.0, 0.0, 0.0)
    for i in range(len(centres)):
        for k in range(width):
            listed[k] = candidates[i, k]
            other, z = np.uint32(listed[k]), 0.0
            x, y = points[other, 0] - centres[i, 0], points[other, 1] - centres[i, 1]
            x, y = x - across * np.rint(x * per_x), y - up * np.rint(y * per_y)
            if last == 2:
                z = points[other, 2] - centres[i, 2]
                z -= deep * np.rint(z * per_z)
            found[k, 0], found[k, 1], found[k, 2] = x, y, z
            # Positive floats sort as their bits do, so one integer carries the distance and the place.
            bits = np.float32(x * x + y * y + z * z).view(np.uint32)
            key, at = np.uint64(bits) << np.uint64(32) | np.uint64(k), np.uint64(k)
            while at > 0 and keys[at - np.uint64(1)] > key:
                keys[at] = keys[at - np.uint64(1)]
                at -= np.uint64(1)
            keys[at] = key
        for k in range(width):
            candidates[i, k] = listed[np.uint32(keys[k])]
        for row in range(len(places)):
            j = np.uint32(keys[np.uint64(places[row])])
            point[row, i], offset[row, i, 0], offset[row, i, 1] = listed[j], found[j, 0], found[j, 1]
            distance[row, i] = np.sqrt(found[j, 0] ** 2 + found[j, 1] ** 2 + found[j, 2] ** 2)
            if last == 2:
                offset[row, i, 2] = found[j, 2]


@compiled(fastmath=True)
def _scatter(places: Array, values: Array, total: Array) -> None:
    for i in range(len(places)):
        total[np.uint32(places[i])] += values[i]
