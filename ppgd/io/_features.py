"""Geometries with properties: GeoJSON, and the files that GDAL reads."""

import re
import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from ppgd.core import Array, InputError
from ppgd.geometry import crs_name, is_geographic
from ppgd.io._arrays import columns_of_records, table_from_columns
from ppgd.io._bytes import reading
from ppgd.io._limits import MAX_MAGNITUDE, MAX_ROWS, require_within
from ppgd.io._names import key
from ppgd.io._table import Table, first, listed, quoted

KINDS = {".gpkg": "GeoPackage", ".shp": "shapefile", ".fgb": "FlatGeobuf file", ".kml": "KML file"}


class Features(NamedTuple):
    source: str
    shapes: Array
    properties: Mapping[str, Any]
    crs: str | None

    def table(self, as_window: bool) -> Table:
        """A row for each polygon of a window; or else for each point, and for each outline's centroid."""
        source, shapes = self.source, self.shapes
        if (absent := shapely.is_missing(shapes) | shapely.is_empty(shapes)).any():
            raise InputError(
                f"{source}, feature {first(absent) + 1} has no geometry. Remove it, or give it one."
            )
        if (wild := ~(np.abs(shapely.bounds(shapes)) <= MAX_MAGNITUDE).all(axis=1)).any():
            raise InputError(f"{source}, feature {first(wild) + 1} has a position that is not finite.")
        # QuPath saves the regions that were drawn together with the cells found in them.
        roles = np.array(
            self.properties.get("objectType", self.properties.get("object_type", [""] * len(shapes)))
        )
        drawn = (roles.astype(str) == "annotation") & (shapely.get_dimensions(shapes) > 0)
        rows = np.flatnonzero(drawn == as_window) if 0 < drawn.sum() < len(drawn) else np.arange(len(shapes))
        notes = [f"Took {len(rows):,} of its {len(shapes):,} objects: annotations are windows."] * (
            len(rows) < len(shapes)
        )
        outlines = as_window or (len(rows) > 1 and shapely.get_dimensions(shapes[rows[0]]) == 2)
        if (wrong := shapely.get_dimensions(shapes[rows]) != 2 * outlines).any():
            kind = shapes[row := rows[first(wrong)]].geom_type
            need = (
                "a window is made of Polygons"
                if as_window
                else "every one must be a Point, or else a Polygon"
            )
            hint = " One polygon goes in --window." if "Polygon" in kind else ""
            raise InputError(f"{source}, feature {row + 1} has the type {kind!r}, but {need}.{hint}")
        if outlines:
            points = shapely.get_coordinates(shapely.centroid(shapes[rows]))
            notes.append("Its features are outlines, so their centroids were taken as the points.")
        else:
            points, owners = shapely.get_coordinates(shapes[rows], return_index=True)
            rows = rows[owners]
        axes = ["lon", "lat"] if is_geographic(self.crs) else ["x", "y"]
        kept = {name: cells for name, cells in self.properties.items() if key(name) not in axes}
        columns = [*points.T, *([cells[row] for row in rows.tolist()] for cells in kept.values())]
        table = table_from_columns([*axes, *kept], columns, source, rows + 1, "feature")
        table.crs, table.axes, table.features, table.notes = self.crs, (0, 1), shapes[rows], notes
        return table


def from_geojson(document: Mapping[str, Any], source: str) -> Features:
    """shapely reads the geometries. GDAL would fetch a crs that is a link, and take no crs for degrees."""
    shapes, records = [], []
    with reading(source, "GeoJSON file"):
        for feature in document["features"] if document["type"] == "FeatureCollection" else [document]:
            geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
            shapes.append(shapely.geometry.shape(_planar(geometry)) if geometry else None)
            records.append(_flat(own) if isinstance(own := feature.get("properties"), Mapping) else {})
    crs = document.get("crs")
    for step in ("properties", "name"):
        crs = crs.get(step) if isinstance(crs, Mapping) else crs
    crs = re.sub(r"^urn:ogc:def:crs:(\w+):[\d.]*:", r"\1:", crs) if isinstance(crs, str) else None
    return Features(source, np.array(shapes, object), columns_of_records(records, source), crs)


