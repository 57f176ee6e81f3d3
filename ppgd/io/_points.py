"""The rows and columns of a table that make the points, still in the file's own coordinates."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ppgd.core import Array, InputError, require_choice, warn
from ppgd.io._coordinates import choose_axes, read_positions, unit_of_axes
from ppgd.io._limits import MAX_ROWS, require_within
from ppgd.io._marks import count_types, find_marks, matching_rows, parse_conditions, read_mark
from ppgd.io._names import key
from ppgd.io._table import Column, Table, quoted

FEWEST_POINTS = 2
_REPLICATE = re.compile(
    r"(image|img|plot|quadrat|site|stand|transect|fov|field|roi|region|tile|slide|slice|section|core|well|"
    r"frame|sample|specimen|replicate|rep|pattern|patient|subject|animal|library|file)(id|no|nr|num|number|name)?"
)


class Points(NamedTuple):
    table: Table
    axes: list[Column]
    positions: Array
    marks: dict[str, Array]
    type_counts: dict[str, int]
    """For each mark; 0 if it is numeric."""
    others: list[Column]
    """The columns of --by and --group, or else those that are named as if they should be."""
    units: str | None
    named: bool
    """Whether the user named the coordinates' columns."""
    decimal: str | None
    crs: str | None

    def select(self, rows: Array, name: str) -> "Points":
        table = replace(self.table, source=f"{self.table.source}, pattern {quoted(name)}", notes=[])
        axes = [replace(column, lines=column.lines[rows]) for column in self.axes]
        marks = {mark: values[rows] for mark, values in self.marks.items()}
        return self._replace(table=table, axes=axes, positions=self.positions[rows], marks=marks)

    def summary(self) -> str:
        names = [quoted(column.name) if self.table.named else column.name[1:] for column in self.axes]
        axes = ", ".join(f"{axis} from column {name}" for axis, name in zip("xyz", names, strict=False))
        parts = [f"{self.table.source}: {len(self.positions):,} points", axes]
        for name, count in self.type_counts.items():
            parts.append(
                f"mark {quoted(name)} ({ {0: 'numeric', 1: '1 type'}.get(count, f'{count:,} types') })"
            )
        return "; ".join(parts) + "."

    def warn_of_repeats(self, patterns: Iterable[Any] = (slice(None),)) -> None:
        repeats = np.concatenate(
            [self.axes[0].lines[rows][_repeats(self.positions[rows])] for rows in patterns]
        )
        if len(repeats):
            warn(
                f"{self.axes[0].place} {repeats.min()} repeats the position of an earlier point; in all, "
                f"{len(repeats):,} of {len(self.positions):,} points are duplicates. They are kept, and "
                "count as clustering at distance 0: remove them if they are double entries."
            )


def read_points(
    table: Table,
    labels: dict[str, str | int],
    x: Any = None,
    y: Any = None,
    z: Any = None,
    marks: Any = None,
    where: Any = None,
    decimal: str | None = None,
    crs: str | None = None,
) -> Points:
    """`labels` has the columns of --by and --group, by flag."""
    if (x is None) != (y is None):
        raise InputError("Give both --x and --y, or neither.")
    if decimal is not None:
        require_choice("--decimal", decimal, [".", ","])
    if not table.names:
        raise InputError(f"{table.source} holds a window and no points: it goes in --window.")
    if z is not None and table.features is not None:
        raise InputError(
            f"{table.source}: GeoJSON and GIS layers have no 3-D form. Save x, y and z as a table."
        )
    others = [table.find(name, flag) for flag, name in labels.items()]
    if marks is None and table.window:  # A spatstat pattern's other columns are its marks.
        marks = [name for index, name in enumerate(table.names) if index not in (0, 1, *others)]
    mark_columns = find_marks(table, marks, "xy" if z is None else "xyz")
    conditions = defaultdict(list)
    for name, value in parse_conditions(where):
        conditions[table.find(name, "--where")].append(value)
    taken = [*mark_columns, *conditions, *others]
    axes = _axes(table, x, y, z, taken)
    unused = {
        index: key(name) for index, name in enumerate(table.names) if index not in (*axes, *mark_columns)
    }
    others = others or [index for index, name in unused.items() if _REPLICATE.fullmatch(name)]
    if z is None and any(name == "z" and index not in taken for index, name in unused.items()):
        table.notes.append("Its column z was left out. For a pattern in space, name it with --z.")

    table.numeric = set() if decimal == "," else set(axes) - set(taken)
    needed = list(dict.fromkeys([*axes, *taken, *others]))
    columns = dict(zip(needed, table.load(needed), strict=True))
    require_within(table.source, len(columns[axes[0]].lines), MAX_ROWS, "rows")
    if conditions:
        keep = np.all(
            [matching_rows(table, columns[index], own) for index, own in conditions.items()], axis=0
        )
        table.notes.append(f"--where keeps {keep.sum():,} of {len(keep):,} rows.")
        columns = {index: column.select(keep) for index, column in columns.items()}
    coordinates = [columns[index] for index in axes]
    positions = read_positions(table, coordinates, decimal)
    if len(positions) < FEWEST_POINTS:
        found = ("one point" if len(positions) else "no points") + " that --where keeps" * bool(conditions)
        raise InputError(f"{table.source} has {found}; at least {FEWEST_POINTS} are needed.")
    values = {
        table.names[i]: read_mark(table, columns[i], forced, decimal) for i, forced in mark_columns.items()
    }
    counts = {
        name: count_types(columns[i]) if own.dtype.kind == "U" else 0
        for i, (name, own) in zip(mark_columns, values.items(), strict=True)
    }
    units, labelled = unit_of_axes(table, axes), [columns[index] for index in others]
    return Points(table, coordinates, positions, values, counts, labelled, units, x is not None, decimal, crs)


def _axes(table: Table, x: Any, y: Any, z: Any, taken: list[int]) -> list[int]:
    depth = [] if z is None else [table.find(z, "--z")]
    advice = "Choose with --x COLUMN --y COLUMN, by name or by number."
    named = None if x is None else (table.find(x, "--x"), table.find(y, "--y"))
    axes = [*(named or choose_axes(table, taken + depth, advice)), *depth]
    if twice := [f"--{axis}" for axis, index in zip("xyz", axes, strict=False) if axes.count(index) > 1]:
        name = quoted(table.names[max(axes, key=axes.count)])
        raise InputError(f"{table.source}: {' and '.join(twice)} are the same column, {name}.")
    return axes


def _repeats(positions: Array) -> Array:
    # Sorting one number for each point is far quicker than sorting rows, and leaves few to compare.
    blend = sum(axis * np.pi**power for power, axis in enumerate(positions.T))
    ordered = np.sort(blend)
    suspects = np.flatnonzero(np.isin(blend, ordered[1:][ordered[1:] == ordered[:-1]]))
    return np.delete(suspects, np.unique(positions[suspects], axis=0, return_index=True)[1])
