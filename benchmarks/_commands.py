"""Timing the `ppgd` command as a user meets it: a new process, from start to exit."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Spent(NamedTuple):
    wall: float
    processor: float


def timed(folder: Path, *arguments: str) -> Spent:
    environment = {name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"}
    before, start = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "ppgd", *arguments]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    wall, after = time.perf_counter() - start, os.times()
    if result.returncode:
        raise RuntimeError(f"ppgd {' '.join(arguments)} failed:\n{result.stderr}")
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return Spent(wall, used)
