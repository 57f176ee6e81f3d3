"""Marks, and the choice of rows by a column's value."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ppgd.core import Array, Condition, InputError, listed, warn
from ppgd.io._bytes import MAX_MAGNITUDE, MAX_MARK_LENGTH
from ppgd.io._numbers import describe_fault, is_missing, is_number, read_numbers, refuse_sentinels, to_number
from ppgd.io._table import Column, Table, first, quoted

BLANK = ("", "NA", "nan", "NaN", "<NA>", "NaT", "#N/A")
_AS_CATEGORY = ":category"
_INTEGER = re.compile(r"\s*[-+]?\d{1,18}\s*", re.ASCII)
_CODE = re.compile(r"\s*(0\d+|\d{19,})\s*")
_UNIT = re.compile(r"[$€£]|(?<=\d)\s?(?:[%‰]|°[CF]?|[kcmµμnu]?[mg][²³]?)\s*$")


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
        present = present or [cell for cell in column.labels if not is_missing(cell)]
        if not present:
            raise InputError(
                f"{table.source}: the column {quoted(column.name)}, named in --marks, has no values."
            )
        bare = [_UNIT.sub("", cell) for cell in present]
        units = Counter(found[0].strip() for cell in present if (found := _UNIT.search(cell)))
        if 2 * sum(map(is_number, bare)) < len(bare) or any(map(_CODE.fullmatch, present)):
            return categories(column)
        if units:  # A cell in another unit then fails.
            unit = re.compile(rf"^\s*{(usual := re.escape(units.most_common(1)[0][0]))}|{usual}\s*$")
            column = replace(column, cells=[unit.sub("", cell) for cell in column.cells])
    [values] = read_numbers(table, [column], decimal)
    if (faulty := ~(np.abs(values.astype(float)) <= MAX_MAGNITUDE)).any():
        row = first(faulty)
        raise InputError(
            f"{column.locate(row)}: {describe_fault(column, row, values[row])}; {faulty.sum():,} of "
            f"{len(values):,} rows have no number for this mark. Mend or remove them, or read the column as "
            f"categories with --marks {quoted(column.name + _AS_CATEGORY)}."
        )
    refuse_sentinels(column, values, f"read it as types with --marks {quoted(column.name + _AS_CATEGORY)}")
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
    if blank := [cell for cell, label in labels.items() if label in BLANK]:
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


def parse_conditions(where: str | Sequence[str] | Mapping[str, Any] | None) -> list[Condition]:
    if isinstance(where, Mapping):
        many = {name: own if isinstance(own, list | tuple | set) else [own] for name, own in where.items()}
        return [Condition(name, str(value).strip(), "--where") for name, own in many.items() for value in own]
    texts = [where] if isinstance(where, str) else where or []
    return [
        text if isinstance(text, Condition) else Condition.parse(text, "--where", "COLUMN") for text in texts
    ]


def matching_rows(table: Table, column: Column, conditions: Sequence[Condition]) -> Array:
    """Which rows meet any of the conditions. In a column of numbers, 1 and 1.0 are equal."""
    labels = list(column.labels.values())
    sign = table.usual_decimal or "."
    numbers = np.array([to_number(label, sign if "," in label else ".") for label in labels])
    # Codes and long ids are text.
    plain = (np.abs(numbers) < 2**53) & np.array([not _CODE.fullmatch(label) for label in labels], bool)
    kept = np.zeros(len(labels), bool)
    for condition in conditions:
        matches = condition.matches(np.array(labels, str)) | (plain & condition.matches(numbers))
        if labels and not matches.any():
            raise InputError(
                f"{table.source}: no row has {quoted(condition.value)} in column {quoted(column.name)}, "
                f"for {condition.option}. Its values are {listed(map(quoted, sorted(set(labels))))}."
            )
        kept |= matches
    chosen = dict(zip(column.labels, kept.tolist(), strict=True))
    return np.fromiter(map(chosen.__getitem__, column.texts()), bool, len(column.lines))
