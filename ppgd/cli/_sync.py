"""Bring MLflow up to date with run folders.

Use it after a server was down, a job was killed, the project moved, or the store was lost. A damaged or
outdated SQLite store is set aside and rebuilt. Each run goes to the store that its config names, unless
you name one.
"""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ppgd.runs import RunFolder
    from ppgd.tracking import Tracker


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default=".", metavar="DIR", help="where to look (default: here)")
    add_store_arguments(parser)


def add_store_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--uri", help="a SQLite file or a server (default: MLFLOW_TRACKING_URI, if set)")
    parser.add_argument("--experiment", metavar="NAME", help="the MLflow experiment")


def main(arguments: Namespace) -> int:
    from ppgd.core import InputError, RunError

    runs, unreadable = readable_runs(arguments.folder)
    if not runs:
        raise InputError(f"There is no run folder to read at or under {Path(arguments.folder).resolve()}.")
    failures = []
    for tracker, folders in by_tracker(runs, arguments):
        try:
            tracker.repair()
            changed = sum(tracker.mirror(folder) for folder in folders)
            print(f"{tracker}, experiment {tracker.experiment}: {changed} of {len(folders)} runs updated.")
        except RunError as error:
            failures.append(str(error))
    if failures:
        raise RunError(" ".join(failures))
    return 1 if unreadable else 0


def readable_runs(root: str) -> tuple[list[RunFolder], int]:
    """The runs under `root`, and how many more are damaged. One of those does not hold up the rest."""
    from ppgd.core import InputError
    from ppgd.runs import RunFolder

    runs, damaged = [], 0
    for path in RunFolder.search(root):
        try:
            run = RunFolder.open(path)
            _ = run.config, run.metrics()
            runs.append(run)
        except InputError as error:
            print(f"warning: {error} It is left out.", file=sys.stderr)
            damaged += bool(RunFolder(path).reserved_files())
    return runs, damaged


def by_tracker(runs: list[RunFolder], arguments: Namespace) -> list[tuple[Tracker, list[RunFolder]]]:
    from ppgd.tracking import Tracker

    default, named = default_store(), named_store(arguments)
    stores = defaultdict(list)
    for run in runs:
        settings = default | (run.config.get("tracking") or {}) | named
        stores[settings["uri"], settings["experiment"]].append(run)
    return [(Tracker(*store), folders) for store, folders in stores.items()]


def default_store() -> dict[str, Any]:
    from ppgd import config

    return dict(config.compose()["tracking"])


def named_store(arguments: Namespace) -> dict[str, str]:
    given = {
        "uri": arguments.uri or os.environ.get("MLFLOW_TRACKING_URI"),
        "experiment": arguments.experiment,
    }
    return {key: value for key, value in given.items() if value}
