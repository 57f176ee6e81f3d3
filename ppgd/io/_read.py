"""From a table to one pattern, or to one for each value of a column."""

import inspect
import re
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ppgd import geometry
from ppgd.core import Array, Condition, InputError, PointPattern, listed, plain_name, warn, words_of
from ppgd.io._marks import BLANK, matching_rows, parse_conditions
from ppgd.io._placement import place
from ppgd.io._points import FEWEST_POINTS, REPLICATE, Points, read_points
from ppgd.io._sources import open_source
from ppgd.io._table import Column, Table, first, quoted
from ppgd.io._windows import is_auto, open_window

Notify = Callable[[str], None] | None
_SUBJECTS = {"animal", "mouse", "rat", "patient", "participant", "donor", "subject", "site", "block"}


class Patterns(dict[str, PointPattern]):
    """What `read_patterns` gives: a dict of patterns by name.

    Attributes:
        groups, subjects: Each pattern's group and subject, by its name, if their columns were named.
        nesting: With groups and no subjects, the same for each column that could be the subjects.
    """

    groups: dict[str, str] | None = None
    subjects: dict[str, str] | None = None
    nesting: Mapping[str, dict[str, str]] = {}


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
    superimpose: bool = False,
    notify: Notify = _to_stderr,
) -> PointPattern:
    """Read a pattern from a file, an array, a data frame or an AnnData object.

    Args:
        source: a path, an open file, or the data itself.
        window: "auto" for the outline that the points occupy, or anything that `read_window` takes.
            Without it, the file's own window is taken, or a rectangle is estimated if the points fill one.
        periodic: whether the opposite sides of the window are joined.
        x, y: the coordinate columns, by name or by number from 1. Without them, names decide.
        z: the column of a third coordinate. Without it, the pattern is planar.
        marks: the columns to keep, as a list or "species,dbh". "plot:category" reads numbers as types.
        where: the rows to keep, as "species=oak", a list of such, or a mapping.
        sheet: the sheet of a workbook, the layer of a GIS file or the entry of obsm, if it has several.
        decimal: "." or ",", for numbers such as 1,234 that could be read either way.
        crs: the file's reference system, such as "EPSG:4326", where it names none. "planar" takes the
            coordinates as they are, whatever they look like.
        superimpose: whether to pool images or samples that lie on top of each other into one pattern.
        notify: is told what was taken and what was assumed. None keeps quiet.

    Returns:
        The pattern. Degrees and distorting projections are brought to a local plane, in metres.

    >>> read({"Y": [1, 2], "X": [3, 1], "tree": ["oak", "ash"]}, window="0,4,0,2", marks="tree", notify=print)
    The data: 2 points; x from column 'X', y from column 'Y'; mark 'tree' (2 types).
    <PointPattern: 2 points in [0, 4] × [0, 2], marked by tree>
    """
    points = read_points(open_source(source, (x, y), sheet), {}, x, y, z, marks, where, decimal, crs)
    pattern = place(points, window, periodic)
    if not superimpose:
        _refuse_overlay(points, [np.arange(pattern.n)])
    _tell(points, notify)
    points.warn_of_repeats()
    return pattern


READ_OPTIONS = tuple(name for name in inspect.signature(read).parameters if name not in ("source", "notify"))
"""The options of `read`, which are also the input flags and the keys of `process=file`."""


