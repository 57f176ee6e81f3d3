"""Progress and the time left, on standard error: a bar on a terminal, and plain lines in a log."""

import sys
import time

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 10


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


class Meter:
    def __init__(self, label: str, total: float, shown: bool = True) -> None:
        self._label, self._total, self._done = label, total or 1, 0.0
        self._start = self._last_line = time.monotonic()
        self._shown = shown
        layout = "{desc} {percentage:3.0f}% |{bar:30}| {remaining} left"
        on_terminal = shown and sys.stderr.isatty()
        self._bar = (
            tqdm(desc=label, total=self._total, bar_format=layout, smoothing=0, leave=False)
            if on_terminal
            else None
        )

    def advance(self, amount: float = 1) -> None:
        amount = min(amount, self._total - self._done)
        self._done += amount
        if self._bar is not None:
            self._bar.update(amount)
        elif time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self.note(f"{self._label} {self._done / self._total:.0%}")

    def note(self, event: str) -> None:
        """A line that stays."""
        self._last_line = time.monotonic()
        spent = self._last_line - self._start
        left = f", {_duration(spent * (self._total / self._done - 1))} left" if self._done else ""
        if self._shown:
            say(f"{event} ({_duration(spent)} spent{left})")

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _duration(seconds: float) -> str:
    return tqdm.format_interval(round(seconds))
