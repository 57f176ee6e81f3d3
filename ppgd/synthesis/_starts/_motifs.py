"""Tight groups of a few points, such as pairs or triangles, that nearly every point belongs to.

A descent assembles them poorly, as it moves points smoothly and their counts are whole numbers.
So a start places whole groups instead of single points.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ppgd.core import Array
from ppgd.geometry import NeighbourLists, Survey, Symmetry, shortest

_LARGEST = 8
"""A larger group would be a recognisable piece of the observation."""
_LINKS = np.geomspace(0.01, 1.0, 21)
"""The distances, in mean spacings, at which points are tried as linked."""
_MOST_SINGLES = 0.2
"""Of the single points that chance links would leave, at most this share may be left."""
_LEAST_SHARE = 0.35
_LEAST_GROUPS = 20


class Motifs:
    """The observed groups, as offsets from their centres, in mean spacings; and the first plot's centres."""

    def __init__(self, groups: list[Array], centres: Array, symmetry: Symmetry) -> None:
        self.groups, self.centres, self._symmetry = groups, centres, symmetry
        self.mean_size = float(np.mean([len(group) for group in groups]))

    @classmethod
    def find(cls, survey: Survey, symmetry: Symmetry) -> "Motifs | None":
        patterns = [replicate.pattern for replicate in survey.replicates]
        firsts = np.cumsum([0, *(each.n for each in patterns)])
        found = [
            NeighbourLists(each.window, survey.spacing, range(1, _LARGEST + 1))(each.positions)
            for each in patterns
        ]
        points = np.hstack([nearest.point + first for nearest, first in zip(found, firsts, strict=False)])
        if (labels := _best_grouping(points, np.hstack([nearest.distance for nearest in found]))) is None:
            return None
        groups, centres = [], []
        for pattern, own in zip(patterns, np.split(labels, firsts[1:-1]), strict=True):
            window, order = pattern.window, np.argsort(own, kind="stable")
            for members in np.split(pattern.positions[order], np.flatnonzero(np.diff(own[order])) + 1):
                offsets = shortest(members - members[0], window)
                if len(members) <= _LARGEST:
                    groups.append((offsets - offsets.mean(axis=0)) / survey.spacing)
                if pattern is patterns[0]:
                    centres.append((members[0] + offsets.mean(axis=0)) / survey.spacing)
        return cls(groups, np.array(centres), symmetry)

    def draw(self, count: int, rng: np.random.Generator) -> list[Array]:
        """Random groups in mean spacings, turned as the symmetry allows, with `count` points in all."""
        drawn, left = [], count
        turns = self._symmetry.draw(count, rng, self.groups[0].shape[1])
        for choice, turn in zip(rng.integers(len(self.groups), size=count), turns, strict=True):
            drawn.append(self.groups[choice][:left] @ turn)
            if not (left := left - len(drawn[-1])):
                break
        return drawn


def _best_grouping(point: Array, distance: Array) -> Array | None:
    """The labels of the linking that puts most points in small groups, if it leaves next to none single."""
    n, best, best_share = point.shape[1], None, _LEAST_SHARE
    for link in _LINKS:
        singles = np.count_nonzero(distance[0] > link)
        if singles > _MOST_SINGLES * n / 4:
            continue
        rank, centre = np.nonzero(distance <= link)
        graph = sparse.csr_array((np.ones(len(centre)), (centre, point[rank, centre])), (n, n))
        groups, labels = connected_components(graph, directed=False)
        sizes = np.bincount(labels)
        share = sizes[sizes <= _LARGEST].sum() / n
        # Where links form by chance, groups are single about as often as a point ends a group.
        if groups >= _LEAST_GROUPS and singles / groups < _MOST_SINGLES * groups / n and share > best_share:
            best, best_share = labels, share
    return best
