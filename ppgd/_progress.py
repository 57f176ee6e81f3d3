"""Progress and the time left, on standard error: a bar on a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_OF_SILENCE, _SECONDS_BETWEEN_LINES = 2, 10
_ENOUGH_TO_ESTIMATE = 0.2
"""The share of all the work after which the time left is given, though no whole unit is done yet."""
_last_compilation = 0.0


def say(message: str) -> None:
    """Print a line above any bar."""
    tqdm.write(message, file=sys.stderr)


def progress(label: str, items: Iterable | None = None, *, total: int | None = None, unit: str = "") -> tqdm:
    """A bar that appears after two seconds. In a log or a notebook it is redrawn less often."""
    pause = 0.2 if sys.stderr.isatty() else 2
    return tqdm(items, label, total, unit=f" {unit}", delay=2, mininterval=pause, leave=False)


@contextmanager
def announced(work: str, shown: bool = True) -> Iterator[None]:
    """Name work that reports no progress, if it lasts."""
    timer = threading.Timer(_SECONDS_OF_SILENCE, say, [f"{work}..."])
    timer.daemon = True
    if shown:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def note_compilation(begun: bool) -> None:
    """Say once that kernels are compiled, and keep that time out of any estimate of the time left."""
    global _last_compilation
    if begun and not _last_compilation:
        say("Compiling numerical kernels for this machine. Later runs reuse them.")
    _last_compilation = time.monotonic()


@contextmanager
def watching_compilation(tell: Callable[[bool], object] = note_compilation) -> Iterator[None]:
    """`tell` hears True as numba starts to compile a function that is not cached, and False as it ends."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            tell(True)

        def on_end(self, event: object) -> None:
            tell(False)

    with event.install_listener("numba:compile", Listener()):
        yield


class Meter:
    """Counts like units of work, such as samples or jobs, and fractions of them."""

    def __init__(self, label: str, total: float, shown: bool = True) -> None:
        self._label, self._total, self._shown = label, total or 1, shown
        self._done, self._units, self._loss = 0.0, 0, ""
        self._start = self._last_line = time.monotonic()
        self._silence = _SECONDS_OF_SILENCE
        self._first: tuple[float, float] | None = None
        self._bar = None
        if shown and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}% |{bar:30}| {unit}"
            self._bar = tqdm(
                desc=label, total=self._total, bar_format=layout, unit="", miniters=0, leave=False
            )

    def advance(self, amount: float = 1, loss: float | None = None) -> None:
        """Count work, and show the loss of the descent that did it."""
        self._loss = "" if loss is None else f"loss {loss:.3g}"
        self._count(amount)
        if self._bar is None and time.monotonic() - self._last_line > self._silence:
            self._note(f"{self._label} {self._done / self._total:.0%}")

    def finish_unit(self, event: str, quiet_for: float = 0, rest: float = 0) -> None:
        """Say `event` in a line that stays: the first, the last, and one in `quiet_for` seconds.

        `rest` is the part of this unit that `advance` has not counted.
        """
        self._units, self._loss = self._units + 1, ""
        self._count(max(rest, self._units - self._done))
        if self._units in (1, self._total) or time.monotonic() - self._last_line >= quiet_for:
            self._note(event)

    def _count(self, amount: float) -> None:
        amount = max(0, min(amount, self._total - self._done))
        # The pace counts from the first step, or the last compilation: what came before will not come again.
        if self._first is None:
            self._first = time.monotonic(), self._done + amount
        elif self._first[0] < _last_compilation:
            self._first = _last_compilation, self._done
        self._done += amount
        if self._bar is not None:
            self._bar.unit = ", ".join(filter(None, [self._loss, self._left()]))
            self._bar.update(amount)

    def _note(self, event: str) -> None:
        self._last_line, self._silence = time.monotonic(), _SECONDS_BETWEEN_LINES
        if self._shown:
            spent = f"{_duration(self._last_line - self._start)} spent"
            say(f"{event} ({', '.join(filter(None, [self._loss, spent, self._left()]))})")

    def _left(self) -> str:
        # The steps within a unit differ in cost, so the first few would give any figure.
        since, before = self._first or (0, self._done)
        timed, enough = self._done - before, _ENOUGH_TO_ESTIMATE * self._total
        if timed < (min(enough, 0.5) if self._units else enough) or self._done >= self._total * (1 - 1e-9):
            return ""
        pace = (time.monotonic() - since) / timed
        return f"about {_duration(pace * (self._total - self._done))} left"

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    return tqdm.format_interval(round(seconds))
