"""The points around chosen points, as fair to one window as to another."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window
from ppgd.evaluation._neighbours import local, period, shortest
from ppgd.evaluation._protocol import congruent

BLUR = 0.02
"""Noise added to every point, in mean spacings: nobody measures exactly, and rounding must not decide."""


class Surroundings:
    """One pattern's points as seen from any of them, in units of `spacing`, with noise of size `blur`.

    `rivals` are the windows of the patterns that it is to be told from. Where they differ from its own, each
    view is also cut by a rival's border, at a random place. Every view on either side has then been cut by
    one border of each side, so that borders cannot give the side away.
    """

    def __init__(
        self,
        pattern: PointPattern,
        spacing: float,
        blur: float,
        rivals: Sequence[Window],
        rng: np.random.Generator,
    ) -> None:
        self.window, self.spacing, self.rng = pattern.window, spacing, rng
        self.rivals = [] if all(congruent(self.window, rival) for rival in rivals) else rivals
        moved = pattern.positions + rng.normal(0, blur * spacing, pattern.positions.shape)
        if not self.window.periodic:
            moved = np.where(self.window.contains(moved)[:, None], moved, pattern.positions)
        self.tree = cKDTree(local(PointPattern(moved, self.window)), boxsize=period(self.window))

    def nearest(self, centres: Array, count: int) -> Array:
        """Offsets to each centre's `count` nearest others. If there are too few, the farthest is repeated."""
        # At a corner of a rival's window, one in 2^d survives.
        asked = min(count * 2 ** (self.window.dimension * bool(self.rivals)), self.tree.n - 1)
        indices = self.tree.query(self.tree.data[centres], np.arange(2, asked + 2))[1]
        offsets = self._offsets(centres[:, None], indices)
        kept = self._survive(np.repeat(np.arange(len(centres)), asked), offsets).reshape(-1, asked)
        ranks = np.minimum(np.arange(count), kept.sum(axis=1, keepdims=True).clip(1) - 1)
        columns = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), ranks, axis=1)
        return np.take_along_axis(offsets, columns[..., None], axis=1) / self.spacing

    def within(self, centres: Array, radius: float) -> tuple[Array, Array]:
        """For every point within `radius` of a centre: which centre, and the offset."""
        around = cKDTree(self.tree.data[centres], boxsize=period(self.window))
        pairs = around.sparse_distance_matrix(self.tree, radius * self.spacing, output_type="ndarray")
        offsets = self._offsets(centres[pairs["i"]], pairs["j"])
        kept = self._survive(pairs["i"], offsets)
        return pairs["i"][kept], offsets[kept] / self.spacing

    def _offsets(self, origins: Array, targets: Array) -> Array:
        return shortest(self.tree.data[targets] - self.tree.data[origins], period(self.window))

    def _survive(self, views: Array, offsets: Array) -> Array:
        kept, offsets = np.ones(len(views), dtype=bool), offsets.reshape(len(views), -1)
        if self.rivals:
            count, areas = views.max() + 1, np.array([rival.area for rival in self.rivals])
            chosen = self.rng.choice(len(areas), count, p=areas / areas.sum())[views]
            for place, rival in enumerate(self.rivals):
                if not rival.periodic:
                    rows = chosen == place
                    kept[rows] = rival.contains(rival.uniform(count, self.rng)[views[rows]] + offsets[rows])
        return kept


class Classifier(Protocol):
    """One kind of view, and a way to learn from it."""

    name: str
    points_seen: int
    """About how many points one view shows."""

    def gap(self, dimension: int) -> float:
        """How far, in spacings, views that train it must lie from views that score it."""

    def views(self, surroundings: Surroundings, centres: Array) -> Array:
        """A view for each centre."""

    def scores(self, views: Array, is_sample: Array, unseen: Array, share: float, seed: int) -> Array:
        """Learn from `views`, with `share` of its effort, and say how like a sample each of `unseen` is."""
