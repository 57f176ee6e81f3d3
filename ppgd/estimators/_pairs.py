"""Sums over the close pairs of a pattern, with their edge corrections, by the two points' types."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ppgd.core import Array, InputError, PointPattern, Window, compiled
from ppgd.estimators._cells import Cells, gather
from ppgd.estimators._neighbours import tree_of
from ppgd.estimators._overlap import overlap_table, packing_of, thickness

MOST_PAIRS = 2e9
_LEAST_SHARE = 0.01
"""No weight exceeds 100, as in spatstat: two points at opposite corners would weigh infinitely."""
_LOOKUP = 4096
_ONE = np.uint64(1)
_ARCCOS = Chebyshev.interpolate(lambda x: np.arccos(x) / np.sqrt(1 - x), 15, (0, 1)).convert(kind=Polynomial)
_ARCCOS_TERMS = _ARCCOS.coef[::-1].copy()


class Types(NamedTuple):
    codes: Array
    """Each point's type, from 0."""
    sizes: Array
    """The number of points of each type."""

    @classmethod
    def of(cls, codes: Array, count: int) -> "Types":
        return cls(codes.astype(np.uint64), np.bincount(codes, minlength=count))

    @classmethod
    def single(cls, pattern: PointPattern) -> "Types":
        return cls.of(np.zeros(pattern.n, int), 1)


class PairSums(NamedTuple):
    """Over ordered pairs, each indexed [from type, to type, radius]."""

    pairs: Array
    """How many are within the radius."""
    weight: Array
    """Their translation weights."""
    smoothed: Array
    """The weights under an Epanechnikov kernel about the radius. The rest are this, times the pairs'..."""
    product: Array
    """...product of values;"""
    variance: Array
    """...half squared difference of values;"""
    sameness: Array
    """...1 for equal values, and 0 for others."""


def rounding(window: Window) -> float:
    """Lengths closer than this are equal: 0.4 − 0.1 is not 0.3 in floating point."""
    return float(1e-12 * window.extent.max() + 8 * np.spacing(np.abs(window.bounds).max()))


def require_few_pairs(pattern: PointPattern, radius: float) -> None:
    """Refuse a radius that takes in too many pairs, as counted round a few hundred of the points."""
    if pattern.n**2 <= MOST_PAIRS:
        return
    tree = tree_of(pattern)
    some = tree.data[np.random.default_rng(0).choice(tree.n, 256)]
    reach = min(radius, math.hypot(*pattern.window.extent))
    if (pairs := tree.n * tree.query_ball_point(some, reach, return_length=True).mean()) > MOST_PAIRS:
        raise InputError(
            f"About {pairs:.1e} pairs of points lie within {radius:g} of each other, and the limit is "
            f"{MOST_PAIRS:.0e}. Give smaller radii with --r, or a --window that fits the points."
        )


def pair_sums(
    pattern: PointPattern,
    radii: Array,
    types: Types,
    *,
    weighted: bool = True,
    half_widths: Array | None = None,
    values: Array | None = None,
) -> PairSums:
    """At sorted radii. Smoothing needs the kernel's `half_widths`, one for each pair of types."""
    window, kinds = pattern.window, len(types.sizes)
    widths = np.zeros((kinds, kinds)) if half_widths is None else half_widths
    bins = _Bins.of(window, radii, widths.max())
    sums = np.zeros((kinds, kinds, len(radii) + 1, len(PairSums._fields)))
    for frame, positions, least, reach in _frames(pattern, bins.reach, weighted):
        cells = Cells(positions, frame, reach)
        codes = types.codes[cells.order]
        marks = np.empty(0) if values is None else values[cells.order].astype(float)
        table = overlap_table(frame) if weighted and not frame.is_box else np.empty((0, 0))
        overlap = weighted, *_shrinkage(frame), float(frame.extent.min()), thickness(frame), table
        smoothing = *bins.smoothing(widths.max()), 1 / np.where(widths > 0, widths, 1), marks
        space, room = (cells.points, cells.period, least, reach), _room(pattern)
        for block, spans in cells.blocks(np.arange(pattern.n), "Counting pairs"):
            _add_pairs(space, block, spans, room, codes, bins, overlap, smoothing, sums)
    sums = (sums + sums.swapaxes(0, 1))[:, :, :-1]
    sums[..., :2] = sums[..., :2].cumsum(axis=2)
    return PairSums(*np.moveaxis(sums, -1, 0))


