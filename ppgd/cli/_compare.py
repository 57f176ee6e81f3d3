"""Compare runs: one table of what differs and how each scored, overlaid losses and spectra, and a joint MDS.

A RUN_DIR is a run folder, or any folder with runs under it.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._evaluate import add_evaluator_arguments, chosen_evaluators


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", metavar="RUN_DIR", nargs="+")
    parser.add_argument(
        "--out", metavar="DIR", default="outputs/compare", help="where to write (default: %(default)s)"
    )
    add_evaluator_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.config import build_evaluators, compose
    from ppgd.core import InputError
    from ppgd.report import compare_runs
    from ppgd.runs import RunFolder

    runs, out = RunFolder.find(*arguments.runs), Path(arguments.out)
    if out.is_file():
        raise InputError(f"--out must be a folder, and {out} is a file.")
    evaluators = build_evaluators(compose()) | chosen_evaluators(arguments)
    print(compare_runs(runs, out, spectrum=evaluators["spectrum"], topology=evaluators["topology"]))
    print(f"\nEvery setting and metric: {out / 'compare.csv'}\nWith the figures: {out / 'compare.html'}")
    return 0
