"""Finding a shape that a planar pattern repeats, and which points belong to each of its copies.

The pattern is taken for a Cox process: a weak uniform background, plus copies of one unknown density, the
template, each with its own place, angle and perhaps scale. Expectation-maximisation fits both, as in
single-particle microscopy. Points are complex numbers, in mean spacings.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from scipy.cluster.hierarchy import linkage
from scipy.spatial import KDTree

from ppgd.core import Array

PIXEL = 0.25
"""Of the grid on which copies are searched for, and the first width of the template's kernel."""
_LEAST_WIDTH = 0.02
_MOST_REACH = 9.0
_SEED_SIZES = ((5, 12), (12, 24), (12, 24), (24, 48), (24, 48), (48, 100))
_FAINT = 0.04
"""Parts of a template that are fainter than this share of its usual density are other copies' points."""
_MOST_LINKED = 4000
_SCALES = 1.17 ** np.arange(-4, 5)
_COVERAGE = 0.5
_CROWD = 0.6
_MATCHES = 24
"""How many of a seed's best matches are averaged."""
_LEAST_BACKGROUND = 0.03
LEAST_COPIES = 12


@dataclass(frozen=True)
class Field:
    """What is searched.

    Attributes:
        points: those observed, in the first quadrant.
        observed: which pixels of that quadrant were observed.
        sharp: whether the template may have fine lines. If not, copies are mere clusters.
        turnable: whether copies may differ in angle.
        scalable: whether they may differ in size.
        passed_over: how many of the best seeds of each size were tried before.
    """

    points: Array
    observed: Array
    sharp: bool = True
    turnable: bool = True
    scalable: bool = False
    passed_over: int = 0

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(pairs(self.points))

    @cached_property
    def area(self) -> float:
        return float(self.observed.sum() * PIXEL**2)

    def contains(self, places: Array) -> Array:
        return _lookup(self.observed, places / PIXEL, order=0)


class Poses(NamedTuple):
    """A copy carries the template's point y to `centre + turn × y`. The turn's modulus is its scale."""

    centres: Array
    turns: Array

    def place(self, points: Array) -> Array:
        """`copies × points`."""
        return self.centres[:, None] + self.turns[:, None] * points

    def take(self, which: Array) -> Poses:
        return Poses(self.centres[which], self.turns[which])


class Template:
    """A kernel density of weighted points, whose weights add up to the size of one copy."""

    def __init__(self, points: Array, weights: Array, width: float, reach: float) -> None:
        self.points, self.weights, self.width, self.reach = points, weights, width, reach
        self.size = float(weights.sum())
        half = math.ceil(reach / width) + 3
        self._corner = half * (1 + 1j)
        counts = _deposit(points / width + self._corner, weights, (2 * half + 1,) * 2)
        self.image = ndimage.gaussian_filter(counts, 0.8, truncate=3) / width**2
        self.usual = float(np.vdot(self.image, counts) / (self.size + 1e-9))

    def __call__(self, places: Array) -> Array:
        return _lookup(self.image, places / self.width + self._corner)

    def shift(self, places: Array) -> Array:
        """The step of the mean shift, toward the density's ridge."""
        step = self.width / 2
        right, left, up, down = self(places + step * np.array([[1], [-1], [1j], [-1j]])) + 1e-6
        return self.width * (np.log(right / left).clip(-2, 2) + 1j * np.log(up / down).clip(-2, 2))

    def merged(self) -> tuple[Array, Array]:
        """Fewer points and their weights, which look the same on the grid of the search."""
        _, first, cell = np.unique(np.rint(self.points * 2 / PIXEL), return_index=True, return_inverse=True)
        return self.points[first], np.bincount(cell, self.weights)

    def outline(self, count: int = 32) -> Array:
        """Points of equal weight that stand for the whole."""
        order = np.argsort(np.angle(self.points))
        totals = self.weights[order].cumsum()
        return self.points[order[totals.searchsorted((np.arange(count) + 0.5) / count * totals[-1])]]


class Fit(NamedTuple):
    """A template and its copies. A row of `copy`, `point`, `local` and `share` links a copy and a point."""

    template: Template
    poses: Poses
    copy: Array
    point: Array
    local: Array
    """Where the point lies in the template."""
    share: Array
    """The chance that the point belongs to the copy."""
    intensity: Array
    """At each observed point."""
    background: float
    likelihood: float


