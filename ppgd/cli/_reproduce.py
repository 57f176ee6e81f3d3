"""Draw the papers' figures. Their runs go in outputs/runs: figures share them, and none is made twice.

examples:
  ppgd reproduce fig04
  ppgd reproduce all --quick
  ppgd reproduce fig04 descriptor.J=3 --out fig04.pdf
  ppgd reproduce fig09 fig10 --out pictures --format png,svg workers=1

names: all, fig01 ... fig13, cascade_fig1, cascade_fig2, cascade_theory, leaves_fig1 ... leaves_fig3
keys:  any of `ppgd run`; the picture names those that change it. workers is one a core, up to 4
"""

from argparse import ArgumentParser, Namespace

_MOST_WORKERS = 4


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("words", nargs="+", metavar="NAME", help="a figure, or all; then any key=value")
    parser.add_argument("--quick", action="store_true", help="fewer samples and iterations; marked so")
    parser.add_argument(
        "--out", default="outputs/figures", metavar="PATH", help="a folder (default: %(default)s), or a file"
    )
    parser.add_argument("--format", metavar="LIST", help="some of png,pdf,svg (default: png)")


def main(arguments: Namespace) -> int:
    from joblib import cpu_count

    from ppgd.core import InputError
    from ppgd.figures import NAMES, reproduce

    settings = [word for word in arguments.words if "=" in word or word.startswith("~")]
    if not (names := [word for word in arguments.words if word not in settings]):
        raise InputError(f"Name a figure: all, {', '.join(NAMES)}.")
    overrides = [f"workers={min(cpu_count(), _MOST_WORKERS)}", *settings]
    for each in reproduce(
        names, arguments.out, quick=arguments.quick, overrides=overrides, formats=arguments.format
    ):
        print(f"{each.name}: {each.path}\n  Claim:    {each.claim}\n  Measured: {each.measured}", flush=True)
    return 0
