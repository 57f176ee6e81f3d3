"""A sweep's summary: its table and figures in a folder, and one run in MLflow."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock

from ppgd.core import RunError
from ppgd.runs import RunFolder
from ppgd.tracking import Tracker, sweep_digest


def summary_folder(sweep: str) -> Path:
    """Say where a tracked sweep's table and figures are written.

    Args:
        sweep: The sweep's name.

    Returns:
        A folder under outputs/sweeps, which exists once the sweep has ended.
    """
    return Path("outputs", "sweeps", re.sub(r"[^\w-]", "_", sweep)[-120:])


def conclude(sweep: str, folders: Sequence[RunFolder], tracker: Tracker | None) -> None:
    """Without a tracker a sweep writes run folders only. The files are written even if the store is down."""
    runs = [folder for folder in folders if folder.exists()]
    if tracker and runs:
        try:
            out = write_summary(runs, summary_folder(sweep))
        except OSError as error:
            raise RunError(f"The sweep's summary cannot be written: {error}.") from error
        tracker.mirror_sweep(sweep, runs, lambda: out)


def write_summary(runs: Sequence[RunFolder], out: Path) -> Path:
    """It costs nothing if `out` already holds the summary of these runs."""
    from ppgd.report import compare  # Workers import the runner, and need none of this.

    digest, mark = sweep_digest(runs), out / ".digest"
    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / ".lock"):
        if not (mark.exists() and mark.read_text() == digest and (out / "summary.md").exists()):
            mark.unlink(missing_ok=True)
            for draft in out.glob(".partial-*"):  # Left by a kill.
                shutil.rmtree(draft, ignore_errors=True)
            drawn = any(run.files("figures/*.png") for run in runs)
            compare(runs).save(out, figures=drawn)
            mark.write_text(digest)
    return out
