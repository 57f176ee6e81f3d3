"""Telling formats apart, by content: a file's name is often wrong."""

import io
import json
import os
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ppgd.core import InputError, Window, crs_name, listed
from ppgd.io import _containers, _r
from ppgd.io._bytes import (
    JOURNALS,
    MAX_BYTES,
    MAX_JSON_BYTES,
    MAX_ROWS,
    MAX_VERTICES,
    SHAPEFILE_SIDES,
    decode,
    load,
    reading,
    require_within,
    side_files,
    unpacked,
)
from ppgd.io._delimited import table_from_text
from ppgd.io._features import KINDS, from_geojson, from_gis, table_of_shapes, with_geometry
from ppgd.io._layout import HEAD
from ppgd.io._table import Table, quoted, table_from_columns, table_from_object

_HDF5 = b"\x89HDF"
_GIS = {
    rb"SQLite format 3\0": ".gpkg",
    rb"\0\0\x27\x0a": ".shp",
    rb"fgb.fgb.{4}\0": ".fgb",
    rb"\W*<.*<?kml\b": ".kml",
}
_GIS_SIDES = SHAPEFILE_SIDES + JOURNALS
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"RDX": "an R workspace. In R, save the one object with saveRDS(X, 'points.rds')",
    b"MATLAB ": "a MATLAB file. Save the points with writematrix",
    (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%PDF"): "a picture, not a table of coordinates",
}
# Comments or a code fence may stand before a JSON document.
_JSON = re.compile(r'((?:\s*+(?://|#|```).*+)*+)\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])')


def open_source(
    source: Any, axes: Sequence[Any] = (), sheet: str | None = None, as_window: bool = False
) -> Table:
    """The table in a file or an object. `axes` are the columns that the user chose, which beat a geometry."""
    wanted = [name for name in axes if isinstance(name, str) and not name.isdecimal()]
    table = _open(source, wanted, sheet, as_window)
    return table if any(name is not None for name in axes) else with_geometry(table, as_window)


def _open(source: Any, wanted: Sequence[str], sheet: str | None, as_window: bool) -> Table:
    match source:
        case str() | os.PathLike():
            name = str(source)
            if os.path.isfile(path := os.path.expanduser(source)) and os.access(path, os.R_OK):  # noqa: PTH111, PTH113
                with Path(path).open("rb") as stream:
                    if stream.read(4) == _HDF5:
                        return _containers.table_from_h5ad(stream, name, sheet)
            data = load(source)
        case object(read=read) if callable(read):
            name, content = str(getattr(source, "name", "The data")), read(MAX_BYTES + 1)
            data = unpacked(content.encode() if isinstance(content, str) else content, name)
        case _:
            return _from_object(source, "The window" if as_window else "The data", sheet, as_window)

    if data.startswith(b"PK\x03\x04"):
        if not (members := _unzipped(data, name)):
            return _containers.table_from_workbook(data, name, wanted, sheet)
        return from_gis(members, name, sheet, as_window)
    if suffix := next((own for magic, own in _GIS.items() if re.match(magic, data[:2000], re.S)), None):
        sides = {side: load(own) for side, own in side_files(name).items() if side in _GIS_SIDES}
        return from_gis(sides | {suffix: data}, name, sheet, as_window)
    if data.startswith(_HDF5):
        return _containers.table_from_h5ad(io.BytesIO(data), name, sheet)
    if sheet is not None:
        raise InputError(f"--sheet is for .xlsx workbooks, GIS layers and AnnData, and {name} is none.")
    if data.startswith(b"\x93NUMPY"):
        return table_from_object(_containers.load_npy(data, name), name)
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        return _containers.table_from_parquet(data, name)
    if data.startswith(_r.MAGIC):
        return _r.table_from_rds(data, name)
    if unread := [what for magic, what in _UNREAD.items() if data.startswith(magic)]:  # type: ignore[arg-type]
        raise InputError(f"{name} is {unread[0]}.")
    text, encoding = decode(data)
    table = _from_text(re.sub("\r\n?", "\n", text), name, wanted, as_window)
    if not encoding.startswith("utf"):
        table.notes.append('It was read as Windows-1252; if names look wrong, save it as "CSV UTF-8".')
    return table


