"""GeoJSON: points with their properties, and polygons."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, Window, warn
from ppgd.io._arrays import columns_of_records, table_from_columns
from ppgd.io._limits import MAX_JSON_BYTES, MAX_MAGNITUDE, MAX_RINGS, MAX_VERTICES, require_within
from ppgd.io._names import key
from ppgd.io._rings import checked_polygon, merged
from ppgd.io._table import Table

_GEOGRAPHIC = re.compile(r"CRS:?84|\b(4326|4258|4269|4283|4979)\b")


def parse_json(text: str, source: str) -> Any:
    require_within(source, len(text), MAX_JSON_BYTES, "bytes of JSON")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{source} is not usable JSON: it is nested too deeply, or has an endless number."
        ) from None


def is_geojson(data: Any) -> bool:
    return isinstance(data, Mapping) and isinstance(data.get("type"), str)


def table_from_geojson(document: Mapping[str, Any], source: str) -> Table:
    positions, records = [], []
    for number, kind, coordinates, properties in _geometries(document, source):
        if kind not in ("Point", "MultiPoint"):
            hint = " A polygon goes in --window." if "Polygon" in kind else ""
            raise InputError(
                f"{source}, feature {number} has the type {kind!r}, where a Point is needed.{hint}"
            )
        points = _positions([coordinates] if kind == "Point" else coordinates, f"{source}, feature {number}")
        positions.append(points)
        records += [properties] * len(points)
    points = np.concatenate([np.empty((0, 2)), *positions])
    crs = _crs(document)
    names = ["lon", "lat"] if crs and _GEOGRAPHIC.search(crs) else ["x", "y"]
    if crs is None and len(points) and (np.abs(points) <= (180, 90)).all():
        warn(
            f"{source} names no coordinate system, and its coordinates were taken as planar. If they are "
            "longitudes and latitudes, as is usual in GeoJSON, distances are distorted: project them first."
        )
    marks = {
        name: cells for name, cells in columns_of_records(records, source).items() if key(name) not in names
    }
    columns = [*points.T, *marks.values()]
    table = table_from_columns([*names, *marks], columns, source, f"{source}, point", first_row=1)
    table.crs, table.axes = crs, (0, 1)
    return table


def window_from_geojson(document: Mapping[str, Any], source: str) -> Window:
    parts, vertex_count, ring_count = [], 0, 0
    for number, kind, coordinates, _ in _geometries(document, source):
        place = f"{source}, feature {number}"
        if kind not in ("Polygon", "MultiPolygon"):
            raise InputError(f"{place} has the type {kind!r}, but a window is made of Polygons.")
        for polygon in [coordinates] if kind == "Polygon" else _list(coordinates, place):
            vertex_count += sum(len(_list(ring, place)) for ring in _list(polygon, place))
            ring_count += len(polygon)
            require_within(source, vertex_count, MAX_VERTICES, "vertices")
            require_within(source, ring_count, MAX_RINGS, "rings")
            parts.append(checked_polygon([_positions(ring, place) for ring in polygon], place))
    if not parts:
        raise InputError(f"{source} holds no polygon.")
    crs = _crs(document)
    if crs and _GEOGRAPHIC.search(crs):
        warn(
            f"{source} is in longitude and latitude ({crs}), and was taken as planar. "
            "Project it with the points."
        )

    return Window.polygon(merged(parts), crs=crs)


def _geometries(
    document: Mapping[str, Any], source: str
) -> Iterator[tuple[int, str, Any, Mapping[str, Any]]]:
    """The feature's number, the kind, the coordinates and the properties of each simple geometry."""
    is_collection = document["type"] == "FeatureCollection"
    for number, feature in enumerate(
        _list(document.get("features"), source) if is_collection else [document], 1
    ):
        place = f"{source}, feature {number}"
        if not is_geojson(feature):
            raise InputError(f"{place} is not GeoJSON: it has no type.")
        properties = feature.get("properties")
        pending: list[Any] = [feature.get("geometry") if feature["type"] == "Feature" else feature]
        while pending:
            geometry = pending.pop()
            if not is_geojson(geometry):
                raise InputError(f"{place} has no geometry. Remove it, or give it one.")
            if geometry["type"] == "GeometryCollection":
                pending += reversed(_list(geometry.get("geometries"), place))
            else:
                kept = properties if isinstance(properties, Mapping) else {}
                yield number, geometry["type"][:40], geometry.get("coordinates"), kept


def _list(value: Any, place: str) -> Any:
    if not isinstance(value, list | tuple):
        raise InputError(f"{place} is not valid GeoJSON: {value!r:.40} stands where a list should.")
    return value


def _positions(coordinates: Any, place: str) -> Array:
    """A third coordinate, the height, is dropped."""
    pairs = [_list(position, place)[:2] for position in _list(coordinates, place)]
    try:
        points = np.array(pairs, dtype=float).reshape(len(pairs), 2)
    except (TypeError, ValueError, OverflowError):
        points = np.array([np.nan])
    if not (np.abs(points) <= MAX_MAGNITUDE).all():
        raise InputError(f"{place} has a position that is not two finite numbers: {coordinates!r:.60}.")
    return points


def _crs(document: Mapping[str, Any]) -> str | None:
    crs = document.get("crs")
    for step in ("properties", "name"):
        crs = crs.get(step) if isinstance(crs, Mapping) else crs
    return re.sub(r"^urn:ogc:def:crs:(\w+):[\d.]*:", r"\1:", crs) if isinstance(crs, str) else None
