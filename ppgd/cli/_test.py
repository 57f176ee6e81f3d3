"""Test a pattern against a null model. Gives an effect size, a p-value, a figure and a methods sentence.

With --habitat or --covariate: do the points favour some part of a raster, given how they clump? With
--statistic: is a summary function unlike that of uniform points? The nulls are drawn as a run, which the
same command resumes. A run's folder in FILE's place is tested against its own samples.

examples:
  ppgd test trees.csv --window plot.csv --where species=alder --habitat soil.asc workers=4
  ppgd test trees.csv --window plot.csv --covariate elevation.tif --alternative greater
  ppgd test trees.csv --window plot.csv --statistic pcf --r 5,10,20
  ppgd test trees.csv --window plot.csv --marks species --statistic cross_K --from oak --to ash
  ppgd test my_run --habitat soil.asc
"""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._input import add_input_arguments, input_options
from ppgd.cli._statistic import STATISTICS, add_mark_arguments, chosen_types, parse_radii


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table of points, or a run's folder")
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="settings of the nulls' run, such as workers=4"
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--statistic",
        metavar="NAME",
        help=f"{STATISTICS} (default: L)",
    )
    what.add_argument("--habitat", metavar="RASTER", help="test the share of points in each class of a map")
    what.add_argument("--covariate", metavar="RASTER", help="test the mean of a raster at the points")
    parser.add_argument("--r", metavar="R1,R2,...", help="the radii of the summary function (default: 50)")
    parser.add_argument("--level", type=float, default=0.05, help="the level of the test (default: 0.05)")
    parser.add_argument("--alternative", choices=["two-sided", "greater", "less"], default="two-sided")
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="where results and nulls go (default: outputs/test/ and FILE's name, or a run's tests/)",
    )
    nulls = parser.add_argument_group("the nulls")
    nulls.add_argument(
        "--model",
        metavar="NAME|labels",
        help="a model, or a shuffle of the marks (default: uniform for a statistic, refined for a raster)",
    )
    nulls.add_argument("-n", "--samples", type=int, help="how many (default: 99)")
    nulls.add_argument("--seed", type=int, default=0, metavar="S", help="the same seed gives the same nulls")
    nulls.add_argument(
        "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="a folder of your own configs"
    )
    add_mark_arguments(parser)
    raster = parser.add_argument_group("rasters")
    raster.add_argument("--extent", metavar="XMIN,XMAX,YMIN,YMAX", help="the outer edges of a bare array")
    raster.add_argument(
        "--first-row", choices=["top", "bottom"], default="top", help="where an array starts (default: top)"
    )
    raster.add_argument("--skip-missing", action="store_true", help="leave out points that have no value")
    add_input_arguments(parser, by=False)


def main(arguments: Namespace) -> int:
    from ppgd.core import InputError
    from ppgd.runner import null_test
    from ppgd.runs import RunFolder

    source = Path(arguments.file)
    folder = Path(arguments.out or Path("outputs", "test", source.stem))
    # New nulls of a run are runs themselves, so they never go inside it.
    results = source / "tests" if arguments.out is None and RunFolder(source).exists() else folder
    names = ("habitat", "covariate", "mark", "model", "samples", "seed", "level", "alternative", "overrides")
    options = {name: vars(arguments)[name] for name in (*names, "skip_missing", "extent", "first_row")}
    options |= {
        "types": chosen_types(arguments),
        "config_dirs": arguments.config_dir,
        "out": folder,
    }
    warnings.filterwarnings("ignore", "This is not a valid test")  # The result says so itself.
    test = null_test(
        arguments.file, arguments.statistic, parse_radii(arguments.r), **options, **input_options(arguments)
    )
    print(test, flush=True)
    if test.valid:
        print(f"Methods: {test.methods}")
    try:
        figure = test.save(results)
    except (OSError, InputError):
        if arguments.out is not None:
            raise
        print(
            f"Nothing could be written in {results}. For the figure and tables, give --out DIR.",
            file=sys.stderr,
        )
    else:
        print(f"Figure: {figure} and .png, with .csv, .json and .txt beside it")
    return 0
