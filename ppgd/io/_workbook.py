"""Excel workbooks."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from ppgd.core import InputError
from ppgd.io._bytes import reading
from ppgd.io._layout import HEAD, Row, is_header, table_from_rows
from ppgd.io._limits import require_within
from ppgd.io._numbers import is_number
from ppgd.io._table import Table, listed, quoted

MAX_SHEET_ROWS = 1_048_576


def table_from_workbook(data: bytes, source: str, wanted: Sequence[str], sheet: str | None) -> Table:
    import openpyxl

    with reading(source, ".xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = {page.title: page for page in book.worksheets if sheet or page.sheet_state == "visible"}
    if sheet is None:
        sheet = _only_sheet(sheets, source, wanted)
    elif sheet not in sheets:
        raise InputError(f"{source} has no sheet {quoted(sheet)}. It has {listed(map(quoted, sheets))}.")
    place = f"{source}, sheet {quoted(sheet)}, row"
    table = table_from_rows(partial(_rows, sheets[sheet], source), source, place, wanted)
    if len(sheets) > 1:
        table.notes.append(f"Took the sheet {quoted(sheet)}.")
    return table


def _only_sheet(sheets: dict[str, Any], source: str, wanted: Sequence[str]) -> str:
    heads = {
        title: [row.cells for row in islice(_rows(page, source), HEAD)] for title, page in sheets.items()
    }
    numeric = [title for title, rows in heads.items() if any(sum(map(is_number, row)) > 1 for row in rows)]
    headed = [title for title in numeric if any(is_header(row, wanted) for row in heads[title])]
    candidates = headed or numeric or list(sheets)[:1]
    if not candidates:
        raise InputError(f"{source} has no visible sheet.")
    if len(candidates) > 1:
        raise InputError(
            f"{source} has coordinates on several sheets: {listed(map(quoted, candidates))}. "
            f"Choose one, as in --sheet {quoted(candidates[0])}."
        )
    return candidates[0]


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with reading(source, ".xlsx workbook"):
            batch = list(islice(rows, HEAD))
        if not batch:
            return
        require_within(source, batch[-1][0], MAX_SHEET_ROWS, "rows")
        for number, values in batch:
            cells = ["" if value is None else str(value) for value in values]
            if any(map(str.strip, cells)):
                yield Row(number, cells, cells[0].startswith("# "))
