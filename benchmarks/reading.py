"""Reading keeps up with pandas, and is linear for a messy file; input past a limit is refused quickly."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._tools import Row, in_new_process, seconds
from ppgd import InputError, read, read_window

_FEW, _MANY = 100_000, 1_000_000
_FORMS = {
    "clean CSV": ("x,y,species", "{x},{y},{kind}", ".", "utf-8"),
    "R table": ('"x" "y" "species"', '"{row}" {x} {y} "{kind}"', ".", "utf-8"),
    "UTF-16, decimal commas, quotes": (
        "Plot 7\nid;species;Y (m);X (m)",
        '{row};"{kind}";{y};{x}',
        ",",
        "utf-16",
    ),
}


def _save(path: Path, form: str, count: int) -> None:
    header, line, decimal, encoding = _FORMS[form]
    points = (1000 * np.random.default_rng(0).random((count, 2))).round(6).tolist()
    rows = (
        line.format(row=row + 1, x=x, y=y, kind=("oak", "ash")[row % 2]) for row, (x, y) in enumerate(points)
    )
    path.write_text("\n".join([header, *rows]).replace(".", decimal), encoding)


def _reading_time(path: Path, repeats: int) -> float:
    return seconds(partial(read, path, window="0,1000,0,1000", marks="species", notify=None), repeats)


def _refuse(reader, path: Path) -> None:
    with suppress(InputError):
        reader(path)
        raise AssertionError(f"{path} was not refused")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        for form in _FORMS:
            _save(path, form, _FEW)
            few, _ = in_new_process(_reading_time, path, 3)
            _save(path, form, _MANY)
            many, peak = in_new_process(_reading_time, path, 1)
            ratio = (many / _MANY) / (few / _FEW)
            yield Row(
                f"Reading, {form}: time a row at {_MANY:,} rows over that at {_FEW:,}",
                f"{ratio:.2f} ({many:.1f} s, {peak:.0f} MB)",
            )
        _save(path, "clean CSV", _MANY)
        ratio = _reading_time(path, 3) / seconds(partial(pd.read_csv, path), 3)
        yield Row(f"Reading {_MANY:,} rows of a clean CSV, over pandas' time", f"{ratio:.2f}")
        for what, reader, rows in [
            ("6,000,000 rows", read, 6_000_000),
            ("1,000,000 vertices", read_window, _MANY),
        ]:
            path.write_bytes(b"123.456,789.012\n" * rows)
            yield Row(f"Refusing {what}", f"{seconds(partial(_refuse, reader, path), 1):.2f} s")
