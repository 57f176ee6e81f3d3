"""Bring MLflow up to date with run folders.

Use it after a server was down, a job was killed, the project moved, or the store was lost. If
outputs/mlflow.db is damaged or outdated, it is upgraded or rebuilt, and the old file is kept. Each run goes
to the store that its config names, unless you name one.
"""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default=".", metavar="DIR", help="where to look (default: here)")
    add_store_arguments(parser)


def add_store_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--uri", help="a SQLite file or a server (default: MLFLOW_TRACKING_URI, if set)")
    parser.add_argument("--experiment", metavar="NAME", help="the MLflow experiment")


def main(arguments: Namespace) -> int:
    from ppgd.core import RunError
    from ppgd.runner import sync

    table = sync(arguments.folder, uri=arguments.uri, experiment=arguments.experiment)
    for (store, experiment), rows in table[table.store != ""].groupby(["store", "experiment"], sort=False):
        runs, summaries = (rows.updated[rows.kind == kind] for kind in ("run", "summary"))
        line = f"{store}, experiment {experiment}: {runs.sum()} of {len(runs)} runs updated."
        if summaries.any():
            line += f" {summaries.sum()} of {len(summaries)} sweeps' summaries made anew."
        print(line)
    if failed := (table.error != "").sum():
        raise RunError(f"{failed} of {len(table)} could not be logged, for the reasons above.")
    return 0
