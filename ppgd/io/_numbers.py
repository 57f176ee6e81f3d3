"""Numbers as people write them: with a decimal point or comma, and with or without grouped digits."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ppgd.core import Array, InputError
from ppgd.io._bytes import MAX_MAGNITUDE
from ppgd.io._table import Column, Table, first

_MISSING = {"", "na", "n/a", "nan", "null", "none", "<na>", "nat", "#n/a", "-", "--", ".", "?"}
_SENTINELS = [-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -999999, -32767, -32768, -(2**31)]
_SENTINELS += [-1e30, 1e30, 1e20, 9.96921e36]


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?=\.|$)"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|\d+)(?:{decimal})?|(?=.\d){decimal})(?:[eEdD][-+]?\d+)?", re.ASCII
    )


_GRAMMARS = {".": _grammar(r"\.\d*", ","), ",": _grammar(r",\d+", ".")}
_TO_PLAIN = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans(",dD", ".ee", ". '"),
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'", "\u200b\u200e\u200f\ufeff")


def to_number(cell: str, decimal: str) -> float:
    """NaN if the cell is not a number with this decimal sign.

    >>> to_number("1.234,5", ","), to_number("1,234.5", "."), to_number("12,5", ".")
    (1234.5, 1234.5, nan)
    """
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    # Spreadsheets keep a number as text behind an apostrophe, or as ="12.5".
    cell = cell.strip().lstrip("'=").strip("\"'")
    if len(cell) > 400 or not _GRAMMARS[decimal].fullmatch(cell):
        return math.nan
    return float(cell.translate(_TO_PLAIN[decimal])) if decimal == "." or cell.count(",") < 2 else math.nan


def to_numbers(cells: Sequence[str], decimal: str) -> Array:
    """`to_number` of every cell, and much faster on plain ones."""
    joined = "".join(cells)
    # float() would take 1_000, and must not see a point that stands for thousands.
    if "_" not in joined and (decimal == "." or "." not in joined):
        plain = cells if decimal == "." else (cell.replace(",", ".") for cell in cells)
        try:
            return np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            pass
    values = {cell: to_number(cell, decimal) for cell in set(cells)}
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))


@lru_cache(4096)
def is_number(cell: str) -> bool:
    return not (math.isnan(to_number(cell, ".")) and math.isnan(to_number(cell, ",")))


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def sentinels(values: Array, also: Sequence[float] = ()) -> Array:
    """Which values are codes for a missing one, such as -9999, that stand far apart from all the others."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)  # Programs also take the least or greatest float.
    codes = np.isin(single, np.array([*_SENTINELS, *also], "f")) | np.isclose(abs(single), 3.4028e38, 1e-4)
    if not codes.any() or not len(others := values[~codes & np.isfinite(values)].astype(float)):
        return codes & (values <= -9999)
    low, high = others.min(), others.max()
    far = (values < low - 3 * (high - low)) | (values > high + 3 * (high - low))
    return codes & (far | ((values < 0) & (low >= 0)))


def refuse_sentinels(column: Column, values: Array, remedy: str) -> None:
    if (codes := sentinels(values, also=[9999, 99999, 999999])).any():
        raise InputError(
            f"{column.locate(first(codes))}: {values[first(codes)]:.10g} looks like a code for a missing "
            f"value, in {codes.sum():,} of the rows. Remove those, or {remedy}."
        )


def read_positions(table: Table, columns: Sequence[Column], decimal: str | None) -> Array:
    values = read_numbers(table, columns, decimal)
    positions = np.stack(values, axis=1, dtype=float)
    faulty = ~(np.abs(positions) <= MAX_MAGNITUDE)
    if faulty.any():
        row, axis = np.argwhere(faulty)[0]
        fault = f"{columns[axis].locate(row)}: {describe_fault(columns[axis], row, positions[row, axis])}."
        if (count := faulty.any(axis=1).sum()) > 1:
            raise InputError(f"{fault} It is the first of {count:,} such rows: mend or remove them.")
        raise InputError(f"{fault} Mend or remove the row.")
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