def read_patterns(
    source: Any,
    *,
    by: str | int,
    group: str | int | None = None,
    subject: str | int | None = None,
    fewest: int = FEWEST_POINTS,
    window: Any = None,
    periodic: bool = False,
    sheet: str | None = None,
    superimpose: bool = False,
    notify: Notify = _to_stderr,
    **options: Any,
) -> Patterns:
    """Read one pattern for each value of a column, such as each plot or image.

    Args:
        source, periodic, sheet, superimpose, notify: as for `read`.
        **options: its other options.
        by: the column that tells the patterns apart, or several, as "patient,image".
        group: a column that has one value in each pattern, such as its treatment.
        subject: likewise, a column such as the animal that each pattern comes from.
        fewest: a pattern of fewer points is left out, with a warning that names it.
        window: serves every pattern, unless it is "auto" or a file that has the column `by` too.

    Returns:
        A dict from each value, as text, to its pattern, in the file's order.

    >>> table = {"x": [1, 2, 1, 3], "y": [1, 2, 2, 1], "plot": list("aabb")}
    >>> read_patterns(table, by="plot", window="0,4,0,2", notify=None)["b"]
    <PointPattern: 2 points in [0, 4] × [0, 2]>
    """
    if unknown := options.keys() - READ_OPTIONS:
        raise InputError(f"There is no option {min(unknown)!r}. The options are {listed(READ_OPTIONS)}.")
    table = open_source(source, (options.get("x"), options.get("y")), sheet)
    names = [str(by)] if str(by) in table.names else str(by).split(",")
    labels = {str(name): flag for name, flag in {group: "--group", subject: "--subject"}.items() if name}
    points = read_points(table, labels | dict.fromkeys(names, "--by"), **options)
    columns = [points.labels[name] for name in names]
    rows = _rows_of_each(_labels_of(columns))
    if not superimpose:
        _refuse_overlay(points, rows.values(), columns)
    left_out = {name: f"{len(own)} of {fewest} points" for name, own in rows.items() if len(own) < fewest}
    rows = {name: own for name, own in rows.items() if name not in left_out}
    content = window if is_auto(window) else open_window(window)
    own_windows = dict.fromkeys(rows, window) if is_auto(window) else _windows_of_each(content, columns, rows)
    patterns = Patterns()
    if own_windows is None:
        whole = place(points, content, periodic)
        patterns |= {name: whole.select(own) for name, own in rows.items()}
        if window is None and table.window is None:
            geometry.check_shared_window(patterns, table.source)
    for name, own_window in (own_windows or {}).items():
        try:
            patterns[name] = place(part := points.select(rows[name], name), own_window, periodic)
        except geometry.TooFewPoints as error:
            left_out[name] = str(error).rpartition(": ")[2].rstrip(".")
        else:  # The first pattern's notes stand for all.
            table.notes += [f"Pattern {name!r}: {note}" for note in part.table.notes if len(patterns) == 1]
    reasons = listed(f"{quoted(name)} ({reason})" for name, reason in left_out.items())
    if not patterns:
        raise InputError(f"{table.source}: every value of {quoted(str(by))} is too small to use: {reasons}.")
    if left_out:
        warn(f"{table.source}: left out as too small to use: {reasons}.")
    rows = {name: rows[name] for name in patterns}
    if subject:
        patterns.subjects = _value_of_each(rows, points.labels[str(subject)], "subjects")
    if group:
        patterns.groups = _value_of_each(rows, points.labels[str(group)], "groups")
        patterns.nesting = _nesting_columns(points, rows, patterns.groups) if not subject else {}
    table.notes.append(f"--by {quoted(str(by))} makes {len(patterns):,} patterns.")
    _tell(points, notify)
    points.warn_of_repeats(rows.values())
    return patterns


def read_like(source: Any, observed: PointPattern, **options: Any) -> PointPattern:
    """Read, quietly, a pattern to be compared with `observed`, which was read with `options`.

    It need not have the same sheet or columns. It gets the same system, and the same window if one was given.
    """
    window, periodic, sheet = (options.pop(name, None) for name in ("window", "periodic", "sheet"))
    superimpose, axes = options.pop("superimpose", False), (options.get("x"), options.get("y"))
    try:
        table = open_source(source, axes, sheet)
    except InputError:
        if not sheet:
            raise
        table = open_source(source, axes)
    for axis, usual in {"x": None, "y": None, "z": "z"}.items():
        if options.get(axis) is not None and not table.has(options[axis]):
            options |= {axis: usual} if usual else {"x": None, "y": None}
    options["where"] = [own for own in parse_conditions(options.get("where")) if table.has(own.mark)]
    points = read_points(table, {}, **options)
    if not superimpose:
        _refuse_overlay(points, [np.arange(len(points.positions))])
    return place(points, None if window is None else observed.window, bool(periodic), observed.window)


def _tell(points: Points, notify: Notify) -> None:
    if notify:
        notify(points.summary())
        for note in dict.fromkeys(points.table.notes):
            notify(f"{points.table.source}: {note}")


