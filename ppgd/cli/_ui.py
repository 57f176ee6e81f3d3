"""Serve the MLflow UI on this folder's runs, to this machine only, until Ctrl-C.

The links open the experiment that was used last. A store that is absent is first made from the run folders.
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

_QUIET_SECONDS = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: the first that is free, from 5000")
    add_store_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd import config
    from ppgd.core import InputError, RunError
    from ppgd.runner import sync
    from ppgd.tracking import Tracker, serving

    default = config.compose()["tracking"]
    uri = arguments.uri or default["uri"]
    store = Tracker(uri, default["experiment"])
    if store.path is None and uri.startswith(("databricks", "uc")):
        print("Databricks has the UI, under Experiments in your workspace.")
        return 0
    if store.repair():
        with suppress(InputError):  # There is no run yet.
            sync(uri=uri)
    names = store.experiments() or [store.experiment]
    if arguments.experiment not in (None, *names):
        raise InputError(
            f"{store} has no runs in an experiment named {arguments.experiment!r}. "
            f"Its experiments are: {', '.join(names)}."
        )
    tracker = Tracker(uri, arguments.experiment or names[0])
    if uri.startswith(("http://", "https://")):
        print("The tracking server has the UI.")
        _print_links(tracker, uri)
        return 0

    for ending in signal.Signals:
        if ending.name in ("SIGTERM", "SIGHUP"):  # Windows has no SIGHUP.
            signal.signal(ending, signal.default_int_handler)
    print(f"Starting the MLflow UI on {store}. Ctrl-C stops it.", flush=True)
    with suppress(KeyboardInterrupt), serving(tracker, arguments.port) as (address, server):
        _print_links(tracker, address)
        served = _file_number(store)
        while server.poll() is None:
            time.sleep(1)
            if (now := _file_number(store)) == served:
                continue
            if served := now:
                print(f"{store} was replaced, and the UI now serves the new one.", flush=True)
                _wait_until_filled(store)
                _print_links(tracker, address)
            else:
                print(f"{store} is gone. `ppgd sync` makes it anew.", flush=True)
        raise RunError(f"The MLflow UI stopped by itself, with status {server.returncode}.")
    return 0


def _print_links(tracker: Tracker, address: str) -> None:
    from ppgd.tracking import links

    for name, link in links(tracker, address).items():
        print(f"{name + ':':7} {link}", flush=True)


def _wait_until_filled(store: Tracker) -> None:
    """The links' columns are chosen from the runs, and a store that `sync` has just made holds none yet."""
    with suppress(OSError):
        written = None
        while store.path and written != (written := store.path.stat().st_mtime_ns):
            time.sleep(_QUIET_SECONDS)


def _file_number(store: Tracker) -> int | None:
    """The store's inode, which changes when another file takes its place."""
    with suppress(OSError):
        if store.path and (status := store.path.stat()).st_size:
            return status.st_ino
    return None
