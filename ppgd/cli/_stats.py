"""Print a pattern's summary functions as CSV: K with its edge corrections, L, pair correlation, G, F and J.

A cell is empty where its estimator is undefined. Messages go to standard error.

examples:
  ppgd stats trees.csv --window plot.csv --r 1,2,5
  ppgd stats trees.csv --window plot.csv --marks species --cross
  ppgd stats cells.csv --window 0,500,0,500,0,40 --z depth --by image
"""

import sys
from argparse import ArgumentParser, Namespace

from ppgd.cli._input import add_input_arguments, read_input, read_inputs
from ppgd.cli._statistic import parse_radii


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the pattern")
    parser.add_argument(
        "--r",
        metavar="R1,R2,...",
        help="the radii, in the pattern's units (default: 50, to a quarter of the shorter side at most)",
    )
    parser.add_argument(
        "--cross",
        action="store_true",
        help="functions between the types of --marks; for numbers, the mark correlation and variogram",
    )
    add_input_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.estimators import stats
    from ppgd.io import defuse

    radii = parse_radii(arguments.r)
    pattern = (read_input if arguments.by is None else read_inputs)(arguments.file, arguments)
    table = stats(pattern, radii, cross=arguments.cross, by=arguments.by or "")
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(defuse)
    table.rename(columns=defuse).to_csv(sys.stdout, index=False, float_format="%.15g", lineterminator="\n")
    return 0
