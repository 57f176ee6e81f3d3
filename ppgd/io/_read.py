import csv
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ppgd.core import InputError, PointPattern, Window


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def _columns(path: Any) -> dict[str, Any]:
    try:
        lines = Path(path).read_text().splitlines()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    header, *rows = csv.reader(lines, delimiter="," if "," in lines[0] else " ")
    return dict(zip(header[::-1], list(zip(*rows, strict=True))[::-1], strict=False))


def read_window(source: Any, *, periodic: bool = False) -> Window:
    if isinstance(source, Window):
        return source
    if isinstance(source, str | Path) and Path(source).exists():
        columns = _columns(source)
        return Window.polygon(np.array([columns["x"], columns["y"]], dtype=float).T)
    bounds = source.split(",") if isinstance(source, str) else source
    return Window.rectangle(*map(float, bounds), periodic=periodic)


def read(
    source: Any,
    *,
    window: Any = None,
    periodic: bool = False,
    x: str | None = None,
    y: str | None = None,
    marks: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    notify: Callable[[str], None] | None = _say,
) -> PointPattern:
    columns = _columns(source)
    points = np.array([columns[x or "x"], columns[y or "y"]], dtype=float).T
    if window is None:
        window = np.stack([points.min(0), points.max(0)], axis=1).ravel()
    values = {}
    for name in marks.split(",") if isinstance(marks, str) else marks or ():
        try:
            values[name] = np.array(columns[name], dtype=float)
        except ValueError:
            values[name] = np.array(columns[name])
    return PointPattern(points, read_window(window, periodic=periodic), values)
