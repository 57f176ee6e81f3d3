import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import PointPattern
from ppgd.io._saved import format_table


def write(pattern: PointPattern, path: str | os.PathLike[str]) -> None:
    write_table({"x": pattern.positions[:, 0], "y": pattern.positions[:, 1], **pattern.marks}, path)


def write_table(columns: Mapping[str, ArrayLike], path: str | os.PathLike[str]) -> None:
    draft = Path(path).with_name(f".{os.getpid()}.{Path(path).name}.part")
    draft.write_bytes(format_table({name: np.asarray(column) for name, column in columns.items()}).encode())
    draft.replace(path)
