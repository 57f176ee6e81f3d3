"""A window from the points alone: a rectangle or an outline, and whether they fill it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ppgd.core import (
    Array,
    InputError,
    PointPattern,
    Positive,
    Window,
    as_positions,
    check,
    is_geographic,
    own_coordinates,
    own_crs,
    unwrapped,
)

_REACH = 3.25
"""The scale, in typical gaps. Among uniform points that is 3 spacings, and no such disc is ever empty."""
_MOST_POINTS = 50_000
_FEWEST_POINTS = 10


class TooFewPoints(InputError):
    """There are not enough different points to tell an outline from."""


class Outline(NamedTuple):
    """What `outline` finds.

    Attributes:
        window: The region that the points occupy.
        holes, parts: How many of each it has.
    """

    window: Window
    scale: float
    """The radius of the smallest gap that counts as outside."""
    holes: int
    parts: int


def rectangle(positions: Array, periodic: bool = False) -> Window:
    """The bounding box, widened by the gap that n uniform points leave on average at each end.

    Args:
        positions: `n × 2` or `n × 3`.
        periodic: whether its opposite sides are joined.

    Returns:
        A box whose sides are unbiased for uniform points.

    >>> rectangle(np.array([[1, 1], [2, 3], [3, 2]]))
    [0, 4] × [0, 4]
    """
    low, high = np.array([(axis.min(), axis.max()) for axis in positions.T]).T
    if (low == high).any():
        where = "at one place" if (low == high).all() else "on one line" if len(low) == 2 else "in one plane"
        raise InputError(f"the points all lie {where}, so no window can be estimated. Give --window.")
    margin = (high - low) / (len(positions) - 1)
    return Window(tuple(zip(low - margin, high + margin, strict=True)), periodic)


def outline(positions: ArrayLike, scale: float | None = None) -> Outline:
    """The region that the points occupy, with its holes and parts.

    It is their alpha shape, widened until its area is unbiased for uniform points.

    Args:
        positions: `n × 2`, of at least 10 different points.
        scale: gaps that hold an empty disc of this radius are outside. By default it follows the gaps
            that are usual among the points, so it is larger if they are clustered.

    Returns:
        The window, the scale, and the numbers of holes and parts.

    >>> found = outline(np.random.default_rng(0).random((500, 2)))
    >>> round(found.window.area, 1), found.holes, found.parts
    (1.0, 0, 1)
    """
    every = as_positions(positions)
    if every.shape[1] != 2:
        raise InputError("an outline exists only in the plane. In space, give --window as six numbers.")
    points = _some(every, _MOST_POINTS)
    hull = shapely.multipoints(points).convex_hull
    if len(np.unique(points, axis=0)) < _FEWEST_POINTS or hull.area <= 1e-9 * hull.length**2:
        raise TooFewPoints(f"an outline needs {_FEWEST_POINTS} different points, and not on one line.")
    triangles, radii = _triangles(points)
    if scale is None:
        scale = _usual_scale(shapely.area(triangles), radii)
    shape = _without(triangles[radii > check("The outline's scale", scale, Positive)], hull)
    if len(points) < len(every):  # Of the other points, only those outside can change it.
        points = np.concatenate([points, every[~shapely.intersects_xy(shape, every)]])
        triangles, radii = _triangles(points)
        shape = _without(triangles[radii > scale], shapely.multipoints(points).convex_hull)

    strays = points[~shapely.intersects_xy(shape, points)]
    if 2 * len(strays) >= len(points):
        raise InputError(f"at the scale {scale:g}, most points stand alone. Give a larger one.")
    # A new uniform point would fall in a gap about as often as a point is on a gap's rim (Efron's identity).
    # The polygon's edges are chords of those rims, so it holds some of the gaps already.
    border = int((~shapely.contains_xy(shape, points)).sum())
    rings = shapely.get_rings(shapely.get_parts(shape))
    edges = np.concatenate([np.hypot(*np.diff(ring.coords, axis=0).T) for ring in rings])
    angles = 2 * np.arcsin(edges[edges < 2 * scale] / (2 * scale))
    held = min(scale**2 / 2 * (angles - np.sin(angles)).sum(), shape.area / 2)  # They overlap if thin.
    missed = (shape.area - held) * border / max(len(every) - border, border)
    margin = max(missed - held, missed / 4) / shape.length
    islands = shapely.buffer(shapely.points(strays), max(margin, scale / 5), quad_segs=2)
    shape = shapely.union_all([shape.buffer(margin, quad_segs=1), *islands]).simplify(margin / 4)
    parts = shapely.get_parts(shape)
    return Outline(Window.polygon(shape), scale, int(shapely.get_num_interior_rings(parts).sum()), len(parts))


def check_estimated_window(pattern: PointPattern, source: str = "The pattern") -> None:
    """Raise InputError if the window was estimated by `rectangle`, and the points plainly do not fill it."""
    window = pattern.window
    if pattern.n < 50 or not window.is_box or not np.ptp(pattern.positions, axis=0).all():
        return
    if rectangle(pattern.positions).bounds == window.bounds and (empty := _empty_share(pattern)):
        outlined = "--window auto for the outline that they occupy, " if window.dimension == 2 else ""
        raise InputError(
            f"{source} has no window, and its points leave {empty:.0%} of their bounding box empty. "
            f"Unsurveyed ground would make them look clustered. Give the true --window, {outlined}or "
            f"--window {_bounds_text(pattern)} if the whole box was surveyed."
        )


def check_shared_window(patterns: Mapping[str, PointPattern], source: str) -> None:
    """Raise InputError if the rectangle that was estimated for them all is far too large for some."""
    shares = {
        name: np.prod(np.ptp(own.positions, axis=0) * (own.n + 1) / (own.n - 1)) / own.window.area
        for name, own in patterns.items()
        if own.n >= 10
    }
    if not shares:
        return
    least = min(shares, key=lambda name: (patterns[name].n < 50, shares[name]))
    if np.median(list(shares.values())) < 0.6 or (patterns[least].n >= 50 and shares[least] < 0.3):
        raise InputError(
            f"{source} has no window, and its patterns do not fill one box: {least!r} spans "
            f"{shares[least]:.0%} of it. Give --window auto for the outline of each, a window file that has "
            f"the column of --by, or --window {_bounds_text(*patterns.values())} if each covers it all."
        )


def overlaid(positions: Array, codes: Array, may_wind: bool) -> bool:
    """Whether the groups of planar points with each code lie on top of each other, and not side by side.

    Groups that `may_wind` round each other, as regions of one tissue do, must also have their points mixed.
    """
    order, counts = np.argsort(codes), np.bincount(codes)
    hulls = shapely.convex_hull(shapely.multipoints(positions[order], indices=codes[order]))
    hulls = hulls[counts >= 3][:500]
    areas = np.sort(shapely.area(hulls))
    if not areas[:-1].any() or areas.sum() - shapely.union_all(hulls).area < 0.3 * areas[:-1].sum():
        return False
    if not may_wind:
        return True
    points = shapely.points(positions)
    one, other = shapely.STRtree(points).query_nearest(points, exclusive=True, all_matches=False)
    by_chance = 1 - ((counts / len(codes)) ** 2).sum()
    return bool((codes[one] != codes[other]).mean() > 0.3 * by_chance)


def _bounds_text(*patterns: PointPattern) -> str:
    """The box round some patterns' points, in the user's coordinates and as --window takes it."""
    points = np.concatenate([own_coordinates(pattern) for pattern in patterns])
    box = rectangle(unwrapped(points) if is_geographic(own_crs(patterns[0].window.crs)) else points)
    steps = 10 ** np.floor(np.log10(box.extent) - 3)
    low, high = np.floor(box.origin / steps) * steps, np.ceil((box.origin + box.extent) / steps) * steps
    return ",".join(f"{bound + 0:.12g}" for bound in np.column_stack([low, high]).ravel())


def _empty_share(pattern: PointPattern) -> float:
    """The share of the box that the points leave empty; 0 unless that is plain."""
    points = (pattern.positions - pattern.window.origin) / pattern.window.extent
    in_space = points.shape[1] == 3
    # A disc or a ball leaves no point in any corner, where a tenth or a fifth of them should be.
    if len(points) >= 100 and np.linalg.norm(2 * points - 1, axis=1).max() < (1.2 if in_space else 1.1):
        return 1 - np.pi / (6 if in_space else 4)
    try:
        found = outline(_some(points, 1500))
    except InputError:
        return 0
    empty = 1 - found.window.area
    # Voids amid the points may well be real, so they count for less than a missing corner.
    least = 0.17 if found.window.shape.convex_hull.area < 0.92 else 0.25
    # A clustered pattern leaves corners empty too, but no more than a few of its usual gaps.
    return empty if empty > max(least, 3 * found.scale**2) else 0


def _some(points: Array, count: int) -> Array:
    return points if len(points) <= count else np.random.default_rng(0).choice(points, count, replace=False)


def _triangles(points: Array) -> tuple[Array, Array]:
    """Delaunay's triangles, and the radius of the empty disc through each one's corners."""
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(points)))
    triangles = triangles[shapely.area(triangles) > 0]
    sides = np.linalg.norm(np.diff(shapely.get_coordinates(triangles).reshape(-1, 4, 2), axis=1), axis=2)
    return triangles, sides.prod(axis=1) / (4 * shapely.area(triangles))


def _usual_scale(areas: Array, radii: Array) -> float:
    """The typical gap is the median, by area, of those inside; which are inside depends on it in turn."""
    order = np.argsort(radii)
    radii, covered = radii[order], np.cumsum(areas[order])
    scale = 3 * np.sqrt(2 * covered[-1] / len(areas))
    for _ in range(50):
        inside = covered[max(np.searchsorted(radii, scale) - 1, len(radii) // 2)]
        scale = _REACH * radii[np.searchsorted(covered, inside / 2)]
    return float(scale)


def _without(gaps: Array, hull: shapely.Geometry) -> shapely.Geometry:
    shape = hull - shapely.union_all(gaps)
    shapely.prepare(shape)
    return shape