def _labels_of(columns: Sequence[Column]) -> Array:
    """For each row, its values in the columns of --by, --group or --subject, joined by spaces."""
    texts = [list(map(column.labels.__getitem__, column.texts())) for column in columns]
    for column, own in zip(columns, texts, strict=True):
        if (blank := np.isin(own, BLANK)).any():
            raise InputError(
                f"{column.locate(first(blank))}: the value is missing, in {blank.sum():,} of the rows, so "
                "their pattern or its group is unknown. Fill them in, or remove them."
            )
    return np.array(list(map(" ".join, zip(*texts, strict=True))))


def _rows_of_each(values: Array) -> dict[str, Array]:
    """The rows that have each value, in the order in which the values first appear."""
    names, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    return dict(sorted(zip(names.tolist(), rows, strict=True), key=lambda pair: pair[1][0]))


def _value_of_each(rows: dict[str, Array], column: Column, kind: str) -> dict[str, str]:
    values = _labels_of([column])
    for name, own in rows.items():
        if len(found := np.unique(values[own]).tolist()) > 1:
            raise InputError(
                f"{column.locate(own[values[own] != values[own[0]]][0])}: the pattern {quoted(name)} is in "
                f"several {kind}, {listed(map(quoted, found))}. Add that column to --by, after a comma."
            )
    return {name: str(values[own[0]]) for name, own in rows.items()}


def _nesting_columns(points: Points, rows: dict[str, Array], groups: dict[str, str]) -> dict[str, Any]:
    """Each pattern's value in the columns that lie within the groups, or are named like subjects."""
    table, found = points.table, {}
    used = {*points.marks, *(own.name for own in (*points.coordinates.columns, *points.labels.values()))}
    whole = [not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in own) for own in table.preview]
    for column in table.load([at for at, name in enumerate(table.names) if whole[at] and name not in used]):
        cells = np.array(column.texts())
        if all((cells[own] == cells[own[0]]).all() for own in rows.values()):
            values = {name: column.labels[cells[own[0]]] for name, own in rows.items()}
            within = len({(values[name], groups[name]) for name in rows}) == len(set(values.values()))
            if within or not _SUBJECTS.isdisjoint(words_of(column.name)):
                found[column.name] = values
    return found


def _windows_of_each(content: Any, by: Sequence[Column], rows: dict[str, Array]) -> dict[str, Table] | None:
    """The rows of a window file for each pattern, or None if it has no column of --by."""
    names = list(map(plain_name, content.names)) if isinstance(content, Table) else []
    if not (shared := [column for column in by if plain_name(column.name) in names]):
        return None
    columns, texts = content.load(range(len(names))), [column.texts() for column in shared]
    loaded = replace(content, load=lambda indices: [columns[index] for index in indices])

    def part(row: int) -> Table:
        keep = np.ones(len(columns[0].lines), bool)
        for column, cells in zip(shared, texts, strict=True):
            condition = Condition(column.name, column.labels[cells[row]], "--by")
            keep &= matching_rows(content, columns[content.find(column.name, "--by")], [condition])
        return loaded.select(np.flatnonzero(keep))

    return {name: part(own[0]) for name, own in rows.items()}


def _refuse_overlay(points: Points, patterns: Collection[Array], by: Sequence[Column] = ()) -> None:
    """Raise InputError if, in any of the patterns, the groups of a column lie on top of each other."""
    for column in points.replicates:
        kind = REPLICATE.fullmatch(" ".join(words_of(column.name)))["kind"]  # type: ignore[index]
        if points.positions.shape[1] == 3 and kind in ("slice", "section"):  # They make one volume.
            continue
        for rows in patterns:
            rows = np.random.default_rng(0).permutation(rows)[:20_000]
            codes = np.unique(column.select(rows).cells, return_inverse=True)[1]
            if geometry.overlaid(points.positions[rows, :2], codes, kind in ("region", "tissue", "stand")):
                flag = quoted(",".join(own.name for own in (*by, column)))
                raise InputError(
                    f"{points.table.source} seems to hold several patterns: the values of "
                    f"{quoted(column.name)} lie on top of each other. Give --by {flag} for a pattern of "
                    "each, --where to pick one, or --superimpose to pool them on purpose."
                )
