"""Observed copies of a shape, from which new ones are drawn. Points are complex numbers, in mean spacings."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ppgd.core import Array
from ppgd.synthesis._starts._motifs import Motifs
from ppgd.synthesis._starts._template import (
    LEAST_COPIES,
    PIXEL,
    Field,
    Fit,
    Poses,
    find_copies,
    pairs,
    seen_share,
)

_MOST_COPIES = 200
_WALK = 4
_LONE = 1.0
"""A point with no neighbour this close may be of the background."""


class Drawn(NamedTuple):
    """New copies."""

    points: Array
    """In the shape's own frame."""
    spares: Array
    """As many more, for copies that need more points."""
    owners: Array
    """The copy of each."""
    turns: Array
    """Each copy's observed angle and scale."""


class Shape:
    """Observed copies, drawn as they are. That suits tight groups, which are too small to be recognised.

    Attributes:
        sizes: each observed copy's number of points.
        counted: whether that number is set, and not random.
        core: the distance within which copies' centres keep apart, or 0.
        reach: the farthest that a point lies from its copy's centre.
        width: the precision of the points.
        background: the share of the pattern's points that belong to no copy.
        cut: the poses of the observed copies that the border cuts.
    """

    width, background = 0.02, 0.0
    cut = Poses(np.empty(0, complex), np.empty(0, complex))

    def __init__(self, points: Array, sizes: Array, turns: Array, core: float) -> None:
        self._points, self._turns, self.sizes, self.core = points, turns, sizes, core
        self._groups = np.split(np.arange(len(points)), sizes.cumsum()[:-1])
        self.reach = float(abs(points * turns.repeat(sizes)).max())
        self.counted = bool(sizes.var() < sizes.mean() / 2)

    @classmethod
    def of_motifs(cls, motifs: Motifs, area: float) -> Shape:
        sizes = np.array([len(group) for group in motifs.groups])
        points = np.concatenate(motifs.groups) @ [1, 1j]
        shape = Shape(points, sizes, np.ones(len(sizes)), _core(motifs.centres @ [1, 1j], area))
        shape.counted = True
        return shape

    def draw(self, count: int, rng: np.random.Generator) -> Drawn:
        chosen = rng.integers(len(self._groups), size=count)
        indices = np.concatenate([np.empty(0, int), *(self._groups[index] for index in chosen)])
        spares = self._redrawn(rng.integers(len(self._points), size=len(indices)), rng)
        owners = np.arange(count).repeat(self.sizes[chosen])
        return Drawn(self._redrawn(indices, rng), spares, owners, self._turns[chosen])

    def _redrawn(self, indices: Array, rng: np.random.Generator) -> Array:
        return self._points[indices]


class LearntShape(Shape):
    """A template's whole copies, laid over each other. A new copy gets new points."""

    def __init__(self, fit: Fit, rows: Array, whole: Array, field: Field, rng: np.random.Generator) -> None:
        seen, own = seen_share(fit.poses, fit.template, field), rows[whole[fit.copy[rows]]]
        sizes = np.bincount(fit.copy[own], minlength=len(whole))[whole]
        core = _core(fit.poses.centres[seen > 0.5], field.area)
        super().__init__(fit.local[own], sizes, fit.poses.turns[whole], core)
        self.width, self.cut = fit.template.width, fit.poses.take(seen < 1)
        self.background = _background(field, np.delete(field.points, fit.point[rows]), self.reach, rng)
        places = pairs(self._points)
        self._distances, self._nearest = KDTree(places).query(places, range(2, round(0.7 * len(sizes))))

    @classmethod
    def find(cls, field: Field, rng: np.random.Generator) -> LearntShape | None:
        """None if no template has enough whole copies."""
        if (fit := find_copies(field)) is None:
            return None
        rows = _assigned(fit, rng)
        sizes = np.bincount(fit.copy[rows], minlength=len(fit.poses.centres))
        whole = (seen_share(fit.poses, fit.template, field) > 0.95) & (sizes > 0)
        if whole.any():  # An odd size marks a copy that was fitted badly.
            gaps = np.abs(sizes - np.median(sizes[whole]))
            whole &= gaps <= 5 * np.median(gaps[whole])
        whole[rng.permutation(np.flatnonzero(whole))[_MOST_COPIES:]] = False
        return cls(fit, rows, whole, field, rng) if whole.sum() >= LEAST_COPIES else None

    def _redrawn(self, indices: Array, rng: np.random.Generator) -> Array:
        """Each point walks among the other copies' points, about as far as to its own neighbour.

        Steps are taken between mutual neighbours only, so that the template's density is kept.
        """
        for _ in range(_WALK):
            ranks = rng.integers(self._nearest.shape[1], size=len(indices))
            others = self._nearest[indices, ranks]
            mutual = self._distances[indices, ranks] <= self._distances[others, -1]
            indices = np.where(mutual, others, indices)
        points, beside = (
            self._points[indices],
            self._points[self._nearest[indices, rng.integers(3, size=len(indices))]],
        )
        return points + rng.uniform(-0.5, 0.5, len(indices)) * (beside - points)


def _assigned(fit: Fit, rng: np.random.Generator) -> Array:
    """The rows of the fit that give each point to one copy, or to none, by its chances."""
    order = np.argsort(fit.point, kind="stable")
    points, totals = fit.point[order], fit.share[order].cumsum()
    before = totals - fit.share[order]
    drawn = before[points.searchsorted(points)] + rng.random(len(fit.intensity))[points]
    return np.sort(order[(before <= drawn) & (drawn < totals)])


def _background(field: Field, left_over: Array, reach: float, rng: np.random.Generator) -> float:
    """The share of the points in no copy. Only lone ones count: others may be of copies that were missed."""
    tree, around = field.tree, reach * np.array([[1], [1j], [-1], [-1j]])
    probes = rng.choice(np.argwhere(field.observed), 4000) @ [1j, 1] * PIXEL
    lone, empty = (
        np.count_nonzero(
            (tree.query(pairs(places), [rank])[0][:, 0] > _LONE) & field.contains(places + around).all(0)
        )
        for places, rank in ((left_over, 2), (probes, 1))
    )
    return min(lone * len(probes) / max(int(empty), 1), len(left_over)) / len(field.points)


def _core(centres: Array, area: float) -> float:
    """Where pairs of centres begin, if up to there they are under a tenth of those that chance would give."""
    tree = KDTree(pairs(centres))
    radii = math.sqrt(area / len(centres)) * np.linspace(0.1, 1.2, 111)
    by_chance = len(centres) ** 2 * np.pi * radii**2 / area
    lacking = (tree.count_neighbors(tree, radii) - len(centres) < by_chance / 10) & (by_chance > 20)
    edge, nearest = radii[lacking].max(initial=0), tree.query(tree.data, [2])[0]
    # The very closest may be of copies that the border cuts, whose centres are unsure.
    return float(np.quantile([*nearest[nearest < edge], edge], 0.3))
