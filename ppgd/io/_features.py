"""Geometries with properties: GeoJSON, the files that GDAL reads, and a table's column of geometries."""

import re
import sqlite3
import struct
import tempfile
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from ppgd.core import PLANAR, Array, InputError, crs_name, is_geographic, listed, plain_name
from ppgd.geometry import of_one_kind
from ppgd.io._bytes import JOURNALS, MAX_MAGNITUDE, MAX_ROWS, reading, require_within
from ppgd.io._table import Column, Table, columns_of_records, first, quoted, table_from_columns

KINDS = {".gpkg": "GeoPackage", ".shp": "shapefile", ".fgb": "FlatGeobuf file", ".kml": "KML file"}
GEOMETRY_NAMES = {"geometry", "geom", "wkt", "thegeom", "wktgeom", "wkbgeometry"}
GEOMETRY = re.compile(
    r"\s*(?:(?P<wkt>(?:SRID=(?P<srid>\d+);)?(?=(?:(?:MULTI|CURVE)?(?:POINT|POLYGON|SURFACE)|GEOMETRYCOLLECTION)"
    r"[ ZM]*\(.*\d.*\)))|(?P<wkb>(?:01(?:0[1-7]00|E[9A-F]03)00|000000000)[\dA-F]{33,}$)|\{.*\"coordinates\")",
    re.IGNORECASE | re.DOTALL,
)
"""A cell of WKT, of WKB in hexadecimal, or of GeoJSON."""
_QUPATH_ROLES = {"annotation", "detection", "cell", "tile", "tmaCore"}


def table_of_shapes(
    properties: Table, shapes: Array, crs: str | None, as_window: bool, cells: Column | None = None
) -> Table:
    """A row for each polygon of a window; or else for each point, and for each outline's centroid.

    `cells` is the column that the shapes were read from, if any.
    """
    place = cells.place if cells else f"{properties.source}, feature"
    lines = cells.lines if cells else np.arange(len(shapes)) + 1
    if (absent := shapely.is_missing(shapes) | shapely.is_empty(shapes)).any():
        raise InputError(f"{place} {lines[first(absent)]} has no geometry. Remove it, or give it one.")
    if (wild := ~(np.abs(shapely.bounds(shapes)) <= MAX_MAGNITUDE).all(axis=1)).any():
        raise InputError(f"{place} {lines[first(wild)]} has a position that is not finite.")
    shapes = shapes.copy()
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        shapes[row] = of_one_kind(shapes[row], as_window)
    rows, dimensions = np.arange(len(shapes)), shapely.get_dimensions(shapes)
    # QuPath saves the regions that were drawn together with the cells found in them.
    if roles := [at for at, name in enumerate(properties.names) if plain_name(name) == "objecttype"]:
        role = np.array(properties.load(roles)[0].texts())
        crs = PLANAR if _QUPATH_ROLES.issuperset(role) else crs
        if 0 < (drawn := (role == "annotation") & (dimensions > 0)).sum() < len(drawn):
            rows = np.flatnonzero(drawn == as_window)
            properties.notes.append(
                f"Took {len(rows):,} of {len(shapes):,} objects: annotations are windows."
            )
    outlines = as_window or (len(rows) > 1 and dimensions[rows[0]] == 2)
    if (wrong := dimensions[rows] != 2 * outlines).any():
        kind = shapes[row := rows[first(wrong)]].geom_type
        need = "a window is made of Polygons" if as_window else "every one must be a Point, or else a Polygon"
        hint = " One polygon goes in --window." if "Polygon" in kind else ""
        raise InputError(f"{place} {lines[row]} has the type {kind!r}, but {need}.{hint}")
    if outlines:
        # The lobes of an outline that crosses itself would count against each other.
        valid = shapes[rows] if as_window else shapely.make_valid(shapes[rows], method="structure")
        points = shapely.get_coordinates(shapely.centroid(valid))
        properties.notes.append("Its features are outlines, so their centroids were taken as the points.")
    else:
        points, owners = shapely.get_coordinates(shapes[rows], return_index=True)
        rows = rows[owners]
    names = ["lon", "lat"] if is_geographic(crs) else ["x", "y"]
    axes = [Column(name, values, lines[rows], place) for name, values in zip(names, points.T, strict=True)]
    return replace(properties.select(rows).behind(axes, "field_"), crs=crs, features=shapes[rows])


