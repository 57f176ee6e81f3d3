"""Finding the table in a page of rows: titles above, the header, units, row names, and totals below."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ppgd.core import Array, InputError, as_unit, likely_axes, listed, plain_name
from ppgd.io._features import GEOMETRY, GEOMETRY_NAMES
from ppgd.io._numbers import is_missing, is_number, to_number, to_numbers
from ppgd.io._table import Column, Table, numbered_names, quoted, restore

HEAD = 400
"""How many rows, comments aside, settle the layout: up to 300 of titles, and then the table's first."""
_FOOT = 300
_SUMMARIES: dict[str, list[Callable[[Array], Any]]] = {
    **{word: [np.sum] for word in ("total", "totals", "grand total", "grand totals", "sum")},
    **{word: [np.mean] for word in ("mean", "average")},
    **{"median": [np.median], "min": [np.min], "max": [np.max], "count": [len]},
    "sd": [np.std, partial(np.std, ddof=1)],
}
_REMARK = re.compile(
    r"[^\W\d][\w ]*(: |=).*|\[[a-z][\w ]*\]|(©|\*|(exported|generated|created|end of) ).*|\(?\d+ rows?\b.*",
    re.I | re.S,
)
_RULE = re.compile(r"[-=:+_ ]*[-=]{2}[-=:+_ ]*")


class Row(NamedTuple):
    """A row that is not empty."""

    line: int
    cells: list[str]
    comment: str = ""
    """What makes it a comment, such as "# "."""


