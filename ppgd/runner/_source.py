import hashlib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ppgd.config import Observation, Origin
from ppgd.core import PpgdWarning
from ppgd.runs import checksum


class Source:
    """An origin, shared by the jobs that have the same process. It draws no observation twice in a row."""

    def __init__(self, origin: Origin, seed: int, checksums: Mapping[str, str] | None = None) -> None:
        self.origin = origin
        self._seed, self.latest = seed, self._observe(seed)
        self.checksums = dict(checksums or self._checksums())

    def observe(self, seed: int) -> Observation:
        if seed != self._seed:
            self._seed, self.latest = seed, self._observe(seed)
        return self.latest

    def _observe(self, seed: int) -> Observation:
        with collected_warnings() as messages:
            observation = self.origin.observe(seed)
        return observation._replace(notes=(*observation.notes, *messages))

    def _checksums(self) -> dict[str, str]:
        # A pipe cannot be read twice: its points stand in for it.
        points = hashlib.sha256(self.latest.pattern.positions.tobytes()).hexdigest()
        return {str(path): checksum(path) if path.is_file() else points for path in self.origin.inputs()}


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Holds back ppgd's own warnings, so that they can be recorded as well as shown."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", PpgdWarning)
        show = warnings.showwarning

        def collect(message: Any, category: type[Warning], *where: Any) -> None:
            if not issubclass(category, PpgdWarning):
                show(message, category, *where)
            elif f"warning: {message}" not in messages:
                messages.append(f"warning: {message}")

        warnings.showwarning = collect  # type: ignore[assignment]
        yield messages
