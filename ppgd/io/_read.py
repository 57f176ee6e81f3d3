"""From a table to one pattern, or to one for each value of a column."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppgd.core import Array, InputError, PointPattern, require_choice, warn
from ppgd.io._coordinates import check_planar, choose_axes, read_positions, unit_of_axes
from ppgd.io._geojson import is_geojson, table_from_geojson
from ppgd.io._groups import Patterns, group_of_each, replicate_columns, rows_of_each, warn_of_overlay
from ppgd.io._limits import MAX_ROWS, require_within
from ppgd.io._marks import find_conditions, find_marks, matching_rows, read_mark
from ppgd.io._names import key
from ppgd.io._placement import check_inside, estimate_window, with_frame
from ppgd.io._sources import name_of, open_source
from ppgd.io._table import Column, Table, first, listed, quoted
from ppgd.io._windows import read_window

Notify = Callable[[str], None] | None
_FEWEST_POINTS = 2


def _to_stderr(message: str) -> None:
    print(message, file=sys.stderr)


def read(
    source: Any,
    *,
    window: Any = None,
    periodic: bool = False,
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    marks: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    crs: str | None = None,
    notify: Notify = _to_stderr,
) -> PointPattern:
    """Read a pattern from a file, an array, a data frame or an AnnData object.

    Args:
        source: a path, an open file, or the data itself.
        window: "auto" for the outline that the points occupy, or anything that `read_window` takes.
            Without it, the file's own window is taken, or a rectangle is estimated.
        periodic: whether the opposite sides of the window are joined.
        x, y: the coordinate columns, by name or by number from 1. Without them, names decide.
        z: the column of a third coordinate. Without it, the pattern is planar.
        marks: the columns to keep, as a list or "species,dbh". "plot:category" reads numbers as types.
        where: the rows to keep, as "species=oak", a list of such, or a mapping.
        sheet: the sheet of a workbook or the layer of a GIS file, if it has several.
        decimal: "." or ",", for numbers such as 1,234 that could be read either way.
        crs: the file's reference system, such as "EPSG:4326", where it names none.
        notify: is told what was taken and what was assumed. None keeps quiet.

    Returns:
        The pattern. Longitude and latitude are projected to a local plane, in metres.

    >>> read({"Y": [1, 2], "X": [3, 1], "tree": ["oak", "ash"]}, window="0,4,0,2", marks="tree", notify=print)
    The data: 2 points; x from column 'X', y from column 'Y'; mark 'tree' (2 types).
    <PointPattern: 2 points in [0, 4] × [0, 2], marked by tree>
    """
    points = _read_points(source, {}, x, y, z, marks, where, sheet, decimal, crs)
    pattern = _placed(points, window, periodic, decimal)
    _tell(points, notify)
    if not warn_of_overlay(points.table.source, points.positions, points.others):
        _warn_of_repeats(points.positions, points.axes[0])
    return pattern


READ_OPTIONS = tuple(name for name in inspect.signature(read).parameters if name not in ("source", "notify"))
"""The options of `read`, which are also the input flags and the keys of `process=file`."""


def read_patterns(
    source: Any,
    *,
    by: str | int,
    group: str | int | None = None,
    fewest: int = _FEWEST_POINTS,
    window: Any = None,
    periodic: bool = False,
    notify: Notify = _to_stderr,
    **options: Any,
) -> Patterns:
    """Read one pattern for each value of a column, such as each plot or image.

    Args:
        source, periodic, notify, **options: as for `read`.
        by: the column that tells the patterns apart.
        group: a column that has one value in each pattern, such as its treatment.
        fewest: a pattern of fewer points is left out, with a warning that names it.
        window: serves every pattern, unless it is "auto" or a file that has the column `by` too.

    Returns:
        A dict from each value, as text, to its pattern, in the file's order. `.groups` has each one's group.

    >>> table = {"x": [1, 2, 1, 3], "y": [1, 2, 2, 1], "plot": list("aabb")}
    >>> read_patterns(table, by="plot", window="0,4,0,2", notify=None)["b"]
    <PointPattern: 2 points in [0, 4] × [0, 2]>
    """
    if unknown := options.keys() - READ_OPTIONS:
        raise InputError(f"There is no option {min(unknown)!r}. The options are {listed(READ_OPTIONS)}.")
    points = _read_points(source, {"--by": by} | ({} if group is None else {"--group": group}), **options)
    table, column = points.table, points.others[0]
    rows = rows_of_each(column)
    whole = _placed(points, window, periodic, options.get("decimal"))
    patterns = Patterns({name: whole.select(own) for name, own in rows.items() if len(own) >= fewest})
    if not patterns:
        raise InputError(f"{table.source}: no value of {quoted(column.name)} has {fewest} points or more.")
    if small := [f"{quoted(name)} ({len(own)})" for name, own in rows.items() if name not in patterns]:
        warn(f"{table.source}: left out, with fewer than {fewest} points: {listed(small)}.")
    if group is not None:
        patterns.groups = group_of_each({name: rows[name] for name in patterns}, points.others[1])
    table.notes.append(f"--by {quoted(column.name)} makes {len(patterns):,} patterns.")
    _tell(points, notify)
    numbers = np.empty(len(points.positions))
    for number, own in enumerate(rows.values()):
        numbers[own] = number
    _warn_of_repeats(np.column_stack([points.positions, numbers]), points.axes[0])
    return patterns


class _Points(NamedTuple):
    """The chosen rows, in the file's own coordinates."""

    table: Table
    axes: list[Column]
    positions: Array
    marks: dict[str, Array]
    units: str | None
    others: list[Column]
    """The columns of --by and --group, or else those that are named as if they should be."""


