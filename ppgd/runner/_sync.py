"""Bring MLflow up to date with every run folder under a directory."""

from __future__ import annotations

import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ppgd import config
from ppgd._progress import Meter
from ppgd.core import InputError, PpgdError, warn
from ppgd.runner._conclude import write_summary
from ppgd.runs import RunFolder
from ppgd.tracking import StoreUnavailable, Tracker

if TYPE_CHECKING:
    import pandas as pd


class _Row(NamedTuple):
    store: str
    experiment: str
    kind: str
    name: str
    updated: bool = False
    error: str = ""


def sync(root: str | Path = ".", *, uri: str | None = None, experiment: str | None = None) -> pd.DataFrame:
    """Log to MLflow whatever it lacks of the runs under a folder, and of their sweeps' summaries.

    A SQLite store that is lost, damaged or outdated is first made anew, unless it holds something that is in
    no run folder. A run that cannot be read or logged costs a warning, and does not hold up the others.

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
    for run in runs:
        yield _Row(*where, "run", str(run.path)), partial(tracker.mirror, run)
    sweeps = defaultdict(list)
    for run in dict.fromkeys(everything):
        if not (record := run.record).get("superseded"):
            for name in record["sweeps"]:
                sweeps[name].append(run)
    for name, members in sweeps.items():
        # Format 1 names only the first sweep of a run, so a later sweep would seem to lack it.
        is_known = any(run.record["format"] > 1 or run.record["sweeps"][name]["jobs"] for run in members)
        if is_known and set(members) <= set(runs):
            yield _Row(*where, "summary", name), partial(_summarise, tracker, name, members)


def _summarise(tracker: Tracker, sweep: str, runs: list[RunFolder]) -> bool:
    with tempfile.TemporaryDirectory() as out:
        return tracker.mirror_sweep(sweep, runs, partial(write_summary, runs, Path(out)), partial=True)
