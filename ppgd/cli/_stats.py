"""Print a pattern's summary functions as CSV: K with four edge corrections, L, pair correlation, G, F and J.

A cell is empty where its estimator is undefined. Messages go to standard error.
"""

import math
from argparse import ArgumentParser, Namespace

from ppgd.cli._input import add_input_arguments, read_input

_MOST_PAIRS = 2e9


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the pattern")
    parser.add_argument(
        "--r",
        metavar="R1,R2,...",
        help="the radii, in the pattern's units (default: 50, to a quarter of the shorter side at most)",
    )
    add_input_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.core import InputError, warn
    from ppgd.evaluation import default_radii, summary_functions

    asked = None if arguments.r is None else parse_radii(arguments.r)
    pattern = read_input(arguments.file, arguments)
    radii, window = asked or default_radii(pattern).tolist(), pattern.window
    reach = min(max(radii), math.hypot(*window.extent))
    if (pairs := pattern.n**2 * min(math.pi * reach**2 / window.area, 1)) > _MOST_PAIRS:
        raise InputError(
            f"About {pairs:.1e} pairs of points lie within r = {max(radii):g}, and the limit is "
            f"{_MOST_PAIRS:.0e}. Give smaller radii with --r."
        )
    if max(radii) > window.extent.min() / 2:
        warn(
            f"r = {max(radii):g} is over half the window's shorter side ({window.extent.min():g}), "
            "where these estimators are biased."
        )
    columns = {"r": radii} | {name: v.tolist() for name, v in summary_functions(pattern, radii).items()}
    print(",".join(columns))
    for row in zip(*columns.values(), strict=True):
        print(",".join("" if math.isnan(value) else f"{value:.15g}" for value in row))
    return 0


def parse_radii(text: str) -> list[float]:
    from ppgd.core import InputError

    try:
        radii = [float(word) for word in text.split(",")]
        if all(0 <= radius < math.inf for radius in radii):
            return radii
    except ValueError:
        pass
    raise InputError(f"--r takes radii of 0 or more, separated by commas, such as 1,2.5,5; not {text!r}.")
