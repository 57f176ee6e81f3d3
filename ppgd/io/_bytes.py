"""From a path to bytes, and from bytes to text."""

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
from ppgd.io._limits import MAX_BYTES, require_within

FilePath = str | os.PathLike[str]

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "cp1252", "latin_1"]
_PACKERS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_EXTRAS = {"geopandas": "gis", "pyogrio": "gis", "anndata": "anndata", "h5py": "anndata", "rdata": "r"}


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
    """The files that reading `path` depends on: itself, and the side files of a shapefile."""
    file = Path(path).expanduser()
    sides = [".shx", ".dbf", ".prj", ".cpg"] if file.suffix.lower() == ".shp" else []
    beside = (file.with_suffix(side.upper() if file.suffix.isupper() else side) for side in sides)
    return [file, *filter(Path.is_file, beside)]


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


def decode(data: bytes, source: str, notes: list[str]) -> str:
    """The text, with \\n for every kind of line end."""
    # It scores text as prose, so a column of accents looks like a wrong encoding, unless samples are short.
    match = from_bytes(data, steps=10, chunk_size=8, threshold=float("inf"), cp_isolation=_ENCODINGS).best()
    if match is None:
        raise InputError(f"{source} is not text, nor in another format that ppgd reads.")
    if not match.encoding.startswith("utf"):
        notes.append('It was read as Windows-1252; if names look wrong, save it as "CSV UTF-8".')
    # Some Windows programs pad a file with NULs, or end it with Ctrl-Z.
    text = str(match).replace("\ufeff", "").rstrip("\0\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(
            f"{source}, line {line} has a NUL byte, which is not text. Remove it, if it is a table."
        )
    return text
