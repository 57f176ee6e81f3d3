"""What `interact` costs: on the Lansing Woods, and on many types in many cells.

The woods are spatstat.data's, as lansing.csv in the folder that $PPGD_DATA names.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import ppgd
from benchmarks._pywph import unit
from benchmarks._tools import Row, in_new_process
from ppgd.core import PointPattern, Window, stream
from ppgd.processes import Thomas

SQUARE = Window.rectangle(0, 1, 0, 1)
CELLS_A_TYPE = 3125


def run() -> Iterator[Row]:
    if (woods := Path(os.environ.get("PPGD_DATA", ""), "lansing.csv")).is_file():
        spent = _seconds(ppgd.read(woods, window=SQUARE, marks="mark", notify=None), "auto", 99)
        yield Row(
            "All pairs of `lansing`, with 99 default nulls", f"{spent / unit():,.0f} units ({spent:.0f} s)"
        )
    for null, samples in (("auto", 99), ("refined", 2)):
        (few, _), (many, peak) = (in_new_process(_cells, types, null, samples) for types in (4, 16))
        yield Row(
            f"16 types in 50,000 cells, with {samples} `{null}` nulls",
            f"{peak:,.0f} MB and {many:.0f} s: {many / few:.1f} times the time of 4 types",
        )


def _cells(types: int, null: str, samples: int) -> float:
    process = Thomas(CELLS_A_TYPE, cluster_size=10, sigma=0.008)
    each = [process.sample(SQUARE, stream(0, "cells", index)).positions for index in range(types)]
    labels = np.arange(types).repeat(list(map(len, each))).astype(str)
    return _seconds(PointPattern(np.concatenate(each), SQUARE, {"type": labels}), null, samples)


def _seconds(pattern: PointPattern, null: str, samples: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        start = time.process_time()
        ppgd.interact(pattern, null=null, samples=samples, out=out, overrides=["tracking=none"])
        return time.process_time() - start
