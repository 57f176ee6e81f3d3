"""What the runs of one process share: its observations, the scenes over them, and their files' checksums."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ppgd.config import Job, Observation, Observations, Origin, collected_warnings
from ppgd.core import InputError, Scene, Window
from ppgd.runner._scene import build_scene, scene_files
from ppgd.runs import checksum

_NAMES_SHOWN = 8
_OWN_STREAMS = (Path("/dev"), Path("/dev/fd"))


class Source:
    """An origin, shared by the jobs that have the same process. It draws no observation twice in a row."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self._latest: tuple[int, Observation] | None = None
        self._checksums: dict[Path, str] = {}
        self._scenes: dict[tuple[str, Window], Scene] = {}

    def checksums(self, scene: Mapping[str, Any]) -> dict[str, str]:
        """Of every file that the observation and this scene are read from, by path."""
        paths = [*self.origin.inputs(), *scene_files(scene)]
        self._checksums |= {path: self._checksum(path) for path in paths if path not in self._checksums}
        return {str(path): self._checksums[path] for path in paths}

    def can_be_read_again(self) -> bool:
        """False for a pipe, which no other process can read after this one."""
        return all(path.is_file() and path.parent not in _OWN_STREAMS for path in self._checksums)

    def observe(self, seed: int, pattern: Any = None) -> Observation:
        """`pattern` picks one of a file's named patterns."""
        if self._latest is None or self._latest[0] != seed:
            with collected_warnings() as messages:
                seen = self.origin.observe(seed)
            notes = (*seen.notes, *messages)
            self._latest = seed, Observations.of(seen.patterns, seen.names, seen.fields, notes)
        return _picked(self._latest[1], pattern)

    def example(self, seed: int, pattern: Any = None) -> Observation:
        """An observation to check a model against: that of any seed, if one is at hand."""
        return self.observe(self._latest[0] if self._latest else seed, pattern)

    def scene(self, settings: Mapping[str, Any], observed: Window) -> Scene:
        if (key := (json.dumps(settings, default=str), observed)) not in self._scenes:
            self._scenes[key] = build_scene(settings, observed)
        return self._scenes[key]

    def _checksum(self, path: Path) -> str:
        with suppress(OSError):
            if path.is_file():
                return checksum(path)
        # Reading says what is wrong with the path. A pipe cannot be read twice: its points stand in for it.
        points = b"".join(pattern.positions.tobytes() for pattern in self.example(0).patterns)
        return hashlib.sha256(points).hexdigest()


def source_key(job: Job) -> str:
    """The same for jobs that can share a Source. The runs of one file's patterns read it once."""
    node = job.config["process"]
    if isinstance(node, dict) and "_target_" not in node:
        node = node | {"pattern": node.get("pattern") is not None}
    return json.dumps(node, default=str)


def _picked(observation: Observation, name: Any) -> Observation:
    names = observation.names
    if name is None or not names:
        return observation
    if str(name) not in names:
        listed = ", ".join(names[:_NAMES_SHOWN]) + ", …" * (len(names) > _NAMES_SHOWN)
        raise InputError(f"process.pattern is {name!r}, but the patterns with enough points are: {listed}.")
    pattern = observation.patterns[names.index(str(name))]
    return Observations.of([pattern], [str(name)], notes=observation.notes)
