"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from ppgd.core import InputError
from ppgd.io._limits import MAX_BYTES, require_within

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"\x00\x00\x27\x0a": "a shapefile. Convert it with `ogr2ogr out.geojson in.shp`",
    b"SQLite format 3": "a GeoPackage or database. Convert it with `ogr2ogr out.geojson in.gpkg`",
    b"RDX": "an R workspace. In R, save the points with write.csv(as.data.frame(X), 'points.csv')",
    b"X\n\x00\x00": "an R object. In R, save the points with write.csv(as.data.frame(X), 'points.csv')",
    b"PAR1": "a Parquet file. Save it as CSV, or pass the data frame to ppgd.read",
    b"MATLAB ": "a MATLAB file. Save the points with writematrix",
    b"\x89PNG": "an image, not a table of coordinates",
    b"\xff\xd8\xff": "an image, not a table of coordinates",
    b"%PDF": "a PDF document, not a table of coordinates",
}


def source_files(path: FilePath) -> list[Path]:
    """The files that reading `path` depends on: itself, and the side files of a shapefile."""
    file = Path(path).expanduser()
    sides = [".shx", ".dbf", ".prj", ".cpg"] if file.suffix.lower() == ".shp" else []
    beside = (file.with_suffix(side.upper() if file.suffix.isupper() else side) for side in sides)
    return [file, *filter(Path.is_file, beside)]


def load(path: FilePath) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        file = Path(path).expanduser()
        require_within(str(path), file.stat().st_size, MAX_BYTES, "bytes")
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        advice = " ppgd reads local files only: download it first." if "://" in str(path) else ""
        raise InputError(f"{path}: no such file.{advice}") from None
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    require_within(str(path), len(data), MAX_BYTES, "bytes")
    return data


def decode(data: bytes, source: str, notes: list[str]) -> str:
    """The text, with \\n for every kind of line end."""
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{source} is {what}.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or _unmarked_encoding(data[:2000])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"{source} begins as {encoding.upper()} text, but is cut short or damaged."
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        notes.append(
            "It is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8."
        )
    # Some Windows programs pad a file with NULs, or end it with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{source} is not text, nor in a binary format that ppgd reads (.xlsx, .npy).")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(start: bytes) -> str:
    """Digits and separators in UTF-16 have a zero for every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
