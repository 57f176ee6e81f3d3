import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, PointPattern, require_choice, warn
from ppgd.io._coordinates import check_planar, choose_axes, read_positions, unit_of_axes
from ppgd.io._geojson import is_geojson, table_from_geojson
from ppgd.io._limits import MAX_ROWS, require_within
from ppgd.io._marks import find_conditions, find_marks, matching_rows, read_mark
from ppgd.io._names import key
from ppgd.io._placement import check_inside, estimate_window, with_frame
from ppgd.io._sources import name_of, open_source
from ppgd.io._table import Column, Table, first, quoted
from ppgd.io._windows import read_window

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
    marks: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    notify: Callable[[str], None] | None = _to_stderr,
) -> PointPattern:
    """A pattern from a text table, .xlsx, .npy or GeoJSON file, or from an array or a data frame.

    Args:
        window: anything that `read_window` takes. Without it, a rectangle is estimated.
        x, y: the coordinate columns, by name or by number from 1. Without them, names decide.
        marks: the columns to keep, as a list or "species,dbh". "plot:category" reads numbers as types.
        where: the rows to keep, as "species=oak", a list of such, or a mapping.
        sheet: the sheet of a workbook, if several hold coordinates.
        decimal: "." or ",", for numbers such as 1,234 that could be read either way.
        notify: is told what was taken and what was assumed. None keeps quiet.

    >>> read({"Y": [1, 2], "X": [3, 1], "tree": ["oak", "ash"]}, window="0,4,0,2", marks="tree", notify=print)
    The data: 2 points; x from column 'X', y from column 'Y'; mark 'tree' (2 types).
    <PointPattern: 2 points in [0, 4] × [0, 2], marked by tree>
    """
    if (x is None) != (y is None):
        raise InputError("Give both --x and --y, or neither.")
    if decimal is not None:
        require_choice("--decimal", decimal, [".", ","])
    given_window = None if window is None else read_window(window, periodic=periodic, decimal=decimal)
    table = _open(source, [name for name in (x, y) if isinstance(name, str) and not name.isdecimal()], sheet)
    mark_columns = find_marks(table, marks)
    conditions = find_conditions(table, where)
    axes = _axes(table, x, y, [*mark_columns, *conditions])
    if any(
        key(name) == "z" and index not in (*axes, *mark_columns, *conditions)
        for index, name in enumerate(table.names)
    ):
        table.notes.append("Its column z was left out: ppgd works in the plane.")
    columns = _chosen_rows(table, [*axes, *mark_columns], conditions)

    x_column, y_column = columns[axes[0]], columns[axes[1]]
    positions = read_positions(table, x_column, y_column, decimal)
    if len(positions) < _FEWEST_POINTS:
        found = ("one point" if len(positions) else "no points") + " that --where keeps" * bool(conditions)
        raise InputError(f"{table.source} has {found}; at least {_FEWEST_POINTS} are needed.")
    check_planar(table, x_column, y_column, positions, insisted=x is not None)
    values = {
        table.names[index]: read_mark(table, columns[index], as_category, decimal)
        for index, as_category in mark_columns.items()
    }
    frame = given_window or estimate_window(table, positions, periodic)
    frame = with_frame(frame, table, unit_of_axes(table, axes))
    check_inside(table, positions, frame, x_column)

    pattern = PointPattern(positions, frame, values)
    if notify:
        notify(_summary(table, axes, pattern))
        for note in table.notes:
            notify(f"{table.source}: {note}")
    _warn_of_repeats(pattern.positions, x_column)
    return pattern


def _open(source: Any, wanted: list[str], sheet: str | None) -> Table:
    content = open_source(source, wanted, sheet, (MAX_ROWS, "rows"))
    if isinstance(content, Table):
        return content
    if not is_geojson(content):
        raise InputError(f"{name_of(source)} holds a window and no points: it goes in --window.")
    return table_from_geojson(content, name_of(source))


def _axes(table: Table, x: str | int | None, y: str | int | None, taken: list[int]) -> tuple[int, int]:
    if x is None or y is None:
        return choose_axes(table, taken, "Choose with --x COLUMN --y COLUMN, by name or by number.")
    axes = table.find(x, "--x"), table.find(y, "--y")
    if axes[0] == axes[1]:
        raise InputError(f"{table.source}: --x and --y are the same column, {quoted(table.names[axes[0]])}.")
    return axes


def _chosen_rows(table: Table, indices: list[int], conditions: dict[int, list[str]]) -> dict[int, Column]:
    needed = list(dict.fromkeys([*indices, *conditions]))
    columns = dict(zip(needed, table.load(needed), strict=True))
    require_within(table.source, len(columns[indices[0]].lines), MAX_ROWS, "rows")
    if not conditions:
        return columns
    keep = np.all([matching_rows(table, columns[index], kept) for index, kept in conditions.items()], axis=0)
    table.notes.append(f"--where keeps {keep.sum():,} of {len(keep):,} rows.")
    return {index: column.select(keep) for index, column in columns.items()}


def _summary(table: Table, axes: tuple[int, int], pattern: PointPattern) -> str:
    x, y = (quoted(table.names[index]) if table.named else index + 1 for index in axes)
    parts = [f"{table.source}: {pattern.n:,} points", f"x from column {x}, y from column {y}"]
    for name, values in pattern.marks.items():
        count = len(set(values.tolist())) if pattern.is_categorical(name) else 0
        kind = {0: "numeric", 1: "1 type"}.get(count, f"{count:,} types")
        parts.append(f"mark {quoted(name)} ({kind})")
    return "; ".join(parts) + "."


def _warn_of_repeats(positions: Array, x: Column) -> None:
    repeated = np.ones(len(positions), dtype=bool)
    repeated[np.unique(positions[:, 0] + 1j * positions[:, 1], return_index=True)[1]] = False
    if repeated.any():
        warn(
            f"{x.place} {x.lines[first(repeated)]} repeats the position of an earlier point; in all, "
            f"{repeated.sum():,} of {len(positions):,} points are duplicates. They are kept, and count as "
            "clustering at distance 0: remove them if they are double entries."
        )
