"""A start for patterns that repeat a few shapes: whole copies, at new places and angles, with new points.

A descent moves points one by one, so it cannot build shapes that overlap. `_template.py` takes the observed
heaps apart, and here new heaps are made of the parts. Points are complex numbers, in mean spacings.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ppgd.core import Array, Window
from ppgd.descriptors import Context
from ppgd.geometry import Canvas, Replicate, Survey, Symmetry
from ppgd.synthesis._starts._contract import Start
from ppgd.synthesis._starts._cox import cox_field
from ppgd.synthesis._starts._motifs import Motifs
from ppgd.synthesis._starts._neighbourhoods import clumping, profile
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

_MOST_SIDE, _MOST_KEPT_SIDE = 64, 250
"""The widest square that is searched. It is wider if copies must be completed along a seam."""
_GAP = 20
"""Between replicates, which are laid side by side."""
_FEWEST_POINTS = 150
_LEAST_EXCESS = {False: 2.0, True: 4.0}
"""A point of a shape has at least this many more near neighbours than a uniform one: rigid, or scalable."""
_CLUSTERED, _EVEN = 5.0, 0.7
"""The least excess of a mere cluster, and the least evenness of a pattern of separate ones."""
_MOST_TEMPLATES, _MOST_GROUPS = 3, 200
_LEFT_OVER = 0.08
"""If over this share of the points is in no copy and not alone, another template is looked for."""
_LONE = 0.7
_WALK, _TRIES = 4, 8
_MOST_KEPT = 0.15
"""A new copy may lose this share of its points to a kept window."""
_TRIALS, _PRECISION = 10, 0.02
_GOOD_MISFIT, _MOST_MISFIT = 1.5, 2.2


def fit_copies(
    survey: Survey, canvas: Canvas, context: Context, shaped: bool, motifs: Motifs | None
) -> Start | None:
    """The start, if independent copies of a few shapes would give patterns like the observations.

    A pattern that is not `shaped` may still repeat a cluster.
    """
    symmetry, rng = survey.symmetry(context.symmetry), context.rng
    if canvas.dimension != 2 or survey.total < _FEWEST_POINTS:
        return None
    field, corner = _field(survey, _MOST_KEPT_SIDE if len(canvas.fixed) else _MOST_SIDE)
    largest = max(survey.replicates, key=lambda each: each.pattern.n)
    best, least = None, _MOST_MISFIT
    for shapes in filter(None, _candidates(survey, field, shaped, motifs, rng)):
        misfit = _misfit(_Copies(shapes, survey, largest.canvas, symmetry, corner), largest, rng)
        if misfit < least:
            best, least = shapes, misfit
        if least < _GOOD_MISFIT:
            break
    return best and _Copies(best, survey, canvas, symmetry, corner)


def _candidates(
    survey: Survey, field: Field, shaped: bool, motifs: Motifs | None, rng: np.random.Generator
) -> Iterator[_Shapes | None]:
    """Ways to take the pattern apart, from the quickest."""
    if motifs:
        groups = _TightGroups(motifs)
        yield _Shapes([groups], 0.0, _core(groups.centres, survey.window.area / survey.spacing**2))
    excess, evenness = clumping(survey)
    if not shaped:
        if excess >= _CLUSTERED and evenness >= _EVEN:
            yield _Shapes.find(field, 1, rng)
        return
    for scalable, least in _LEAST_EXCESS.items():
        shapes = (
            _Shapes.find(replace(field, scalable=scalable), _MOST_TEMPLATES, rng) if excess >= least else None
        )
        if shapes and shapes.shapes[0].width < PIXEL:  # A blurred template has missed the fine shapes.
            yield shapes


def _field(survey: Survey, most_side: float) -> tuple[Field, complex]:
    """The middle of each replicate, side by side, up to a square's worth; and where the first one begins."""
    points, masks, corners = [], [], []
    for pattern, canvas, _ in survey.replicates:
        window, unit = pattern.window, canvas.spacing
        sides = np.minimum(window.extent, most_side * unit)
        middle = pattern.positions[np.abs(pattern.positions - pattern.positions.mean(0)).sum(1).argmin()]
        corner = (middle - sides / 2).clip(window.origin, window.origin + window.extent - sides)
        local = pattern.positions - corner
        left = PIXEL * sum(mask.shape[1] for mask in masks)
        points.append(local[((local >= 0) & (local <= sides)).all(axis=1)] @ [1, 1j] / unit + left)
        rows, columns = np.indices(np.ceil(sides[::-1] / unit / PIXEL).astype(int))
        pixels = corner + pairs((columns + 1j * rows).ravel()) * PIXEL * unit
        masks.append(np.pad(window.contains(pixels).reshape(rows.shape), [(0, 0), (0, round(_GAP / PIXEL))]))
        corners.append(corner)
        if sum(map(len, points)) > most_side**2:
            break
    height = max(map(len, masks))
    observed = np.hstack([np.pad(mask, [(0, height - len(mask)), (0, 0)]) for mask in masks])
    observed = observed[:, : -round(_GAP / PIXEL)]
    return Field(np.concatenate(points), observed), complex(*corners[0]) / survey.spacing