def _from_text(text: str, name: str, wanted: Sequence[str], as_window: bool) -> Table:
    if start := _JSON.match(text):
        document = "\n" * start[1].count("\n") + text[start.end(1) :].rstrip("` \n")
        return _from_object(_parsed(document, name), name, None, as_window)
    # Counting line ends is far quicker than parsing. Some programs put an empty line after each row.
    most, things = (MAX_VERTICES, "vertices") if as_window else (MAX_ROWS, "rows")
    if (lines := text.count("\n") - HEAD) > most:
        require_within(name, lines - text.count("\n\n"), most, things)
    if _containers.holds_atoms(text):
        return _containers.table_from_atoms(text, name)
    return table_from_text(text, name, wanted)


def _unzipped(data: bytes, name: str) -> dict[str, bytes]:
    """The GIS layer in an archive and its side files, by suffix; nothing for a workbook."""
    with reading(name, "zip archive or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(own.file_size for own in archive.infolist())
        require_within(f"{name}, unpacked,", size, MAX_BYTES, "bytes")
        members = {Path(own.lower()): own for own in archive.namelist() if not own.startswith("__MACOSX")}
        if any(path.parts[0] == "xl" for path in members):
            return {}
        if len(layers := [path for path in members if path.suffix in KINDS]) != 1:
            held = listed(quoted(members[path]) for path in layers) or "no workbook, shapefile or KML"
            raise InputError(f"{name} is a zip archive that holds {held}. Unpack it, and name one file.")
        paths = {side: layers[0].with_suffix(side) for side in (layers[0].suffix, *SHAPEFILE_SIDES)}
        paths |= {side: Path(f"{layers[0]}{side}") for side in JOURNALS}
        files = {side: archive.read(members[path]) for side, path in paths.items() if path in members}
        if not any(
            re.match(magic, files[own][:2000], re.S) for magic, own in _GIS.items() if own == layers[0].suffix
        ):
            raise ValueError(f"{members[layers[0]]} is not what its name says")
        return files


def _parsed(text: str, name: str) -> Any:
    require_within(name, len(text), MAX_JSON_BYTES, "bytes of JSON")
    with reading(name, "JSON file"):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{name}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
            ) from None


def _from_object(data: Any, name: str, sheet: str | None, as_window: bool) -> Table:
    match data:
        case object(obs=obs, obsm=obsm):
            entry = _containers.spatial_entry(list(obsm), sheet, name)
            return _containers.table_from_anndata(obs, obsm, name, entry)
        case object(geometry=object(crs=crs, name=own) as shapes, items=items, ndim=ndim):  # GeoPandas.
            columns = [pair for pair in items() if pair[0] != own] if ndim > 1 else []
            properties = table_from_columns(columns, name, 1, "feature")
            return table_of_shapes(properties, np.asarray(shapes), crs_name(crs and crs.to_wkt()), as_window)
        case shapely.Geometry() | [shapely.Geometry(), *_]:
            shapes = np.array(data, object, ndmin=1)
            return table_of_shapes(table_from_columns([], name, 1), shapes, None, as_window)
        case object(__geo_interface__=document) | ({"type": str()} as document):
            return from_geojson(document, name, as_window)
        case [{"type": "Feature"}, *_]:  # As QuPath saves them.
            return from_geojson({"type": "FeatureCollection", "features": data}, name, as_window)
        case {"bounds": _, "periodic": _}:
            try:
                window = Window.from_dict(dict(data))
                require_within(name, shapely.get_num_coordinates(window.region), MAX_VERTICES, "vertices")
                if window.region is not None:
                    window = Window.polygon(window.region, units=window.units, crs=window.crs)
            except Exception as error:  # shapely raises whatever a wrong shape leads to.
                raise InputError(
                    f"{name} is not a window as ppgd saves it: {str(error).rstrip('.')}."
                ) from None
            return Table.of_window(name, window)
    return table_from_object(data, name)
