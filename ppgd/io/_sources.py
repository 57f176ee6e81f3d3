"""Telling formats apart, by content: a file's name is often wrong."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ppgd.core import InputError
from ppgd.io._arrays import load_npy, table_from_object
from ppgd.io._bytes import decode, load
from ppgd.io._delimited import table_from_text
from ppgd.io._geojson import is_geojson, parse_json
from ppgd.io._layout import HEAD
from ppgd.io._limits import MAX_BYTES, require_within
from ppgd.io._table import Table
from ppgd.io._workbook import table_from_workbook

# Comments or a code fence may stand before a JSON document.
_JSON = re.compile(r'((?:\s*+(?://|#|```).*+)*+)\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])')


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return str(source)
    return str(source.name) if hasattr(source, "read") and hasattr(source, "name") else "The data"


def open_source(
    source: Any, wanted: Sequence[str], sheet: str | None, limit: tuple[int, str]
) -> Table | Mapping[str, Any]:
    """A table, or a GeoJSON or window document. `limit` is the most rows, and what to call them."""
    name = name_of(source)
    if isinstance(source, str | os.PathLike):
        data = load(source)
    elif hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
        data = content.encode() if isinstance(content, str) else content
        require_within(name, len(data), MAX_BYTES, "bytes")
    else:
        return _from_object(getattr(source, "__geo_interface__", source), name, limit)

    if data.startswith(b"PK\x03\x04"):
        return table_from_workbook(data, name, wanted, sheet)
    if sheet is not None:
        raise InputError(f"--sheet is for .xlsx workbooks, and {name} is not one.")
    if data.startswith(b"\x93NUMPY"):
        return _from_object(load_npy(data, name), name, limit)
    notes: list[str] = []
    text = decode(data, name, notes)
    if start := _JSON.match(text):
        document = "\n" * start[1].count("\n") + text[start.end(1) :].rstrip("` \n")
        return _from_object(parse_json(document, name), name, limit)
    # Counting line ends is far quicker than parsing. Some programs put an empty line after each row.
    require_within(name, text.count("\n") - text.count("\n\n") - HEAD, *limit)
    table = table_from_text(text, name, wanted)
    table.notes += notes
    return table


def _from_object(data: Any, name: str, limit: tuple[int, str]) -> Table | Mapping[str, Any]:
    if is_geojson(data) or (isinstance(data, Mapping) and {"bounds", "periodic"} <= data.keys()):
        return data
    require_within(name, max(getattr(data, "shape", ()), default=0), *limit)
    return table_from_object(data, name)
