"""A start for patterns that repeat one shape: whole copies of it, at new places and angles, with new points.

A descent moves points one by one, so it cannot build shapes that overlap. `_template.py` takes the observed
heaps apart, and here new heaps are made of the parts. Points are complex numbers, in mean spacings.
"""

from __future__ import annotations

import math
from copy import copy

import numpy as np
from scipy.spatial import KDTree

from ppgd.core import Array, Window, length_text
from ppgd.geometry import Canvas, NeighbourLists, Replicate, Survey, Symmetry
from ppgd.synthesis._starts._contract import Start
from ppgd.synthesis._starts._cox import cox_field
from ppgd.synthesis._starts._neighbourhoods import profile
from ppgd.synthesis._starts._template import LEAST_COPIES, PIXEL, Field, Fit, find_copies, pairs, seen_share

_MOST_SIDE = 64
"""The template is learnt from a square this wide at most, unless copies must be completed along a seam."""
_GAP = 20
"""Between replicates, which are laid side by side."""
_FEWEST_POINTS = 150
_LEAST_CLUMPING = 2.0
"""A point of a shape has at least this many more near neighbours than a uniform one."""
_LONE = 0.7
_WALK = 4
_MOST_KEPT = 0.15
"""A new copy may lose this share of its points to a kept window."""
_TRIALS, _PRECISION, _MOST_MISFIT = 8, 0.02, 1.8


def fit_copies(survey: Survey, canvas: Canvas, symmetry: Symmetry, rng: np.random.Generator) -> Start | None:
    """The start, if independent copies of one shape would give patterns like the observations."""
    if canvas.dimension != 2 or survey.total < _FEWEST_POINTS or _clumping(survey) < _LEAST_CLUMPING:
        return None
    field, corner = _field(survey, math.inf if len(canvas.fixed) else _MOST_SIDE)
    if len(field.points) < _FEWEST_POINTS or (fit := find_copies(field)) is None:
        return None
    if fit.template.width == PIXEL:  # Mere blobs, which the stages form better.
        return None
    shapes = _Shapes(fit, field, rng)
    if len(shapes.groups) < LEAST_COPIES:
        return None
    largest = max(survey.replicates, key=lambda each: each.pattern.n)
    if _misfit(_Copies(shapes, survey, largest.canvas, symmetry, corner), largest, rng) > _MOST_MISFIT:
        return None
    return _Copies(shapes, survey, canvas, symmetry, corner)


def _clumping(survey: Survey) -> float:
    """The most that a point's count of near neighbours exceeds a uniform point's, in the median."""
    pattern, canvas, _ = survey.replicates[0]
    ranks = np.array([4, 8, 16])
    distances = NeighbourLists(pattern.window, canvas.spacing, ranks.tolist())(pattern.positions).distance
    return float((ranks - np.pi * np.median(distances, axis=1) ** 2).max())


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
    return Field(np.concatenate(points), observed[:, : -round(_GAP / PIXEL)]), corners[0] @ [
        1,
        1j,
    ] / survey.spacing


class _Shapes:
    """The observed copies that are whole, laid over each other.

    Attributes:
        points: all their points, in the template's frame.
        groups: each copy's indices into them.
        turns: each copy's observed angle, as a complex number.
        counted: whether copies have a set number of points, and not a random one.
        core: the distance within which copies' centres keep apart, or 0.
        background: the share of the points that belong to no copy.
        cut: the poses of the copies that the border cuts.
    """

    def __init__(self, fit: Fit, field: Field, rng: np.random.Generator) -> None:
        seen, rows = seen_share(fit.poses, fit.template, field), _assigned(fit, rng)
        left_over = np.setdiff1d(np.arange(len(field.points)), fit.point[rows])
        self.background = _background(field, field.points[left_over], fit.template.reach, rng)
        sizes, whole = np.bincount(fit.copy[rows], minlength=len(seen)), seen > 0.95
        if whole.any():  # An odd size marks a copy that was fitted badly.
            gaps = np.abs(sizes - np.median(sizes[whole]))
            whole &= (gaps <= 5 * np.median(gaps[whole])) & (sizes > 0)
        rows, sizes = rows[whole[fit.copy[rows]]], sizes[whole]
        self.points, self.turns = fit.local[rows], fit.poses.turns[whole]
        self.reach, self.width, self.cut = fit.template.reach, fit.template.width, fit.poses.take(seen < 1)
        self.groups = np.split(np.arange(len(rows)), sizes.cumsum()[:-1])
        if len(self.groups) < LEAST_COPIES:
            return
        self.size, self.counted = float(sizes.mean()), bool(sizes.var() < sizes.mean() / 2)
        self.core = _core(fit.poses.centres[seen > 0.5], field.observed.sum() * PIXEL**2)
        self._distances, self._nearest = KDTree(pairs(self.points)).query(
            pairs(self.points), range(2, round(0.7 * len(self.groups)))
        )

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The points of `count` new copies; which copy each belongs to; and the copies' observed turns."""
        chosen = rng.integers(len(self.groups), size=count)
        groups = [self.groups[index] for index in chosen]
        owners = np.repeat(np.arange(count), [len(group) for group in groups])
        return self.redrawn(np.concatenate(groups), rng), owners, self.turns[chosen]

    def redrawn(self, indices: Array, rng: np.random.Generator) -> Array:
        """New points near these: each walks among the other copies' points, about as far as to its neighbour.

        Steps are taken between mutual neighbours only, so that the template's density is kept.
        """
        for _ in range(_WALK):
            ranks = rng.integers(self._nearest.shape[1], size=len(indices))
            others = self._nearest[indices, ranks]
            indices = np.where(
                self._distances[indices, ranks] <= self._distances[others, -1], others, indices
            )
        beside = self.points[self._nearest[indices, rng.integers(3, size=len(indices))]]
        return self.points[indices] + rng.uniform(-0.5, 0.5, len(indices)) * (beside - self.points[indices])


