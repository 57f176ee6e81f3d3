"""Progress and the time left, on standard error: a bar on a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from tqdm import tqdm

from ppgd._progress import announce_compilation, watching_compilation

Progress = Callable[[float], None]

_SECONDS_OF_SILENCE, _SECONDS_BETWEEN_LINES = 2, 10
_ENOUGH_TO_ESTIMATE = 0.2
"""The share of all the work after which the time left is given, though no whole unit is done yet."""


class Console:
    """Where messages go, and a clock that stops for compiling, which says nothing about the work left."""

    def __init__(self) -> None:
        self.relay: Callable[..., None] | None = None
        """In a worker, this calls a function in the parent process."""
        self.news_time: float | None = None
        """When a worker's news was sent, while it is handled. It may have waited seconds for MLflow."""
        self._compilers = 0
        self._compiled = self._since = 0.0

    def compiling(self, begun: bool) -> None:
        worked, self._since = self.working_time(), self._now()
        self._compiled = self._since - worked
        self._compilers = max(0, self._compilers + (1 if begun else -1))
        if self.relay:
            self.relay(_compiling, begun)
        elif begun:
            announce_compilation(True)

    def forget_compilers(self) -> None:
        """A worker that was killed never says that it has finished."""
        while self._compilers:
            self.compiling(False)

    def working_time(self) -> float:
        return (self._since if self._compilers else self._now()) - self._compiled

    def _now(self) -> float:
        return self.news_time or time.monotonic()


console = Console()


def say(message: str) -> None:
    if console.relay:
        console.relay(say, message)
    else:
        tqdm.write(message, file=sys.stderr)


def _compiling(begun: bool) -> None:
    console.compiling(begun)


def naming_compilation() -> AbstractContextManager[None]:
    return watching_compilation(console.compiling)


@contextmanager
def announced(work: str, shown: bool = True) -> Iterator[None]:
    """Name work that reports no progress, if it lasts."""
    timer = threading.Timer(_SECONDS_OF_SILENCE, say, [f"{work}..."])
    if shown:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


class Meter:
    """Counts like units of work, such as samples or jobs, and fractions of them."""

    def __init__(self, label: str, total: float, shown: bool = True, whole: Progress | None = None) -> None:
        """`whole` is told each advance, as a share of the total."""
        self._label, self._total, self._shown, self._whole = label, total or 1, shown, whole
        self._done, self._units = 0.0, 0
        self._start = self._last_line = time.monotonic()
        self._silence = _SECONDS_OF_SILENCE
        self._first: tuple[float, float] | None = None
        self._bar = None
        if shown and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}% |{bar:30}| {unit}"
            self._bar = tqdm(
                desc=label, total=self._total, bar_format=layout, unit="", miniters=0, leave=False
            )

    def advance(self, amount: float = 1) -> None:
        self._count(amount)
        if self._bar is None and time.monotonic() - self._last_line > self._silence:
            self._note(f"{self._label} {self._done / self._total:.0%}")

    def finish_unit(self, event: str, quiet_for: float = 0, rest: float = 0) -> None:
        """Say `event` in a line that stays: the first, the last, and one in `quiet_for` seconds.

        `rest` is the part of this unit that `advance` has not counted.
        """
        self._units += 1
        self._count(max(rest, self._units - self._done))
        if self._units in (1, self._total) or time.monotonic() - self._last_line >= quiet_for:
            self._note(event)

    def _count(self, amount: float) -> None:
        amount = max(0, min(amount, self._total - self._done))
        self._done += amount
        # The pace counts from the first step: what came before it, such as imports, will not come again.
        self._first = self._first or (console.working_time(), self._done)
        if self._whole:
            self._whole(amount / self._total)
        if self._bar is not None:
            self._bar.unit = self._left()
            self._bar.update(amount)

    def _note(self, event: str) -> None:
        self._last_line, self._silence = time.monotonic(), _SECONDS_BETWEEN_LINES
        if self._shown:
            spent = f"{_duration(self._last_line - self._start)} spent"
            say(f"{event} ({', '.join(filter(None, [spent, self._left()]))})")

    def _left(self) -> str:
        # The steps within a unit differ in cost, so the first few would give any figure.
        is_early = not self._units and self._done < _ENOUGH_TO_ESTIMATE * self._total
        if is_early or not (self._first and self._first[1] < self._done < self._total * (1 - 1e-9)):
            return ""
        pace = max(0, console.working_time() - self._first[0]) / (self._done - self._first[1])
        return f"about {_duration(pace * (self._total - self._done))} left"

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    return tqdm.format_interval(round(seconds))
