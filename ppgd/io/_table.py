"""What every format is turned into: named columns, whose cells know where they came from."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ppgd.core import Array, InputError, Window
from ppgd.io._formulas import restore
from ppgd.io._names import key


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

    def select(self, keep: Array) -> Column:
        cells = list(compress(self.cells, keep)) if isinstance(self.cells, list) else self.cells[keep]
        return replace(self, cells=cells, lines=self.lines[keep])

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
    window: Window | None = None
    """The window, where the file is one or holds its own."""
    features: Array | None = None
    """The shapely geometry of each row, where the file is a GIS layer."""
    numeric: set[int] = field(default_factory=set)
    """The columns wanted only as numbers with a decimal point, so that their text may be dropped."""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_window(cls, source: str, window: Window) -> Table:
        return cls(source, [], [], lambda indices: [], window=window)

    def find(self, name: str | int, flag: str) -> int:
        """The column with this name, however it is spelled, or with this number, counted from 1."""
        name = str(name).strip()
        spellings: list[Callable[[str], str]] = [str, str.casefold, key]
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
        return key(name) in map(key, self.names) or (name.isdecimal() and 0 < int(name) <= len(self.names))

    def describe_columns(self) -> str:
        if self.named:
            return f"Its columns are {listed(map(quoted, self.names))}."
        return f"It has no header; its columns go by number, from 1 to {len(self.names)}."


def numbered_names(count: int) -> list[str]:
    return [f"V{number}" for number in range(1, count + 1)]


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[str], most: int = 20) -> str:
    every = list(items)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def first(flags: Array) -> int:
    return int(np.argmax(flags))
