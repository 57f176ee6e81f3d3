"""Rasters: GeoTIFF and ESRI ASCII grids, through rasterio; spatstat's images; tables and bare arrays."""

import os
import re
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np

from ppgd.core import Array, InputError, Raster, Window, check, crs_name, likely_axes, named_columns
from ppgd.geometry import listed_cells, place_raster
from ppgd.io import _r
from ppgd.io._bytes import MAX_CELLS, decode, load, reading, require_within, side_files
from ppgd.io._containers import load_npy
from ppgd.io._numbers import is_missing, is_number, read_numbers, sentinels, to_numbers
from ppgd.io._points import choose_axes, numeric_columns, read_coordinates
from ppgd.io._sources import open_source
from ppgd.io._table import quoted
from ppgd.io._windows import as_given, open_window

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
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
        source: a GeoTIFF, an ESRI ASCII grid, a spatstat image, or a table of x, y and a value for each
            cell; or a bare array, .npy file or table of numbers.
        extent: for the last three, the outer edges xmin,xmax,ymin,ymax of the cells.
        first_row: for those too, "top" as in a map or an image, or "bottom".
        like: the windows where it will be used. If it is in another system, it is resampled over them.
            If it names none, it is in the coordinates of their pattern's file.

    Returns:
        The raster, with its scale and offset applied, and NaN in masked cells.

    >>> read_raster([[1, 2], [3, 4]], extent="0,2,0,2").at([[0.5, 1.5]])
    array([1.])
    """
    check("--first-row", first_row, Literal["top", "bottom"])
    if isinstance(source, Raster):
        return source
    is_file = isinstance(source, str | os.PathLike)
    name, data = (str(source), load(source)) if is_file else ("The array", b"")
    found = _load(data, name) if is_file else _from_object(source, name)
    values, grid, crs = (found.values[::-1], found.extent, None) if isinstance(found, Raster) else found
    if grid is None and extent is None:
        raise InputError(f"{name} does not say where it lies. Give --extent xmin,xmax,ymin,ymax.")
    if grid is not None and (extent is not None or first_row != "top"):
        raise InputError(f"{name} says itself where it lies: leave out --extent and --first-row.")
    over = [like] if isinstance(like, Window) else list(like or [])
    try:
        place = as_given(open_window(extent), False, None, False) if grid is None else grid
        if grid is None and isinstance(place, Window):
            _require_cells(Raster(values, place))
        cells = np.where(sentinels(values), np.nan, values)
        raster = place_raster(cells, place, crs, over, first_row == "top")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    raster.classes = found.classes if isinstance(found, Raster) else {}
    return raster


def _load(data: bytes, source: str) -> _Grid | Raster:
    if data.startswith(_r.MAGIC):
        return _r.raster_from_rds(data, source)
    sides = {side: load(path) for side, path in side_files(source).items()}
    if data.startswith(_TIFF):
        return _band(data, source, "GTiff", sides)
    if data.startswith(b"\x93NUMPY"):
        array = load_npy(data, source)
        require_within(source, array.size, MAX_CELLS, "cells")
        return _from_object(array, source)
    header, rows = {"nodata": "-9999"}, list[tuple[int, str]]()
    for number, line in enumerate(decode(data)[0].splitlines(), 1):
        if not rows and (entry := _HEADER_LINE.fullmatch(line)):
            header[entry[1].lower().replace("centre", "center").removesuffix("_value")] = entry[2]
        elif line.strip("\0\x1a \t") and not line.lstrip().startswith(("#", "```")):
            rows.append((number, line))
    if len(header) > 1:
        return *_ascii_grid(header, rows, source), crs_name(sides.get(".prj", b"").decode("latin-1"))
    if any(likely_axes(re.split(r"[,;\t]| +(?![\[(])", line[:1000])) for _, line in rows[:20]):
        return _from_table(source, source)
    return _from_object(_matrix(rows, source), source)


def _from_object(data: Any, source: str) -> _Grid | Raster:
    if likely_axes([str(name) for name, _ in named_columns(data) or []]):
        return _from_table(data, source)
    try:
        cells: Array = np.ma.filled(np.ma.asarray(data, float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: a raster's values must be numbers: {error}.") from None
    return (cells.shape[1:] == (3,) and listed_cells(cells[:, :2], cells[:, 2])) or (cells, None, None)


def _from_table(data: Any, source: str) -> Raster:
    table = open_source(data)
    x, y = choose_axes(table, [], "In a raster's table, name them x and y.")
    if len(rest := numeric_columns(table, (x, y))) == 1:
        *axes, column = table.load([x, y, *rest])
        positions = read_coordinates(table, dict(zip((x, y), axes, strict=True)), None).positions
        [values] = read_numbers(table, [column], None)
        gaps = column.select(np.flatnonzero(np.isnan(values))).texts()
        if all(map(is_missing, gaps)) and (grid := listed_cells(positions, values)):
            return grid
    raise InputError(f"{source} is no raster: it needs x, y and one number, for each cell of a regular grid.")


def _require_cells(raster: Raster) -> None:
    """A bare table must not hold coordinates too."""
    values, (rows, columns), (width, height) = raster.values, raster.values.shape, raster.cell
    if columns in (3, 4) and rows > 3 * columns and width > 3 * height:
        raise InputError("it looks like a list of x, y and a value, but not of the cells of a regular grid.")
    steps = [np.diff(edge) for edge in (values[0, 1:], values[1:, 0])]
    if np.isnan(values[0, 0]) and all(len(own) > 1 and own[0] and np.allclose(own, own[0]) for own in steps):
        raise InputError("its first row and column look like labels of the cells. Remove them.")


def _ascii_grid(header: dict[str, str], rows: list[tuple[int, str]], source: str) -> tuple[Any, Any]:
    """GDAL would take a word for 0, and miss a value too many, so it is given a checked, tidy copy."""
    header = {name: value.replace(",", ".") for name, value in header.items()}
    sizes = to_numbers([header.get(name, "") for name in ("ncols", "nrows", "cellsize", "dx")], ".")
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
        centre, size = to_numbers(texts, ".")
        header[f"{axis}llcorner"] = str(centre - size / 2)
    header["NODATA_value"] = missing if is_number(missing := header.pop("nodata")) else "nan"
    lines = [f"{name} {value}" for name, value in header.items()]
    for number, line in rows:
        plain = re.fullmatch(r"(\s*+-?\d++([.,]\d++)?+(?!\S))*+\s*", line, re.ASCII)
        lines.append(line if plain else " " + " ".join(map(str, _numbers(line.split(), number, source))))
    return _band("\n".join(lines).encode() + b" " * 100, source, "AAIGrid", {}, DATATYPE="Float64")[:2]


def _band(data: bytes, source: str, driver: str, sides: dict[str, bytes], **options: str) -> _Grid:
    """From memory and with one driver, so that GDAL looks at no other file but the mask and the notes."""
    with reading(source, "TIFF file" if driver == "GTiff" else "ESRI ASCII grid"), ExitStack() as stack:
        import rasterio

        if not sides.get(".msk", _TIFF[0]).startswith(_TIFF):
            raise ValueError("its .msk file is no TIFF")
        folder = uuid.uuid4().hex
        for side, content in (sides | {"": data}).items():
            memory = stack.enter_context(rasterio.MemoryFile(content, dirname=folder, filename=f"it{side}"))
        with memory.open(driver=driver, **options) as file:
            if sum(colour.name != "alpha" for colour in file.colorinterp) != 1 or file.subdatasets:
                raise InputError(f"{source} has several bands. Save the one to use alone.")
            require_within(source, file.width * file.height, MAX_CELLS, "cells")
            band = file.read(1, masked=True)
            band[band.data == file.nodata] = np.ma.masked  # GDAL ignores it where there is also a mask.
            if file.count > 1:  # GDAL takes an alpha band for a mask only if it is of bytes.
                band[file.read(2) == 0] = np.ma.masked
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
