"""Do groups of patterns differ in a summary function? The studentised permutation test (Hahn, 2012).

Each pattern, such as an image or a plot, counts once. Gives a p-value and a plot of each group's curves.

examples:
  ppgd groups cells.csv --window 0,500,0,500 --by image --group treatment
  ppgd groups cells.csv --window auto --by image --group treatment --where type=T --statistic G
  ppgd groups cells.csv --by image --group treatment --marks type --statistic cross_L --from T --to tumour
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._input import add_input_arguments, read_inputs
from ppgd.cli._statistic import STATISTICS, add_mark_arguments, chosen_types, parse_radii


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a table of points, whose column of patterns --by names")
    add("--group", metavar="COLUMN", required=True, help="the column of each pattern's group")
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
    from ppgd.io import write_table
    from ppgd.plotting import new_figure, save
    from ppgd.runs import RunFolder

    if arguments.by is None:
        raise InputError("Name the column that tells the patterns apart, as in --by image.")
    radii = parse_radii(arguments.r)
    patterns = read_inputs(arguments.file, arguments, group=arguments.group)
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
    print(test, flush=True)

    target = RunFolder(arguments.out or Path("outputs", "groups", Path(arguments.file).stem))
    write_table(dict(test.to_pandas().items()), target.path / "curves.csv")
    record = {
        "p_value": test.p_value,
        "level": test.level,
        "rejects": test.rejects,
        "statistic": test.statistic,
        "types": list(test.types) or None,
        "T": test.distance,
        "r": [test.radii[0], test.radii[-1]],
        "permutations": test.permutations,
        "seed": arguments.seed,
        "groups": test.sizes,
    }
    target.write_text("test.json", json.dumps(record, indent=2) + "\n")
    figure = new_figure(7.5, 4)
    test.plot(figure.subplots())
    with target.writing("curves.png") as temporary:
        save(figure, temporary)
    print(f"Plot: {target.path / 'curves.png'}, with curves.csv and test.json beside it")
    return 0
