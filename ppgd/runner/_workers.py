"""Worker processes that end with their parent, and whose deaths cost one piece of work each.

The pools of joblib and concurrent.futures break as a whole when one process is killed, without saying whose
work it held, and carry no progress back. Here each worker has its own pipes, and a thread that feeds it.
"""

import errno
import gc
import json
import os
import pickle
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from ppgd.core import InputError, PpgdError, PpgdWarning, RunError, thread_variables, warn
from ppgd.runner._signals import STOPPING, raise_if_stopped

Task = Callable[[Any, Any], Any]
"""Called with an item, and with a stand-in whose methods call those of the item's listener in the parent."""

# The parent alone answers a signal that is sent to the whole group, even while a worker is still importing.
_MAIN = f"""
import json, signal, sys
for each in {list(map(int, STOPPING))}:
    signal.signal(each, signal.SIG_IGN)
sys.path[:], modules = json.loads(sys.argv[1])
from {__name__} import serve
serve(modules)
"""


class Killed(RunError):
    """A worker died: no handler of its own could say why."""


def cores() -> int:
    """How many cores this process may use, within its affinity and its container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def reason(error: BaseException) -> str:
    """An error as one message for the user."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        what = f"{error.filename} cannot be written: {error.strerror}" if error.filename else error.strerror
        return f"{what}. Free some space: the same command then finishes the rest."
    return str(error) if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"


class Workers:
    """A pool of processes, which is empty until it is started."""

    def __init__(self, preload: Iterable[str] = ()) -> None:
        """Workers import the modules `preload` as they start, while the parent prepares their work."""
        self._preload = list(preload)
        self._todo: SimpleQueue[tuple[bytes, Any, bytes] | None] = SimpleQueue()
        self._news: SimpleQueue[tuple[str, Any, bytes]] = SimpleQueue()
        self._feeders: list[threading.Thread] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting = threading.Lock()
        self._closed = False
        self._waiting = 0

    @property
    def size(self) -> int:
        return len(self._feeders)

    @property
    def is_behind(self) -> bool:
        """Whether some work has not yet reached a worker."""
        return not self._todo.empty()

    def start(self, count: int, threads: int = 1) -> None:
        """Have at least `count` workers."""
        environment = os.environ | thread_variables(threads)
        while len(self._feeders) < count:
            feeder = threading.Thread(target=self._feed, args=(environment,), daemon=True)
            feeder.start()
            self._feeders.append(feeder)

    def submit(self, task: Task, items: Iterable[Any]) -> None:
        """`task` travels to each worker once, however many items it gets."""
        pickled = cloudpickle.dumps(task)
        for item in items:
            self._waiting += 1
            self._todo.put((pickled, item, cloudpickle.dumps(item)))

    def results(
        self, listener_of: Callable[[Any], Any] | None = None, *, despite_a_stop: bool = False
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its result or its error, as they come."""
        while self._waiting:
            if not despite_a_stop:
                raise_if_stopped()
            try:
                # On Windows, Ctrl-C does not end a wait that has no timeout.
                kind, item, pickled = self._news.get(timeout=0.5)
            except Empty:
                continue
            value = pickle.loads(pickled)
            if kind == "result":
                self._waiting -= 1
                yield item, value
            elif kind == "warning":
                warn(value)
            elif listener_of:
                getattr(listener_of(item), kind)(*value)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        with self._starting:
            self._closed = True
        for process in self._processes:
            process.kill()
        for _ in self._feeders:
            self._todo.put(None)
        for feeder in self._feeders:
            feeder.join()

    def _feed(self, environment: dict[str, str]) -> None:
        process, held = None, None
        with suppress(OSError):  # The first piece of work will meet the same error, and report it.
            process = self._spawn(environment)
        while (work := self._todo.get()) and not self._closed:
            task, item, pickled = work
            try:
                if process is None or process.poll() is not None:
                    process, held = self._spawn(environment), None
                assert process.stdin and process.stdout
                pickle.dump((None if task is held else task, pickled), process.stdin)
                process.stdin.flush()
                held, kind = task, None
                while kind != "result":
                    kind, value = pickle.load(process.stdout)
                    self._news.put((kind, item, value))
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                if process:
                    _end(process)
                self._news.put(("result", item, pickle.dumps(Killed(str(error)))))
        if process:
            _end(process)

    def _spawn(self, environment: dict[str, str]) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-Pu", "-c", _MAIN, json.dumps([list(map(str, sys.path)), self._preload])]
        with self._starting:
            if self._closed:
                raise ChildProcessError
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
            )
            self._processes.append(process)
        return process


def _end(process: subprocess.Popen[bytes]) -> None:
    """Once this returns, the system has freed the locks that the worker held."""
    with suppress(OSError), process:
        process.kill()


class _Relay:
    """Sends every call of a method to the parent, by the method's name."""

    def __init__(self, reply: Callable[[str, Any], None]) -> None:
        self._reply = reply

    def __getattr__(self, method: str) -> Callable[..., None]:
        return lambda *arguments: self._reply(method, arguments)


def serve(modules: list[str]) -> None:
    """A worker's whole life."""
    gc.set_threshold(100_000, 3, 3)  # Importing makes many objects and little garbage.
    replies = os.fdopen(os.dup(1), "wb")
    pipe = os.fdopen(os.dup(0), "rb")
    # What a plug-in reads or prints must not mix with the orders and replies.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    orders: SimpleQueue[tuple[bytes | None, bytes]] = SimpleQueue()
    replying = threading.Lock()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                orders.put(pickle.load(pipe))
        os._exit(0)  # The parent is gone, and an orphan would go on writing under a lock.

    def reply(kind: str, value: Any) -> None:
        message = pickle.dumps((kind, cloudpickle.dumps(value)))
        try:
            with replying:
                replies.write(message)
                replies.flush()
        except OSError:
            os._exit(0)

    def show(message: Any, category: type[Warning], *where: Any) -> None:
        if issubclass(category, PpgdWarning):
            reply("warning", str(message))
        else:
            show_here(message, category, *where)

    threading.Thread(target=listen, daemon=True).start()
    show_here, warnings.showwarning = warnings.showwarning, show  # type: ignore[assignment]
    for module in modules:
        import_module(module)
    task, held = None, b""
    while True:
        new, item = orders.get()
        if new:
            task, held = None, new
        try:
            task = task or pickle.loads(held)
            reply("result", task(pickle.loads(item), _Relay(reply)))
        except (Exception, SystemExit) as error:
            # The error itself may be of a class that the parent cannot rebuild.
            told = (InputError if isinstance(error, InputError) else RunError)(reason(error))
            told.add_note(traceback.format_exc())
            reply("result", told)