def find_copies(field: Field) -> Fit | None:
    """The likeliest template that grows from the most isolated groups, if any has enough copies."""
    templates = filter(None, (_grown(seed, field) for seed in _seeds(field)))
    fits = _best(3, (_fitted(_unexplained(each, field), field, PIXEL, rounds=2) for each in templates))
    if not field.sharp:
        return _fitted(fits[0], field, PIXEL, rounds=6) if fits else None
    fits = _best(3, (_fitted(fit, field, PIXEL, rounds=2) for fit in fits))
    # Only a sharp template shows whether it is a whole shape, a piece of one, or two.
    fits = _best(1, (_sharpened(fit, field, PIXEL / 3, rounds=1) for fit in fits))
    return _sharpened(fits[0], field, _LEAST_WIDTH, rounds=2) if fits else None


def _best(count: int, fits: Iterable[Fit | None]) -> list[Fit]:
    """Those that explain their own points best. The other points may be of another shape."""

    def merit(fit: Fit) -> float:
        explained, costs = fit.share.sum(), len(fit.poses.centres) * _pose_cost(fit.template.width)
        # At the poses' full cost, a pair of small shapes would beat one.
        gain = fit.share @ np.log(fit.intensity[fit.point]) - costs / 2
        return gain / explained + _COVERAGE * math.log(explained)

    return sorted(filter(None, fits), key=merit, reverse=True)[:count]


def _sharpened(fit: Fit, field: Field, least: float, rounds: int) -> Fit:
    """The fit with narrower and narrower kernels, for as long as its likelihood rises."""
    while (width := fit.template.width / 1.65) >= least:
        finer = _fitted(fit, field, width, rounds)
        if finer is None or finer.likelihood < fit.likelihood:
            break
        fit = finer
    return fit


def _seeds(field: Field) -> Iterator[Array]:
    """The indices of the groups, of several sizes, that lie farthest from all other points."""
    some = np.argsort(np.abs(field.points - field.points[0]))[:_MOST_LINKED]
    merges, count = linkage(pairs(field.points[some]), "single"), len(some)

    def members(node: int) -> list[int]:
        return (
            [node] if node < count else [i for child in merges[node - count, :2] for i in members(int(child))]
        )

    nodes = [node for node in merges[::-1, :2].ravel().astype(int) if node >= count]
    for least, most in _SEED_SIZES[2 * field.scalable :: 1 if field.sharp else 2]:
        fitting = [node for node in nodes if least <= merges[node - count, 3] < most]
        for node in fitting[field.passed_over :][:1]:
            nodes.remove(node)
            yield some[members(node)]


def _grown(seed: Array, field: Field) -> Template | None:
    """Average what surrounds the seed's best matches, keep what they share, and match again.

    Crowded points count for less, or chance lumps would match better than whole shapes.
    """
    weights = 1 / field.tree.query_ball_point(field.tree.data, _CROWD, return_length=True)
    weights /= weights.mean()
    template = _centred(field.points[seed], weights[seed], PIXEL)
    for _ in range(4):
        poses = _matches(template, field, weights, _MATCHES)
        if len(poses.centres) < LEAST_COPIES:
            return None
        reach = min(1.5 * template.reach + 1, _MOST_REACH)
        _, point, local = _near(poses, field, reach)
        mean = Template(local, weights[point] / len(poses.centres), PIXEL, reach)
        density, clutter = mean(local), mean.size / (np.pi * reach**2)
        shared = density > clutter + 0.35 * (np.quantile(density, 0.95) - clutter)
        if not shared.any():
            return None
        own = (1 - 0.7 * clutter / density[shared]) / len(poses.centres)
        template = _centred(local[shared], own * weights[point[shared]], PIXEL)
    return _centred(local[shared], own, PIXEL)


def _centred(points: Array, weights: Array, width: float) -> Template:
    points = points - np.average(points, weights=weights)
    return Template(points, weights, width, _reach(points, weights, width))


def _reach(points: Array, weights: Array, width: float) -> float:
    radius = np.quantile(np.abs(points), 0.995, weights=weights, method="inverted_cdf")
    return min(float(radius) + 3 * width + 0.2, _MOST_REACH)