def is_header(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    names = [cell.strip() for cell in cells if not cell.lstrip("-")[:1].isdigit()]
    plain = set(map(plain_name, names))
    if wanted and set(map(plain_name, wanted)) <= plain:
        return True
    return bool(plain & GEOMETRY_NAMES or likely_axes(names))


def count_numbers(cells: Sequence[str]) -> int:
    """How many of the cells are numbers. A geometry counts as two."""
    return sum(2 if GEOMETRY.match(cell) else is_number(cell) for cell in cells[:200])


def table_from_rows(
    rows: Callable[[], Iterator[Row]],
    source: str,
    place: str,
    wanted: Sequence[str],
    *,
    positional: bool = False,
    quotes_rows: bool = False,
    quick: Callable[[Table, int, Sequence[int]], list[Column] | None] | None = None,
) -> Table:
    """`positional` says that an empty cell leaves no trace, so that a short row cannot be trusted.

    `quick` gives the columns from a line on, or None if the rows must be looked at one by one.
    """
    head = _head(rows())
    header, body = _split(head, wanted)
    if header is None and not body:
        raise InputError(f"{source} holds no table: it is empty, or has no rows of numbers.")
    notes: list[str] = []
    names = [restore(" ".join(cell.split())) for cell in header.cells] if header else []
    top = header or body[0]
    if above := [row.line for row in head if row.line < top.line and not row.comment]:
        notes.append(f"Left out as titles above the table: {_lines(above)}.")
    units: list[str | None] = []
    while header and body and _is_decoration(body[0].cells):
        found = [as_unit(cell) for cell in body.pop(0).cells]
        units = found if any(found) else units
    if header and _has_row_names(names, body, quotes_rows or positional):
        names, units = ["", *names], [None, *units]
        notes.append("The header is one name short, so the first column was taken as row names.")
    names = names or numbered_names(_usual_width(body))
    if not header and len(body) > 3 and body[0].cells == ["0", "1"] and _all_decimals(body[1:]):
        raise InputError(f"{place} {body[0].line} could be a header or a point: write x,y or 0.0,1.0.")
    start = body[0].line if body else head[-1].line + 1

    def load(indices: Sequence[int]) -> list[Column]:
        if quick and (columns := quick(table, start, indices)):
            return columns
        lines, cells, left_out = [], [list[str]() for _ in indices], []
        picks = list(zip(indices, cells, strict=True))

        def take(row: Row) -> None:
            own = row.cells if len(row.cells) == len(names) else _fitted(row, len(names), place, positional)
            lines.append(row.line)
            for index, column in picks:
                column.append(own[index])

        held: deque[Row] = deque()
        for row in rows():
            if row.comment and body and (not header or row.line > header.line):
                _require_comment(row, body[0], place)
            if row.line >= start and (row.comment or (header and row.cells == header.cells)):
                left_out.append(row.line)
            elif row.line >= start:
                held.append(row)
                if len(held) > _FOOT:
                    take(held.popleft())
        foot = list(held)
        for number, row in enumerate(foot):
            if (
                lines
                and all(may_be_footer(below.cells) for below in foot[number:])
                and _is_footer(row, body[0], picks)
            ):
                left_out += [below.line for below in foot[number:]]
                break
            take(row)
        if left_out:
            notes.append(f"Left out as comments, repeated headers or totals: {_lines(left_out)}.")
        return [Column(names[index], column, np.array(lines), place) for index, column in picks]

    preview = [[row.cells[index] for row in body if index < len(row.cells)] for index in range(len(names))]
    known_units = {index: unit for index, unit in enumerate(units) if unit}
    table = Table(source, names, preview, load, header is not None, known_units, notes=notes)
    return table


def _head(rows: Iterator[Row]) -> list[Row]:
    head: list[Row] = []
    for row in rows:
        # Of a run of comments, only the last few can be a header.
        if row.comment and len(head) > 3 and all(earlier.comment for earlier in head[-4:]):
            del head[-4]
        head.append(row)
        if len(head) == HEAD:
            break
    return head


def _split(head: list[Row], wanted: Sequence[str]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it."""
    rows = [row for row in head if not row.comment]
    counts = [count_numbers(row.cells) for row in rows]
    header = None
    for row, count in zip(rows, counts, strict=True):
        if header and count >= 2:
            break
        if is_header(row.cells, wanted):
            header = row
    if header:
        return header, [row for row in rows if row.line > header.line]

    numeric = [row for row, count in zip(rows, counts, strict=True) if count >= 2]
    if not numeric:
        return (rows[0], rows[1:]) if rows else (None, [])
    width, start = _usual_width(numeric), rows.index(numeric[0])
    if rows[start].cells == ["", *map(str, range(width - 1))]:  # As pandas saves unnamed columns.
        return rows[start], rows[start + 1 :]
    # A first row such as 3,NA is a faulty point, and must not pass for a title or a header.
    while start and _could_be_data(rows[start - 1].cells, counts[start - 1], width):
        start -= 1
    above = [row for row in rows[:start] if not _is_decoration(row.cells)]
    if above and max(width - 1, 2) <= len(above[-1].cells) and _filled_width(above[-1].cells) > 1:
        return above[-1], rows[rows.index(above[-1]) + 1 :]
    comments = [row for row in head if row.comment and row.line < rows[start].line]
    named = [row for row in comments if len(row.cells) == width and is_header(row.cells, wanted)]
    return named[-1] if named else None, rows[start:]


def _all_decimals(rows: list[Row]) -> bool:
    """As pandas writes them, under the header 0,1."""
    return not any(cell.strip().isdecimal() for row in rows for cell in row.cells)


def _require_comment(row: Row, usual: Row, place: str) -> None:
    """In a column of names, #12 is as likely a name as a row that was put aside."""
    like_a_point = len(row.cells) == len(usual.cells) and count_numbers(row.cells[1:]) >= 2
    if like_a_point and row.comment in ("#", "%", "//") and not is_number(usual.cells[0]):
        raise InputError(
            f"{place} {row.line} begins with {row.comment}, and could be a point or a comment. Put quotes "
            f"round its first cell to keep it, or a space after the {row.comment} to leave it out."
        )


def _could_be_data(cells: list[str], numbers: int, width: int) -> bool:
    return (len(cells) == width and (numbers > 0 or all(map(is_missing, cells)))) or numbers == len(cells)


def _filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _is_decoration(cells: list[str]) -> bool:
    """A row of units, or a line drawn under the header."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if any(map(is_number, filled)):
        return False
    if set(filled) == {"-"}:
        return True
    drawn = all(_RULE.fullmatch(cell[:200]) or cell[0] + cell[-1] in ("()", "[]", "<>") for cell in filled)
    return drawn or sum(as_unit(cell) is not None for cell in filled) >= min(2, len(filled))


def _has_row_names(names: list[str], body: list[Row], like_r: bool) -> bool:
    """R's write.table gives the column of row names no place in the header.

    A stray decimal comma also makes rows too long, so unless the file looks like R's, numbers must rise.
    """
    longer = [row.cells[0].strip() for row in body if _filled_width(row.cells) == len(names) + 1]
    if 2 * len(longer) <= len(body) or len(set(longer)) < len(longer):
        return False
    if not any(map(is_number, longer)):
        return True
    if not all(label.isdecimal() and len(label) < 19 for label in longer):
        return False
    return like_r or all(before < after for before, after in pairwise(map(int, longer)))


def _lines(numbers: list[int]) -> str:
    return f"{'lines' if len(numbers) > 1 else 'line'} {listed(map(str, sorted(numbers)), 5)}"


def may_be_footer(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    remark = len(filled) == 1 and (_REMARK.fullmatch(filled[0]) or _RULE.fullmatch(filled[0][:200]))
    return bool(remark and not GEOMETRY.match(filled[0])) or any(map(_summaries, cells[:2]))


def _summaries(cell: str) -> list[Callable[[Array], Any]]:
    return _SUMMARIES.get(cell.strip().rstrip(":").lower(), [])


def _is_footer(row: Row, top: Row, columns: list[tuple[int, list[str]]]) -> bool:
    """SD is a state too, and Max a name: among names, a label counts only if its numbers bear it out."""
    place = next((index for index, cell in enumerate(row.cells[:2]) if _summaries(cell)), None)
    if place is None or not (above := "".join(top.cells[place : place + 1])).strip() or is_number(above):
        return True
    for index, cells in columns[:2]:
        cell = "".join(row.cells[index : index + 1]).strip()
        if not is_number(cell):
            return True
        sign = "," if "," in cell and "." not in cell else "."
        values, rounding = to_numbers(cells, sign), 0.51 * 10.0 ** -min(len(cell.partition(sign)[2]), 8)
        figures = [summary(values) for summary in _summaries(row.cells[place]) if len(values) > 1]
        if not np.isclose(figures, to_number(cell, sign), rtol=1e-9, atol=rounding).any():
            return False
    return True


def _fitted(row: Row, width: int, place: str, positional: bool) -> list[str]:
    count = _filled_width(row.cells)
    if count > width or (positional and count < width):
        advice = "Put quotes round a cell that holds the separator, such as a number with a decimal comma."
        advice = advice if count > width else "Write NA for a missing value."
        raise InputError(
            f"{place} {row.line} has {count} cells where the table has {width} columns: "
            f"{listed(map(quoted, row.cells[:count]), 8)}. {advice}"
        )
    return row.cells[:width] + [""] * (width - len(row.cells))
