"""What `stats`, `test`, `interact` and `groups` share: the flags of a summary function, and of subjects."""

import math
from argparse import ArgumentParser, Namespace

STATISTICS = (
    "K, L, pcf, G, F, J, spectrum or a column of `ppgd stats`; cross_K, cross_L, cross_pcf, cross_G or "
    "cross_J; mark_correlation or mark_variogram"
)


def add_mark_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("statistics of marks")
    group.add_argument("--from", dest="source", metavar="TYPE", help="the first type of a cross_ statistic")
    group.add_argument("--to", dest="target", metavar="TYPE", help="its second (default: the only two types)")
    group.add_argument(
        "--mark", metavar="NAME", help="the mark that the statistic reads, if there are several"
    )


def add_subject_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--subject",
        metavar="COLUMN",
        help="patterns with one value of this column, such as the images of one animal, are one unit",
    )


def input_files(arguments: Namespace) -> list[str]:
    """The arguments that may name a file which the command reads."""
    return [str(vars(arguments)[name]) for name in ("file", "window", "trend") if vars(arguments).get(name)]


def chosen_types(arguments: Namespace) -> list[str] | None:
    return [name for name in (arguments.source, arguments.target) if name is not None] or None


def parse_radii(text: str | None) -> list[float] | None:
    from ppgd.core import InputError

    if text is None:
        return None
    try:
        radii = [float(word) for word in text.split(",")]
        if all(0 <= radius < math.inf for radius in radii):
            return radii
    except ValueError:
        pass
    raise InputError(f"--r takes radii of 0 or more, separated by commas, such as 1,2.5,5; not {text!r}.")
