"""Saving patterns and tables, in the format that the file's suffix names."""

import io
import json
import math
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, Window, require_type
from ppgd.io._bytes import FilePath
from ppgd.io._saved import format_table
from ppgd.io._workbook import MAX_SHEET_ROWS


def write(pattern: PointPattern, path: FilePath) -> None:
    """Save the columns x, y and one for each mark, at full precision. See `write_table` for the formats."""
    require_type("What is saved", pattern, PointPattern, "call write(pattern, path), once for each pattern")
    axes = dict(zip("xyz", pattern.positions.T, strict=False))
    if clash := axes.keys() & pattern.marks.keys():
        raise InputError(f"Cannot save a mark named {clash.pop()!r} beside the coordinates: rename it.")
    check_format(path, pattern.window)
    write_table({**axes, **pattern.marks}, path, crs=pattern.window.crs)


def check_format(path: FilePath, window: Window) -> None:
    if window.dimension != 2 and Path(path).suffix.lower() in (".geojson", ".json"):
        raise InputError("GeoJSON has no form for a 3-D pattern: save it as .csv, .xlsx or .npy.")


def write_table(columns: Mapping[str, ArrayLike], path: FilePath, *, crs: str | None = None) -> None:
    """Save as .csv, .tsv, .txt, .xlsx, .npy or .geojson. The file appears whole or not at all."""
    file = Path(path).expanduser()
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    match file.suffix.lower():
        case ".csv":
            data = format_table(arrays).encode()
        case ".tsv" | ".txt":
            data = format_table(arrays, "\t").encode()
        case ".xlsx":
            data = _workbook(arrays)
        case ".npy":
            data = _npy(arrays)
        case ".geojson" | ".json":
            data = _geojson(arrays, crs)
        case _:
            raise InputError(
                f"Cannot tell the format of {path}: end it in .csv, .tsv, .xlsx, .npy or .geojson."
            )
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


def _geojson(columns: dict[str, Array], crs: str | None) -> bytes:
    if not {"x", "y"} <= columns.keys():
        raise InputError("Only a table with the columns x and y can be saved as GeoJSON.")
    features = []
    for row in zip(*map(_values, columns.values()), strict=True):
        properties = dict(zip(columns, row, strict=True))
        geometry = {"type": "Point", "coordinates": [properties.pop("x"), properties.pop("y")]}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    frame = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps(
        {"type": "FeatureCollection", **frame, "features": features}, ensure_ascii=False
    ).encode()