def border_effects(pattern: PointPattern, radii: Array, types: Types, border: Array) -> tuple[Array, Array]:
    """What two planar corrections add to the count of pairs, each indexed [from type, to type, radius].

    The border correction takes away the pairs whose first point is nearer the border than the radius.
    Ripley's weighs each pair by one over the share of its circle that is inside the window.
    """
    window, kinds = pattern.window, len(types.sizes)
    bins = _Bins.of(window, radii, 0)
    sums = np.zeros((2, kinds, kinds, len(radii) + 1))
    if (border < bins.reach).any():
        cells, slack = Cells(pattern.positions, window, bins.reach), rounding(window)
        codes, border = types.codes[cells.order], border[cells.order]
        too_far = np.searchsorted(radii, border + slack, side="right").astype(np.uint64)
        rim = window.edges - window.origin, border, too_far, slack
        space, room = (cells.points, cells.period, -1.0, bins.reach), _room(pattern)
        for block, spans in cells.blocks(np.flatnonzero(border < bins.reach), "Correcting for the border"):
            _add_border_effects(space, block, spans, room, codes, bins, rim, sums)
    dropped, added = sums[..., :-1].cumsum(axis=3)
    return dropped, added


class _Bins(NamedTuple):
    radii: Array
    limits: Array
    """The greatest distance that counts as within each radius, and then infinity."""
    reach: float
    lookup: Array
    """For equal steps out to the reach, the first limit that is not behind the step."""

    @classmethod
    def of(cls, window: Window, radii: Array, margin: float) -> "_Bins":
        limits = np.append(radii + rounding(window), np.inf)
        reach = float(min(limits[-2] + margin, 1.001 * math.hypot(*window.extent)))
        lookup = np.searchsorted(limits, (np.arange(_LOOKUP + 1) - 0.001) * reach / _LOOKUP)
        return cls(np.array(radii, dtype=float), limits, reach, lookup.astype(np.uint64))

    def smoothing(self, half_width: float) -> tuple[Array, Array, np.uint64]:
        """The radii, the first that a kernel at each step may reach, and how many it may.

        Every pair then visits as many radii as any other, which is faster than testing each.
        """
        steps = np.arange(_LOOKUP + 2) * self.reach / _LOOKUP
        firsts = np.searchsorted(self.radii, steps[:-1] - half_width)
        most = (np.searchsorted(self.radii, steps[1:] + half_width) - firsts).max() if half_width else 0
        return self.radii, firsts.clip(max=len(self.radii) - most).astype(np.uint64), np.uint64(most)


def _shrinkage(window: Window) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The overlap that a unit move along each axis loses; then the same, with none across the thinnest."""
    rates = np.pad((not window.periodic) / window.extent, (0, 3 - window.dimension))
    return tuple(rates), tuple(rates * (np.arange(3) != window.extent.argmin()))


def _frames(
    pattern: PointPattern, reach: float, weighted: bool
) -> Iterator[tuple[Window, Array, float, float]]:
    """The window and positions in which to weigh the pairs of each range of distances."""
    least = -1.0
    if weighted and (packing := packing_of(pattern.window)):
        exact = min(reach, 0.999 * packing.exact_within)
        yield packing.window, packing.pack_positions(pattern.positions), least, exact
        least = exact
    if least < reach:
        yield pattern.window, pattern.positions, least, reach


def _room(pattern: PointPattern) -> tuple[Array, Array, Array]:
    """For one point's neighbours: their indices, distances and angles."""
    return np.empty(pattern.n, np.uint64), np.empty(pattern.n), np.zeros(pattern.n)


