"""Which types attract or avoid each other? Tests every pair, and corrects for their number.

A type's own clumping is no evidence, nor is rounding, the least distance that all points keep, or a broad
trend that two types share. Gives effect sizes, p-values, a heat map and a methods sentence.

examples:
  ppgd interact trees.csv --window plot.csv --marks species
  ppgd interact cells.csv --window 0,500,0,500 --marks type --r 20 --trend none
  ppgd interact cells.csv --window 0,500,0,500 --marks type --by image --group treatment --subject mouse
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._input import add_input_arguments, read_input, read_inputs
from ppgd.cli._statistic import add_subject_argument, input_files
from ppgd.cli._synth import _number_or_text


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table of points, whose column of types --marks names")
    add("overrides", nargs="*", metavar="key=value", help="settings of a model's runs, such as workers=4")
    add(
        "--null",
        default="auto",
        metavar="auto|labels|MODEL",
        help="shifts of each type, or a shuffle of the labels if the places are fixed (the default); always "
        "that shuffle; or a model, whose nulls are runs that the same command resumes",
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
        default="auto",
        metavar="auto|none|LENGTH|RASTER",
        help="test given a broad trend that two types share (the default); count it as attraction; or have a "
        "model keep each type's density above a length, or follow a raster",
    )
    add("--group", metavar="COLUMN", help="with --by: compare the groups of patterns that this column names")
    add_subject_argument(parser)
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
    from ppgd.inference import RESULT_FILES, results_folder
    from ppgd.runner import interact

    if arguments.by is None and (arguments.group is not None or arguments.subject is not None):
        raise InputError(
            "--group and --subject gather patterns, so they need --by, the column that names each."
        )
    out = arguments.out or Path("outputs", "interact", Path(arguments.file).stem)
    out = results_folder(out, RESULT_FILES, input_files(arguments))
    # Numbers such as 1, 2, 3 are names of types here. Without --marks, a file may have marks of its own.
    marks = arguments.marks and [f"{arguments.marks.removesuffix(':category')}:category"]
    design = {"group": arguments.group, "subject": arguments.subject}
    several = arguments.by and read_inputs(arguments.file, arguments, marks=marks, **design)
    pattern = several or read_input(arguments.file, arguments, marks=marks)
    groups = several.groups if several else None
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
    print(f"{result.summary()}\nMethods: {result.methods}")
    print(f"Figure: {out / 'heat_map.pdf'} and .png, with pairs.csv and each pair's curves beside it")
    if groups is not None:
        print(f"Groups: {out / 'groups.pdf'}, .png and .csv")
    return 0
