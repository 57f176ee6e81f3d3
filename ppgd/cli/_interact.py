"""Which types attract or avoid each other? Tests every pair, and corrects for their number.

Each type is synthesised alone, so its own clumping is no evidence. The nulls are ordinary runs: the same
command resumes them, and another --r reuses them.

examples:
  ppgd interact trees.csv --window plot.csv --marks species workers=4
  ppgd interact cells.csv --window 0,500,0,500 --marks type --r 20 --trend auto
  ppgd interact cells.csv --window 0,500,0,500 --marks type --by image --group treatment
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._input import add_input_arguments, read_input, read_inputs
from ppgd.cli._synth import _number_or_text


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table of points, whose column of types --marks names")
    add("overrides", nargs="*", metavar="key=value", help="settings of the nulls' runs, such as workers=4")
    add(
        "--null",
        default="refined",
        metavar="MODEL|labels",
        help="a model, or a shuffle of the labels (default: refined)",
    )
    add("-n", "--samples", type=int, default=99, help="nulls of each type (default: 99)")
    add(
        "--r",
        type=float,
        help="the radius of a neighbourhood (default: where the average type has one point)",
    )
    add(
        "--statistic",
        choices=["neighbours", "nearest"],
        default="neighbours",
        help="the mean number of neighbours (the default), or the share of points that have any",
    )
    add(
        "--trend",
        type=_number_or_text,
        metavar="auto|LENGTH|RASTER",
        help="the nulls keep each type's density at larger scales",
    )
    add("--group", metavar="COLUMN", help="with --by: compare the groups of patterns that this column names")
    add("--level", type=float, default=0.05, help="the level of the tests (default: 0.05)")
    add("--seed", type=int, default=0, metavar="S", help="the same seed gives the same nulls")
    add(
        "--out", metavar="DIR", help="where results and nulls go (default: outputs/interact/ and FILE's name)"
    )
    add(
        "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="a folder of your own configs"
    )
    add_input_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.core import InputError
    from ppgd.studies import interact

    if arguments.marks is None:
        raise InputError("Name the column of types, as in --marks species.")
    if arguments.group is not None and arguments.by is None:
        raise InputError("--group compares patterns, so it needs --by, the column that names each one.")
    # Numbers such as 1, 2, 3 are names of types here.
    marks = [f"{arguments.marks.removesuffix(':category')}:category"]
    several = arguments.by and read_inputs(arguments.file, arguments, marks=marks, group=arguments.group)
    pattern = several or read_input(arguments.file, arguments, marks=marks)
    groups = several.groups if several else None
    out = Path(arguments.out or Path("outputs", "interact", Path(arguments.file).stem))
    result = interact(
        pattern,
        null=arguments.null,
        samples=arguments.samples,
        r=arguments.r,
        statistic=arguments.statistic,
        trend=arguments.trend,
        groups=groups,
        by=arguments.by or "",
        level=arguments.level,
        seed=arguments.seed,
        out=out,
        overrides=arguments.overrides,
        config_dirs=arguments.config_dir,
    )
    print(result.summary())
    curves = out / ("curves" if several else "curves.png")
    print(f"Table:    {out / 'pairs.csv'}\nHeat map: {out / 'heat_map.png'}\nCurves:   {curves}")
    if groups is not None:
        print(f"Groups:   {out / 'groups.csv'}, and .png")
    return 0
