"""Progress and the time left, on standard error: a bar on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

Progress = Callable[[float], None]

_SECONDS_BETWEEN_LINES = 10
_ENOUGH_TO_ESTIMATE = 0.2
"""The share of all the work after which the time left is given, though no whole unit is done yet."""


class Console:
    """Where messages go. It also times compiling, which says nothing about the work that is left."""

    def __init__(self) -> None:
        self.relay: Callable[..., None] | None = None
        """In a worker, this calls a function in the parent process."""
        self._compilers = 0
        self._named = False
        self._compiled = self._since = 0.0

    def compiling(self, begun: bool) -> None:
        self._compiled, self._since = self.seconds_compiling(), time.monotonic()
        self._compilers = max(0, self._compilers + (1 if begun else -1))
        if self.relay:
            self.relay(_compiling, begun)
        elif not self._named:
            self._named = True
            say("Compiling numerical kernels for this machine. Later runs reuse them.")

    def seconds_compiling(self) -> float:
        return self._compiled + (time.monotonic() - self._since if self._compilers else 0)


console = Console()


def say(message: str) -> None:
    if console.relay:
        console.relay(say, message)
    else:
        tqdm.write(message, file=sys.stderr)


def _compiling(begun: bool) -> None:
    console.compiling(begun)


@contextmanager
def naming_compilation() -> Iterator[None]:
    """numba tells of each function that it compiles, and of none that it loads from its cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            console.compiling(True)

        def on_end(self, event: Any) -> None:
            console.compiling(False)

    with event.install_listener("numba:compile", Listener()):
        yield


class Meter:
    """Counts like units of work, such as samples or jobs, and fractions of them."""

    def __init__(self, label: str, total: float, shown: bool = True, whole: Progress | None = None) -> None:
        """`whole` is told each advance, as a share of the total."""
        self._label, self._total, self._shown, self._whole = label, total or 1, shown, whole
        self._done, self._units = 0.0, 0
        self._start = self._last_line = time.monotonic()
        self._compiled_before = console.seconds_compiling()
        self._bar = None
        if shown and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}% |{bar:30}|{postfix}"
            self._bar = tqdm(desc=label, total=self._total, bar_format=layout, leave=False)

    def advance(self, amount: float = 1) -> None:
        amount = min(amount, self._total - self._done)
        self._done += amount
        if self._whole:
            self._whole(amount / self._total)
        if self._bar is not None:
            self._bar.set_postfix_str(self._left(), refresh=False)
            self._bar.update(amount)
        elif time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._note(f"{self._label} {self._done / self._total:.0%}")

    def finish_unit(self, event: str, quiet_for: float = 0) -> None:
        """Say `event` in a line that stays: the first, the last, and one in `quiet_for` seconds."""
        self._units += 1
        self.advance(max(0, self._units - self._done))
        if self._units in (1, self._total) or time.monotonic() - self._last_line >= quiet_for:
            self._note(event)

    def _note(self, event: str) -> None:
        self._last_line = time.monotonic()
        if self._shown:
            spent = f"{_duration(self._last_line - self._start)} spent"
            say(f"{event} ({', '.join(filter(None, [spent, self._left()]))})")

    def _left(self) -> str:
        # The steps within a unit differ in cost, so the first few would give any figure.
        if self._units >= self._total or not (self._units or self._done >= _ENOUGH_TO_ESTIMATE * self._total):
            return ""
        compiled = console.seconds_compiling() - self._compiled_before
        worked = max(0, time.monotonic() - self._start - compiled)
        return f"about {_duration(worked * (self._total / self._done - 1))} left"

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    return tqdm.format_interval(round(seconds))
