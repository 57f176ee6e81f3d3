"""Rasters: GeoTIFF and ESRI ASCII grids, through rasterio; and bare arrays with their extent."""

import io
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, Raster, Window, require_choice
from ppgd.geometry import crs_name, place_raster
from ppgd.io._arrays import load_npy
from ppgd.io._bytes import decode, load, reading
from ppgd.io._limits import MAX_CELLS, require_within
from ppgd.io._numbers import is_missing, is_number, to_numbers
from ppgd.io._table import quoted
from ppgd.io._windows import read_window

_HEADER_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?)[\s:=]+(\S+)\s*", re.I
)
# The values; the matrix that takes (column, row, 1) to (x, y, 1), if the file has one; and its system.
_Grid = tuple[Any, Array | None, str | None]


def read_raster(
    source: Any, *, extent: Any = None, first_row: str = "top", like: Window | Sequence[Window] | None = None
) -> Raster:
    """Read one band.

    Args:
        source: a GeoTIFF or an ESRI ASCII grid; or an array, a .npy file or a table of numbers.
        extent: for the last three, the outer edges xmin,xmax,ymin,ymax of the cells.
        first_row: for those too, "top" as in a map or an image, or "bottom".
        like: the windows where it will be used. If it is in another system, it is resampled over them.
            If it names none, it is in the coordinates of their pattern's file.

    Returns:
        The raster, with its scale and offset applied, and NaN in masked cells.

    >>> read_raster([[1, 2], [3, 4]], extent="0,2,0,2").at([[0.5, 1.5]])
    array([1.])
    """
    require_choice("--first-row", first_row, ["top", "bottom"])
    if isinstance(source, Raster):
        return source
    is_file = isinstance(source, str | os.PathLike)
    name = str(source) if is_file else "The array"
    values, grid, crs = _load(load(source), name) if is_file else (source, None, None)
    if grid is None and extent is None:
        raise InputError(f"{name} does not say where it lies. Give --extent xmin,xmax,ymin,ymax.")
    if grid is not None and (extent is not None or first_row != "top"):
        raise InputError(f"{name} says itself where it lies: leave out --extent and --first-row.")
    over = [like] if isinstance(like, Window) else list(like or [])
    try:
        return place_raster(
            values, read_window(extent) if grid is None else grid, crs, over, first_row == "top"
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _load(data: bytes, source: str) -> _Grid:
    if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return _band(data, source, "GTiff")
    if data.startswith(b"\x93NUMPY"):
        array = load_npy(data, source)
        require_within(source, array.size, MAX_CELLS, "cells")
        return array, None, None
    header, rows = {"nodata": "-9999"}, list[tuple[int, str]]()
    for number, line in enumerate(io.StringIO(decode(data, source, [])), 1):
        if not rows and (entry := _HEADER_LINE.fullmatch(line)):
            header[entry[1].lower().replace("centre", "center").removesuffix("_value")] = entry[2]
        elif line.strip() and not line.lstrip().startswith(("#", "```")):
            rows.append((number, line))
    return _ascii_grid(header, rows, source) if len(header) > 1 else (_matrix(rows, source), None, None)


def _ascii_grid(header: dict[str, str], rows: list[tuple[int, str]], source: str) -> _Grid:
    """GDAL would take a word for 0, and miss a value too many, so it is given a checked, tidy copy."""
    sizes = to_numbers(
        [header.get(name, "").replace(",", ".") for name in ("ncols", "nrows", "cellsize", "dx")], "."
    )
    if not (sizes[:2].min() > 0 and (sizes[2:] > 0).any()):
        raise InputError(f"{source}: an ESRI ASCII grid needs ncols, nrows and cellsize, each above 0.")
    require_within(source, sizes[0] * sizes[1], MAX_CELLS, "cells")
    if (count := sum(len(line.split()) for _, line in rows)) != sizes[0] * sizes[1]:
        raise InputError(f"{source} has {count:,} values, but its header says {sizes[0]:,g} × {sizes[1]:,g}.")
    if sum(name[1:3] == "ll" and is_number(value) for name, value in header.items()) != 2:
        raise InputError(f"{source}: an ESRI ASCII grid needs numbers for xllcorner and yllcorner.")
    if ("xllcorner" in header) != ("yllcorner" in header):  # GDAL would put such a grid at the origin.
        axis = "y" if "xllcorner" in header else "x"
        texts = [header.pop(f"{axis}llcenter", ""), header.get("cellsize") or header.get(f"d{axis}", "")]
        centre, size = to_numbers([text.replace(",", ".") for text in texts], ".")
        header[f"{axis}llcorner"] = str(centre - size / 2)
    header["NODATA_value"] = missing if is_number(missing := header.pop("nodata")) else "nan"
    lines = [f"{name} {value}" for name, value in header.items()]
    for number, line in rows:
        plain = re.fullmatch(r"(\s*+-?\d++([.,]\d++)?+(?!\S))*+\s*", line, re.ASCII)
        lines.append(
            line if plain else " " + " ".join(map(repr, _numbers(line.split(), number, source).tolist()))
        )
    values, grid, _ = _band("\n".join(lines).encode() + b" " * 100, source, "AAIGrid", DATATYPE="Float64")
    # The header and the cells may spell the least float32 to different lengths.
    return np.where(np.abs(values) > 3.4e38, np.nan, values), grid, None


def _band(data: bytes, source: str, driver: str, **options: str) -> _Grid:
    """From memory and with one driver, so that GDAL looks at no other file."""
    with reading(source, "TIFF file" if driver == "GTiff" else "ESRI ASCII grid"):
        import rasterio

        with (
            rasterio.MemoryFile(data, filename="it") as memory,
            memory.open(driver=driver, **options) as file,
        ):
            if sum(colour.name != "alpha" for colour in file.colorinterp) != 1 or file.subdatasets:
                raise InputError(f"{source} has several bands. Save the one to use alone.")
            require_within(source, file.width * file.height, MAX_CELLS, "cells")
            band = file.read(1, masked=True)
            band[band.data == file.nodata] = np.ma.masked  # GDAL ignores it where there is also a mask.
            values = band.astype(float).filled(np.nan) * file.scales[0] + file.offsets[0]
            grid = None if file.transform.is_identity else np.reshape(file.transform, (3, 3))
            return values, grid, crs_name(file.crs.to_wkt() if file.crs else None)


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
