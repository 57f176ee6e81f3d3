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

from ppgd.core import InputError, Window
from ppgd.geometry import crs_name
from ppgd.io._arrays import load_npy, table_from_object
from ppgd.io._bytes import decode, load, reading, source_files, unpacked
from ppgd.io._containers import table_from_anndata, table_from_h5ad, table_from_parquet, table_from_rds
from ppgd.io._delimited import table_from_text
from ppgd.io._features import KINDS, Features, from_geojson, from_gis
from ppgd.io._layout import HEAD
from ppgd.io._limits import MAX_BYTES, MAX_JSON_BYTES, MAX_ROWS, MAX_VERTICES, require_within
from ppgd.io._table import Table, listed, quoted
from ppgd.io._workbook import table_from_workbook

_HDF5 = b"\x89HDF"
_GIS = {
    rb"SQLite format 3\0": ".gpkg",
    rb"\0\0\x27\x0a": ".shp",
    rb"fgb.fgb.{4}\0": ".fgb",
    rb"\W*<.*<?kml\b": ".kml",
}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"RDX": "an R workspace. In R, save the one object with saveRDS(X, 'points.rds')",
    b"MATLAB ": "a MATLAB file. Save the points with writematrix",
    (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"%PDF"): "a picture, not a table of coordinates",
}
# Comments or a code fence may stand before a JSON document.
_JSON = re.compile(r'((?:\s*+(?://|#|```).*+)*+)\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])')


def open_source(
    source: Any, wanted: Sequence[str] = (), sheet: str | None = None, as_window: bool = False
) -> Table:
    """`wanted` holds names that the user gave, which help to find a header."""
    match source:
        case str() | os.PathLike():
            name = str(source)
            if os.path.isfile(path := os.path.expanduser(source)) and os.access(path, os.R_OK):  # noqa: PTH111, PTH113
                with Path(path).open("rb") as stream:
                    if stream.read(4) == _HDF5:
                        return table_from_h5ad(stream, name)
            data = load(source)
            sides = {side.suffix.lower(): load(side) for side in source_files(source)[1:]}
        case object(read=read) if callable(read):
            name, sides = _name_of(source), {}
            content = read(MAX_BYTES + 1)
            data = unpacked(content.encode() if isinstance(content, str) else content, name)
        case _:
            return _from_object(source, "The window" if as_window else "The data", as_window)

    if data.startswith(b"PK\x03\x04"):
        if not (sides := _unzipped(data, name)):
            return table_from_workbook(data, name, wanted, sheet)
        return from_gis(sides, name, sheet, as_window).table(as_window)
    if suffix := next((own for magic, own in _GIS.items() if re.match(magic, data[:2000], re.S)), None):
        return from_gis(sides | {suffix: data}, name, sheet, as_window).table(as_window)
    if sheet is not None:
        raise InputError(f"--sheet is for .xlsx workbooks and GIS layers, and {name} is neither.")
    if data.startswith(b"\x93NUMPY"):
        return table_from_object(load_npy(data, name), name)
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        return table_from_parquet(data, name)
    if data.startswith((b"X\n\0\0", b"A\n3\n", b"A\n2\n")):
        return table_from_rds(data, name)
    if data.startswith(_HDF5):
        return table_from_h5ad(io.BytesIO(data), name)
    if unread := [what for magic, what in _UNREAD.items() if data.startswith(magic)]:  # type: ignore[arg-type]
        raise InputError(f"{name} is {unread[0]}.")
    notes: list[str] = []
    text = decode(data, name, notes)
    if start := _JSON.match(text):
        document = "\n" * start[1].count("\n") + text[start.end(1) :].rstrip("` \n")
        return _from_object(_parsed(document, name), name, as_window)
    # Counting line ends is far quicker than parsing. Some programs put an empty line after each row.
    most, things = (MAX_VERTICES, "vertices") if as_window else (MAX_ROWS, "rows")
    if (lines := text.count("\n") - HEAD) > most:
        require_within(name, lines - text.count("\n\n"), most, things)
    table = table_from_text(text, name, wanted)
    table.notes += notes
    return table


def _name_of(stream: Any) -> str:
    match stream:
        case object(name=name):
            return str(name)
    return "The data"


def _unzipped(data: bytes, name: str) -> dict[str, bytes]:
    """The GIS layer in an archive and its side files, by suffix; nothing for a workbook."""
    with reading(name, "zip archive or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_within(
            f"{name}, unpacked,", sum(own.file_size for own in archive.infolist()), MAX_BYTES, "bytes"
        )
        members = {Path(own.lower()): own for own in archive.namelist() if not own.startswith("__MACOSX")}
        if any(path.parts[0] == "xl" for path in members):
            return {}
        if len(layers := [path for path in members if path.suffix in KINDS]) != 1:
            held = listed(quoted(members[path]) for path in layers) or "no workbook, shapefile or KML"
            raise InputError(f"{name} is a zip archive that holds {held}. Unpack it, and name one file.")
        sides = (layers[0].with_suffix(side) for side in (layers[0].suffix, ".shx", ".dbf", ".prj", ".cpg"))
        files = {path.suffix: archive.read(members[path]) for path in sides if path in members}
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


def _from_object(data: Any, name: str, as_window: bool) -> Table:
    match data:
        case object(obs=obs, obsm=obsm):
            return table_from_anndata(obs, obsm.get("spatial"), name)
        case object(geometry=object(crs=crs, name=own) as shapes, items=items, ndim=ndim):  # GeoPandas.
            columns = (
                {str(label): cells.tolist() for label, cells in items() if label != own} if ndim > 1 else {}
            )
            return Features(name, np.asarray(shapes), columns, crs_name(crs and crs.to_wkt())).table(
                as_window
            )
        case object(__geo_interface__=document) | ({"type": str()} as document):
            return from_geojson(document, name).table(as_window)
        case [{"type": "Feature"}, *_]:  # As QuPath saves them.
            return from_geojson({"type": "FeatureCollection", "features": data}, name).table(as_window)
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
