"""Saving patterns and tables, in the format that the file's suffix names; and reading ppgd's CSV back."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ppgd import core
from ppgd.core import Array, InputError, PointPattern, Window, plane_names, require_type, warn
from ppgd.geometry import window_for_user
from ppgd.io._bytes import MAX_SHEET_ROWS, FilePath, reading
from ppgd.io._table import defuse, restore

_CELL = re.compile(r'("(?:[^"]|"")*"|[^,\n]*)[,\n]')
_GIS = (".geojson", ".json", ".gpkg")
_CRS84 = "urn:ogc:def:crs:OGC:1.3:CRS84"


def write(pattern: PointPattern, path: FilePath) -> None:
    """Save a pattern at full precision, with the columns x, y and its marks.

    Args:
        pattern: the pattern.
        path: ends in .csv, .tsv, .txt, .xlsx, .npy, .geojson or .gpkg.
    """
    require_type("What is saved", pattern, PointPattern, "call write(pattern, path), once for each pattern")
    if clash := {*"xyz"[: pattern.window.dimension], *plane_names(pattern.window)} & pattern.marks.keys():
        raise InputError(f"Cannot save a mark named {clash.pop()!r} beside the coordinates: rename it.")
    write_table(core.point_columns(pattern), path, crs=core.own_crs(pattern.window.crs), like=pattern.window)


def write_table(
    columns: Mapping[str, ArrayLike], path: FilePath, *, crs: str | None = None, like: Window | None = None
) -> None:
    """Save a table, whole or not at all. `crs` is that of x and y, and `like` is their window."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    match suffix := Path(path).suffix.lower():
        case ".csv" | ".tsv" | ".txt":
            data = _format_table(arrays, "," if suffix == ".csv" else "\t").encode()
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
                core.require_planar(like, "GeoJSON or a GeoPackage")
            points = np.column_stack([arrays.pop("x"), arrays.pop("y")])
            if suffix != ".gpkg" and core.crs_name(crs) not in (None, core.SKY):
                points, crs = core.transform(points, crs, core.EARTH), core.EARTH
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
    try:
        with core.replacing(Path(path).expanduser()) as draft:
            draft.write_bytes(data)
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
        named = {"type": "name", "properties": {"name": _CRS84 if crs == core.EARTH else crs}}
        frame = {"crs": named} if crs else {core.PLANAR: True}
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
            layer=kind.lower() + "s", geometry_type=kind, crs=core.crs_name(crs), layer_options=own,
        )  # fmt: skip
    return stream.getvalue()


def _format_table(columns: Mapping[str, Array], separator: str = ",") -> str:
    header = separator.join(_text_cell(name, separator) for name in columns)
    cells = [_cells(column, separator) for column in columns.values()]
    return "\n".join([header, *map(separator.join, zip(*cells, strict=True)), ""])


def read_saved(path: FilePath, window: Window) -> PointPattern:
    """The pattern in a CSV file that `write` made, bit for bit. Other files need `read`."""
    try:
        stream = io.StringIO(Path(path).read_bytes().decode(), newline="")
        names = [restore(name) for name in next(csv.reader(stream))]
        body = stream.read()
        count = window.dimension
        if names[:count] != list("xyz"[:count]):
            raise ValueError(f"its header does not begin with {','.join('xyz'[:count])}")
        if len(names) == count and body and not plane_names(window):
            return PointPattern(np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2), window)
        columns = list(zip(*csv.reader(io.StringIO(body, newline="")), strict=True))
        if not columns:
            return PointPattern(
                [], window, {name: [] for name in names[count:] if name not in plane_names(window)}
            )
        quoted = [cell[1].startswith('"') for _, cell in zip(names, _CELL.finditer(body), strict=False)]
        marks = dict(zip(names[count:], map(_saved_values, columns[count:], quoted[count:]), strict=True))
        axes = [marks.pop(name) for name in plane_names(window)] or columns[:count]
        return PointPattern(np.array(axes, dtype=float).T, window, marks)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, StopIteration, csv.Error) as error:
        raise InputError(
            f"{path} is not as ppgd saved it: {str(error).rstrip('.') or 'it is empty'}."
        ) from None


def _cells(column: Array, separator: str) -> list[str]:
    if column.dtype.kind in "iuf":
        return [repr(value) if value == value else "" for value in column.tolist()]  # NaN is left empty.
    texts = ["" if value is None else str(value) for value in column.tolist()]
    levels = set(texts)
    # Categories named 1, 2, 3 are quoted, which is how `read_saved` tells them from numbers.
    quote = column.dtype.kind == "U" and _numbers(tuple(levels)) is not None
    spelled = {level: _text_cell(level, separator, quote) for level in levels}
    return [spelled[text] for text in texts]


def _text_cell(text: str, separator: str, quote: bool = False) -> str:
    cell = defuse(text)
    if quote or cell != cell.strip() or not {separator, *'"\r\n;\t#'}.isdisjoint(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _saved_values(cells: tuple[str, ...], quoted: bool) -> Array:
    numbers = None if quoted else _numbers(cells)
    return np.array([restore(cell) for cell in cells]) if numbers is None else numbers


def _numbers(cells: tuple[str, ...]) -> Array | None:
    for kind in (int, float):
        try:
            return np.fromiter(map(kind, cells), kind, len(cells))
        except (ValueError, OverflowError):
            continue
    return None
