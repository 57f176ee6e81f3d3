"""Make new patterns with the geometry of the one in a file.

examples:
  ppgd synth trees.csv --window 0,100,0,100 -n 10
  ppgd synth trees.csv --window 0,100,0,100 --into 0,300,0,100 --keep
  ppgd synth cells.txt --window outline.geojson --marks type --hold type=vessel --out cells_run
  ppgd synth plots.csv --window 0,20,0,20 --by plot --pool
  ppgd synth trees.csv --model ergodic descriptor.J=3 evaluator=none
"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

from ppgd.cli._input import add_input_arguments, input_options
from ppgd.cli._results import run_and_tell
from ppgd.cli._settings import add_config_arguments


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table of points")
    parser.add_argument("--model", metavar="NAME", help="see `ppgd run --list` (default: refined)")
    parser.add_argument("-n", "--samples", type=int, help="how many patterns to make")
    parser.add_argument("--seed", type=int, metavar="S", help="the same seed gives the same patterns")
    parser.add_argument("--out", metavar="DIR", help="the run's folder (default: one under outputs/runs)")
    parser.add_argument(
        "--pool", action="store_true", help="with --by: one model of all the patterns, and not a run for each"
    )
    add_config_arguments(parser)
    add_input_arguments(parser)
    add_scene_arguments(parser)


def add_scene_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("where the samples go, and what stays")
    group.add_argument("--into", metavar="W", help="fill this window, at the observed intensity and units")
    group.add_argument(
        "--keep", action="store_true", help="the observed points stay, and only the rest of --into is drawn"
    )
    group.add_argument("--count", type=int, metavar="N", help="N points, with every length scaled to suit")
    group.add_argument(
        "--trend",
        type=_number_or_text,
        metavar="auto|LENGTH|RASTER",
        help="keep the density above this length where it was, or follow a raster of relative density",
    )
    group.add_argument("--hold", metavar="MARK=VALUE", help="points of this type stay; the rest are drawn")


def scene_options(arguments: Namespace) -> dict[str, Any]:
    """The flags, as keywords of `ppgd.synth`."""
    return {name: vars(arguments)[name] for name in ("into", "keep", "count", "trend", "hold")}


def main(arguments: Namespace) -> int:
    from ppgd.runner import synth_plan

    flags = {name: vars(arguments)[name] for name in ("samples", "seed", "out", "by", "pool")}
    flags |= input_options(arguments) | scene_options(arguments)
    given = (arguments.file, arguments.overrides, arguments.model, arguments.config_dir, arguments.multirun)
    return run_and_tell(synth_plan(*given, **flags))


def _number_or_text(text: str) -> float | str:
    """A length is a number in the config, as it would be after scene.trend=."""
    with suppress(ValueError):
        return int(text) if text.isdecimal() else float(text)
    return text
