"""Arrays, data frames and mappings of columns, and .npy files."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppgd.core import Array, InputError
from ppgd.io._limits import MAX_COLUMNS, require_within
from ppgd.io._table import Column, Table, numbered_names


def load_npy(data: bytes, source: str) -> Array:
    stream = io.BytesIO(data)
    try:
        version = np.lib.format.read_magic(stream)
        header = (
            np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(stream)
        if dtype.hasobject:
            raise ValueError(
                "it holds pickled Python objects, which could run code. Save an array of numbers"
            )
        # NumPy would allocate whatever the header declares.
        if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
            raise ValueError("it is cut short")
        array = np.load(io.BytesIO(data), allow_pickle=False)
        for column in [array[name] for name in array.dtype.names] if array.dtype.names else [array]:
            if column.dtype.kind == "U":
                column.astype(column.dtype.newbyteorder("<")).tobytes().decode(
                    "utf-32-le"
                )  # Damaged text fails here.
        return array
    except Exception as error:  # The header is parsed as Python, which can fail in many ways.
        raise InputError(f"{source} is not a readable .npy file: {str(error).rstrip('.')}.") from None


def table_from_object(data: Any, source: str, place: str | None = None) -> Table:
    """Rows are counted from 0, as Python does."""
    place = place or f"{source}, row"
    if isinstance(data, Mapping):
        return table_from_columns(list(data), list(data.values()), source, place)
    if hasattr(data, "iloc") and hasattr(data, "columns"):  # pandas, where names can repeat
        columns = [data.iloc[:, index] for index in range(len(data.columns))]
        return table_from_columns(list(data.columns), columns, source, place)
    if names := list(getattr(data, "column_names", None) or getattr(data, "columns", None) or []):
        return table_from_columns(names, [data[name] for name in names], source, place)
    if isinstance(data, list) and data and all(isinstance(record, Mapping) for record in data):
        return table_from_object(columns_of_records(data, source), source, place)
    return _table_from_array(data, source, place)


def columns_of_records(records: Sequence[Mapping[str, Any]], source: str) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    require_within(source, len(names), MAX_COLUMNS, "columns")
    return {name: [record.get(name) for record in records] for name in names}


def table_from_columns(
    labels: Sequence[Any], columns: Sequence[Any], source: str, place: str, first_row: int = 0
) -> Table:
    if not all(hasattr(column, "__len__") and not isinstance(column, str | Mapping) for column in columns):
        raise InputError(f"{source} is not a table: each column must be a list of values.")
    if len(lengths := {len(column) for column in columns}) != 1:
        raise InputError(f"{source} needs columns of one length; their lengths are {sorted(lengths)}.")
    named = list(labels) != list(range(len(labels)))
    names = [_text(label).strip() for label in labels] if named else numbered_names(len(labels))
    lines = first_row + np.arange(lengths.pop())

    def load(indices: Sequence[int]) -> list[Column]:
        categorical = [
            str(getattr(columns[index], "dtype", "")).lower().startswith("categor") for index in indices
        ]
        return [
            Column(names[index], _cells(columns[index]), lines, place, flag)
            for index, flag in zip(indices, categorical, strict=True)
        ]

    starts = [getattr(column, "iloc", column)[:100] for column in columns]
    return Table(source, names, [list(map(_text, start)) for start in starts], load, named)


def _table_from_array(data: Any, source: str, place: str) -> Table:
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{source} is not an n × 2 array or a table: {str(error).rstrip('.')}.") from None
    if array.dtype.names and array.ndim == 1:
        return table_from_columns(
            array.dtype.names, [array[name] for name in array.dtype.names], source, place
        )
    if array.size == 0:
        array = np.empty((0, 2))
    if array.ndim != 2:
        raise InputError(f"{source} must be an n × 2 array, or a table; its shape is {array.shape}.")
    turned = len(array) == 2 and array.shape[1] > 3
    columns = array if turned else array.T
    require_within(source, len(columns), MAX_COLUMNS, "columns")
    table = table_from_columns(range(len(columns)), list(columns), source, place)
    if turned:
        table.notes.append(f"It is 2 × {array.shape[1]}, so each of its two rows was taken as a column.")
    return table


def _cells(column: Any) -> list[str] | Array:
    if not isinstance(column, list | tuple):
        array = np.asarray(column)
        if array.ndim == 1 and array.dtype.kind in "iuf":
            return array
    return list(map(_text, column))


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    # JSON can spell half a character, which no file could then hold.
    return "" if value is None else str(value).encode(errors="replace").decode()
