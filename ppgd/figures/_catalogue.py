import difflib
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

from ppgd.core import InputError

NAMES = (
    *(f"fig{number:02}" for number in range(1, 14)),
    *("cascade_fig1", "cascade_fig2", "cascade_theory", "leaves_fig1", "leaves_fig2", "leaves_fig3"),
)


def figures_named(names: Iterable[str]) -> dict[str, ModuleType]:
    """The modules of these figures, each once. The name "all" stands for every one."""
    chosen = [each for name in names for each in (NAMES if name == "all" else [name])]
    for name in chosen:
        if name not in NAMES:
            close = difflib.get_close_matches(name.lower(), NAMES, n=1, cutoff=0.85)
            guess = f" Did you mean {close[0]}?" if close else ""
            raise InputError(f"There is no figure {name!r}.{guess} Choose from: all, {', '.join(NAMES)}.")
    return {name: import_module(f"ppgd.figures._{name}") for name in chosen}
