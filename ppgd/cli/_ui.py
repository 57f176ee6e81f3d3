"""Serve the MLflow UI on this folder's runs, to this machine only, until Ctrl-C.

A store that is absent, damaged or outdated is first rebuilt from the run folders.
"""

import signal
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from ppgd.cli._sync import add_store_arguments, by_tracker, default_store, named_store, readable_runs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: the first that is free, from 5000")
    add_store_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.core import RunError
    from ppgd.tracking import Tracker, runs_link, serving

    settings = default_store() | named_store(arguments)
    tracker = Tracker(settings["uri"], settings["experiment"])
    if tracker.uri.startswith(("http://", "https://")):
        print(f"The tracking server has the UI: {runs_link(tracker, tracker.uri)}")
        return 0
    if tracker.repair():
        arguments.uri, arguments.experiment = settings["uri"], None
        for each, folders in by_tracker(readable_runs(".")[0], arguments):
            for folder in folders:
                each.mirror(folder)
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    print(f"Starting the MLflow UI on {tracker}", flush=True)
    with suppress(KeyboardInterrupt), serving(tracker, arguments.port) as (link, server):
        print(f"Runs: {link}\nCtrl-C stops it.", flush=True)
        raise RunError(f"The MLflow UI stopped by itself, with status {server.wait()}.")
    return 0
