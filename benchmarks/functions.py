"""The summary functions of 20,000 points, beside spatstat's in R."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import ppgd
from benchmarks._tools import Row, seconds
from ppgd.core import PointPattern, Window, stream
from ppgd.estimators import stats

SQUARE = Window.rectangle(0, 1, 0, 1)
PROGRAM = """
suppressMessages(library(spatstat))
X <- with(read.csv("points.csv"), ppp(x, y))
corrections <- c("none", "border", "translate", "isotropic")
cat(min(replicate(3, system.time({Kest(X, correction = corrections); Gest(X); Fest(X)})[["user.self"]])))
"""


def run() -> Iterator[Row]:
    positions = SQUARE.uniform(20_000, stream(0, "uniform"))
    ours = seconds(lambda: stats(PointPattern(positions, SQUARE)))
    what = "K with four corrections, pcf, G and F of 20,000 points, over spatstat's K, G and F"
    with tempfile.TemporaryDirectory() as folder:
        ppgd.write(PointPattern(positions, SQUARE), Path(folder, "points.csv"))
        asked = shutil.which("Rscript") and subprocess.run(
            ["Rscript", "-e", PROGRAM], cwd=folder, capture_output=True, text=True
        )
    if not asked or asked.returncode:
        yield Row(what, f"{ours:.2f} s; R with spatstat is absent")
    else:
        theirs = float(asked.stdout)
        yield Row(what, f"{ours / theirs:.2f} ({ours:.2f} s, against {theirs:.2f} s)")
