"""Write a sweep's summary, and bring MLflow up to date with the run folders under a directory."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from filelock import FileLock

from ppgd import config
from ppgd._progress import Meter
from ppgd.core import InputError, PpgdError, RunError, warn
from ppgd.runs import RunFolder, current
from ppgd.tracking import StoreUnavailable, Tracker, sweep_digest

if TYPE_CHECKING:
    import pandas as pd


class _Row(NamedTuple):
    store: str
    experiment: str
    kind: str
    name: str
    updated: bool = False
    error: str = ""


def summary_folder(sweep: str) -> Path:
    """Where a tracked sweep's tables and figures are written."""
    return Path("outputs", "sweeps", re.sub(r"[^\w-]", "_", sweep)[-120:])


def conclude(sweep: str, folders: Sequence[RunFolder], tracker: Tracker) -> None:
    """Write a sweep's summary and log it. The files are written even if the store is down."""
    runs = [folder for folder in folders if folder.exists()]
    if runs:
        try:
            out = _write_summary(runs, summary_folder(sweep))
        except OSError as error:
            raise RunError(f"The sweep's summary cannot be written: {error}.") from error
        tracker.mirror_sweep(sweep, runs, lambda: out)


def _write_summary(runs: Sequence[RunFolder], out: Path) -> Path:
    """Save the runs' comparison in `out`, unless it is there already."""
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


def sync(root: str | Path = ".", *, uri: str | None = None, experiment: str | None = None) -> pd.DataFrame:
    """Log to MLflow whatever it lacks of the runs under a folder, and of their sweeps' summaries.

    A SQLite store that is lost is made anew. `outputs/mlflow.db`, if damaged or outdated, is upgraded or
    rebuilt, and the old file is kept. A run that cannot be read or logged costs a warning, and no other run.

    Args:
        root: A run folder, or any folder with runs under it.
        uri: The store. By default MLFLOW_TRACKING_URI if it is set, or else the one in each run's config.
        experiment: The experiment. By default every one that the run was logged to.

    Returns:
        A row for each run and summary in each experiment: `store`, `experiment`, `kind` ("run" or "summary"),
        `name` (the folder or the sweep), whether it was `updated`, and the `error`, which is empty if none.
    """
    import pandas as pd

    runs, rows = _readable(root)
    if not runs:
        raise InputError(f"There is no run folder to read at or under {Path(root).resolve()}.")
    default, uri = config.compose()["tracking"], uri or os.environ.get("MLFLOW_TRACKING_URI")
    stores: dict[str, dict[str, list[RunFolder]]] = defaultdict(lambda: defaultdict(list))
    for run, settings in runs:
        settings = default | settings
        logged_to = [*run.record["experiments"], str(settings["experiment"])]
        for name in [experiment] if experiment else dict.fromkeys(logged_to):
            stores[uri or settings["uri"]][name].append(run)
    for store, experiments in stores.items():
        rows += _sync_store(store, experiments)
    for error in dict.fromkeys(row.error for row in rows if row.error):
        warn(error)
    return pd.DataFrame(rows, columns=list(_Row._fields))


def _readable(root: str | Path) -> tuple[list[tuple[RunFolder, dict[str, str]]], list[_Row]]:
    """Each run with its tracking settings, and a row for each that is damaged."""
    runs, damaged = [], []
    for path in RunFolder.search(root):
        try:
            run = RunFolder.open(path)
            run.metrics()
            # A run that was killed at once has no config yet.
            is_begun = run.status == "finished" or run.files("config.yaml")
            runs.append((run, (is_begun and run.config.get("tracking")) or {}))
        except InputError as error:
            if RunFolder(path).reserved_files():
                damaged.append(_Row("", "", "run", str(path), error=f"{error} It is left out."))
            else:  # Another program's run.json.
                warn(f"{error} It is left out.")
    return runs, damaged


def _sync_store(uri: str, experiments: dict[str, list[RunFolder]]) -> Iterator[_Row]:
    everything = [run for runs in experiments.values() for run in runs]
    # In order of use, so that a rebuilt store knows which experiment was the last.
    names = sorted(experiments, key=lambda name: max(run.record["started"] for run in experiments[name]))
    down = ""
    try:
        Tracker(uri, names[0]).repair()
    except StoreUnavailable as error:
        down = str(error)
    tasks = [task for name in names for task in _tasks(Tracker(uri, name), experiments[name], everything)]
    with Meter("Logging", len(tasks)) as meter:
        for row, log in tasks:
            try:
                yield row._replace(error=down) if down else row._replace(updated=log())
            except PpgdError as error:
                # A server that is down takes seconds to give up on.
                down = str(error) if isinstance(error, StoreUnavailable) else ""
                yield row._replace(error=str(error))
            meter.advance()


def _tasks(
    tracker: Tracker, runs: list[RunFolder], everything: list[RunFolder]
) -> Iterator[tuple[_Row, Callable[[], bool]]]:
    """Each run, and then each sweep that has all its runs in this experiment."""
    where = str(tracker), tracker.experiment
    latest = dict.fromkeys(current(everything))
    for run in runs:
        yield _Row(*where, "run", str(run.path)), partial(tracker.mirror, run, replaced=run not in latest)
    sweeps = defaultdict(list)
    for run in latest:
        for name in run.record["sweeps"]:
            sweeps[name].append(run)
    for name, members in sweeps.items():
        # Format 1 names only the first sweep of a run, so a later sweep would seem to lack it.
        is_known = any(run.record["format"] > 1 or run.record["sweeps"][name]["jobs"] for run in members)
        if is_known and set(members) <= set(runs):
            yield _Row(*where, "summary", name), partial(_summarise, tracker, name, members)


def _summarise(tracker: Tracker, sweep: str, runs: list[RunFolder]) -> bool:
    with tempfile.TemporaryDirectory() as out:
        return tracker.mirror_sweep(sweep, runs, partial(_write_summary, runs, Path(out)), partial=True)
