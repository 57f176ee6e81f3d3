"""The cost of one more job, as the MLflow store and the folder of runs fill."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks._commands import timed
from benchmarks._tools import Row, seconds
from ppgd.runs import RunFolder
from ppgd.tracking import Tracker

JOB = ("run", "model=ergodic", "samples=1", "evaluator=none", "descriptor.N=32")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = folder / "outputs/runs"
        tracker = Tracker(str(folder / "outputs/mlflow.db"), "ppgd")
        timed(folder, *JOB)
        (first,) = RunFolder.find(runs)
        jobs, logs = [], []
        for size in (20, 200):
            for _ in range(size - len(RunFolder.find(runs))):
                tracker.mirror(_twin(first))
            jobs.append(min(timed(folder, *JOB, f"seed={size + k}").processor for k in range(3)))
            logs.append(seconds(partial(_log_one, tracker, [_twin(first) for _ in range(5)]), repeats=5))
    ratio = jobs[1] / jobs[0]
    measured = f"{ratio:.2f}× ({jobs[0]:.2f} s, then {jobs[1]:.2f} s)"
    yield Row("A small job, with 200 runs stored against 20", measured)
    yield Row("Of which logging a run", f"{1000 * logs[0]:.0f} ms, then {1000 * logs[1]:.0f} ms")


def _twin(run: RunFolder) -> RunFolder:
    uid = uuid.uuid4().hex
    twin = RunFolder(shutil.copytree(run.path, run.path.with_name(uid)))
    twin.update(id=uid[:10], uid=uid)
    return twin


def _log_one(tracker: Tracker, waiting: list[RunFolder]) -> None:
    tracker.mirror(waiting.pop())