def _matches(template: Template, field: Field, weights: Array, most: int) -> Poses:
    """The poses at which the template best fits weighted points, by correlation at every angle."""
    shape = tuple(
        fft.next_fast_len(side + round(template.reach * (1 + field.scalable) / PIXEL), True)
        for side in field.observed.shape
    )
    radius = math.sqrt(np.average(np.abs(template.points) ** 2, weights=template.weights))
    angles = np.linspace(0, 2 * np.pi, min(math.ceil(4 * radius / PIXEL) + 4, 64), endpoint=False)
    turns = np.outer(
        _SCALES if field.scalable else 1, np.exp(1j * angles) if field.turnable else 1 + 0j
    ).ravel()
    squares = (fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2).astype(np.float32)
    # Taking away a wide blur keeps a mere heap of points from matching.
    band = np.exp(-2 * np.pi**2 * squares) - 0.8 * np.exp(-2 * (np.pi * radius / 2 / PIXEL) ** 2 * squares)
    spectrum = fft.rfft2(_deposit(field.points / PIXEL, weights, shape)) * band
    best, angle = np.full(shape, -np.inf, np.float32), np.zeros(shape, int)
    points, weights = template.merged()
    for index, turn in enumerate(turns):
        turned = fft.rfft2(_deposit(points * turn / PIXEL, weights * abs(turn) ** 0.5, shape))
        scores = fft.irfft2(spectrum * turned.conj(), shape)
        angle[scores > best] = index
        np.maximum(best, scores, out=best)
    peaks = np.flatnonzero((best == ndimage.maximum_filter(best, 5)) & (best > 0))
    peaks = peaks[np.argsort(-best.flat[peaks])[:most]]
    rows, columns = np.unravel_index(peaks, shape)
    # Copies that are centred just outside the quadrant come round from the far side.
    x, y = (
        np.where(index < (side + size) / 2, index, index - size)
        for index, side, size in zip((columns, rows), field.observed.shape[::-1], shape[::-1], strict=True)
    )
    return Poses(PIXEL * (x + 1j * y), turns[angle.flat[peaks]])


def _unexplained(template: Template, field: Field) -> Fit:
    none, nowhere = np.empty(0, int), np.empty(0, complex)
    background = np.ones(len(field.points))
    return Fit(template, Poses(nowhere, nowhere), none, none, nowhere, np.empty(0), background, 1.0, 0.0)


def _fitted(fit: Fit, field: Field, width: float, rounds: int) -> Fit | None:
    """Each round adds and removes copies, and then settles their poses and the template."""
    for _ in range(rounds):
        template = fit.template
        wanted = round(2 * (fit.background / fit.intensity).sum() / max(template.size, 4)) + 10
        born = _matches(template, field, fit.background / fit.intensity, wanted)
        if not field.sharp:
            born = Poses(*map(np.append, born, _doubled(fit)))
        for _ in range(4 if len(fit.copy) else 2):
            born = _aligned(born, fit, field)
        poses = _worthwhile(Poses(*map(np.append, fit.poses, born)), len(fit.poses.centres), fit, field)
        if len(poses.centres) < LEAST_COPIES:
            return None
        fit = _settled(poses, fit, field, width)
    return fit


def _doubled(fit: Fit) -> Poses:
    """A second copy beside each that has too many points. No point is left over where two clusters merge."""
    full = np.bincount(fit.copy, fit.share, len(fit.poses.centres)) > 1.25 * fit.template.size
    centres, turns = fit.poses.take(full)
    return Poses(centres + PIXEL * np.exp(1j * np.arange(len(centres))), turns)


def _aligned(poses: Poses, fit: Fit, field: Field) -> Poses:
    """New copies, moved toward the points that the fit leaves unexplained."""
    copy, point, local = _near(poses, field, fit.template.reach)
    coarse = fit.template
    if coarse.width < PIXEL / 2:
        coarse = Template(coarse.points, coarse.weights, PIXEL / 2, coarse.reach)
    density = coarse(local)
    shares = density / (density + fit.intensity[point])
    return _moved(poses, copy, local, coarse.shift(local), shares, field)


def _worthwhile(poses: Poses, old: int, fit: Fit, field: Field) -> Poses:
    """The copies that raise the likelihood. The first `old` are there already, and may be taken away."""
    copy, point, local = _near(poses, field, fit.template.reach)
    density, count = fit.template(local) / abs(poses.turns)[copy], len(poses.centres)
    costs = _pose_cost(PIXEL) / (2 - field.turnable) + fit.template.size * abs(poses.turns) * seen_share(
        poses, fit.template, field
    )
    present = np.arange(count) < old
    intensity = fit.background + np.bincount(point, density * present[copy], len(field.points))
    ends = copy.searchsorted(np.arange(count + 1))
    for index in [*range(old, count), *range(count - 1, -1, -1)]:
        rows = slice(ends[index], ends[index + 1])
        others = (intensity[point[rows]] - present[index] * density[rows]).clip(fit.background)
        present[index] = np.log1p(density[rows] / others).sum() > costs[index]
        intensity[point[rows]] = others + present[index] * density[rows]
    return poses.take(present)


