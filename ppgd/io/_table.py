"""What every format is turned into: named columns, whose cells know where they came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ppgd.core import Array, InputError, Window, listed, named_columns, plain_name
from ppgd.io._bytes import MAX_COLUMNS, MAX_ROWS, require_within

# Apostrophes already in front count too, so that `defuse` and `restore` undo each other on any text.
_FORMULA = re.compile(r"'*\s*(?:=|[-+@](?![\d.]+(?:[eE][-+]?\d+)?\Z).*\w)", re.DOTALL)


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[str] | Array
    """Text as it was written, or an array of numbers from a format that has them."""
    lines: Array
    place: str
    """What comes before a number of `lines` in a message, such as "trees.csv, line"."""
    categorical: bool = False

    def texts(self) -> list[str]:
        return self.cells if isinstance(self.cells, list) else list(map(str, self.cells.tolist()))

    @cached_property
    def labels(self) -> dict[str, str]:
        """Each different cell, with the text that it stands for."""
        tidy = {cell: restore(cell.replace("\xa0", " ").strip()) for cell in dict.fromkeys(self.texts())}
        return {cell: unicodedata.normalize("NFC", text) for cell, text in tidy.items()}

    def select(self, rows: Array) -> Column:
        own = self.cells
        cells = [own[row] for row in rows.tolist()] if isinstance(own, list) else own[rows]
        return replace(self, cells=cells, lines=self.lines[rows])

    def locate(self, row: int) -> str:
        return f"{self.place} {self.lines[row]}, column {quoted(self.name)}"

    def show(self, row: int) -> str:
        return quoted(str(self.cells[row]).strip())


@dataclass
class Table:
    source: str
    names: list[str]
    preview: list[list[str]]
    """The first cells of each column."""
    load: Callable[[Sequence[int]], list[Column]]
    """The columns at these indices. The others are never kept, so a wide file costs little memory."""
    named: bool = True
    """False if the names V1, V2... were made up for want of a header."""
    units: dict[int, str] = field(default_factory=dict)
    """By column, from a row of units."""
    usual_decimal: str | None = None
    """The decimal sign that the format implies, for numbers that could be read with either."""
    axes: tuple[int, int] | None = None
    """The columns of x and y, where the format fixes them."""
    crs: str | None = None
    """The reference system of `axes`."""
    marks: list[str] = field(default_factory=list)
    """The columns that the file itself calls marks."""
    window: Window | None = None
    """The window, where the file is one or holds its own."""
    features: Array | None = None
    """The shapely geometry of each row, where the file is a GIS layer."""
    geojson: bool = False
    spatial: bool = True
    """False if its columns are known to be about something else, so that no two may be guessed."""
    numeric: set[int] = field(default_factory=set)
    """The columns wanted only as numbers with a decimal point, so that their text may be dropped."""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_window(cls, source: str, window: Window) -> Table:
        return cls(source, [], [], lambda indices: [], window=window)

    def select(self, rows: Array) -> Table:
        """The table of the rows at these indices."""
        features = None if self.features is None else self.features[rows]
        return replace(self, load=lambda at: [own.select(rows) for own in self.load(at)], features=features)

    def behind(self, axes: Sequence[Column], prefix: str) -> Table:
        """The table with its true coordinates in front. A column named as one of them gets the prefix."""
        taken, count = [axis.name for axis in axes], len(axes)
        names = taken + [prefix + name if plain_name(name) in taken else name for name in self.names]

        def load(indices: Sequence[int]) -> list[Column]:
            own = [index - count for index in indices if index >= count]
            others = iter(self.load(own) if own else [])
            return [axes[at] if at < count else replace(next(others), name=names[at]) for at in indices]

        preview = [list(map(str, axis.cells[:100])) for axis in axes] + self.preview
        return replace(self, names=names, preview=preview, load=load, named=True, units={}, axes=(0, 1))

    def find(self, name: str | int, flag: str) -> int:
        """The column with this name, however it is spelled, or with this number, counted from 1."""
        name = str(name).strip()
        spellings: list[Callable[[str], str]] = [str, str.casefold, plain_name]
        for spell in spellings:
            found = [index for index, own in enumerate(self.names) if spell(own) == spell(name) != ""]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{self.source}: columns {listed(str(index + 1) for index in found)} are all named "
                    f"{quoted(name)}. Give {flag} the number of one, as in {flag} {found[0] + 1}."
                )
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise InputError(f"{self.source} has no column {quoted(name)} for {flag}. {self.describe_columns()}")

    def has(self, name: str | int) -> bool:
        name = str(name).strip()
        numbered = name.isdecimal() and 0 < int(name) <= len(self.names)
        return numbered or plain_name(name) in map(plain_name, self.names)

    def describe_columns(self) -> str:
        if self.named:
            return f"Its columns are {listed(map(quoted, self.names))}."
        return f"It has no header; its columns go by number, from 1 to {len(self.names)}."


def table_from_object(data: Any, source: str, first_row: int = 0) -> Table:
    """A table of an array, a data frame, a mapping of columns or a list of records."""
    if isinstance(data, list) and data and all(isinstance(record, Mapping) for record in data):
        return table_from_columns(columns_of_records(data, source), source, first_row)
    if (columns := named_columns(data)) is not None:
        return table_from_columns(columns, source, first_row)
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{source} is not an n × 2 array or a table: {str(error).rstrip('.')}.") from None
    if array.size and array.ndim != 2:
        found = f"its shape is {array.shape}" if array.ndim else f"this is of type {type(data).__name__}"
        raise InputError(f"{source} must be a file, an n × 2 array or a table; {found}.")
    if array.size <= 6 or len(array) != 2:
        return table_from_columns(list(enumerate(array.T if array.size else [[], []])), source, first_row)
    table = table_from_columns(list(enumerate(array)), source, first_row)
    table.notes.append(f"It is 2 × {array.shape[-1]}, so each of its two rows was taken as a column.")
    return table


def columns_of_records(records: Sequence[Mapping[str, Any]], source: str) -> list[tuple[str, list[Any]]]:
    names = dict.fromkeys(name for record in records for name in record)
    require_within(source, len(names), MAX_COLUMNS, "columns")
    return [(name, [record.get(name) for record in records]) for name in names]


def table_from_columns(named: Sequence[tuple[Any, Any]], source: str, first: int, row: str = "row") -> Table:
    """A table of labels with their values. Messages call its rows `row`, and count them from `first`."""
    require_within(source, len(named), MAX_COLUMNS, "columns")
    labels, columns = [label for label, _ in named], [column for _, column in named]
    if not all(isinstance(column, Sized) and not isinstance(column, str | Mapping) for column in columns):
        raise InputError(f"{source} is not a table: each column must be a list of values.")
    if len(lengths := {len(column) for column in columns}) > 1:
        raise InputError(f"{source} needs columns of one length; their lengths are {sorted(lengths)}.")
    require_within(source, max(lengths, default=0), MAX_ROWS, "rows")
    headed = labels != list(range(len(labels)))
    names = [_text(label).strip() for label in labels] if headed else numbered_names(len(labels))

    def load(indices: Sequence[int]) -> list[Column]:
        return [as_column(names[index], columns[index], f"{source}, {row}", first) for index in indices]

    return Table(source, names, [list(map(_text, islice(own, 100))) for own in columns], load, headed)


def as_column(name: str, values: Any, place: str, first: int) -> Column:
    match values:
        case np.ma.MaskedArray() if np.ma.is_masked(values):
            values, kind = values.tolist(), ""
        case object(dtype=dtype) | object(type=dtype):
            kind = str(dtype).lower()
        case _:
            kind = ""
    array = np.empty(()) if isinstance(values, list | tuple) else np.asarray(values)
    # Whole numbers with gaps come as floats, which would round long ids.
    exact = array.dtype.kind in "iu" or (array.dtype.kind == "f" and "int" not in kind)
    cells = array if exact and array.ndim == 1 else list(map(_text, values))
    return Column(name, cells, first + np.arange(len(cells)), place, kind.startswith("categor"))


def _text(value: Any) -> str:
    if type(value) is str and value.isascii():
        return value
    value = value.as_py() if hasattr(value, "as_py") else value  # Arrow.
    if isinstance(value, bytes):  # A geometry begins with its byte order.
        return value.hex() if value[:1] in b"\0\1" else value.decode(errors="replace")
    # JSON can spell half a character, which no file could then hold.
    return "" if value is None else str(value).encode(errors="replace").decode()


def defuse(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula.

    >>> defuse("=1+1"), defuse("-3"), defuse("CD8+")
    ("'=1+1", '-3', 'CD8+')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def restore(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def numbered_names(count: int) -> list[str]:
    return [f"V{number}" for number in range(1, count + 1)]


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def first(flags: Array) -> int:
    return int(np.argmax(flags))
