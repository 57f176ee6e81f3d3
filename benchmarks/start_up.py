"""What `ppgd synth` spends outside the descent: on every call, and on compiling at the first."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import ppgd
from benchmarks._commands import timed
from benchmarks._pywph import unit
from benchmarks._tools import Row
from ppgd.core import stream
from ppgd.runs import RunFolder

WOODLAND = Path(__file__).parents[1] / "docs" / "woodland"


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pattern = ppgd.process("voronoi").sample(ppgd.Window.unit_torus(), stream(0, "observation"))
        ppgd.write(pattern, folder / "points.csv")
        for model in ("ergodic", "refined"):
            # The first compiles the kernels and makes the store.
            _, *outside = (_outside_descent(folder, model, seed) for seed in range(4))
            units = min(outside) / unit()
            measured = f"{units:.1f} units ({min(outside):.2f} s)"
            yield Row(f"`{model}`: time outside the descent", measured)
        yield Row("`ppgd --help`", f"{min(timed(folder, '--help').wall for _ in range(3)):.2f} s")
        yield Row("Compiling for the README's first command", f"{_compiling(folder):.1f} s")


def _compiling(folder: Path) -> float:
    """The command's processor time with numba's cache empty, less that with it filled."""
    command = "synth", f"{WOODLAND}/trees.csv", "--window", f"{WOODLAND}/plot.csv", "--marks", "species"
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "kernels")):
        first, second = (timed(folder, *command, "-n", "2", "--out", out).processor for out in "ab")
    return first - second


def _outside_descent(folder: Path, model: str, seed: int) -> float:
    out = f"{model}_{seed}"
    flags = f"--window 0,1,0,1 --periodic -n 1 --model {model} --seed {seed} --out {out} evaluator=none"
    spent = timed(folder, "synth", "points.csv", *flags.split())
    descent = sum(stage.seconds for stage in RunFolder.open(folder / out).stages())
    # Stages are timed by the clock. Scaling takes out the time that other processes had the core.
    return (spent.wall - descent) * min(1, spent.processor / spent.wall)
