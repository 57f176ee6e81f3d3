"""Arrays, data frames and mappings of columns, and .npy files."""

import io
import math
from collections.abc import Mapping, Sequence, Sized
from itertools import islice
from typing import Any

import numpy as np

from ppgd.core import Array, InputError
from ppgd.io._bytes import reading
from ppgd.io._limits import MAX_COLUMNS, MAX_ROWS, require_within
from ppgd.io._table import Column, Table, numbered_names


def load_npy(data: bytes, source: str) -> Array:
    with reading(source, ".npy file"):
        stream, npy = io.BytesIO(data), np.lib.format
        header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.hasobject:
            raise ValueError(
                "it holds pickled Python objects, which could run code. Save an array of numbers"
            )
        if math.prod(shape) * max(dtype.itemsize, 1) > len(data):  # NumPy would allocate it all.
            raise ValueError("it is cut short")
        array = np.load(io.BytesIO(data), allow_pickle=False)
        for column in [array[name] for name in array.dtype.names] if array.dtype.names else [array]:
            if column.dtype.kind == "U":  # Damaged text fails here.
                column.astype(column.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
        return array


def table_from_object(data: Any, source: str, first_row: int = 0) -> Table:
    if isinstance(data, list) and data and all(isinstance(record, Mapping) for record in data):
        data = columns_of_records(data, source)
    frame: Any = data
    match data:
        case Mapping() | object(iloc=_, columns=_):  # In pandas, names can repeat.
            return table_from_columns(list(frame), [column for _, column in frame.items()], source, first_row)
        case object(column_names=names) | object(columns=names):  # Arrow, or polars.
            return table_from_columns(names, [frame[name] for name in names], source, first_row)
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{source} is not an n × 2 array or a table: {str(error).rstrip('.')}.") from None
    if array.dtype.names and array.ndim == 1:
        return table_from_object({name: array[name] for name in array.dtype.names}, source)
    if array.size and array.ndim != 2:
        found = f"its shape is {array.shape}" if array.ndim else f"this is of type {type(data).__name__}"
        raise InputError(f"{source} must be a file, an n × 2 array or a table; {found}.")
    turned = array.size > 6 and len(array) == 2
    columns = array if turned else array.T if array.size else np.empty((2, 0))
    table = table_from_columns(range(len(columns)), columns, source, first_row)
    table.notes += [f"It is 2 × {array.shape[-1]}, so each of its two rows was taken as a column."] * turned
    return table


def columns_of_records(records: Sequence[Mapping[str, Any]], source: str) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    require_within(source, len(names), MAX_COLUMNS, "columns")
    return {name: [record.get(name) for record in records] for name in names}


def table_from_columns(
    labels: Sequence[Any], columns: Any, source: str, lines: int | Array, row: str = "row"
) -> Table:
    require_within(source, len(labels), MAX_COLUMNS, "columns")
    if not all(isinstance(column, Sized) and not isinstance(column, str | Mapping) for column in columns):
        raise InputError(f"{source} is not a table: each column must be a list of values.")
    if len(lengths := {len(column) for column in columns}) != 1:
        raise InputError(f"{source} needs columns of one length; their lengths are {sorted(lengths)}.")
    require_within(source, max(lengths), MAX_ROWS, "rows")
    named = list(labels) != list(range(len(labels)))
    names = [_text(label).strip() for label in labels] if named else numbered_names(len(labels))
    numbers = lines + np.arange(max(lengths)) if isinstance(lines, int) else lines

    def load(indices: Sequence[int]) -> list[Column]:
        return [as_column(names[index], columns[index], numbers, f"{source}, {row}") for index in indices]

    return Table(source, names, [list(map(_text, islice(own, 100))) for own in columns], load, named)


def as_column(name: str, values: Any, lines: Array, place: str) -> Column:
    match values:
        case object(dtype=dtype) | object(type=dtype):
            kind = str(dtype).lower()
        case _:
            kind = ""
    array = np.empty(()) if isinstance(values, list | tuple) else np.asarray(values)
    # Whole numbers with gaps come as floats, which would round long ids.
    exact = array.dtype.kind in "iu" or (array.dtype.kind == "f" and "int" not in kind)
    cells = array if exact and array.ndim == 1 else list(map(_text, values))
    return Column(name, cells, lines, place, kind.startswith("categor"))


def _text(value: Any) -> str:
    if type(value) is str and value.isascii():
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    # JSON can spell half a character, which no file could then hold.
    return "" if value is None else str(value).encode(errors="replace").decode()
