"""Test a run's observation against its samples, taken as a null model. Gives a p-value and a plot.

By default, a global envelope test (extreme rank length) of a summary function. With --habitat or
--covariate, a test of association with a raster: an ESRI ASCII grid, a GeoTIFF, or an array with --extent.

examples:
  ppgd synth trees.csv --window plot.csv -n 39 --out nulls
  ppgd test nulls --habitat soil.asc
  ppgd test nulls --covariate elevation.tif --alternative greater
  ppgd test nulls --statistic pcf --r 5,10,20
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ppgd.core import PointPattern


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN_DIR", help="a run whose samples are the null model")
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--statistic",
        metavar="NAME",
        help="K, L, pcf, G, F, J, spectrum or a column of `ppgd stats` (default: L)",
    )
    what.add_argument("--habitat", metavar="RASTER", help="test the share of points in each class of a map")
    what.add_argument("--covariate", metavar="RASTER", help="test the mean of a raster at the points")
    parser.add_argument("--r", metavar="R1,R2,...", help="the radii of the summary function (default: 50)")
    parser.add_argument("--level", type=float, default=0.05, help="the level of the test (default: 0.05)")
    parser.add_argument("--alternative", choices=["two-sided", "greater", "less"], default="two-sided")
    parser.add_argument("--where", metavar="MARK=VALUE", help="test the points of one type only")
    parser.add_argument("--out", metavar="DIR", help="where the plot and tables go (default: RUN_DIR/tests)")
    raster = parser.add_argument_group("rasters")
    raster.add_argument("--extent", metavar="XMIN,XMAX,YMIN,YMAX", help="the outer edges of a bare array")
    raster.add_argument(
        "--first-row", choices=["top", "bottom"], default="top", help="where an array starts (default: top)"
    )
    raster.add_argument("--skip-missing", action="store_true", help="leave out points that have no value")


def main(arguments: Namespace) -> int:
    from ppgd.cli._stats import parse_radii
    from ppgd.cli._test_results import describe_test, save_test
    from ppgd.core import InputError, require_number, warn
    from ppgd.evaluation import nulls
    from ppgd.io import read_raster
    from ppgd.runs import RunFolder

    require_number("--level", arguments.level, above=0, at_most=0.5)
    source = arguments.habitat if arguments.covariate is None else arguments.covariate
    if source is None and (arguments.extent or arguments.skip_missing):
        raise InputError("--extent and --skip-missing go with --habitat or --covariate.")
    if source is not None and arguments.r:
        raise InputError("--r goes with --statistic; a raster is tested at the points themselves.")
    run = RunFolder.open(arguments.folder)
    patterns = [run.observed(), *run.samples()]
    if len(patterns) == 1:
        raise InputError(f"{run.path} has no samples to test against. Run it again with -n 39 or more.")
    if run.status != "finished":
        warn(
            f"The run is {run.status}, not finished. "
            f"The test uses the {len(patterns) - 1} samples that it has."
        )
    observed, *samples = _of_type(patterns, arguments.where) if arguments.where else patterns

    options = {"level": arguments.level, "alternative": arguments.alternative}
    test: nulls.Envelope | nulls.Association
    if source is None:
        radii = None if arguments.r is None else parse_radii(arguments.r)
        subject, raster = arguments.statistic or "L", None
        matched = run.record.get("matched", ())
        test = nulls.envelope_test(observed, samples, subject, radii, matched=matched, **options)
    else:
        subject = Path(source).name
        raster = read_raster(source, extent=arguments.extent, first_row=arguments.first_row)
        association = nulls.habitat_test if arguments.covariate is None else nulls.covariate_test
        test = association(observed, samples, raster, skip_missing=arguments.skip_missing, **options)

    picture = save_test(run, test, subject, observed, raster, where=arguments.where, out=arguments.out)
    print(
        f"Null model: {len(samples):,} samples of {run.name}"
        + f", where {arguments.where}" * bool(arguments.where)
    )
    print(describe_test(test, subject))
    print(f"Plot: {picture}, with the numbers beside it as .csv and .json")
    return 0


def _of_type(patterns: list[PointPattern], condition: str) -> list[PointPattern]:
    from ppgd.core import InputError

    mark, equals, value = (part.strip() for part in condition.partition("="))
    marks = patterns[0].marks
    if not equals or not all(mark in pattern.marks for pattern in patterns):
        known = (
            f"The run's marks are {', '.join(marks)}."
            if marks
            else "The run has no marks: see --marks of synth."
        )
        raise InputError(f"--where takes MARK=VALUE, not {condition!r}. {known}")
    chosen = [pattern.select(pattern.marks[mark].astype(str) == value) for pattern in patterns]
    if not chosen[0].n:
        values = sorted(set(marks[mark].astype(str)))
        raise InputError(
            f"No point has {condition}. The values are {', '.join(values[:20])}{'...' * (len(values) > 20)}."
        )
    if not all(map(len, chosen)):
        raise InputError(f"Some samples have no point with {condition}, so that type cannot be tested alone.")
    return chosen
