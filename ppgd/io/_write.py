"""Saving patterns and tables, in the format that the file's suffix names."""

import io
import json
import math
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, Window, require_planar, require_type, warn
from ppgd.geometry import EARTH, SKY, crs_name, own_coordinates, own_crs, transform, window_for_user
from ppgd.io._bytes import FilePath, reading
from ppgd.io._saved import format_table, plane_names
from ppgd.io._workbook import MAX_SHEET_ROWS

_GIS = (".geojson", ".json", ".gpkg")
_CRS84 = "urn:ogc:def:crs:OGC:1.3:CRS84"


def write(pattern: PointPattern, path: FilePath) -> None:
    """Save a pattern at full precision, with the columns of `point_columns`.

    Args:
        pattern: the pattern.
        path: the file. See `write_table` for the formats.
    """
    require_type("What is saved", pattern, PointPattern, "call write(pattern, path), once for each pattern")
    if clash := {*"xyz"[: pattern.window.dimension], *plane_names(pattern.window)} & pattern.marks.keys():
        raise InputError(f"Cannot save a mark named {clash.pop()!r} beside the coordinates: rename it.")
    write_table(point_columns(pattern), path, crs=own_crs(pattern.window.crs), like=pattern.window)


def point_columns(pattern: PointPattern, taken: Collection[str] = ()) -> dict[str, Array]:
    """A pattern as a table.

    Args:
        pattern: the pattern.
        taken: names in use. A mark with such a name, or that of a coordinate, gets the prefix "mark_".

    Returns:
        x, y and perhaps z in the user's coordinates; the marks; and the projected positions, if it has any.
    """
    columns = dict(zip("xyz", own_coordinates(pattern).T, strict=False))
    plane = dict(zip(plane_names(pattern.window), pattern.positions.T, strict=False))
    for name, values in pattern.marks.items():
        while name in (*taken, *columns, *plane):
            name = f"mark_{name}"
        columns[name] = values
    return columns | plane


def write_table(
    columns: Mapping[str, ArrayLike], path: FilePath, *, crs: str | None = None, like: Window | None = None
) -> None:
    """Save a table. The file appears whole or not at all.

    Args:
        columns: the columns, by name.
        path: ends in .csv, .tsv, .txt, .xlsx or .npy; or, for a table with x and y, in .geojson or .gpkg.
        crs: the reference system of x and y.
        like: the points' window, so that a format with no form for them is refused.
    """
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    match suffix := Path(path).suffix.lower():
        case ".csv" | ".tsv" | ".txt":
            data = format_table(arrays, "," if suffix == ".csv" else "\t").encode()
        case ".xlsx":
            data = _workbook(arrays)
        case ".npy":
            data = _npy(arrays)
        case _ if suffix not in _GIS:
            raise InputError(
                f"Cannot tell the format of {path}: end it in .csv, .tsv, .xlsx, .npy, .geojson or .gpkg."
            )
        case _ if not {"x", "y"} <= arrays.keys():
            raise InputError("Only a table with the columns x and y can be saved as GeoJSON or a GeoPackage.")
        case _:
            if like is not None:
                require_planar(like, "GeoJSON or a GeoPackage")
            points = np.column_stack([arrays.pop("x"), arrays.pop("y")])
            if suffix != ".gpkg" and crs_name(crs) not in (None, SKY):
                points, crs = transform(points, crs, EARTH), EARTH
            elif suffix != ".gpkg":
                warn(
                    f"Other programs will take {path} to be in longitude and latitude, as GeoJSON is, but "
                    "these points have no known place on the Earth. Read them with --crs, or save a .gpkg."
                )
            data = _gis(shapely.points(points), arrays, crs, path)
    _save(data, path)


def write_window(window: Window, path: FilePath) -> None:
    """Save a window's outline in the user's coordinates, to be edited and then given as `--window`.

    Args:
        window: a planar window.
        path: ends in .geojson or .gpkg, for QGIS and QuPath; or in .csv, for the columns x, y, ring and hole.
    """
    require_type("What is saved", window, Window, "call write_window(pattern.window, path)")
    window = window_for_user(window)
    parts = shapely.get_parts(window.shape)
    if Path(path).suffix.lower() in _GIS:
        return _save(_gis(parts, {}, window.crs, path), path)
    rings, owners = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    holes = (np.diff(owners, prepend=-1) == 0).astype(int)
    return write_table({"x": points[:, 0], "y": points[:, 1], "ring": ring, "hole": holes[ring]}, path)


def _save(data: bytes, path: FilePath) -> None:
    file = Path(path).expanduser()
    draft = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _values(column: Array) -> list[Any]:
    return [
        None if isinstance(value, float) and not math.isfinite(value) else value for value in column.tolist()
    ]


def _workbook(columns: dict[str, Array]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if max(map(len, columns.values())) >= MAX_SHEET_ROWS:
        raise InputError(f"A sheet holds at most {MAX_SHEET_ROWS:,} rows: save this table as .csv.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("points")

    def cell(value: Any) -> Any:
        if not isinstance(value, str | float):
            return value
        # Left to itself, openpyxl makes a formula of "=1+1", and rounds numbers to 16 digits.
        made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        made.data_type = "s" if isinstance(value, str) else "n"
        return made

    for row in [columns, *zip(*map(_values, columns.values()), strict=True)]:
        sheet.append([cell(value) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _npy(columns: dict[str, Array]) -> bytes:
    """Bare coordinates make an n × 2 array; anything more, a structured one."""
    arrays = [column.astype(str) if column.dtype.hasobject else column for column in columns.values()]
    stream = io.BytesIO()
    if list(columns) == ["x", "y"]:
        np.save(stream, np.stack(arrays, axis=1))
    else:
        fields = [(name, array.dtype) for name, array in zip(columns, arrays, strict=True)]
        np.save(stream, np.rec.fromarrays(arrays, dtype=fields))
    return stream.getvalue()


def _gis(shapes: Array, columns: dict[str, Array], crs: str | None, path: FilePath) -> bytes:
    if Path(path).suffix.lower() != ".gpkg":
        rows = zip(shapes, *map(_values, columns.values()), strict=True)
        features = [
            {
                "type": "Feature",
                "geometry": shape.__geo_interface__,
                "properties": dict(zip(columns, row, strict=True)),
            }
            for shape, *row in rows
        ]
        frame = (
            {"crs": {"type": "name", "properties": {"name": _CRS84 if crs == EARTH else crs}}} if crs else {}
        )
        return json.dumps(
            {"type": "FeatureCollection", **frame, "features": features}, ensure_ascii=False
        ).encode()
    with reading(str(path), "GeoPackage"):
        from pyogrio import raw

        fields = [
            column.astype(object) if column.dtype.kind == "U" else column for column in columns.values()
        ]
        kind = shapes[0].geom_type if len(shapes) else "Point"
        own = {"FID": "ppgd_fid", "GEOMETRY_NAME": "ppgd_geom"}  # A mark may be named fid or geom.
        raw.write(
            stream := io.BytesIO(), shapely.to_wkb(shapes), fields, list(columns), driver="GPKG",
            layer=kind.lower() + "s", geometry_type=kind, crs=crs_name(crs), layer_options=own,
        )  # fmt: skip
    return stream.getvalue()