def _planar(part: Any) -> Any:
    if isinstance(part, Mapping):
        return {name: _planar(part[name]) for name in ("type", "coordinates", "geometries") if name in part}
    if not isinstance(part, list | tuple) or not part:
        return part
    return list(map(_planar, part)) if isinstance(part[0], list | tuple | Mapping) else part[:2]


def _flat(properties: Mapping[str, Any]) -> dict[str, Any]:
    """An object stands for its name, as QuPath's classes do. One of measurements gives a column for each."""
    flat: dict[str, Any] = {}
    for name, value in properties.items():
        if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
            value = {str(item.get("name")): item.get("value") for item in value}
        if isinstance(value, Mapping) and {"name", "names"}.isdisjoint(value):
            flat = dict(value) | flat
        elif isinstance(value, Mapping):
            value = value.get("name") or ": ".join(map(str, value["names"]))
        flat[name] = value
    return flat


def from_gis(files: Mapping[str, bytes], source: str, layer: str | None, as_window: bool) -> Features:
    """`files` go by suffix. GDAL gets copies in an empty folder, so it sees no path or file of the user's."""
    suffix = next(suffix for suffix in KINDS if suffix in files)
    if suffix == ".shp" and ".shx" not in files:
        raise InputError(f"{source} is part of a shapefile. Name its .shp, with the .shx and .dbf beside it.")
    with reading(source, KINDS[suffix]), tempfile.TemporaryDirectory() as folder:
        import pyogrio

        path = Path(folder, f"layer{suffix}")
        for side in files.keys() - {".prj"}:
            path.with_suffix(side).write_bytes(_without_links(side, files[side]))
        layers = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
        if len(layers) > 1:  # A KML file has a layer for each folder, empty or not.
            layers = {n: kind for n, kind in layers.items() if pyogrio.read_info(path, layer=n)["features"]}
        polygons = [name for name, kind in layers.items() if "Polygon" in kind]
        choices = [layer] if layer else polygons if as_window and polygons else list(layers)
        if len(choices) != 1 or choices[0] not in layers:
            advice = "Save the window's layer alone." if as_window else "Choose one with --layer NAME."
            raise InputError(
                f"{source} has the layers {listed(map(quoted, layers)) or 'of no map'}. {advice}"
            )
        info = pyogrio.read_info(path, layer=choices[0])
        count, encoding = info["features"], None if info["encoding"] == "UTF-8" else info["encoding"]
        require_within(source, count, MAX_ROWS, "rows")
        about, rows = pyogrio.read_arrow(path, layer=choices[0], encoding=encoding)
        if len(rows) < count:
            raise ValueError(f"it is cut short, at {len(rows):,} of {count:,} features")
        properties = rows.to_pydict()
        shapes = shapely.from_wkb(np.array(properties.pop(about["geometry_name"] or "wkb_geometry"), object))
        crs = files[".prj"].decode("latin-1") if ".prj" in files else about["crs"]
    return Features(source, shapes, properties, crs_name(crs))


def _without_links(suffix: str, data: bytes) -> bytes:
    """GDAL tells formats by content, and some of its formats only point at other files and servers."""
    if suffix == ".kml":
        root = ElementTree.fromstring(data)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        data = ElementTree.tostring(root)
        if root.tag != "kml" or re.search(rb"<(OGR|WFS_|GDAL|VRT)|opengis\.net/gml", data[:20_000]):
            raise ValueError("it holds another format")
    if suffix == ".gpkg":
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data[:18] + b"\1\1" + data[20:])  # In memory, it cannot keep a log.
            plans = " ".join(sql for [sql] in database.execute("SELECT sql FROM sqlite_master") if sql)
        if data[68:70] != b"GP" or re.search(r"(?i)\busing\W+virtual|\bogr_\w+\s*\(", plans):
            raise ValueError("it is another kind of database, or its tables refer to other files")
    return data
