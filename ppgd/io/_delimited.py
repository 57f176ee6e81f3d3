"""Text tables: finding the separator, and cutting lines into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ppgd.core import InputError
from ppgd.io._bytes import MAX_COLUMNS
from ppgd.io._layout import HEAD, Row, count_numbers, is_header, may_be_footer, table_from_rows
from ppgd.io._numbers import is_number
from ppgd.io._table import Column, Table

_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DECLARATION = re.compile(r'"?sep=(\\t|[^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)
# A spreadsheet's error values begin with # too, and must be reported, not skipped.
_COMMENT = re.compile(r" *(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|###+[,;\t])|%|//|```)")
_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|(\S+)')
_WHOLE_LINE_QUOTED = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_END = re.compile(r"^[\0\x1a]|(?<![\0\x1a])[\0\x1a]++\s*+\Z", re.MULTILINE)
_LONGEST_LINE = 1_000_000
_QUICK_FROM = 500_000
"""Characters. Less is split by hand sooner than Arrow is imported."""


def table_from_text(text: str, source: str, wanted: Sequence[str]) -> Table:
    """`wanted` holds names that the user gave, which help to find the header."""
    text, below = _above_and_below_nul(text, source)
    # A spreadsheet that took each line for one cell saves it in quotes.
    if all(map(_WHOLE_LINE_QUOTED.fullmatch, text[:100_000].strip().split("\n")[:20])):
        text = _WHOLE_LINE_QUOTED.sub(lambda line: line[1].replace('""', '"'), text)
    if declared := _DECLARATION.match(text):
        separator, text = declared[1].replace("\\t", "\t"), "\n" + text[declared.end() :]
    else:
        for depth in (100, HEAD):  # A header is seldom far down, and looking costs time.
            scores = [_fitness(text, wanted, separator, depth) for separator in _SEPARATORS]
            if max(scores)[0]:
                break
        separator = _SEPARATORS[scores.index(max(scores))]
    rows = partial(_rows, text, source, separator)
    # Where every row begins with #, as a column of colours does, that cannot mean a comment.
    head = list(islice(rows(), HEAD))
    if len(head) > 2 and not head[0].comment and all(row.comment for row in head[1:]):
        rows = partial(rows, comments=False)
    table = table_from_rows(
        rows,
        source,
        f"{source}, line",
        wanted,
        positional=separator == _SPACES,
        quotes_rows='\n"' in text[:100_000],
        quick=partial(_plain_columns, text, separator) if len(text) >= _QUICK_FROM else None,
    )
    table.usual_decimal = "," if separator == ";" else None
    if below.strip():
        line = text.count("\n") + 1
        usual = [list(map(is_number, row.cells)) for row in head[-2:] if count_numbers(row.cells) >= 2]
        notes = _rows(below.replace('"', ""), source, separator)
        if any(list(map(is_number, row.cells)) in usual for row in notes):
            raise InputError(f"{source}, line {line} has a NUL byte amid the table, which may be damaged.")
        table.notes.append(f"Left out as a note below the table: line {line} and the rest.")
    return table


def _above_and_below_nul(text: str, source: str) -> tuple[str, str]:
    """Instruments end a table with a line of NUL or Ctrl-Z, and may put their settings below it."""
    end = _END.search(text) if "\0" in text or "\x1a" in text else None
    above, below = (text[: end.start()], re.sub("[\0\x1a]", "", text[end.end() :])) if end else (text, "")
    if "\0" in above or (below and not above):
        line = above.partition("\0")[0].count("\n") + 1
        raise InputError(f"{source}, line {line} has a NUL byte, which is not text. Save it as CSV UTF-8.")
    return above, below


def _plain_columns(
    text: str, separator: str, table: Table, start: int, indices: Sequence[int]
) -> list[Column] | None:
    """Arrow splits a table that has one point on each line and nothing else; any doubt gives None."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    data = text.encode(errors="replace")
    begin, end = 0, len(data) - re.match(r"\s*", text[:-1000:-1]).end()  # type: ignore[union-attr]
    for _ in range(start - 1):
        begin = data.find(b"\n", begin) + 1 or end
    risks = [b"\n#", b"\n%", b"\n/", b"\n`", b" #", b"\n ", b" \n", b"  ", b' "', b'\\"', b" (", b" ["]
    risky = risks if separator == _SPACES else [*risks[:4], b"\n ", separator.encode() + b' "']
    if (
        not table.numeric
        or may_be_footer(text[-_LONGEST_LINE:].rstrip().rpartition("\n")[2].replace('"', "").split(separator))
        or any(data.find(risk[-1:], begin) > 0 and data.find(risk, begin) > 0 for risk in risky)
    ):
        return None
    words = pa.dictionary(pa.int32(), pa.string())
    types = {str(index): pa.float64() if index in table.numeric else words for index in indices}
    try:
        parsed = arrow_csv.read_csv(
            pa.py_buffer(data)[begin:end],
            arrow_csv.ReadOptions(column_names=list(map(str, range(len(table.names)))), use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        )
    except (pa.ArrowException, ValueError):
        return None
    lines, columns = start + np.arange(len(parsed)), []
    for index in indices:
        cells = parsed[str(index)].combine_chunks()
        if index in table.numeric:
            cells = np.from_dlpack(cells)
        else:
            labels = np.array(cells.dictionary.to_pylist(), object)
            cells = labels[np.from_dlpack(cells.indices).astype(int)].tolist()
        columns.append(Column(table.names[index], cells, lines, f"{table.source}, line"))
    return columns if len(lines) == data.count(b"\n", begin, end) + 1 else None


def _fitness(text: str, wanted: Sequence[str], separator: str, depth: int) -> tuple[bool, float]:
    """Whether this separator gives a header with coordinates, and how much of the rest it makes numbers."""
    head: list[Row] = []
    try:
        head.extend(islice((row for row in _rows(text[:1_000_000], "", separator) if not row.comment), depth))
    except InputError:
        # If this separator wins, the reading proper reports the fault.
        if not head:
            return False, 1e-6
    rows = [[cell for cell in row.cells[:60] if cell.strip()] for row in head]
    shares = [min(count_numbers(cells) / len(cells), 1) for cells in rows if len(cells) > 1]
    headers = [row.cells for row in head if is_header(row.cells, wanted)]
    if (headed := bool(headers)) and len(headers[0]) == 1:  # A column of geometries alone has no separator.
        return separator == "\t", 0
    # Spaces also cut "x, y" and "a title about x and y", so they do not win on the header alone.
    return headed and separator != _SPACES, sum(shares) + 1e-3 * headed + 1e-4 * bool(shares)


def _rows(text: str, source: str, separator: str, comments: bool = True) -> Iterator[Row]:
    lines = enumerate((match[0] for match in _LINE.finditer(text)), 1)
    for number, line in lines:
        if line == "\n":
            continue
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{source}, line {number} is past the limit of {_LONGEST_LINE:,} characters.")
        comment = ""
        if comments and line[0] in "#%/` " and _COMMENT.match(line):
            comment = line.removesuffix(line.lstrip("#%/` "))
            line = line.removeprefix(comment).replace('"', "")
        if separator == _SPACES:
            cells = _words(line)
        elif '"' in line:
            cells = _quoted_cells(line, lines, separator, f"{source}, line {number}")
        else:
            cells = line.rstrip("\n").split(separator)
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{source}, line {number} is past the limit of {MAX_COLUMNS:,} columns.")
        if any(map(str.strip, cells)):
            yield Row(number, cells, comment)


def _words(line: str) -> list[str]:
    line = line.partition(" # ")[0] if '"' not in line else line
    if '"' not in line and "(" not in line and "[" not in line:
        return line.split()
    words: list[str] = []
    for in_quotes, bare in _WORD.findall(line):
        if words and bare[:1] + bare[-1:] in ("()", "[]") and words[-1][-1:].isalpha():
            words[-1] += f" {bare}"  # The unit of "x (m)".
        else:
            words.append(bare or in_quotes.replace('\\"', '"'))
    return words


def _quoted_cells(line: str, rest: Iterator[tuple[int, str]], separator: str, place: str) -> list[str]:
    taken = [line]

    def record() -> Iterator[str]:
        yield line
        for _, following in rest:
            taken.append(following)
            yield following

    try:
        cells = next(csv.reader(record(), delimiter=separator, skipinitialspace=True))
        # A stray quote would swallow the rows below it, so a cell of several lines must be well formed.
        if len(taken) > 1:
            next(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = []
    # A second stray quote would close it, round what is in truth a row or more.
    inside = [re.split(f"[\n{re.escape(separator)}]", cell) for cell in cells if len(taken) > 1]
    if not cells or any(len(own) > len(cells) and count_numbers(own) >= 2 for own in inside):
        raise InputError(f'{place}: a quote (") opens a cell and is not closed. Close or remove it.')
    return cells
