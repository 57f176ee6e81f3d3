"""ppgd's own CSV: a header, then numbers at full precision. What is written is read back bit for bit."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Window
from ppgd.geometry import is_local_plane
from ppgd.io._bytes import FilePath
from ppgd.io._formulas import defuse, restore

_CELL = re.compile(r'("(?:[^"]|"")*"|[^,\n]*)[,\n]')


def plane_names(window: Window) -> list[str]:
    """x and y are saved in the user's degrees. These columns then keep the projected positions."""
    unit = "m" if window.units == "m" else "deg"
    return [f"plane_x_{unit}", f"plane_y_{unit}"] if is_local_plane(window.crs) else []


def format_table(columns: Mapping[str, Array], separator: str = ",") -> str:
    header = separator.join(_text_cell(name, separator) for name in columns)
    cells = [_cells(column, separator) for column in columns.values()]
    return "\n".join([header, *map(separator.join, zip(*cells, strict=True)), ""])


def read_saved(path: FilePath, window: Window) -> PointPattern:
    """Read back a CSV file that `write` made. It guesses nothing: other files need `read`.

    Args:
        path: the file.
        window: the window of the pattern that was saved.

    Returns:
        The pattern, bit for bit.
    """
    try:
        stream = io.StringIO(Path(path).read_bytes().decode(), newline="")
        names = [restore(name) for name in next(csv.reader(stream))]
        body = stream.read()
        count = window.dimension
        if names[:count] != list("xyz"[:count]):
            raise ValueError(f"its header does not begin with {','.join('xyz'[:count])}")
        if len(names) == count and body and not plane_names(window):
            return PointPattern(np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2), window)
        columns = list(zip(*csv.reader(io.StringIO(body, newline="")), strict=True))
        if not columns:
            return PointPattern(
                [], window, {name: [] for name in names[count:] if name not in plane_names(window)}
            )
        quoted = [cell[1].startswith('"') for _, cell in zip(names, _CELL.finditer(body), strict=False)]
        marks = dict(zip(names[count:], map(_values, columns[count:], quoted[count:]), strict=True))
        axes = [marks.pop(name) for name in plane_names(window)] or columns[:count]
        return PointPattern(np.array(axes, dtype=float).T, window, marks)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, StopIteration, csv.Error) as error:
        raise InputError(
            f"{path} is not as ppgd saved it: {str(error).rstrip('.') or 'it is empty'}."
        ) from None


def _cells(column: Array, separator: str) -> list[str]:
    if column.dtype.kind in "iuf":
        return [repr(value) if value == value else "" for value in column.tolist()]  # NaN is left empty.
    texts = ["" if value is None else str(value) for value in column.tolist()]
    levels = set(texts)
    # Categories named 1, 2, 3 are quoted, which is how `read_saved` tells them from numbers.
    quote = column.dtype.kind == "U" and _numbers(tuple(levels)) is not None
    spelled = {level: _text_cell(level, separator, quote) for level in levels}
    return [spelled[text] for text in texts]


def _text_cell(text: str, separator: str, quote: bool = False) -> str:
    cell = defuse(text)
    if quote or cell != cell.strip() or not {separator, *'"\r\n;\t#'}.isdisjoint(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _values(cells: tuple[str, ...], quoted: bool) -> Array:
    numbers = None if quoted else _numbers(cells)
    return np.array([restore(cell) for cell in cells]) if numbers is None else numbers


def _numbers(cells: tuple[str, ...]) -> Array | None:
    for kind in (int, float):
        try:
            return np.fromiter(map(kind, cells), kind, len(cells))
        except (ValueError, OverflowError):
            continue
    return None