def _assigned(fit: Fit, rng: np.random.Generator) -> Array:
    """The rows of the fit that give each point to one copy, or to none, by its chances."""
    order = np.argsort(fit.point, kind="stable")
    points, totals = fit.point[order], fit.share[order].cumsum()
    before = totals - fit.share[order]
    drawn = before[points.searchsorted(points)] + rng.random(len(fit.intensity))[points]
    return np.sort(order[(before <= drawn) & (drawn < totals)])


def _background(field: Field, left_over: Array, reach: float, rng: np.random.Generator) -> float:
    """The share of the points in no copy. Only lone ones count: others may be of copies that were missed."""
    tree, around = KDTree(pairs(field.points)), reach * np.array([[1], [1j], [-1], [-1j]])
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
    return math.sqrt(np.mean(gaps**2 / (trials.var(axis=0, ddof=1) + _PRECISION**2)))


class _Copies(Start):
    lacks = frozenset()

    def __init__(
        self, shapes: _Shapes, survey: Survey, canvas: Canvas, symmetry: Symmetry, corner: complex
    ) -> None:
        self._shapes, self._symmetry, self._canvas, self._share = shapes, symmetry, canvas, 1.0
        self._corner, self.most_step = corner, shapes.width / 7
        clump = shapes.size if shapes.counted else shapes.size + 1
        self._layout = cox_field(survey, canvas, math.sqrt(shapes.size) / 2, blur=2, clump=clump)

    def varied(self, survey: Survey) -> Start:
        """The bootstrap sets the number of copies. If the count is kept, each gets more points or fewer."""
        other = copy(self)
        other._share = 1.0 if self._shapes.counted else survey.weighted_share
        return other

    def describe(self) -> list[str]:
        width = length_text(2 * np.abs(self._shapes.points).max() * self._canvas.spacing, self._canvas.window)
        return [
            f"Start: copies of a repeated shape, {width} across and of about {self._shapes.size:.0f} points, "
            f"{self._symmetry}"
        ]

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        shapes, lone = self._shapes, round(self._shapes.background * canvas.count)
        completed = self._completed(canvas, rng)[: canvas.count - lone]
        wanted = canvas.count - lone - len(completed)
        placed = max(round(wanted * self._share * self._canvas.count / canvas.count), min(wanted, 1))
        points, centres, turns = self._placed(placed, canvas, rng)
        points = points[rng.permutation(len(points))[:wanted]]
        while (missing := wanted - len(points)) > 0:
            owners = rng.integers(len(centres), size=missing)
            local = shapes.redrawn(rng.integers(len(shapes.points), size=missing), rng)
            added = self._positions(centres[owners], turns[owners], local)
            points = np.concatenate([points, added[canvas.border.allows(added)]])
        points = np.concatenate([points, completed, canvas.scatter(lone, rng)])
        return points[KDTree(points).indices]  # Neighbours lie near each other in memory.

    def _placed(self, count: int, canvas: Canvas, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """`count` points of new copies in the free part; and those copies' centres and turns."""
        shapes, copies = self._shapes, math.ceil(1.5 * count / self._shapes.size) + 10
        while True:
            centres = self._centres(copies, canvas, rng)
            local, owners, observed = shapes.draw(len(centres), rng)
            turns = np.stack([pairs(observed), pairs(1j * observed)], 1) @ self._symmetry.draw(
                len(centres), rng
            )
            points = self._positions(centres[owners], turns[owners], local)
            free = canvas.border.allows(points)
            if len(canvas.fixed):
                lost = np.bincount(owners, canvas.outline.allows(points) & ~free) / np.bincount(owners)
                free &= lost[owners] <= _MOST_KEPT
            if free.sum() >= count:
                rows = np.flatnonzero(free)[:count]
                used = np.unique(owners[rows])
                return points[rows], centres[used], turns[used]
            copies *= 2
            if copies > 100 * (count / shapes.size + 10):  # The hard core leaves no room.
                self._shapes = shapes = copy(shapes)
                shapes.core = 0.0

    def _centres(self, count: int, canvas: Canvas, rng: np.random.Generator) -> Array:
        """About `count` centres in random order, with some more just outside, whose copies reach in."""
        core, tries = self._shapes.core * self._canvas.spacing, 8 if self._shapes.core else 1
        inside, others = np.split(self._layout.draw(canvas.with_count(2 * tries * count), rng), 2)
        if not canvas.window.periodic:
            depth, inward = canvas.outline.depth(others)
            beyond = (others - 2 * depth[:, None] * inward)[depth < self._shapes.reach * canvas.spacing]
            inside = rng.permutation(np.concatenate([inside, beyond[~canvas.window.contains(beyond)]]))
        return _kept_apart(inside, core, canvas.window) if core else inside

    def _positions(self, centres: Array, turns: Array, local: Array) -> Array:
        points = centres + self._canvas.spacing * np.einsum("pi,pij->pj", pairs(local), turns)
        return self._canvas.window.wrap(points) if self._canvas.window.periodic else points

    def _completed(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        """Beside kept points: the rest of each copy that the seam cuts."""
        cut = self._shapes.cut
        if not len(canvas.fixed) or not len(cut.centres):
            return np.empty((0, 2))
        local, owners, _ = self._shapes.draw(len(cut.centres), rng)
        points = pairs(self._corner + cut.centres[owners] + cut.turns[owners] * local) * self._canvas.spacing
        points = canvas.window.wrap(points) if canvas.window.periodic else points
        return points[canvas.border.allows(points)]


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
