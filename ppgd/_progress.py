"""Progress of work that may take a while, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache

from tqdm import tqdm


def progress(label: str, items: Iterable | None = None, *, total: int | None = None, unit: str = "") -> tqdm:
    """A bar that appears after two seconds. In a log or a notebook it is redrawn less often."""
    pause = 0.2 if sys.stderr.isatty() else 2
    return tqdm(items, label, total, unit=f" {unit}", delay=2, mininterval=pause, leave=False)


@contextmanager
def watching_compilation(tell: Callable[[bool], object]) -> Iterator[None]:
    """`tell` hears True as numba starts to compile a function that is not cached, and False as it ends."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            tell(True)

        def on_end(self, event: object) -> None:
            tell(False)

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def announce_compilation(begun: bool) -> None:
    """Once a process."""
    if begun:
        tqdm.write("Compiling numerical kernels for this machine. Later runs reuse them.", file=sys.stderr)