class _Shape:
    """One template's whole copies, laid over each other.

    Attributes:
        points: all their points, in the template's frame.
        groups: each copy's indices into them.
        turns: each copy's observed angle and scale, as a complex number.
        centres: those of the copies that lie mostly inside.
        cut: the poses of the copies that the border cuts.
        counted: whether copies have a set number of points, and not a random one.
    """

    def __init__(self, fit: Fit, rows: Array, whole: Array, seen: Array) -> None:
        rows = rows[whole[fit.copy[rows]]]
        self.points, self.turns, self.width = fit.local[rows], fit.poses.turns[whole], fit.template.width
        self.sizes = np.bincount(fit.copy[rows], minlength=len(whole))[whole]
        self.groups = np.split(np.arange(len(rows)), self.sizes.cumsum()[:-1])
        self.centres, self.cut = fit.poses.centres[seen > 0.5], fit.poses.take(seen < 1)
        self.reach = fit.template.reach * float(abs(self.turns).max())
        self.counted = self.sizes.var() < self.sizes.mean() / 2
        ranks = range(2, round(0.7 * len(self.groups)))
        self._distances, self._nearest = KDTree(pairs(self.points)).query(pairs(self.points), ranks)

    @classmethod
    def of(cls, fit: Fit, rows: Array, field: Field) -> _Shape | None:
        """From the rows of a fit that give points to copies. None if too few copies are whole."""
        seen = seen_share(fit.poses, fit.template, field)
        sizes = np.bincount(fit.copy[rows], minlength=len(seen))
        whole = (seen > 0.95) & (sizes > 0)
        if whole.any():  # An odd size marks a copy that was fitted badly.
            gaps = np.abs(sizes - np.median(sizes[whole]))
            whole &= gaps <= 5 * np.median(gaps[whole])
        whole[np.random.default_rng(0).permutation(np.flatnonzero(whole))[_MOST_GROUPS:]] = False
        return cls(fit, rows, whole, seen) if whole.sum() >= LEAST_COPIES else None

    def draw(self, count: int, rng: np.random.Generator) -> _Drawn:
        chosen = rng.integers(len(self.groups), size=count)
        indices = np.concatenate([np.empty(0, int), *(self.groups[index] for index in chosen)])
        owners = np.repeat(np.arange(count), self.sizes[chosen])
        spare = self._redrawn(rng.integers(len(self.points), size=len(indices)), rng)
        return _Drawn(np.array([self._redrawn(indices, rng), spare]), owners, self.turns[chosen])

    def _redrawn(self, indices: Array, rng: np.random.Generator) -> Array:
        """New points near these: each walks among the other copies' points, about as far as to its neighbour.

        Steps are taken between mutual neighbours only, so that the template's density is kept.
        """
        for _ in range(_WALK):
            ranks = rng.integers(self._nearest.shape[1], size=len(indices))
            others = self._nearest[indices, ranks]
            mutual = self._distances[indices, ranks] <= self._distances[others, -1]
            indices = np.where(mutual, others, indices)
        beside = self.points[self._nearest[indices, rng.integers(3, size=len(indices))]]
        return self.points[indices] + rng.uniform(-0.5, 0.5, len(indices)) * (beside - self.points[indices])


