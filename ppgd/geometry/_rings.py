"""From rings of vertices, or a mask, to a region with holes and parts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ppgd.core import Array, InputError

_MOST_NESTING = 50


class Ring(NamedTuple):
    vertices: Array
    place: str
    hole: bool | None
    """None if the file does not say."""


def checked_polygon(polygon: shapely.Polygon, place: str) -> shapely.Polygon:
    if (verdict := shapely.is_valid_reason(polygon)) != "Valid Geometry":
        reason = verdict.replace("[", " at ").rstrip("]").lower()
        raise InputError(
            f"{place}: the polygon is not valid ({reason}). Its vertices must go round the border in order, "
            "and a table of several rings needs a column named ring."
        )
    return polygon


def merged(parts: Sequence[shapely.Polygon]) -> shapely.Geometry:
    """Parts that touch or overlap are joined; otherwise their vertices stay as given."""
    region = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return region if region.is_valid else shapely.union_all(parts)


def nested(rings: Sequence[Ring]) -> shapely.Geometry:
    """A ring that is not said to be a hole or an outline is the opposite of the smallest ring around it."""
    if few := [ring.place for ring in rings if len(np.unique(ring.vertices, axis=0)) < 3]:
        raise InputError(f"{few[0]}: a polygon needs at least 3 different vertices in each ring.")
    shapes = np.array([checked_polygon(shapely.Polygon(ring.vertices), ring.place) for ring in rings])
    areas = shapely.area(shapes)
    tree = shapely.STRtree(shapes)
    holes: dict[int, list[shapely.Polygon]] = defaultdict(list)
    is_hole: dict[int, bool] = {}
    depths: dict[int | None, int] = {None: 0}
    for index in np.argsort(-areas, kind="stable").tolist():
        ring = rings[index]
        around = [other for other in tree.query(shapes[index]).tolist() if areas[other] > areas[index]]
        around.sort(key=areas.__getitem__)
        parent = next((other for other in around if shapes[other].covers(shapes[index])), None)
        depths[index] = depths[parent] + 1
        if depths[index] > _MOST_NESTING:
            raise InputError(f"{ring.place} is past the limit of {_MOST_NESTING} rings within one another.")
        in_land = parent is not None and not is_hole[parent]
        is_hole[index] = in_land if ring.hole is None else ring.hole
        if is_hole[index]:
            if parent is None or not in_land:
                raise InputError(
                    f"{ring.place}: this ring is marked as a hole, but lies inside no outer ring."
                )
            holes[parent].append(shapes[index])
        shapely.prepare(shapes[index])
    outlines = [index for index in range(len(rings)) if not is_hole[index]]
    return merged([part for index in outlines for part in _pierced(shapes[index], holes[index])])


def _pierced(outline: shapely.Polygon, holes: list[shapely.Polygon]) -> list[shapely.Polygon]:
    polygon = shapely.Polygon(outline.exterior, [hole.exterior for hole in holes])
    # Holes may touch the border or each other.
    return [polygon] if polygon.is_valid else list(shapely.get_parts(outline - shapely.union_all(holes)))


def closed_runs(rows: list[int], vertices: Array) -> Iterator[list[int]]:
    """A ring ends where it returns to its first vertex, and the next begins."""
    points = vertices[rows].tolist()
    start = 0
    for end, point in enumerate(points):
        if end >= start + 3 and point == points[start] != points[end - 1]:
            yield rows[start : end + 1]
            start = end + 1
    if start == 0 or any(point != points[start - 1] for point in points[start:]):
        yield rows[start:]


def masked_region(mask: Array, xs: Sequence[float], ys: Sequence[float]) -> shapely.Geometry:
    """The true cells of a mask, indexed [y, x], whose outer edges are `xs` and `ys`."""
    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    x, y = np.linspace(xs[0], xs[1], mask.shape[1] + 1), np.linspace(ys[0], ys[1], mask.shape[0] + 1)
    runs = shapely.box(x[column[::2]], y[row[::2]], x[column[1::2]], y[row[::2] + 1])
    return shapely.union_all(runs).simplify(0)


def of_one_kind(collection: shapely.Geometry, outlines: bool) -> shapely.Geometry:
    """The polygons or the points of a mixed geometry, such as an outline with the point of its label."""
    parts = shapely.get_parts(collection)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    points, polygons = (parts[shapely.get_dimensions(parts) == dimension] for dimension in (0, 2))
    if len(points) and not outlines:
        return shapely.multipoints(points)
    return shapely.multipolygons(polygons) if len(polygons) else collection
