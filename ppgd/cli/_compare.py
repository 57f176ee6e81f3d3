"""Rank the settings of some runs, with 95% intervals over seeds, and name the best if the seeds can tell.

A RUN_DIR is a run folder, or any folder with runs under it. The table is also written as CSV, Markdown and
LaTeX, and the figures as PNG and PDF.

examples:
  ppgd compare outputs/runs
  ppgd compare outputs/runs --sweep J-L-seed-3f09a1 --metric fidelity/ratio_worst --out paper/ablation
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._evaluate import add_evaluator_arguments, chosen_evaluators


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", metavar="RUN_DIR", nargs="+")
    parser.add_argument(
        "--out", metavar="DIR", default="outputs/compare", help="where to write (default: %(default)s)"
    )
    parser.add_argument("--metric", metavar="NAME", help="the score to rank by (default: the lead score)")
    parser.add_argument("--sweep", metavar="NAME", help="only the runs of this sweep")
    add_evaluator_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.cli._results import tell_files
    from ppgd.core import InputError
    from ppgd.report import compare

    out = Path(arguments.out)
    if out.is_file():
        raise InputError(f"--out must be a folder, and {out} is a file.")
    evaluators = chosen_evaluators(arguments)
    comparison = compare(arguments.runs, metric=arguments.metric, sweep=arguments.sweep)
    print(comparison, end="\n\n", flush=True)
    tell_files(comparison.save(out, evaluators=evaluators).parent)
    return 0
