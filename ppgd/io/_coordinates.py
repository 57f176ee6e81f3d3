"""Which columns are x and y, and their values."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from ppgd.core import Array, InputError
from ppgd.io._limits import MAX_MAGNITUDE
from ppgd.io._names import axis_of, coordinate_pairs, key, unit_of
from ppgd.io._numbers import is_missing, is_number, to_numbers
from ppgd.io._table import Column, Table, first, listed, quoted

_LABELS = {"", "id", "index", "no", "nr", "tag", "unnamed0", "fid", "objectid"}


def choose_axes(table: Table, taken: Collection[int], advice: str) -> tuple[int, int]:
    """The columns of x and y, by their names or for want of others. `taken` are in use as something else."""
    if table.axes:
        return table.axes
    if len(table.names) == 1:
        raise InputError(
            f"{table.source} has only one column, {quoted(table.names[0])}, and coordinates need two. "
            "If it has an unusual separator, such as a colon, make its first line sep=:"
        )
    pairs = coordinate_pairs(table.names)
    spelled = [f"{quoted(table.names[x])} and {quoted(table.names[y])}" for _, x, y in pairs]
    if len(pairs) > 1 and pairs[0].rank == pairs[1].rank:
        tied = [
            f"{text} (columns {pair.x + 1} and {pair.y + 1})"
            for text, pair in zip(spelled, pairs, strict=True)
            if pair.rank == pairs[0].rank
        ]
        raise InputError(f"{table.source}: the coordinates could be {', or '.join(tied[:5])}. {advice}")
    if pairs:
        if len(pairs) > 1:
            table.notes.append(f"It also has {listed(spelled[1:], 3)}, which were not taken.")
        return pairs[0].x, pairs[0].y

    numeric = [
        index
        for index, cells in enumerate(table.preview)
        if index not in taken
        and 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) >= len(cells)
        and (any(cell.strip() for cell in cells) or not table.preview[0])
        and key(table.names[index]) not in _LABELS
    ]
    if len(numeric) == 3 and _counts_rows(table.preview[numeric[0]]):
        del numeric[0]
    axes = [axis_of(table.names[index]) for index in numeric]
    if sorted(map(str, axes)) == ["x", "y"]:
        return numeric[axes.index("x")], numeric[axes.index("y")]
    if len(numeric) != 2 or any(axis_of(name) for name in table.names if key(name) not in ("e", "n")):
        raise InputError(
            f"{table.source}: cannot tell which two columns hold the coordinates. "
            f"{table.describe_columns()} {advice}"
        )
    table.notes.append(
        "No columns are named as coordinates, so its two columns of numbers were taken in order."
    )
    return numeric[0], numeric[1]


def unit_of_axes(table: Table, axes: Sequence[int]) -> str | None:
    units = {table.units.get(index) or unit_of(table.names[index]): table.names[index] for index in axes}
    units.pop(None, None)
    if len(units) > 1:
        told = " and ".join(f"{quoted(name)} is in {unit}" for unit, name in units.items())
        raise InputError(f"{table.source}: {told}. Convert them to one unit.")
    return next(iter(units), None)


def read_positions(table: Table, columns: Sequence[Column], decimal: str | None) -> Array:
    values = read_numbers(table, columns, decimal)
    positions = np.stack(values, axis=1, dtype=float)
    faulty = ~(np.abs(positions) <= MAX_MAGNITUDE)
    if faulty.any():
        row = first(faulty.any(axis=1))
        axis = first(faulty[row])
        count = int(faulty.any(axis=1).sum())
        others = (
            f"It is the first of {count:,} such rows: mend or remove them."
            if count > 1
            else "Mend or remove the row."
        )
        column = columns[axis]
        raise InputError(
            f"{column.locate(row)}: {describe_fault(column, row, positions[row, axis])}. {others}"
        )
    return positions


def read_numbers(table: Table, columns: Sequence[Column], decimal: str | None) -> list[Array]:
    """The columns, all read with one decimal sign; NaN for a cell that is not a number."""

    def parse(sign: str) -> list[Array]:
        return [to_numbers(c.cells, sign) if isinstance(c.cells, list) else c.cells for c in columns]

    if decimal:
        return parse(decimal)
    has_comma = any("," in "".join(column.cells) for column in columns if isinstance(column.cells, list))
    with_point = parse(".")
    point_faults = sum(np.isnan(values).sum() for values in with_point)
    if not has_comma and not point_faults:
        return with_point
    with_comma = parse(",")
    comma_faults = sum(np.isnan(values).sum() for values in with_comma)
    if point_faults != comma_faults or not has_comma:
        return with_comma if comma_faults < point_faults else with_point
    for column, point, comma in zip(columns, with_point, with_comma, strict=True):
        if point_faults or not (differs := point != comma).any():
            continue
        row = first(differs)
        if table.usual_decimal:
            table.notes.append(
                f"Read {column.show(row)} as {comma[row]:.15g}; --decimal . makes it {point[row]:.15g}."
            )
            return with_comma
        raise InputError(
            f"{column.locate(row)}: {column.show(row)} could be {comma[row]:.15g} or {point[row]:.15g}. "
            "Say which with --decimal , (a decimal comma) or --decimal . (commas for thousands)."
        )
    return with_point


def describe_fault(column: Column, row: int, value: float) -> str:
    cell = str(column.cells[row])
    if not cell.strip():
        return "the cell is empty"
    if is_missing(cell):
        return f"the value is missing ({column.show(row)})"
    if not math.isnan(value):
        return f"{column.show(row)} is infinite or past the limit of {MAX_MAGNITUDE:g}"
    if is_number(cell):
        return f"{column.show(row)} does not have the decimal sign of the other numbers (see --decimal)"
    return f"{column.show(row)} is not a number"


def _counts_rows(cells: list[str]) -> bool:
    return len(cells) > 2 and bool((np.diff(to_numbers(cells, ".")) == 1).all())
