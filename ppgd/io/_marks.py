"""Marks, and the choice of rows by a column's value."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, warn
from ppgd.io._coordinates import describe_fault, read_numbers
from ppgd.io._limits import MAX_MAGNITUDE, MAX_MARK_LENGTH
from ppgd.io._numbers import exact_number, is_missing, is_number
from ppgd.io._table import Column, Table, first, listed, quoted

_AS_CATEGORY = ":category"
_BLANK = ("", "NA", "nan", "<NA>")
_INTEGER = re.compile(r"\s*[-+]?\d{1,18}\s*", re.ASCII)
_CODE = re.compile(r"\s*(0\d+|\d{19,})\s*")


def find_marks(table: Table, marks: str | Sequence[str] | None, axes: str) -> dict[int, bool]:
    """The columns asked for, each with whether it must be read as categories."""
    if isinstance(marks, str | int):
        marks = [str(marks)] if marks in table.names else str(marks).split(",")
    names = [str(name).strip() for name in ([] if marks is None else marks) if str(name).strip()]
    found = {}
    for name in names:
        forced = name.endswith(_AS_CATEGORY) and name not in table.names
        found[table.find(name.removesuffix(_AS_CATEGORY) if forced else name, "--marks")] = forced
    own = [table.names[index] for index in found]
    for name in own:
        if name in (*axes, "") or own.count(name) > 1:
            raise InputError(
                f"{table.source}: a mark cannot be named {quoted(name)}, "
                "as samples are saved with the columns "
                f"{', '.join(axes)} and one for each mark. Rename the column, or leave it out of --marks."
            )
    return found


def read_mark(table: Table, column: Column, as_category: bool, decimal: str | None) -> Array:
    """Numbers if most cells are, and then all must be. Codes such as 007, and long ids, are categories."""
    if as_category or column.categorical:
        return categories(column)
    if isinstance(column.cells, list):
        present = [cell for cell in column.cells[:: len(column.cells) // 2000 + 1] if not is_missing(cell)]
        if not present and all(map(is_missing, column.cells)):
            raise InputError(
                f"{table.source}: the column {quoted(column.name)}, named in --marks, has no values."
            )
        if 2 * sum(map(is_number, present)) < len(present) or any(map(_CODE.fullmatch, present)):
            return categories(column)
    [values] = read_numbers(table, [column], decimal)
    if (faulty := ~(np.abs(values.astype(float)) <= MAX_MAGNITUDE)).any():
        row = first(faulty)
        raise InputError(
            f"{column.locate(row)}: {describe_fault(column, row, values[row])}; {faulty.sum():,} of "
            f"{len(values):,} rows have no number for this mark. Mend or remove them, or read the column as "
            f"categories with --marks {quoted(column.name + _AS_CATEGORY)}."
        )
    if isinstance(column.cells, list) and all(map(_INTEGER.fullmatch, column.cells)):
        values = np.array(list(map(int, column.cells)))
    if values.dtype.kind in "iu" and len(np.unique(values)) <= min(20, len(values) // 4):
        table.notes.append(
            f"If the numbers in {quoted(column.name)} are codes for types, "
            f"give --marks {quoted(column.name + _AS_CATEGORY)}."
        )
    return values


def categories(column: Column) -> Array:
    cells = column.texts()
    labels = dict(column.labels)
    for cell, label in labels.items():
        if len(label) > MAX_MARK_LENGTH:
            place = column.locate(cells.index(cell))
            raise InputError(f"{place}: a mark is past the limit of {MAX_MARK_LENGTH} characters.")
    if blank := [cell for cell, label in labels.items() if label in _BLANK]:
        labels.update(dict.fromkeys(blank, "NA"))
        warn(
            f"{column.locate(cells.index(blank[0]))}: the mark is missing, "
            f"in {sum(map(cells.count, blank)):,} "
            "of the rows. Those points form a type of their own, NA."
        )
    spellings = defaultdict(set)
    for label in labels.values():
        spellings[label.casefold()].add(label)
    if alike := next((sorted(group) for group in spellings.values() if len(group) > 1), None):
        warn(
            f"In column {quoted(column.name)}, {listed(map(quoted, alike))} differ only in case, "
            "and count as different types."
        )
    codes = {cell: code for code, cell in enumerate(labels)}
    return np.array(list(labels.values()))[np.fromiter(map(codes.__getitem__, cells), int, len(cells))]


def count_types(column: Column) -> int:
    return len({"NA" if label in _BLANK else label for label in column.labels.values()})


def parse_conditions(where: str | Sequence[str] | Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """The column and the value of each condition."""
    if isinstance(where, Mapping):
        many = {name: own if isinstance(own, list | tuple | set) else [own] for name, own in where.items()}
        return [(name, str(value).strip()) for name, values in many.items() for value in values]
    conditions = [where] if isinstance(where, str) else list(where or [])
    if faulty := [condition for condition in conditions if "=" not in condition]:
        raise InputError(f"--where takes COLUMN=VALUE, as in species=oak, not {quoted(faulty[0])}.")
    return [(name, value.strip()) for name, _, value in (text.partition("=") for text in conditions)]


def matching_rows(table: Table, column: Column, values: list[str], need: str = "as --where asks") -> Array:
    """Text must be equal; numbers may be written differently, as 1 and 1.0 are."""
    cells = column.texts()
    labels = dict(column.labels)
    sign, kept = table.usual_decimal or ".", set()
    for value in values:
        matches = [cell for cell, label in labels.items() if label == unicodedata.normalize("NFC", value)]
        if not math.isnan(number := exact_number(value, ".")):
            matches += [cell for cell in labels if number == exact_number(cell, sign if "," in cell else ".")]
        if cells and not matches:
            raise InputError(
                f"{table.source}: no row has {quoted(value)} in column {quoted(column.name)}, "
                f"{need}. Its values are {listed(map(quoted, sorted(set(labels.values()))))}."
            )
        kept.update(matches)
    return np.array([cell in kept for cell in cells], dtype=bool)
