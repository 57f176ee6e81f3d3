"""Do groups of patterns differ in a summary function? The studentised permutation test (Hahn, 2012).

Each pattern, such as an image or a plot, counts once; with --subject, each animal or site does. Gives an
effect size, a p-value, a figure and a methods sentence.

examples:
  ppgd groups cells.csv --window 0,500,0,500 --by image --group treatment --subject mouse
  ppgd groups cells.csv --window auto --by image --group treatment --where type=T --statistic G
  ppgd groups cells.csv --by image --group treatment --marks type --statistic cross_L --from T --to tumour
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._input import add_input_arguments, read_inputs
from ppgd.cli._statistic import (
    STATISTICS,
    add_mark_arguments,
    add_subject_argument,
    chosen_types,
    input_files,
    parse_radii,
)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table of points, whose column of patterns --by names")
    add("--group", metavar="COLUMN", required=True, help="the column of each pattern's group")
    add_subject_argument(parser)
    add("--statistic", metavar="NAME", help=f"{STATISTICS} (default: K_isotropic; K with --z)")
    add("--r", metavar="R1,R2,...", help="the radii of the function (default: 128)")
    add("-n", "--permutations", type=int, default=9999, help="random regroupings (default: 9999)")
    add(
        "--fewest", type=int, default=20, metavar="N", help="leave out patterns of fewer points (default: 20)"
    )
    add("--level", type=float, default=0.05, help="the level of the test (default: 0.05)")
    add("--seed", type=int, default=0, metavar="S", help="the same seed gives the same regroupings")
    add("--out", metavar="DIR", help="where the results go (default: outputs/groups/ and FILE's name)")
    add_mark_arguments(parser)
    add_input_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd.core import InputError
    from ppgd.inference import group_test

    if arguments.by is None:
        raise InputError("Name the column that tells the patterns apart, as in --by image.")
    radii = parse_radii(arguments.r)
    patterns = read_inputs(
        arguments.file,
        arguments,
        group=arguments.group,
        subject=arguments.subject,
    )
    test = group_test(
        patterns,
        patterns.groups or {},
        arguments.statistic,
        radii,
        permutations=arguments.permutations,
        seed=arguments.seed,
        level=arguments.level,
        fewest=arguments.fewest,
        mark=arguments.mark,
        types=chosen_types(arguments),
    )
    print(f"{test}\nMethods: {test.methods}", flush=True)
    figure = test.save(
        arguments.out or Path("outputs", "groups", Path(arguments.file).stem), input_files(arguments)
    )
    print(f"Figure: {figure} and .png, with curves.csv, test.json and methods.txt beside it")
    return 0
