"""Test a run's observation against its samples, taken as a null model. Gives a p-value and a plot.

By default, a global envelope test (extreme rank length) of a summary function. With --habitat or
--covariate, a test of association with a raster: an ESRI ASCII grid, a GeoTIFF, or an array with --extent.

examples:
  ppgd synth trees.csv --window plot.csv -n 39 --out nulls
  ppgd test nulls --habitat soil.asc
  ppgd test nulls --covariate elevation.tif --alternative greater
  ppgd test nulls --statistic pcf --r 5,10,20
  ppgd test shuffled --statistic cross_K --from oak --to ash
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._statistic import STATISTICS, add_mark_arguments, chosen_types, parse_radii


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN_DIR", help="a run whose samples are the null model")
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
    parser.add_argument("--where", metavar="MARK=VALUE", help="test the points of one type only")
    parser.add_argument("--out", metavar="DIR", help="where the plot and tables go (default: RUN_DIR/tests)")
    add_mark_arguments(parser)
    raster = parser.add_argument_group("rasters")
    raster.add_argument("--extent", metavar="XMIN,XMAX,YMIN,YMAX", help="the outer edges of a bare array")
    raster.add_argument(
        "--first-row", choices=["top", "bottom"], default="top", help="where an array starts (default: top)"
    )
    raster.add_argument("--skip-missing", action="store_true", help="leave out points that have no value")


def main(arguments: Namespace) -> int:
    from dataclasses import replace

    from ppgd.cli._test_results import save_test
    from ppgd.core import InputError, require_number, require_planar
    from ppgd.inference import Association
    from ppgd.io import read_raster
    from ppgd.runs import RunFolder
    from ppgd.studies import null_test

    require_number("--level", arguments.level, above=0, at_most=0.5)
    source = arguments.habitat if arguments.covariate is None else arguments.covariate
    if source is None and (arguments.extent or arguments.skip_missing):
        raise InputError("--extent and --skip-missing go with --habitat or --covariate.")
    radii, run, raster = parse_radii(arguments.r), RunFolder.open(arguments.folder), None
    if source is not None:
        require_planar(run.window, "A test against a raster")
        raster = read_raster(source, extent=arguments.extent, first_row=arguments.first_row, like=run.window)
    test = null_test(
        run,
        arguments.statistic,
        radii,
        habitat=None if arguments.habitat is None else raster,
        covariate=None if arguments.covariate is None else raster,
        where=arguments.where,
        mark=arguments.mark,
        types=chosen_types(arguments),
        level=arguments.level,
        alternative=arguments.alternative,
        skip_missing=arguments.skip_missing,
    )
    if isinstance(test, Association):
        test = replace(test, subject=Path(source).name)
    where = f", where {arguments.where}" * bool(arguments.where)
    print(f"Null model: {len(test.samples):,} samples of {run.name}{where}\n{test}", flush=True)
    try:
        picture = save_test(run, test, raster, where=arguments.where, out=arguments.out)
    except (OSError, InputError):
        if arguments.out is not None:
            raise
        print(
            f"Nothing could be written in {run.path}. For the plot and tables, give --out DIR.",
            file=sys.stderr,
        )
    else:
        print(f"Plot: {picture}, with the numbers beside it as .csv and .json")
    return 0
