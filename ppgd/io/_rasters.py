"""Rasters: ESRI ASCII grids, GeoTIFF, and bare arrays with their extent."""

import io
import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, Raster, Window, require_choice
from ppgd.io._arrays import load_npy
from ppgd.io._bytes import decode, load
from ppgd.io._geotiff import TIFF_MARKS, read_geotiff
from ppgd.io._limits import MAX_CELLS, require_within
from ppgd.io._numbers import is_missing, to_number, to_numbers
from ppgd.io._table import quoted
from ppgd.io._windows import read_window

_HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?)[\s:=]+(\S+)\s*", re.I
)


def read_raster(
    source: Any, *, extent: Any = None, first_row: str = "top", like: Window | Sequence[Window] | None = None
) -> Raster:
    """A raster from an ESRI ASCII grid or a GeoTIFF; or from an array, a .npy file or a table of numbers.

    Only the last three take `extent`, the outer edges xmin,xmax,ymin,ymax of the cells, and `first_row`:
    "top" as in a map or an image, or "bottom".

    >>> read_raster([[1, 2], [3, 4]], extent="0,2,0,2").at([[0.5, 1.5]])
    array([1.])
    """
    require_choice("--first-row", first_row, ["top", "bottom"])
    if isinstance(source, Raster):
        return source
    is_file = isinstance(source, str | os.PathLike)
    name = str(source) if is_file else "The array"
    values, bounds = _load(load(source), name) if is_file else (source, None)
    if bounds is None and extent is None:
        raise InputError(f"{name} does not say where it lies. Give --extent xmin,xmax,ymin,ymax.")
    if bounds is not None and (extent is not None or first_row != "top"):
        raise InputError(f"{name} says itself where it lies: leave out --extent and --first-row.")
    try:
        raster = Raster(values, read_window(extent) if bounds is None else Window.rectangle(*bounds))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return Raster(raster.values[::-1], raster.extent) if first_row == "top" else raster


def _load(data: bytes, source: str) -> tuple[Array, tuple[float, float, float, float] | None]:
    """The values, and the bounds if the file has them; its first row is then the top one."""
    if data.startswith(TIFF_MARKS):
        return read_geotiff(data, source)
    if data.startswith(b"\x93NUMPY"):
        array = load_npy(data, source)
        require_within(source, array.size, MAX_CELLS, "cells")
        return array, None
    header: dict[str, str] = {}
    rows: list[tuple[int, str]] = []
    for number, line in enumerate(io.StringIO(decode(data, source, [])), 1):
        if not rows and (entry := _HEADER_LINE.fullmatch(line)):
            header[entry[1].lower().replace("centre", "center").removesuffix("_value")] = entry[2]
        elif line.strip() and not line.lstrip().startswith(("#", "```")):
            rows.append((number, line))
    return _grid(header, rows, source) if header else (_matrix(rows, source), None)


def _grid(
    header: dict[str, str], rows: list[tuple[int, str]], source: str
) -> tuple[Array, tuple[float, float, float, float]]:
    def entry(*keys: str) -> float:
        found = next((key for key in keys if key in header), None)
        if found is None:
            raise InputError(f"{source} is not a whole ESRI ASCII grid: its header has no {keys[0]}.")
        if not math.isfinite(value := to_number(header[found].replace(",", "."), ".")):
            raise InputError(f"{source}: {found} must be a number, not {quoted(header[found])}.")
        return value

    columns, lines = entry("ncols"), entry("nrows")
    width, height = entry("cellsize", "dx"), entry("cellsize", "dy")
    if not (columns.is_integer() and lines.is_integer() and min(columns, lines, width, height) > 0):
        raise InputError(f"{source}: ncols and nrows must be whole numbers above 0, and cellsize above 0.")
    shape = int(lines), int(columns)
    require_within(source, math.prod(shape), MAX_CELLS, "cells")
    xmin = entry("xllcorner", "xllcenter") - width / 2 * ("xllcorner" not in header)
    ymin = entry("yllcorner", "yllcenter") - height / 2 * ("yllcorner" not in header)

    # A row of the grid may run over several lines.
    values = np.concatenate([[], *(_numbers(line.split(), number, source) for number, line in rows)])
    if values.size != math.prod(shape):
        raise InputError(
            f"{source} has {values.size:,} values, but its header says {shape[1]:,} × {shape[0]:,}."
        )
    missing = to_number(header.get("nodata", "-9999").replace(",", "."), ".")
    # The header and the cells may spell the least float32 to different lengths.
    values[np.isclose(values, missing, rtol=1e-6 if abs(missing) > 1e30 else 0, atol=0)] = np.nan
    return values.reshape(shape), (xmin, xmin + columns * width, ymin, ymin + lines * height)


def _matrix(rows: list[tuple[int, str]], source: str) -> Array:
    if not rows:
        raise InputError(f"{source} holds no raster: it is empty.")
    separator = next((sign for sign in ";\t," if sign in rows[0][1]), None)
    values = [_numbers(line.split(separator), number, source) for number, line in rows]
    for (number, _), row in zip(rows, values, strict=True):
        if len(row) != len(values[0]):
            raise InputError(
                f"{source}, line {number} has {len(row)} values, and the first row {len(values[0])}."
            )
    require_within(source, len(values) * len(values[0]), MAX_CELLS, "cells")
    return np.array(values)


def _numbers(cells: list[str], line: int, source: str) -> Array:
    values = to_numbers(cells, "," if "," in "".join(cells) else ".")
    for column in np.flatnonzero(np.isnan(values)):
        if not is_missing(cell := cells[column].strip()) and cell.lower() not in ("*", "-nan"):
            raise InputError(
                f"{source}, line {line}, column {column + 1}: {quoted(cell)} is not a number. A raster is an "
                "ESRI ASCII grid, a GeoTIFF, or a bare table of numbers with --extent."
            )
    return values