def _read_points(
    source: Any,
    labels: dict[str, str | int],
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    marks: Any = None,
    where: Any = None,
    sheet: str | None = None,
    decimal: str | None = None,
    crs: str | None = None,
) -> _Points:
    if (x is None) != (y is None):
        raise InputError("Give both --x and --y, or neither.")
    if decimal is not None:
        require_choice("--decimal", decimal, [".", ","])
    table = _open(source, [name for name in (x, y) if isinstance(name, str) and not name.isdecimal()], sheet)
    if z is not None and table.axes:
        raise InputError(f"{table.source} is GeoJSON, which has no 3-D form. Save x, y and z as a table.")
    mark_columns = find_marks(table, marks, "xy" if z is None else "xyz")
    conditions = find_conditions(table, where)
    others = [table.find(name, flag) for flag, name in labels.items()]
    axes = _axes(table, x, y, z, [*mark_columns, *conditions, *others])
    others = others or [index for index in replicate_columns(table) if index not in (*axes, *mark_columns)]
    used = [*axes, *mark_columns, *others, *conditions]
    if z is None and any(key(name) == "z" and index not in used for index, name in enumerate(table.names)):
        table.notes.append("Its column z was left out. For a pattern in space, name it with --z.")
    columns = _chosen_rows(table, list(dict.fromkeys(used)), conditions)

    coordinates = [columns[index] for index in axes]
    positions = read_positions(table, coordinates, decimal)
    if len(positions) < _FEWEST_POINTS:
        found = ("one point" if len(positions) else "no points") + " that --where keeps" * bool(conditions)
        raise InputError(f"{table.source} has {found}; at least {_FEWEST_POINTS} are needed.")
    check_planar(table, coordinates[0], coordinates[1], positions, insisted=x is not None)
    values = {
        table.names[index]: read_mark(table, columns[index], as_category, decimal)
        for index, as_category in mark_columns.items()
    }
    units = unit_of_axes(table, axes)
    return _Points(table, coordinates, positions, values, units, [columns[index] for index in others])


def _placed(points: _Points, window: Any, periodic: bool, decimal: str | None) -> PointPattern:
    table, positions = points.table, points.positions
    if window is None:
        frame = estimate_window(table, positions, periodic)
    else:
        frame = read_window(window, periodic=periodic, decimal=decimal)
    frame = with_frame(frame, table, points.units)
    check_inside(table, positions, frame, points.axes[0])
    return PointPattern(positions, frame, points.marks)


def _open(source: Any, wanted: list[str], sheet: str | None) -> Table:
    content = open_source(source, wanted, sheet, (MAX_ROWS, "rows"))
    if isinstance(content, Table):
        return content
    if not is_geojson(content):
        raise InputError(f"{name_of(source)} holds a window and no points: it goes in --window.")
    return table_from_geojson(content, name_of(source))


def _axes(table: Table, x: Any, y: Any, z: Any, taken: list[int]) -> list[int]:
    depth = [] if z is None else [table.find(z, "--z")]
    advice = "Choose with --x COLUMN --y COLUMN, by name or by number."
    named = None if x is None else (table.find(x, "--x"), table.find(y, "--y"))
    axes = [*(named or choose_axes(table, taken + depth, advice)), *depth]
    if len(set(axes)) < len(axes):
        flags = " and ".join(f"--{n}" for n, index in zip("xyz", axes, strict=False) if axes.count(index) > 1)
        name = quoted(table.names[max(axes, key=axes.count)])
        raise InputError(f"{table.source}: {flags} are the same column, {name}.")
    return axes


def _chosen_rows(table: Table, indices: list[int], conditions: dict[int, list[str]]) -> dict[int, Column]:
    columns = dict(zip(indices, table.load(indices), strict=True))
    require_within(table.source, len(columns[indices[0]].lines), MAX_ROWS, "rows")
    if not conditions:
        return columns
    keep = np.all([matching_rows(table, columns[index], kept) for index, kept in conditions.items()], axis=0)
    table.notes.append(f"--where keeps {keep.sum():,} of {len(keep):,} rows.")
    return {index: column.select(keep) for index, column in columns.items()}


def _tell(points: _Points, notify: Notify) -> None:
    if notify is None:
        return
    table = points.table
    names = [quoted(column.name) if table.named else column.name.lstrip("V") for column in points.axes]
    axes = ", ".join(f"{axis} from column {name}" for axis, name in zip("xyz", names, strict=False))
    parts = [f"{table.source}: {len(points.positions):,} points", axes]
    for name, values in points.marks.items():
        count = len(set(values.tolist())) if values.dtype.kind == "U" else 0
        kind = {0: "numeric", 1: "1 type"}.get(count, f"{count:,} types")
        parts.append(f"mark {quoted(name)} ({kind})")
    notify("; ".join(parts) + ".")
    for note in dict.fromkeys(table.notes):
        notify(f"{table.source}: {note}")


def _warn_of_repeats(positions: Array, x: Column) -> None:
    # Sorting one number for each point is far quicker than sorting rows, and leaves few to compare.
    blend = sum(axis * np.pi**power for power, axis in enumerate(positions.T))
    ordered = np.sort(blend)
    suspects = np.flatnonzero(np.isin(blend, ordered[1:][ordered[1:] == ordered[:-1]]))
    repeated = np.ones(len(suspects), dtype=bool)
    repeated[np.unique(positions[suspects], axis=0, return_index=True)[1]] = False
    if repeated.any():
        warn(
            f"{x.place} {x.lines[suspects[first(repeated)]]} repeats the position of an earlier point; in "
            f"all, {repeated.sum():,} of {len(positions):,} points are duplicates. They are kept, and count "
            "as clustering at distance 0: remove them if they are double entries."
        )
