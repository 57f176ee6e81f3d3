"""From a path to bytes, and from bytes to text; and how much is read."""

import bz2
import gzip
import io
import lzma
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from ppgd.core import InputError

FilePath = str | os.PathLike[str]

# The limits are far above real use, and checked before the work that they would cause.
MAX_BYTES = 500_000_000
MAX_JSON_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_SHEET_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_VERTICES = 250_000
MAX_RINGS = 10_000
MAX_CELLS = 100_000_000
MAX_MARK_LENGTH = 200
MAX_MAGNITUDE = 1e100

SHAPEFILE_SIDES = (".shx", ".dbf", ".prj", ".cpg")
JOURNALS = ("-wal", "-journal")

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_PACKERS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_EXTRAS = {"pyogrio": "gis", "anndata": "anndata", "h5py": "anndata", "rdata": "r", "ase": "atoms"}


def require_within(source: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        advice = {"vertices": "Simplify it", "rings": "Simplify it", "cells": "Crop it, or coarsen it"}
        remedy = advice.get(things, "Save only the part that you need")
        raise InputError(f"{source} is past the limit of {limit:,} {things}. {remedy}.")


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Whatever a library raises or warns of on a damaged file, the user gets one message."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except ImportError as error:
        extra = f", or ppgd's extra {_EXTRAS[error.name]}" if error.name in _EXTRAS else ""
        raise InputError(f"{source} is a {kind}. Those need `pip install {error.name}`{extra}.") from None
    except Exception as error:
        reason = re.sub(r"/\S*/|; It might help.*", "", str(error.__cause__ or error).partition("\n")[0])
        raise InputError(f"{source} is not a readable {kind}: {reason[:200].rstrip('.')}.") from None


def source_files(path: FilePath) -> list[Path]:
    """The files that reading `path` depends on: itself, and its side files."""
    return [Path(path).expanduser(), *side_files(path).values()]


def side_files(path: FilePath) -> dict[str, Path]:
    """By ending, the files beside `path` that hold its other parts, last edits, mask or system."""
    file = Path(path).expanduser()
    sides = {side: Path(os.path.realpath(file) + side) for side in (*JOURNALS, ".msk", ".aux.xml")}
    for side in {".shp": SHAPEFILE_SIDES, ".asc": [".prj"]}.get(file.suffix.lower(), []):
        sides[side] = file.with_suffix(side.upper() if file.suffix.isupper() else side)
    found = {side: own for side, own in sides.items() if os.path.isfile(own) and own.stat().st_size}  # noqa: PTH113
    # QGIS saves a raster's histogram there on merely showing it.
    if ".aux.xml" in found and not re.search(rb"<(NoData|Scale|Offset|SRS|GeoT)", load(found[".aux.xml"])):
        del found[".aux.xml"]
    return found


def load(path: FilePath) -> bytes:
    """A file's content, unpacked if it is compressed."""
    try:
        file = Path(path).expanduser()
        require_within(str(path), file.stat().st_size, MAX_BYTES, "bytes")
        with file.open("rb") as stream:
            return unpacked(stream.read(MAX_BYTES + 1), str(path))
    except FileNotFoundError:
        advice = " ppgd reads local files only: download it first." if "://" in str(path) else ""
        raise InputError(f"{path}: no such file.{advice}") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None


def unpacked(data: bytes, source: str) -> bytes:
    if packer := next((packer for magic, packer in _PACKERS.items() if data.startswith(magic)), None):
        with reading(source, "compressed file"):
            data = packer.open(io.BytesIO(data)).read(MAX_BYTES + 1)
    require_within(source, len(data), MAX_BYTES, "bytes")
    return data


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    # It scores text as prose, unlike a table. Shown one character, it takes the first encoding that fits.
    match = from_bytes(data, steps=1, chunk_size=1, threshold=float("inf"), cp_isolation=_ENCODINGS).best()
    assert match is not None  # Any bytes are Latin-1.
    return str(match), match.encoding
