"""A start for patterns that repeat a shape: whole copies of it, at new places and angles.

A descent moves points one by one, so it cannot build shapes that overlap. `_template.py` takes the observed
heaps apart, `_shapes.py` keeps the parts, and here new heaps are made of them.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ppgd.core import Array, Window
from ppgd.descriptors import Context
from ppgd.geometry import Canvas, Replicate, Survey, Symmetry
from ppgd.synthesis._starts._contract import Start
from ppgd.synthesis._starts._cox import cox_field
from ppgd.synthesis._starts._motifs import Motifs
from ppgd.synthesis._starts._neighbourhoods import Look, clumping, profile
from ppgd.synthesis._starts._shapes import LearntShape, Shape
from ppgd.synthesis._starts._template import PIXEL, Field, pairs

_FEWEST_POINTS = 150
_MOST_SIDE, _MOST_KEPT_SIDE = 64, 250
"""The widest square that is searched. It is wider if copies must be completed along a seam."""
_GAP = 20
"""Between replicates, which are laid side by side."""
_ATTEMPTS = ((2.0, False, 0), (3.0, False, 2), (4.0, True, 0))
"""For each search: how many more near neighbours than a uniform one the median point must have for it to be
worth its time; whether copies are scalable; and the seeds passed over."""
_CLUSTERED, _EVEN = 5.0, 0.8
"""The least excess of a mere cluster, and the least evenness of a pattern of separate ones."""
_MOST_BACKGROUND = 0.05
"""Clusters must stand in empty space. Any uneven pattern could pass for a few large ones on a background."""
_EXACT = 0.04
_TRIALS, _PRECISION = 10, 0.02
_GOOD_MISFIT, _MOST_MISFIT = 1.5, 2.0
_DAMPING = 0.6
"""New places vary the overlaps already, so copies follow only this power of the bootstrap's count."""
_TRIES = 8
"""Centres proposed for each that is wanted, if they have a hard core."""
_MOST_KEPT = 0.15
"""A new copy may lose this share of its points to a kept window."""


def fit_copies(
    survey: Survey, canvas: Canvas, context: Context, look: Look, motifs: Motifs | None
) -> Start | None:
    """The start, if independent copies of one shape or cluster would give patterns like the observations."""
    if canvas.dimension != 2 or survey.total < _FEWEST_POINTS:
        return None
    symmetry = survey.symmetry(context.symmetry)
    largest = max(survey.replicates, key=lambda each: each.pattern.n)
    field, corner = _field(survey, _MOST_KEPT_SIDE if len(canvas.fixed) else _MOST_SIDE)
    # The stages hold mere clusters to a trend, to a seam or to fixed targets more closely.
    clusters = context.varies and not (look.shaped or canvas.trend or len(canvas.fixed))
    best, least = None, _MOST_MISFIT
    for shape in _candidates(survey, field, look, clusters, motifs, context.rng):
        misfit = _misfit(_Copies(shape, survey, largest.canvas, symmetry, corner), largest, context.rng)
        if misfit < least:
            best, least = shape, misfit
        if least < _GOOD_MISFIT:
            break
    return _Copies(best, survey, canvas, symmetry, corner) if best else None


def _candidates(
    survey: Survey, field: Field, look: Look, clusters: bool, motifs: Motifs | None, rng: np.random.Generator
) -> Iterator[Shape]:
    """Ways to take the pattern apart, from the quickest."""
    if motifs:
        yield Shape.of_motifs(motifs, survey.window.area / survey.spacing**2)
    if len(field.points) < _FEWEST_POINTS:
        return
    excess, evenness = clumping(survey)
    searches = []
    if clusters and excess >= _CLUSTERED and evenness >= _EVEN:
        searches.append(replace(field, sharp=False, turnable=False))
    if look.patterned and excess >= _ATTEMPTS[0][0]:
        if look.directed:  # All copies may share the direction.
            searches.append(replace(field, turnable=False))
        for least, scalable, passed_over in _ATTEMPTS if look.shaped else _ATTEMPTS[:1]:
            if excess >= least:
                searches.append(replace(field, scalable=scalable, passed_over=passed_over))
    # A blurred template has missed the fine shapes; or, where none showed, it is a mere cluster.
    widest = PIXEL if look.shaped else _EXACT
    for search in searches:
        shape = LearntShape.find(search, rng)
        if shape and (shape.width < widest if search.sharp else shape.background < _MOST_BACKGROUND):
            yield shape


def _field(survey: Survey, most_side: float) -> tuple[Field, complex]:
    """The middle of each replicate, side by side, up to a square's worth; and where the first one begins."""
    points, corners = [], []
    masks: list[Array] = []
    for pattern, canvas, _ in survey.replicates:
        window, unit = pattern.window, canvas.spacing
        sides = np.minimum(window.extent, most_side * unit)
        middle = pattern.positions[np.abs(pattern.positions - pattern.positions.mean(0)).sum(1).argmin()]
        corner = (middle - sides / 2).clip(window.origin, window.origin + window.extent - sides)
        local = pattern.positions - corner
        left = PIXEL * sum(mask.shape[1] for mask in masks)
        points.append(local[((local >= 0) & (local <= sides)).all(axis=1)] @ [1, 1j] / unit + left)
        rows, columns = np.indices(np.ceil(sides[::-1] / unit / PIXEL).astype(int).tolist())
        pixels = corner + pairs((columns + 1j * rows).ravel()) * PIXEL * unit
        masks.append(np.pad(window.contains(pixels).reshape(rows.shape), [(0, 0), (0, round(_GAP / PIXEL))]))
        corners.append(corner)
        if sum(map(len, points)) > most_side**2:
            break
    height = max(map(len, masks))
    observed = np.hstack([np.pad(mask, [(0, height - len(mask)), (0, 0)]) for mask in masks])
    observed = observed[:, : -round(_GAP / PIXEL)]
    return Field(np.concatenate(points), observed), complex(*corners[0]) / survey.spacing


