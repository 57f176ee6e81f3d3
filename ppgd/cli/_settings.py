"""The arguments that shape a config, shared by `run` and `synth`."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from typing import NoReturn


def add_config_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="a group's file, or a key's value")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over values given as a,b,c")
    parser.add_argument(
        "--config-dir",
        "-cd",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder of your own configs and modules; may be repeated",
    )
    parser.add_argument("--config-name", "-cn", "--config-path", "-cp", type=_no_other_root, help=SUPPRESS)


def _no_other_root(_: str) -> NoReturn:
    """Hydra's flags for another primary config."""
    raise ArgumentTypeError(
        "ppgd has one primary config. Save your settings as DIR/experiments/NAME.yaml, with the first line "
        "`# @package _global_`, and give --config-dir DIR experiment=NAME"
    )
