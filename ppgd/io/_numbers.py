"""Numbers as people write them: with a decimal point or comma, and with or without grouped digits."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np

from ppgd.core import Array

_MISSING = {"", "na", "n/a", "nan", "null", "none", "<na>", "#n/a", "-", "--", ".", "?"}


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
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'", "\u200b\u200e\u200f")


def to_number(cell: str, decimal: str) -> float:
    """NaN if the cell is not a number with this decimal sign.

    >>> to_number("1.234,5", ","), to_number("1,234.5", "."), to_number("12,5", ".")
    (1234.5, 1234.5, nan)
    """
    return float(_plain(cell, decimal) or math.nan)


def exact_number(cell: str, decimal: str) -> float | Decimal:
    """As `to_number`, but with every digit where a float would merge long ids. A code such as 007 is NaN."""
    number = math.nan if re.fullmatch(r"\s*0\d+\s*", cell) else to_number(cell, decimal)
    return Decimal(str(_plain(cell, decimal))) if 2**53 <= abs(number) < math.inf else number


def _plain(cell: str, decimal: str) -> str | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    # Spreadsheets keep a number as text behind an apostrophe, or as ="12.5".
    cell = cell.strip().lstrip("'=").strip("\"'")
    if len(cell) > 400 or not _GRAMMARS[decimal].fullmatch(cell):
        return None
    return cell.translate(_TO_PLAIN[decimal]) if decimal == "." or cell.count(",") < 2 else None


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