class _TightGroups:
    """Groups of a few points, too small to be recognised, which are placed as they were observed."""

    counted, width, reach = True, 0.02, 2.0
    cut = Poses(np.empty(0, complex), np.empty(0, complex))

    def __init__(self, motifs: Motifs) -> None:
        self._groups, self.centres = [group @ [1, 1j] for group in motifs.groups], motifs.centres @ [1, 1j]
        self.sizes = np.array([len(group) for group in self._groups])

    def draw(self, count: int, rng: np.random.Generator) -> _Drawn:
        chosen = rng.integers(len(self._groups), size=count)
        points = np.concatenate([np.empty(0, complex), *(self._groups[index] for index in chosen)])
        spare = points + self.width * np.exp(2j * np.pi * rng.random(len(points)))
        return _Drawn(
            np.array([points, spare]), np.repeat(np.arange(count), self.sizes[chosen]), np.ones(count)
        )


class _Drawn(NamedTuple):
    """New copies of a shape."""

    local: Array
    """Their points in the template's frame; and, in a second row, as many spare ones, drawn independently."""
    owners: Array
    turns: Array


@dataclass(frozen=True)
class _Shapes:
    """All that a pattern repeats.

    Attributes:
        background: the share of the points that belong to no copy.
        core: the distance within which copies' centres keep apart, or 0.
    """

    shapes: Sequence[_Shape | _TightGroups]
    background: float
    core: float

    @classmethod
    def find(cls, field: Field, most: int, rng: np.random.Generator) -> _Shapes | None:
        """Each template is looked for among the points that the earlier ones left over."""
        shapes, left, background = [], field, 0.0
        while len(shapes) < most and len(left.points) >= _FEWEST_POINTS and (fit := find_copies(left)):
            rows = _assigned(fit, rng)
            if (shape := _Shape.of(fit, rows, field)) is None:
                break
            shapes.append(shape)
            left = replace(left, points=np.delete(left.points, fit.point[rows]))
            background = _background(field, left.points, shape.reach, rng)
            if len(left.points) / len(field.points) < background + _LEFT_OVER:
                break
        if not shapes:
            return None
        return cls(shapes, background, _core(np.concatenate([each.centres for each in shapes]), field.area))

    @property
    def shares(self) -> Array:
        counts = np.array([len(each.centres) for each in self.shapes])
        return counts / counts.sum()

    @property
    def size(self) -> float:
        """The mean number of points in a copy."""
        return float(self.shares @ [each.sizes.mean() for each in self.shapes])

    @property
    def counted(self) -> bool:
        return all(each.counted for each in self.shapes)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The offsets of new copies' points and spare points, as observed; and their copies, in order."""
        kinds, offsets, owners = rng.choice(len(self.shapes), count, p=self.shares), [], []
        for kind, shape in enumerate(self.shapes):
            copies = np.flatnonzero(kinds == kind)
            drawn = shape.draw(len(copies), rng)
            offsets.append(drawn.local * drawn.turns[drawn.owners])
            owners.append(copies[drawn.owners])
        order = np.argsort(np.concatenate(owners), kind="stable")
        return np.hstack(offsets)[:, order], np.concatenate(owners)[order]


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
    return min(lone * len(probes) / max(empty, 1), len(left_over)) / len(field.points)


def _core(centres: Array, area: float) -> float:
    """The longest distance within which there is under a tenth of the pairs that chance would give."""
    tree = KDTree(pairs(centres))
    radii = math.sqrt(area / len(centres)) * np.linspace(0.1, 1.2, 111)
    by_chance = len(centres) ** 2 * np.pi * radii**2 / area
    lacking = (tree.count_neighbors(tree, radii) - len(centres) < by_chance / 10) & (by_chance > 20)
    return float(radii[lacking].max(initial=0))


def _misfit(start: Start, replicate: Replicate, rng: np.random.Generator) -> float:
    """How far a replicate's profile is from those of trial samples, in their deviations."""
    canvas = replicate.canvas
    trials = np.array([profile(start.draw(canvas, rng), canvas) for _ in range(_TRIALS)])
    gaps = profile(replicate.pattern.positions, canvas) - trials.mean(axis=0)
    scores = gaps / np.sqrt(trials.var(axis=0, ddof=1) + _PRECISION**2)
    return math.sqrt(np.mean(scores**2))