def _misfit(start: Start, replicate: Replicate, rng: np.random.Generator) -> float:
    """How far a replicate's profile is from those of trial samples, in their deviations."""
    canvas = replicate.canvas
    trials = np.array([profile(start.draw(canvas, rng), canvas) for _ in range(_TRIALS)])
    gaps = profile(replicate.pattern.positions, canvas) - trials.mean(axis=0)
    scores = gaps / np.sqrt(trials.var(axis=0, ddof=1) + _PRECISION**2)
    return math.sqrt(np.mean(scores**2))


class _Copies(Start):
    """`corner` is where the searched field begins, in mean spacings."""

    lacks = frozenset()

    def __init__(
        self, shape: Shape, survey: Survey, canvas: Canvas, symmetry: Symmetry, corner: complex
    ) -> None:
        self._shape, self._symmetry, self._canvas, self._corner = shape, symmetry, canvas, corner
        self._size, self._share = float(shape.sizes.mean()), 1.0
        self.most_step = shape.width**2 / 3  # Clusters may be moved a little, and exact shapes hardly at all.
        clump = self._size + shape.sizes.var() / self._size
        self._layout = cox_field(survey, canvas, math.sqrt(self._size) / 2, blur=2, clump=clump)

    def varied(self, survey: Survey) -> Start:
        """The bootstrap sets the number of copies. If the count is kept, each gets more points or fewer."""
        other = copy(self)
        other._share = 1.0 if self._shape.counted else survey.weighted_share
        return other

    def describe(self) -> list[str]:
        return [f"Start: copies of a repeated shape of about {self._size:.0f} points, {self._symmetry}"]

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        lone = round(self._shape.background * canvas.count)
        completed = self._completed(rng)[: canvas.count - lone]
        wanted = placed = canvas.count - lone - len(completed)
        if not self._shape.counted:
            placed = round(wanted * (self._share * self._canvas.count / canvas.count) ** _DAMPING)
        own, spares = self._placed(placed, max(wanted - placed, 0), rng)
        points = np.concatenate([rng.permutation(own)[:wanted], spares, completed, canvas.scatter(lone, rng)])
        return points[KDTree(points).indices]  # Neighbours lie near each other in memory.

    def _placed(self, count: int, more: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """`count` points of new copies in the free part, and `more` spare ones on the same copies."""
        canvas, copies, core = (
            self._canvas,
            math.ceil(1.5 * (count + more) / self._size) + 10,
            self._shape.core,
        )
        while True:
            centres = self._centres(copies, core, rng)
            drawn = self._shape.draw(len(centres), rng)
            owners, turns = drawn.owners, canvas.spacing * self._symmetry.draw(len(centres), rng)
            own, spares = (
                self._wrapped(
                    centres[owners] + (pairs(each * drawn.turns[owners])[:, None] @ turns[owners])[:, 0]
                )
                for each in (drawn.points, drawn.spares)
            )
            free = canvas.border.allows(own)
            if len(canvas.fixed):
                lost = np.bincount(owners, canvas.outline.allows(own) & ~free) / np.bincount(owners)
                free &= lost[owners] <= _MOST_KEPT
            rows, others = np.flatnonzero(free), np.flatnonzero(free & canvas.border.allows(spares))
            if len(rows) >= count and len(others) >= more:
                on_used = others[: max(others.searchsorted(rows[:count].max(initial=0)), more)]
                return own[rows[:count]], spares[rng.permutation(on_used)[:more]]
            # Either the border took too many points, or the hard core left too little room.
            copies, core = math.ceil(1.3 * copies), 0.97 * core

    def _centres(self, count: int, core: float, rng: np.random.Generator) -> Array:
        """About `count` centres in random order, with some more just outside, whose copies reach in."""
        canvas, tries = self._canvas, _TRIES if core else 1
        centres, others = np.split(self._layout.draw(canvas.with_count(2 * tries * count), rng), 2)
        if not canvas.window.periodic:
            depth, inward = canvas.outline.depth(others)
            beyond = (others - 2 * depth[:, None] * inward)[depth < self._shape.reach * canvas.spacing]
            centres = rng.permutation(np.concatenate([centres, beyond[~canvas.window.contains(beyond)]]))
        return _kept_apart(centres, core * canvas.spacing, canvas.window) if core else centres

    def _completed(self, rng: np.random.Generator) -> Array:
        """Beside kept points: the rest of each copy that the seam cuts."""
        canvas, cut = self._canvas, self._shape.cut
        drawn = self._shape.draw(len(cut.centres) if len(canvas.fixed) else 0, rng)
        places = self._corner + cut.centres[drawn.owners] + cut.turns[drawn.owners] * drawn.points
        points = self._wrapped(pairs(places) * canvas.spacing)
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
