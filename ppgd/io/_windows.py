"""Windows: from bounds, a table of vertices, a GIS layer, or the window.json of a run."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ppgd import core
from ppgd.core import Array, InputError, Window, plain_name
from ppgd.geometry import Ring, checked_polygon, closed_runs, merged, nested, window_like, window_on_plane
from ppgd.io._bytes import MAX_MAGNITUDE, MAX_RINGS, MAX_VERTICES, require_within
from ppgd.io._numbers import is_number, read_numbers
from ppgd.io._points import choose_axes, read_coordinates
from ppgd.io._sources import open_source
from ppgd.io._table import Column, Table, quoted

_BOUNDS = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]
_RING = re.compile(r"(ring|part|piece|poly|polygon|group|subgroup|island|loop|shape)(id|no|index)?|l[123]|id")
_NAME = re.compile(r"(roi|region|object|annotation|selection|feature|plot|area|name|label|f)(id|no|name)?")
_HOLE = re.compile(r"(is)?hole")
_TRUTH = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "hole", "wahr", "vrai"], True),
    **dict.fromkeys(["0", "0.0", "false", "f", "no", "n", "falsch", "faux"], False),
}


def read_window(
    source: Any, *, periodic: bool = False, decimal: str | None = None, like: Window | None = None
) -> Window:
    """Read a window.

    Args:
        source: "xmin,xmax,ymin,ymax" (with zmin,zmax in space) or those numbers, a file of polygons or
            of vertices, a table of vertices, or a shapely polygon.
        periodic: whether opposite sides are joined.
        decimal: as for `read`.
        like: a pattern's window. `source` is then in the coordinates of that pattern's file, unless it
            names a system, and is brought to the pattern's.

    Returns:
        The window. One in degrees, or in a projection that distorts, is brought to a local plane.

    >>> read_window("0,4,0,2").area, read_window([(0, 0), (4, 0), (0, 2)]).area
    (8.0, 4.0)
    """
    degrees = like is not None and core.is_geographic(core.own_crs(like.crs))
    window = as_given(open_window(source), periodic, decimal, degrees)
    return window_on_plane(window) if like is None else window_like(window, like)


def is_auto(source: Any) -> bool:
    return isinstance(source, str) and source.partition(":")[0] == "auto"


def open_window(source: Any) -> Any:
    """A window argument as a Window, a Table or a list of bounds. None stays None."""
    if source is None or isinstance(source, Window | Table):
        return source
    if isinstance(source, str) and window_file(source) is None:
        return _split_bounds(source)
    if isinstance(source, list | tuple | np.ndarray) and all(map(np.isscalar, source)):
        return list(source)
    return open_source(source, as_window=True)


def as_given(content: Any, periodic: bool, decimal: str | None, degrees: bool) -> Window:
    """The window in its own coordinates. `degrees` says what those are, if it names no system."""
    if isinstance(content, Table):
        read = _from_table if content.features is None else _from_features
        content = content.window or read(content, decimal, degrees)
    window = content if isinstance(content, Window) else _from_bounds(content or [], degrees)
    return replace(window, periodic=True) if periodic else window


def window_file(source: Any) -> Path | None:
    """The file that a window argument names, if any."""
    if isinstance(source, str):
        parts = _split_bounds(source)
        numbers = sum(map(is_number, parts))
        # os.path.isfile, unlike Path.is_file, takes any text.
        looks_like_bounds = numbers == len(parts) or (2 * numbers >= len(parts) > 2 and "/" not in source)
        if (looks_like_bounds or is_auto(source)) and not os.path.isfile(source):  # noqa: PTH113
            return None
    return Path(source).expanduser() if isinstance(source, str | os.PathLike) else None


def _split_bounds(text: str) -> list[str]:
    text = text.strip().strip("[]()")
    return text.replace(",", ".").split(";") if ";" in text else text.replace(",", " ").split()


def _from_bounds(bounds: list[Any], degrees: bool) -> Window:
    given = quoted(",".join(map(str, bounds)))
    try:
        numbers = np.array([float(str(bound).replace("\u2212", "-")) for bound in bounds])
        low, high = numbers.reshape(3 if len(bounds) == 6 else 2, 2).T
    except ValueError:
        raise InputError(
            f"A window is four numbers, xmin,xmax,ymin,ymax (six with --z), or a polygon file; got {given}."
        ) from None
    if degrees and high[0] + 240 < low[0]:  # As in 179,-179: across the 180th meridian.
        high[0] += 360
    if not ((low < high).all() and (np.abs(numbers) <= MAX_MAGNITUDE).all()):
        raise InputError(
            f"A window's bounds go in the order xmin,xmax,ymin,ymax, finite and with each minimum below "
            f"its maximum; got {given}."
        )
    return Window(tuple(zip(low, high, strict=True)))


def _from_features(table: Table, decimal: str | None, degrees: bool) -> Window:
    shapes, owners = shapely.get_parts(shapely.force_2d(table.features), return_index=True)
    require_within(table.source, shapely.get_num_coordinates(shapes).sum(), MAX_VERTICES, "vertices")
    require_within(table.source, (1 + shapely.get_num_interior_rings(shapes)).sum(), MAX_RINGS, "rings")
    if not len(shapes):
        raise InputError(f"{table.source} holds no polygon.")
    if core.in_degrees(table.crs, shapely.bounds(shapes)) or (degrees and not table.crs):
        shapes = shapely.transform(shapes, core.unwrapped)
    [x] = table.load([0])
    parts = [
        checked_polygon(shape, f"{x.place} {line}")
        for shape, line in zip(shapes, x.lines[owners], strict=True)
    ]
    return Window.polygon(merged(parts), crs=None if table.crs == core.PLANAR else table.crs)


def _from_table(table: Table, decimal: str | None, degrees: bool) -> Window:
    keys = [plain_name(name) for name in table.names]
    bounds = [keys.index(name) for name in _BOUNDS if name in keys] if table.named else range(len(keys))
    if len(bounds) in (4, 6) and len((columns := table.load(bounds))[0].lines) == 1:
        return _from_bounds([values[0] for values in read_numbers(table, columns, decimal)], degrees)

    ring_columns = [index for index, name in enumerate(keys) if _RING.fullmatch(name)]
    hole_columns = [index for index, name in enumerate(keys) if _HOLE.fullmatch(name)][:1]
    advice = "In a window file, name the columns of the vertices x and y."
    axes = choose_axes(table, ring_columns + hole_columns, advice)
    rest = [
        index for index in range(min(len(keys), 50)) if index not in (*axes, *ring_columns, *hole_columns)
    ]
    x, y, *others = table.load([*axes, *rest, *ring_columns, *hole_columns])
    require_within(table.source, len(x.lines), MAX_VERTICES, "vertices")
    if len(x.lines) < 3:
        raise InputError(f"{table.source}: a polygon needs at least 3 vertices, and it has {len(x.lines)}.")
    _, vertices, units, sphere, _ = read_coordinates(table, dict(zip(axes, (x, y), strict=True)), decimal)
    # Points that are known to be in degrees lend their own system.
    angles = sphere and not degrees and np.abs(vertices).max() <= 360
    crs = (core.EARTH if sphere == "earth" else core.SKY) if angles else None
    vertices = core.unwrapped(vertices) if degrees or crs else vertices
    holes = _hole_flags(others.pop()) if hole_columns else [None] * len(vertices)
    # A column such as id may number the vertices and not the rings.
    labels = [texts for column in others[len(rest) :] if len(set(texts := column.texts())) < len(vertices)]
    labels += [column.texts() for column in others[: len(rest)] if _tells_rings_apart(column, vertices)]
    groups = defaultdict(list)
    for row, label in enumerate(zip(holes, *labels, strict=True)):
        groups[label].append(row)
    rings = [
        Ring(vertices[rows], f"{x.place} {x.lines[rows[0]]}", holes[rows[0]])
        for group in groups.values()
        for rows in closed_runs(group, vertices)
    ]
    require_within(table.source, len(rings), MAX_RINGS, "rings")
    return Window.polygon(nested(rings), units=units, crs=crs)


def _tells_rings_apart(column: Column, vertices: Array) -> bool:
    """Whether each value has a run of vertices that could be a ring, and is not just a stretch of one."""
    cells = np.array(column.texts())
    runs = np.split(vertices, np.flatnonzero(cells[1:] != cells[:-1]) + 1)
    if len(runs) > len(set(cells)) or min(map(len, runs)) < 3:
        return False
    sides = [np.hypot(*np.diff(run, axis=0, append=run[:1]).T) for run in runs]
    return bool(_NAME.fullmatch(plain_name(column.name))) or all(
        own[-1] <= 1.5 * own[:-1].max() for own in sides
    )


def _hole_flags(column: Column) -> list[bool | None]:
    """None for an empty cell, which leaves it to the ring's place among the others."""
    cells = [cell.strip().casefold() for cell in column.texts()]
    for row, cell in enumerate(cells):
        if cell and cell not in _TRUTH:
            raise InputError(f"{column.locate(row)}: {column.show(row)} should be 1 for a hole, or 0.")
    return list(map(_TRUTH.get, cells))