class _Copies(Start):
    lacks = frozenset()

    def __init__(
        self, shapes: _Shapes, survey: Survey, canvas: Canvas, symmetry: Symmetry, corner: complex
    ) -> None:
        self._shapes, self._symmetry, self._canvas, self._corner = shapes, symmetry, canvas, corner
        self._share, self.most_step = 1.0, min(each.width for each in shapes.shapes) / 7
        clump = shapes.size if shapes.counted else shapes.size + 1
        self._layout = cox_field(survey, canvas, math.sqrt(shapes.size) / 2, blur=2, clump=clump)

    def varied(self, survey: Survey) -> Start:
        """The bootstrap sets the number of copies. If the count is kept, each gets more points or fewer."""
        other = copy(self)
        other._share = 1.0 if self._shapes.counted else min(survey.weighted_share, 2.0)
        return other

    def describe(self) -> list[str]:
        sizes = " and ".join(f"{each.sizes.mean():.0f}" for each in self._shapes.shapes)
        what = "a repeated shape" if len(self._shapes.shapes) == 1 else "repeated shapes"
        return [f"Start: copies of {what} of about {sizes} points, {self._symmetry}"]

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        lone = round(self._shapes.background * canvas.count)
        completed = self._completed(rng)[: canvas.count - lone]
        wanted = canvas.count - lone - len(completed)
        placed = round(wanted * self._share * self._canvas.count / canvas.count)
        own, spare = self._placed(placed, max(wanted - placed, 0), rng)
        points = np.concatenate([rng.permutation(own)[:wanted], spare, completed, canvas.scatter(lone, rng)])
        return points[KDTree(points).indices]  # Neighbours lie near each other in memory.

    def _placed(self, count: int, spares: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """`count` points of new copies in the free part, and `spares` more on the same copies."""
        canvas, copies = self._canvas, math.ceil(1.5 * (count + spares) / self._shapes.size) + 10
        core = self._shapes.core
        while True:
            centres = self._centres(copies, core, rng)
            offsets, owners = self._shapes.draw(len(centres), rng)
            turns = canvas.spacing * self._symmetry.draw(len(centres), rng)[owners]
            own, spare = (
                self._wrapped(centres[owners] + (pairs(each)[:, None] @ turns)[:, 0]) for each in offsets
            )
            free = canvas.border.allows(own)
            if len(canvas.fixed):
                lost = np.bincount(owners, canvas.outline.allows(own) & ~free) / np.bincount(owners)
                free &= lost[owners] <= _MOST_KEPT
            rows, others = np.flatnonzero(free), np.flatnonzero(free & canvas.border.allows(spare))
            if len(rows) >= count and len(others) >= spares:
                others = others[: max(others.searchsorted(rows[count - 1]), spares)] if spares else others
                return own[rows[:count]], spare[rng.permutation(others)[:spares]]
            # Either the border took too many points, or the hard core left too little room.
            copies, core = math.ceil(1.3 * copies), 0.97 * core

    def _centres(self, count: int, core: float, rng: np.random.Generator) -> Array:
        """About `count` centres in random order, with some more just outside, whose copies reach in."""
        canvas, tries = self._canvas, _TRIES if core else 1
        centres, others = np.split(self._layout.draw(canvas.with_count(2 * tries * count), rng), 2)
        if not canvas.window.periodic:
            depth, inward = canvas.outline.depth(others)
            reach = canvas.spacing * max(each.reach for each in self._shapes.shapes)
            beyond = (others - 2 * depth[:, None] * inward)[depth < reach]
            centres = rng.permutation(np.concatenate([centres, beyond[~canvas.window.contains(beyond)]]))
        return _kept_apart(centres, core * canvas.spacing, canvas.window) if core else centres

    def _completed(self, rng: np.random.Generator) -> Array:
        """Beside kept points: the rest of each copy that the seam cuts."""
        canvas, parts = self._canvas, [np.empty((0, 2))]
        for shape in self._shapes.shapes if len(canvas.fixed) else ():
            local, owners, _ = shape.draw(len(shape.cut.centres), rng)
            points = self._corner + shape.cut.centres[owners] + shape.cut.turns[owners] * local[0]
            parts.append(self._wrapped(pairs(points) * canvas.spacing))
        points = np.concatenate(parts)
        return points[canvas.border.allows(points)]

    def _wrapped(self, points: Array) -> Array:
        return self._canvas.window.wrap(points) if self._canvas.window.periodic else points


def _kept_apart(centres: Array, core: float, window: Window) -> Array:
    """Each centre in turn, unless it is within `core` of one that was taken."""
    places = (centres - window.origin) % window.extent if window.periodic else centres
    tree = KDTree(places, boxsize=window.extent if window.periodic else None)
    free = np.ones(len(centres), bool)
    for index, place in enumerate(places):
        if free[index]:
            free[tree.query_ball_point(place, core)] = False
            free[index] = True
    return centres[free]
