"""Stopping on a signal: Ctrl-C, a polite kill, or a cluster's time limit.

Each becomes a KeyboardInterrupt, which no `except Exception` takes for a failure of the work. Compiled code
and finalisers can still swallow or rename an exception, so the signal is also remembered.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

# Windows lacks the last two, which clusters send ahead of a time limit.
STOPPING = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2")]


@dataclass
class _State:
    cause: BaseException | None = None
    postponing: bool = False


_state = _State()


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """A handler that was there still runs, as submitit's must to requeue its job.

    What it raises is held back until the block has recorded the interruption and ended.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {each: signal.getsignal(each) for each in STOPPING}
    before = {each: handler for each, handler in before.items() if handler not in (signal.SIG_IGN, None)}

    def stop(number: int, frame: FrameType | None) -> None:
        handler = before[signal.Signals(number)]
        try:
            (handler if callable(handler) else signal.default_int_handler)(number, frame)
        except BaseException as cause:
            first = _state.cause is None
            _state.cause = _state.cause or cause
            if not (first and _state.postponing):
                raise KeyboardInterrupt from None

    for each in before:
        signal.signal(each, stop)
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
        cause, _state.cause = _state.cause, None
        if cause is not None:
            raise cause


@contextmanager
def postponing_a_stop() -> Iterator[None]:
    """A first signal waits until the block ends. A second one does not."""
    if _state.cause is not None or threading.current_thread() is not threading.main_thread():
        yield
        return
    _state.postponing = True
    try:
        yield
    finally:
        _state.postponing = False
    raise_if_stopped()


def raise_if_stopped() -> None:
    if _state.cause is not None:
        raise KeyboardInterrupt
