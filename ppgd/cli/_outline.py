"""Draw the outline that the points in FILE occupy, and save it as a window that you can edit.

It is what --window auto uses. Give --window auto:LENGTH to set the radius of the smallest gap that
counts as outside. Edit the saved file in QGIS or QuPath, and give it to any command as --window.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._input import add_input_arguments, read_input


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table of points")
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        help="a .geojson, .gpkg or .csv file, with a .png beside it (default: outputs/FILE.outline.geojson)",
    )
    add_input_arguments(parser, by=False)


def main(arguments: Namespace) -> int:
    from matplotlib.figure import Figure

    from ppgd.core import InputError
    from ppgd.io import write_window
    from ppgd.plotting import plot_pattern

    out = arguments.out or Path("outputs", f"{Path(arguments.file).stem}.outline.geojson")
    picture = out.with_suffix(".png")
    # They may be an outline that was edited, the points themselves, or the image that those came from.
    for path in filter(Path.exists, (out, picture)):
        raise InputError(f"{path} exists. Remove it, or choose another --out.")
    pattern = read_input(arguments.file, arguments, window=arguments.window or "auto")
    write_window(pattern.window, out)
    figure = Figure(figsize=(8, 8), layout="constrained")
    plot_pattern(figure.add_subplot(), pattern)
    figure.savefig(picture, dpi=150, bbox_inches="tight")
    print(f"Outline, of area {pattern.window.area:.6g}: {out}\nPicture: {picture}")
    return 0