def _settled(poses: Poses, fit: Fit, field: Field, width: float) -> Fit:
    """Steps of expectation-maximisation.

    Even copies are judged by the template of the odd ones, and odd by even. So no point explains itself, and
    the likelihood can choose the kernel's width.
    """
    count, area = len(field.points), field.area
    copy, point, local = _near(poses, field, fit.template.reach)
    # A copy's points go with its length, and so its density falls with its scale.
    seen, background = seen_share(poses, fit.template, field) * abs(poses.turns), fit.background
    density = fit.template(local) / abs(poses.turns)[copy]
    for parity in (0, 1) * 4:
        own, intensity = copy % 2 == parity, background + np.bincount(point, density, count)
        share = density / intensity[point]
        background = max((background / intensity).sum() / area, _LEAST_BACKGROUND)
        half = Template(local[~own], share[~own] / seen[1 - parity :: 2].sum(), width, fit.template.reach)
        poses = _moved(poses, copy[own], local[own], half.shift(local[own]), share[own], field)
        local = (field.points[point] - poses.centres[copy]) / poses.turns[copy]
        density[own] = (half(local[own]) - field.sharp * _FAINT * half.usual).clip(0) / abs(poses.turns)[
            copy[own]
        ]
    intensity = background + np.bincount(point, density, count)
    share = density / intensity[point]
    likelihood = np.log(intensity).sum() - share.sum() - background * area - _pose_cost(width) * len(seen)
    kept = share > 0.02
    copy, point, local, share = copy[kept], point[kept], local[kept], share[kept]
    middle = np.average(local, weights=share)
    poses = Poses(poses.centres + poses.turns * middle, poses.turns)
    template = _centred(local, share / seen.sum(), width)
    return Fit(template, poses, copy, point, local - middle, share, intensity, background, likelihood)


def _pose_cost(width: float) -> float:
    """The log-likelihood that a copy must gain to pay for a place and an angle of this precision."""
    return 6 + 3 * math.log(PIXEL / width)


def _moved(poses: Poses, copy: Array, local: Array, shift: Array, weights: Array, field: Field) -> Poses:
    """The poses that bring each copy's points nearest to `local + shift` (Procrustes)."""

    def mean(values: Array) -> Array:
        sums = [np.bincount(copy, weights * part, len(poses.centres)) for part in (values.real, values.imag)]
        return (sums[0] + 1j * sums[1]) / (np.bincount(copy, weights, len(poses.centres)) + 1e-9)

    goal = local + shift
    here, there = mean(local), mean(goal)
    turn = np.exp(1j * field.turnable * np.angle(mean(local * goal.conj()) - here * there.conj()))
    if field.scalable:
        own, wanted = (mean(abs(each) ** 2).real - abs(mean(each)) ** 2 + 1e-6 for each in (local, goal))
        turn *= (abs(poses.turns) * np.sqrt(own / wanted)).clip(0.4, 2.5) / abs(poses.turns)
    return Poses(poses.centres + poses.turns * (here - turn * there), poses.turns * turn)


def seen_share(poses: Poses, template: Template, field: Field) -> Array:
    """The share of each copy that lies where points were observed."""
    return field.contains(poses.place(template.outline())).mean(axis=1)


def _near(poses: Poses, field: Field, reach: float) -> tuple[Array, Array, Array]:
    """Each pair of a copy and a point within its reach, by copy; and where the point lies in the template."""
    found = field.tree.query_ball_point(pairs(poses.centres), reach * abs(poses.turns), return_sorted=False)
    copy = np.repeat(np.arange(len(found)), [len(each) for each in found])
    point = np.concatenate([np.empty(0), *found]).astype(int)
    return copy, point, (field.points[point] - poses.centres[copy]) / poses.turns[copy]


def pairs(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _deposit(pixels: Array, weights: Array, shape: tuple[int, ...]) -> Array:
    """A periodic image in which each weight is shared among the four nearest pixels."""
    x, y = np.floor(pixels.real).astype(int), np.floor(pixels.imag).astype(int)
    right, up = pixels.real - x, pixels.imag - y
    index = (np.array([y, y + 1]) % shape[0] * shape[1])[:, None] + np.array([x, x + 1]) % shape[1]
    shares = np.array([1 - up, up])[:, None] * np.array([1 - right, right]) * weights
    return np.bincount(index.ravel(), shares.ravel(), math.prod(shape)).reshape(shape).astype(np.float32)


def _lookup(image: Array, pixels: Array, order: int = 1) -> Array:
    return ndimage.map_coordinates(image, [pixels.imag, pixels.real], order=order, mode="grid-constant")
