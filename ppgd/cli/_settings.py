"""The arguments that shape a config, shared by `run` and `synth`."""

from argparse import ArgumentParser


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
