"""From rings of vertices to a region with holes and parts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ppgd.core import Array, InputError
from ppgd.io._limits import MAX_NESTING, require_within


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
        require_within(ring.place, depths[index], MAX_NESTING, "rings within one another")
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
