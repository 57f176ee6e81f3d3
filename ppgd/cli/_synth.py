"""Make new patterns with the geometry of the one in a file.

examples:
  ppgd synth trees.csv --window 0,100,0,100 -n 10
  ppgd synth cells.txt --window outline.geojson --marks type --out cells_run
  ppgd synth trees.csv --model ergodic descriptor.J=3 evaluator=none
"""

import re
from argparse import ArgumentParser, Namespace

from ppgd.cli._input import add_input_arguments, input_options
from ppgd.cli._results import run_and_tell
from ppgd.cli._settings import add_config_arguments

DEFAULT_MODEL = "refined"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table of points")
    parser.add_argument("--model", metavar="NAME", help=f"see `ppgd run --list` (default: {DEFAULT_MODEL})")
    parser.add_argument("-n", "--samples", type=int, help="how many patterns to make")
    parser.add_argument("--seed", type=int, metavar="S", help="the same seed gives the same patterns")
    parser.add_argument("--out", metavar="DIR", help="the run's folder (default: one under outputs/runs)")
    add_config_arguments(parser)
    add_input_arguments(parser)


def main(arguments: Namespace) -> int:
    from ppgd import config
    from ppgd.core import InputError

    # The user's text goes in as values: Hydra's grammar would split, evaluate or refuse some file names.
    flags = {f"process.{name}": value for name, value in input_options(arguments).items()}
    flags |= {name: getattr(arguments, name) for name in ("samples", "seed", "out")}
    values = {key: value for key, value in flags.items() if value is not None and value is not False}
    values["process.path"] = arguments.file

    keys = {re.split("[=@]", override.lstrip("+~"))[0] for override in arguments.overrides}
    flagged = {"process", *values, *(["model"] if arguments.model else [])}
    if twice := sorted(keys & flagged):
        raise InputError(f"{twice[0]} is set twice: by an argument of ppgd synth, and by {twice[0]}=...")
    # An experiment chooses its own model, which an override would displace.
    model = arguments.model or (None if "experiment" in keys else DEFAULT_MODEL)
    overrides = ["process=file", *([f"model={model}"] if model else []), *arguments.overrides]
    return run_and_tell(
        config.plan(overrides, multirun=arguments.multirun, config_dirs=arguments.config_dir, values=values)
    )
