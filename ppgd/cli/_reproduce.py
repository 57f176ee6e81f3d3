"""Draw the papers' figures. Their runs go in outputs/runs: figures share them, and none is made twice.

examples:
  ppgd reproduce fig04
  ppgd reproduce all --quick
  ppgd reproduce fig09 fig10 --out pictures workers=1

names: all, fig01 ... fig13, cascade_fig1, cascade_fig2, leaves_fig1, leaves_fig2, leaves_fig3
keys:  workers (by default one a core, up to 4), threads, device, tracking
"""

from argparse import ArgumentParser, Namespace

from ppgd.cli._results import resumable

_MOST_WORKERS = 4


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("words", nargs="+", metavar="NAME", help="a figure, or all; then any key=value")
    parser.add_argument("--quick", action="store_true", help="fewer samples and iterations; marked so")
    parser.add_argument(
        "--out", default="outputs/figures", metavar="DIR", help="where NAME.png goes (default: %(default)s)"
    )


def main(arguments: Namespace) -> int:
    from joblib import cpu_count

    from ppgd.core import InputError
    from ppgd.figures import NAMES, reproduce

    names = [word for word in arguments.words if "=" not in word]
    if not names:
        raise InputError(f"Name a figure: all, {', '.join(NAMES)}.")
    overrides = [f"workers={min(cpu_count(), _MOST_WORKERS)}", *(w for w in arguments.words if "=" in w)]
    with resumable():
        for each in reproduce(names, arguments.out, quick=arguments.quick, overrides=overrides):
            print(
                f"{each.name}: {each.path}\n  Claim:    {each.claim}\n  Measured: {each.measured}", flush=True
            )
    return 0
