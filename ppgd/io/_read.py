"""From a table to one pattern, or to one for each value of a column."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ppgd.core import InputError, PointPattern, warn
from ppgd.geometry import TooFewPoints, is_local_plane
from ppgd.io._groups import Patterns, group_of_each, rows_of_each, warn_of_overlay, windows_of_each
from ppgd.io._marks import parse_conditions
from ppgd.io._placement import place
from ppgd.io._points import FEWEST_POINTS, Points, read_points
from ppgd.io._sources import open_source
from ppgd.io._table import Table, listed, quoted
from ppgd.io._windows import open_window

Notify = Callable[[str], None] | None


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
    points = read_points(_open(source, sheet, x, y), {}, x, y, z, marks, where, decimal, crs)
    pattern = place(points, window, periodic)
    _tell(points, notify)
    if not warn_of_overlay(points):
        points.warn_of_repeats()
    return pattern


READ_OPTIONS = tuple(name for name in inspect.signature(read).parameters if name not in ("source", "notify"))
"""The options of `read`, which are also the input flags and the keys of `process=file`."""


def read_patterns(
    source: Any,
    *,
    by: str | int,
    group: str | int | None = None,
    fewest: int = FEWEST_POINTS,
    window: Any = None,
    periodic: bool = False,
    sheet: str | None = None,
    notify: Notify = _to_stderr,
    **options: Any,
) -> Patterns:
    """Read one pattern for each value of a column, such as each plot or image.

    Args:
        source, periodic, sheet, notify: as for `read`.
        **options: its other options.
        by: the column that tells the patterns apart.
        group: a column that has one value in each pattern, such as its treatment.
        fewest: a pattern of fewer points is left out, with a warning that names it.
        window: serves every pattern, unless it is "auto" or a file that has the column `by` too.

    Returns:
        A dict from each value, as text, to its pattern, in the file's order. Its `groups` are by name too.

    >>> table = {"x": [1, 2, 1, 3], "y": [1, 2, 2, 1], "plot": list("aabb")}
    >>> read_patterns(table, by="plot", window="0,4,0,2", notify=None)["b"]
    <PointPattern: 2 points in [0, 4] × [0, 2]>
    """
    if unknown := options.keys() - READ_OPTIONS:
        raise InputError(f"There is no option {min(unknown)!r}. The options are {listed(READ_OPTIONS)}.")
    table = _open(source, sheet, options.get("x"), options.get("y"))
    points = read_points(table, {"--by": by} | ({} if group is None else {"--group": group}), **options)
    column = points.others[0]
    rows = rows_of_each(column)
    left_out = {name: f"{len(own)} of {fewest} points" for name, own in rows.items() if len(own) < fewest}
    usable = [name for name in rows if name not in left_out]
    auto = isinstance(window, str) and window.partition(":")[0] == "auto"
    content = window if window is None or auto else open_window(window)
    own_windows = dict.fromkeys(usable, window) if auto else windows_of_each(content, column.name, usable)
    patterns = Patterns()
    if own_windows is None:
        whole = place(points, content, periodic)
        patterns |= {name: whole.select(rows[name]) for name in usable}
    for name, own_window in (own_windows or {}).items():
        try:
            patterns[name] = place(part := points.select(rows[name], name), own_window, periodic)
        except TooFewPoints as error:
            left_out[name] = str(error).rpartition(": ")[2].rstrip(".")
        else:  # The first pattern's notes stand for all.
            table.notes += [
                f"Pattern {quoted(name)}: {note}" for note in part.table.notes if len(patterns) == 1
            ]
    reasons = listed(f"{quoted(name)} ({reason})" for name, reason in left_out.items())
    if not patterns:
        raise InputError(
            f"{table.source}: every value of {quoted(column.name)} is too small to use: {reasons}."
        )
    if left_out:
        warn(f"{table.source}: left out as too small to use: {reasons}.")
    if group is not None:
        patterns.groups = group_of_each({name: rows[name] for name in patterns}, points.others[1])
    table.notes.append(f"--by {quoted(column.name)} makes {len(patterns):,} patterns.")
    _tell(points, notify)
    points.warn_of_repeats(rows.values())
    return patterns


def read_like(source: Any, observed: PointPattern, **options: Any) -> PointPattern:
    """Read, quietly, a pattern that is to be compared with another.

    Args:
        source: as for `read`. It need not have the other's sheet, nor the columns of x, y, z and `where`.
        observed: the other pattern.
        **options: those that `observed` was read with.

    Returns:
        The pattern, in the system of `observed`; and in its window, if `options` gave one.
    """
    window, periodic, sheet = (options.pop(name, None) for name in ("window", "periodic", "sheet"))
    table = _open(source, sheet, options.get("x"), options.get("y"), any_sheet=True)
    for axis, usual in {"x": None, "y": None, "z": "z"}.items():
        if options.get(axis) is not None and not table.has(options[axis]):
            options |= {axis: usual} if usual else {"x": None, "y": None}
    options["where"] = [
        f"{name}={value}" for name, value in parse_conditions(options.get("where")) if table.has(name)
    ]
    own = None if window is None else observed.window
    plane = observed.window if is_local_plane(observed.window.crs) else None
    return place(read_points(table, {}, **options), own, bool(periodic), plane, quiet=True)


def _open(source: Any, sheet: str | None, *axes: Any, any_sheet: bool = False) -> Table:
    wanted = [name for name in axes if isinstance(name, str) and not name.isdecimal()]
    try:
        return open_source(source, wanted, sheet)
    except InputError:
        if not (sheet and any_sheet):
            raise
    return open_source(source, wanted)


def _tell(points: Points, notify: Notify) -> None:
    if notify:
        notify(points.summary())
        for note in dict.fromkeys(points.table.notes):
            notify(f"{points.table.source}: {note}")
