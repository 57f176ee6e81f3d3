"""Windows: from bounds, a table of vertices, GeoJSON, or the window.json of a run."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ppgd.core import Array, InputError, Window
from ppgd.io._coordinates import choose_axes, read_numbers, read_positions, unit_of_axes
from ppgd.io._geojson import is_geojson, window_from_geojson
from ppgd.io._limits import MAX_MAGNITUDE, MAX_RINGS, MAX_VERTICES, require_within
from ppgd.io._names import key
from ppgd.io._numbers import is_number
from ppgd.io._rings import Ring, nested
from ppgd.io._sources import name_of, open_source
from ppgd.io._table import Column, Table, quoted

_BOUNDS = ["xmin", "xmax", "ymin", "ymax"]
_RING = re.compile(r"(ring|part|piece|poly|polygon|group|subgroup|island|loop|shape)(id|no|index)?|l[123]|id")
_HOLE = re.compile(r"(is)?hole")
_TRUTH = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "hole", "wahr", "vrai"], True),
    **dict.fromkeys(["0", "0.0", "false", "f", "no", "n", "falsch", "faux"], False),
}


def read_window(
    source: Any, *, periodic: bool = False, decimal: str | None = None, like: Window | None = None
) -> Window:
    """A window from "xmin,xmax,ymin,ymax", four numbers, a file, a table of vertices or a shapely polygon.

    >>> read_window("0,4,0,2").area
    8.0
    >>> read_window([(0, 0), (4, 0), (0, 2)]).area
    4.0
    """
    if isinstance(source, Window):
        window = source
    elif isinstance(source, str) and window_file(source) is None:
        window = _from_bounds(_split_bounds(source))
    elif isinstance(source, list | tuple | np.ndarray) and all(map(np.isscalar, source)):
        window = _from_bounds(list(source))
    else:
        content = open_source(source, [], None, (MAX_VERTICES, "vertices"))
        if isinstance(content, Table):
            window = _from_table(content, decimal)
        else:
            window = (window_from_geojson if is_geojson(content) else _from_record)(content, name_of(source))
    if like is not None:
        window = replace(window, units=window.units or like.units, crs=window.crs or like.crs)
    return replace(window, periodic=True) if periodic else window


def window_file(source: Any) -> Path | None:
    """The file that a window argument names, or None if it gives the window itself."""
    if isinstance(source, str) and source.partition(":")[0] == "auto":
        return None
    if isinstance(source, str):
        parts = _split_bounds(source)
        numbers = sum(map(is_number, parts))
        # os.path.isfile, unlike Path.is_file, takes any text.
        looks_like_bounds = numbers == len(parts) or (2 * numbers >= len(parts) > 2 and "/" not in source)
        if looks_like_bounds and not os.path.isfile(source):  # noqa: PTH113
            return None
    return Path(source).expanduser() if isinstance(source, str | os.PathLike) else None


def _split_bounds(text: str) -> list[str]:
    text = text.strip().strip("[]()")
    return (
        [part.replace(",", ".") for part in text.split(";")]
        if ";" in text
        else text.replace(",", " ").split()
    )


def _from_bounds(bounds: list[Any]) -> Window:
    given = quoted(",".join(map(str, bounds)))
    try:
        numbers = np.array([float(str(bound).replace("\u2212", "-")) for bound in bounds])
        low, high = numbers.reshape(3 if len(bounds) == 6 else 2, 2).T
    except ValueError:
        raise InputError(
            f"A window is four numbers, xmin,xmax,ymin,ymax (six with --z), or a polygon file; got {given}."
        ) from None
    if not ((low < high).all() and (np.abs(numbers) <= MAX_MAGNITUDE).all()):
        raise InputError(
            f"A window's bounds go in the order xmin,xmax,ymin,ymax, finite and with each minimum below "
            f"its maximum; got {given}."
        )
    return Window(tuple(zip(low, high, strict=True)))


def _from_record(record: Mapping[str, Any], source: str) -> Window:
    try:
        window = Window.from_dict(dict(record))
        if window.region is not None:
            require_within(source, shapely.get_num_coordinates(window.region), MAX_VERTICES, "vertices")
            return Window.polygon(window.region, units=window.units, crs=window.crs)
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{source} is not a window as ppgd saves it: {str(error).rstrip('.')}.") from None
    return window


def _from_table(table: Table, decimal: str | None) -> Window:
    keys = [key(name) for name in table.names]
    if len(table.preview[0]) == 1 and (set(_BOUNDS) <= set(keys) or (len(keys) == 4 and not table.named)):
        columns = table.load([keys.index(name) for name in _BOUNDS] if table.named else range(4))
        return _from_bounds([values[0] for values in read_numbers(table, columns, decimal)])

    ring_columns = [index for index, name in enumerate(keys) if _RING.fullmatch(name)]
    hole_columns = [index for index, name in enumerate(keys) if _HOLE.fullmatch(name)][:1]
    advice = "In a window file, name the columns of the vertices x and y."
    axes = choose_axes(table, ring_columns + hole_columns, advice)
    x, y, *others = table.load([*axes, *ring_columns, *hole_columns])
    require_within(table.source, len(x.lines), MAX_VERTICES, "vertices")
    if len(x.lines) < 3:
        raise InputError(f"{table.source}: a polygon needs at least 3 vertices, and it has {len(x.lines)}.")
    vertices = read_positions(table, [x, y], decimal)
    holes = _hole_flags(others.pop()) if hole_columns else [None] * len(vertices)
    # A column such as id may number the vertices and not the rings.
    labels = [texts for column in others if len(set(texts := column.texts())) < len(vertices)]
    groups = defaultdict(list)
    for row, label in enumerate(zip(holes, *labels, strict=True)):
        groups[label].append(row)
    rings = [
        Ring(vertices[rows], f"{x.place} {x.lines[rows[0]]}", holes[rows[0]])
        for group in groups.values()
        for rows in _closed_runs(group, vertices)
    ]
    require_within(table.source, len(rings), MAX_RINGS, "rings")
    return Window.polygon(nested(rings), units=unit_of_axes(table, axes))


def _hole_flags(column: Column) -> list[bool | None]:
    """None for an empty cell, which leaves it to the ring's place among the others."""
    cells = [cell.strip().casefold() for cell in column.texts()]
    for row, cell in enumerate(cells):
        if cell and cell not in _TRUTH:
            raise InputError(f"{column.locate(row)}: {column.show(row)} should be 1 for a hole, or 0.")
    return list(map(_TRUTH.get, cells))


def _closed_runs(rows: list[int], vertices: Array) -> Iterator[list[int]]:
    """A ring ends where it returns to its first vertex, and the next begins."""
    points = vertices[rows].tolist()
    start = 0
    for end, point in enumerate(points):
        if end >= start + 3 and point == points[start] != points[end - 1]:
            yield rows[start : end + 1]
            start = end + 1
    if start == 0 or any(point != points[start - 1] for point in points[start:]):
        yield rows[start:]
