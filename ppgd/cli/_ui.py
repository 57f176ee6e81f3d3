"""Serve the MLflow UI on this folder's runs, to this machine only, until Ctrl-C.

The link opens the experiment that was used last. A store that is absent, damaged or outdated is first
rebuilt from the run folders, unless it holds something that is in none.
"""

from __future__ import annotations

import signal
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import TYPE_CHECKING

from ppgd.cli._sync import add_store_arguments

if TYPE_CHECKING:
    from ppgd.tracking import Tracker


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: the first that is free, from 5000")
    add_store_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd import config
    from ppgd.core import InputError, RunError
    from ppgd.runner import sync
    from ppgd.runs import RunFolder
    from ppgd.tracking import Tracker, runs_link, serving

    default = config.compose()["tracking"]
    uri = arguments.uri or default["uri"]
    store = Tracker(uri, default["experiment"])

    if store.path is None and uri.startswith(("databricks", "uc")):
        print("Databricks has the UI, under Experiments in your workspace.")
        return 0
    if store.repair(map(RunFolder, RunFolder.search("."))):
        with suppress(InputError):  # There is no run yet.
            sync(uri=uri)
    tracker = Tracker(uri, arguments.experiment or store.last_experiment())
    if uri.startswith(("http://", "https://")):
        print(f"The tracking server has the UI: {runs_link(tracker, uri)}")
        return 0
    for ending in signal.Signals:
        if ending.name in ("SIGTERM", "SIGHUP"):  # Windows has no SIGHUP.
            signal.signal(ending, signal.default_int_handler)
    print(f"Starting the MLflow UI on {store}", flush=True)
    with suppress(KeyboardInterrupt), serving(tracker, arguments.port) as (link, server):
        print(f"Runs: {link}\nCtrl-C stops it.", flush=True)
        served = _file_number(store)
        while server.poll() is None:
            time.sleep(1)
            if (now := _file_number(store)) != served:
                served = now
                print(_news(tracker, link.partition("/#")[0], exists=now is not None), flush=True)
        raise RunError(f"The MLflow UI stopped by itself, with status {server.returncode}.")
    return 0


def _file_number(store: Tracker) -> int | None:
    """It changes when another file takes the store's place."""
    with suppress(OSError):
        if store.path and (status := store.path.stat()).st_size:
            return status.st_ino
    return None


def _news(tracker: Tracker, address: str, *, exists: bool) -> str:
    from ppgd.core import RunError
    from ppgd.tracking import runs_link

    if not exists:
        return f"{tracker} is gone. `ppgd sync` makes it anew."
    try:
        return (
            f"{tracker} was replaced, and the UI now serves the new one.\nRuns: {runs_link(tracker, address)}"
        )
    except RunError as error:
        return f"The store was replaced. {error}"