@compiled(error_model="numpy")
def _add_pairs(
    space: tuple,
    block: Array,
    spans: Array,
    room: tuple,
    codes: Array,
    bins: _Bins,
    overlap: tuple,
    smoothing: tuple,
    sums: Array,
) -> None:
    """Add each pair once, from the point that is sorted first. Unsigned indices spare a check of the sign."""
    points, (others, distances, weights) = space[0], room
    limits, lookup, scale = bins.limits, bins.lookup, _LOOKUP / bins.reach
    weighted, (sx, sy, sz), (tx, ty, tz), depth, thick, table = overlap
    radii, firsts, most, inverse_widths, marks = smoothing
    for place in range(len(block)):
        point = block[place]
        count = gather(space, point, spans[:, :, place], point + 1, others, distances)
        x, y, z = points[0, point], points[1, point], points[2, point]
        if table.size:
            rows, columns = table.shape
            for k in range(count):
                u = (1 + (points[0, others[k]] - x) * sx) * (columns // 2)
                v = (1 + (points[1, others[k]] - y) * sy) * (rows // 2)
                column, row = min(int(u), columns - 2), min(int(v), rows - 2)
                u, v = u - column, v - row
                share = (1 - v) * ((1 - u) * table[row, column] + u * table[row, column + 1])
                share += v * ((1 - u) * table[row + 1, column] + u * table[row + 1, column + 1])
                weights[k] = 1 / max(share, _LEAST_SHARE)
        elif weighted:
            for k in range(count):
                # Further apart than a slab is thick, the overlap across it is its mean over all directions.
                other, far = others[k], distances[k] > thick
                share = 1 - abs(points[0, other] - x) * (tx if far else sx)
                share *= 1 - abs(points[1, other] - y) * (ty if far else sy)
                share *= 1 - abs(points[2, other] - z) * (tz if far else sz)
                weights[k] = (distances[k] * (2 / depth) if far else 1.0) / max(share, _LEAST_SHARE)

        own, inverses = sums[codes[point]], inverse_widths[codes[point]]
        for k in range(count):
            other, distance, weight = others[k], distances[k], weights[k]
            target, step = codes[other], np.uint32(distance * scale)
            within = lookup[step]
            while limits[within] < distance:
                within += _ONE
            own[target, within, 0] += 1
            own[target, within, 1] += weight
            for at in range(firsts[step], firsts[step] + most):
                inverse = inverses[target]
                smoothed = weight * 0.75 * inverse * max(1 - ((radii[at] - distance) * inverse) ** 2, 0.0)
                own[target, at, 2] += smoothed
                if len(marks):
                    own[target, at, 3] += smoothed * marks[point] * marks[other]
                    own[target, at, 4] += smoothed * (marks[point] - marks[other]) ** 2 / 2
                    own[target, at, 5] += smoothed * (marks[point] == marks[other])


@compiled(error_model="numpy")
def _add_border_effects(
    space: tuple, block: Array, spans: Array, room: tuple, codes: Array, bins: _Bins, rim: tuple, sums: Array
) -> None:
    """The angle of a circle that lies in the window is what the border subtends from outside the circle."""
    points, (others, distances, angles) = space[0], room
    limits, lookup, reach, scale = bins.limits, bins.lookup, bins.reach, _LOOKUP / bins.reach
    edges, border, too_far, slack = rim
    for place in range(len(block)):
        point, cut = block[place], 0
        dropped, added, last = sums[0, codes[point]], sums[1, codes[point]], too_far[point]
        dropped[codes[point], last] -= 1  # The point is among its own neighbours.
        for k in range(gather(space, point, spans[:, :, place], np.int64(0), others, distances)):
            other, distance = others[k], distances[k]
            within = lookup[np.uint32(distance * scale)]
            while limits[within] < distance:
                within += _ONE
            dropped[codes[other], max(within, last)] += 1
            others[cut], distances[cut], angles[cut] = other, distance, 0.0
            cut += distance > border[point]

        # From inside, the whole border subtends a full turn; from a point on it, the angle there.
        on_border = border[point] <= 4 * slack
        whole = 0.0 if on_border else 2 * math.pi
        for edge in range(len(edges)):
            x, y = edges[edge, 0, 0] - points[0, point], edges[edge, 0, 1] - points[1, point]
            dx, dy = edges[edge, 1, 0] - edges[edge, 0, 0], edges[edge, 1, 1] - edges[edge, 0, 1]
            length = math.sqrt(dx * dx + dy * dy)
            across, low = (x * dy - y * dx) / length, (x * dx + y * dy) / length
            height, sign, high = abs(across), math.copysign(1.0, across), low + length
            nearest = math.sqrt(height**2 + min(max(low, 0.0), high) ** 2)
            if height <= slack or (nearest >= reach and not on_border):
                continue
            start, stop = math.atan(low / height), math.atan(high / height)
            whole += on_border * sign * (stop - start)
            for k in range(cut if nearest < reach else 0):
                half = _arccos(min(height / distances[k], 1.0))
                angles[k] += sign * max(min(stop, half) - max(start, -half), 0.0)

        for k in range(cut):
            within = lookup[np.uint32(distances[k] * scale)]
            while limits[within] < distances[k]:
                within += _ONE
            inside = min(max(whole - angles[k], 2 * math.pi * _LEAST_SHARE), 2 * math.pi)
            added[codes[others[k]], within] += 2 * math.pi / inside - 1


@compiled(error_model="numpy", fastmath={"contract"})
def _arccos(x: float) -> float:
    """From 0 to 1, within 1e-13. Unlike the library's, a polynomial runs on several numbers at once."""
    value = 0.0
    for power in range(len(_ARCCOS_TERMS)):
        value = value * x + _ARCCOS_TERMS[power]
    return value * math.sqrt(1 - x)
