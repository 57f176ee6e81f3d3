import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ppgd.config import Observation, Origin, collected_warnings
from ppgd.core import PointPattern
from ppgd.runs import checksum


class Source:
    """An origin, shared by the jobs that have the same process. It draws no observation twice in a row."""

    def __init__(self, origin: Origin, checksums: Mapping[str, str] | None = None) -> None:
        self.origin = origin
        self._latest: tuple[int, Observation] | None = None
        self.checksums = dict(checksums or {str(path): self._checksum(path) for path in origin.inputs()})

    def observe(self, seed: int) -> Observation:
        if self._latest is None or self._latest[0] != seed:
            with collected_warnings() as messages:
                observation = self.origin.observe(seed)
            self._latest = seed, observation._replace(notes=(*observation.notes, *messages))
        return self._latest[1]

    def example(self, seed: int) -> PointPattern:
        """A pattern to check a model against: that of any seed, if one is at hand."""
        return (self._latest[1] if self._latest else self.observe(seed)).pattern

    def _checksum(self, path: Path) -> str:
        with suppress(OSError):
            if path.is_file():
                return checksum(path)
        # Reading says what is wrong with the path. A pipe cannot be read twice: its points stand in for it.
        return hashlib.sha256(self.example(0).positions.tobytes()).hexdigest()
