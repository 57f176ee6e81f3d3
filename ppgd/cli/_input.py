"""The flags that say how to read a pattern, shared by every command that reads one."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ppgd.core import PointPattern
    from ppgd.io import Patterns


def add_input_arguments(parser: ArgumentParser, *, by: bool = True) -> None:
    """`by` is False for a command that takes one pattern only."""
    group = parser.add_argument_group("reading the pattern")
    group.add_argument(
        "--window",
        metavar="W",
        help="xmin,xmax,ymin,ymax (and zmin,zmax with --z); a polygon file; or auto, the outline that the "
        "points occupy, with auto:LENGTH to set its scale (default: their bounding box, if they fill it)",
    )
    group.add_argument("--periodic", action="store_true", help="the window's opposite sides are joined")
    group.add_argument("--x", metavar="COLUMN", help="the column of x coordinates")
    group.add_argument("--y", metavar="COLUMN", help="the column of y coordinates")
    group.add_argument("--z", metavar="COLUMN", help="the column of z coordinates, for a pattern in space")
    group.add_argument(
        "--crs",
        help="the file's reference system, such as EPSG:4326; or planar, to take coordinates as they are",
    )
    if by:
        group.add_argument(
            "--by", metavar="COLUMN", help="each value of this column, or of C1,C2, is a pattern of its own"
        )
    group.add_argument(
        "--superimpose", action="store_true", help="pool images or samples that lie on top of each other"
    )
    group.add_argument(
        "--marks", metavar="C1,C2,...", help="columns to keep as marks; NAME:category takes numbers as types"
    )
    group.add_argument(
        "--where", metavar="COLUMN=VALUE", action="append", help="keep these rows only; may be repeated"
    )
    group.add_argument(
        "--sheet",
        "--layer",
        metavar="NAME",
        help="the workbook's sheet, the GIS layer, or AnnData's obsm entry",
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")


def input_options(arguments: Namespace) -> dict[str, Any]:
    """The flags, as keywords of `ppgd.read`."""
    from ppgd.io import READ_OPTIONS

    return {name: vars(arguments)[name] for name in READ_OPTIONS}


def read_input(path: str, arguments: Namespace, **replaced: Any) -> PointPattern:
    from ppgd.io import read

    return read(path, **input_options(arguments) | replaced)


def read_inputs(path: str, arguments: Namespace, **replaced: Any) -> Patterns:
    """The patterns of --by. `replaced` may hold `group` and `fewest` too."""
    from ppgd.io import read_patterns

    return read_patterns(path, by=arguments.by, **input_options(arguments) | replaced)