def with_geometry(table: Table, as_window: bool) -> Table:
    """The table, placed by its column of geometries if it has one."""
    found = [at for at, cells in enumerate(table.preview) if any(map(GEOMETRY.match, cells[:20]))]
    if table.axes or not found:
        return table
    found = [at for at in found if plain_name(table.names[at]) in GEOMETRY_NAMES] or found
    if len(found) > 1:
        names = listed(quoted(table.names[at]) for at in found)
        raise InputError(f"{table.source} has geometries in {names}. Name the one to use geometry.")
    [column] = table.load(found)
    with reading(table.source, "table of geometries"):
        shapes = np.array(list(map(_shape, column.texts())), object)
    if len(codes := set(shapely.get_srid(shapes).tolist()) - {0, -1}) > 1:
        raise InputError(f"{table.source} has geometries in several systems: {listed(map(str, codes))}.")
    table.notes.append(f"x and y are those of the geometries in {quoted(column.name)}.")
    return table_of_shapes(table, shapes, f"EPSG:{codes.pop()}" if codes else table.crs, as_window, column)


def _shape(cell: str) -> shapely.Geometry | None:
    if (start := GEOMETRY.match(cell)) is None:
        return None
    if start["wkt"] is not None:
        shape = shapely.from_wkt(cell[start.end() :], on_invalid="ignore")
        return shapely.set_srid(shape, int(start["srid"] or 0))
    return (shapely.from_wkb if start["wkb"] else shapely.from_geojson)(cell.strip(), on_invalid="ignore")


def from_geojson(document: Mapping[str, Any], source: str, as_window: bool) -> Table:
    """shapely reads the geometries. GDAL would fetch a crs that is a link, and take no crs for degrees."""
    shapes, records = [], []
    with reading(source, "GeoJSON file"):
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        for feature in features:
            geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
            shapes.append(shapely.geometry.shape(_planar(geometry)) if geometry else None)
            records.append(_flat(own) if isinstance(own := feature.get("properties"), Mapping) else {})
    crs = document.get("crs")
    for step in ("properties", "name"):
        crs = crs.get(step) if isinstance(crs, Mapping) else crs
    crs = re.sub(r"^urn:ogc:def:crs:(\w+):[\d.]*:", r"\1:", crs) if isinstance(crs, str) else None
    # ppgd marks its own planar files; older QuPath names each object's class in its id.
    if document.get(PLANAR) or any(
        re.fullmatch(r"Path\w+Object", str(own.get("id"))) for own in features[:1]
    ):
        crs = PLANAR
    properties = table_from_columns(columns_of_records(records, source), source, 1, "feature")
    return replace(table_of_shapes(properties, np.array(shapes, object), crs, as_window), geojson=True)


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


def from_gis(files: Mapping[str, bytes], source: str, layer: str | None, as_window: bool) -> Table:
    """`files` go by suffix. GDAL gets copies in an empty folder, so it sees no path or file of the user's."""
    suffix = next(suffix for suffix in KINDS if suffix in files)
    if suffix == ".shp" and ".shx" not in files:
        raise InputError(f"{source} is part of a shapefile. Name its .shp, with the .shx and .dbf beside it.")
    with reading(source, KINDS[suffix]), tempfile.TemporaryDirectory() as folder:
        import pyogrio

        path = Path(folder, f"layer{suffix}")
        for side in files.keys() - {".prj"}:
            Path(f"{path}{side}" if side in JOURNALS else path.with_suffix(side)).write_bytes(files[side])
        _remove_links(path)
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
        if len(rows) + _deleted_records(files.get(".dbf")) < count:
            raise ValueError(f"it is cut short, at {len(rows):,} of {count:,} features")
        columns = rows.drop_columns(about["geometry_name"] or "wkb_geometry").to_pydict()
        # Unlike Arrow, this way turns curves into lines.
        shapes = shapely.from_wkb(pyogrio.raw.read(path, layer=choices[0], columns=[])[2])
        crs = files[".prj"].decode("latin-1") if ".prj" in files else about["crs"]
    properties = table_from_columns(list(columns.items()), source, 1, "feature")
    return table_of_shapes(properties, shapes, crs_name(crs), as_window)


def _deleted_records(dbf: bytes | None) -> int:
    """A shapefile keeps them, behind a star, and GDAL counts them."""
    count, header, record = struct.unpack_from("<IHH", dbf, 4) if dbf else (0, 0, 1)
    return (dbf or b"")[header::record][:count].count(b"*")


def _remove_links(path: Path) -> None:
    """GDAL tells formats by content, and some of its formats only point at other files and servers."""
    if path.suffix == ".kml":
        root = ElementTree.parse(path).getroot()
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        path.write_bytes(data := ElementTree.tostring(root))
        if root.tag != "kml" or re.search(rb"<(OGR|WFS_|GDAL|VRT)|opengis\.net/gml", data[:20_000]):
            raise ValueError("it holds another format")
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:  # This also takes in the edits of its journal.
            plans = " ".join(sql for [sql] in database.execute("SELECT sql FROM sqlite_master") if sql)
            [kind] = database.execute("PRAGMA application_id").fetchone()
        if kind >> 16 != int.from_bytes(b"GP") or re.search(r"(?i)\busing\W+virtual|\bogr_\w+\s*\(", plans):
            raise ValueError("it is another kind of database, or its tables refer to other files")
