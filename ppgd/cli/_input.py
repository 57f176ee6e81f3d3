"""The flags that say how to read a pattern, shared by every command that reads one."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ppgd.core import PointPattern


def add_input_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the pattern")
    group.add_argument(
        "--window",
        metavar="W",
        help="xmin,xmax,ymin,ymax, or a polygon file (default: a rectangle estimated from the points)",
    )
    group.add_argument("--periodic", action="store_true", help="the window's opposite sides are joined")
    group.add_argument("--x", metavar="COLUMN", help="the column of x coordinates")
    group.add_argument("--y", metavar="COLUMN", help="the column of y coordinates")
    group.add_argument(
        "--marks", metavar="C1,C2,...", help="columns to keep as marks; NAME:category takes numbers as types"
    )
    group.add_argument(
        "--where", metavar="COLUMN=VALUE", action="append", help="keep these rows only; may be repeated"
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")


def input_options(arguments: Namespace) -> dict[str, Any]:
    """The flags, as keywords of `ppgd.read`."""
    names = ("window", "periodic", "x", "y", "marks", "where", "sheet", "decimal")
    return {name: getattr(arguments, name) for name in names}


def read_input(path: str, arguments: Namespace, **replaced: Any) -> PointPattern:
    from ppgd.io import read

    return read(path, **input_options(arguments) | replaced)
