"""Where a run's observation comes from: a simulated process, a file, or a run's folder."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ppgd import io
from ppgd.config._build import Config, build_process, suggestion
from ppgd.core import (
    Array,
    InputError,
    Integer,
    PointPattern,
    Raster,
    Scene,
    Window,
    check,
    collected_warnings,
    stream,
)
from ppgd.runs import RunFolder, checksum

Spectrum = Callable[[Array], Array | None]
_SCENE_KEYS = tuple(each.name for each in fields(Scene))
_NAMES_SHOWN = 8


@dataclass(frozen=True)
class Observation:
    """What a run observes."""

    patterns: Sequence[PointPattern]
    names: Sequence[str] = ()
    """With `by`, each pattern's value."""
    fields: Mapping[str, Array] = field(default_factory=dict)
    """The fields behind the first pattern, by name."""
    notes: Sequence[str] = ()
    """What was assumed on the way, and the warnings."""


class Source:
    """What the group `process` names. Jobs with the same process share one, so that a file is read once."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._files = files
        self._latest: tuple[int, Observation] | None = None
        self._checksums: dict[Path, str] = {}
        self._scenes: dict[tuple[str, Window], Scene] = {}

    def observe(self, seed: int, pattern: Any = None) -> Observation:
        """The observation of this seed. `pattern` picks one of a file's named patterns."""
        if self._latest is None or self._latest[0] != seed:
            with collected_warnings() as warnings:
                seen = self._observe(seed)
            self._latest = seed, replace(seen, notes=(*seen.notes, *warnings))
        return _picked(self._latest[1], pattern)

    def example(self, seed: int, pattern: Any = None) -> Observation:
        """An observation to check a model against: that of any seed, if one is at hand."""
        return self.observe(self._latest[0] if self._latest else seed, pattern)

    def reference(self, seed: int, index: int, window: Window) -> PointPattern | None:
        """Another draw like the observation; None where there is only one, as for a file."""
        return None

    def theory_spectrum(self) -> Spectrum | None:
        """The exact spectrum as a function of the frequency, where it is known."""
        return None

    def scene(self, settings: Mapping[str, Any], observed: Window) -> Scene:
        """The scene with these settings, in the frame of the observed window."""
        if (key := (json.dumps(settings, default=str), observed)) not in self._scenes:
            self._scenes[key] = _build_scene(settings, observed)
        return self._scenes[key]

    def checksums(self, scene: Mapping[str, Any]) -> dict[str, str]:
        """The checksum of every file that the observation and this scene are read from, by path."""
        paths = [*self._files, *_window_files(scene.get("window"))]
        if raster := _raster_file(scene.get("trend")):
            paths += io.source_files(raster)
        self._checksums |= {path: self._checksum(path) for path in paths if path not in self._checksums}
        return {str(path): self._checksums[path] for path in paths}

    def can_be_read_again(self) -> bool:
        """False for a pipe, which no other process can read after this one."""
        streams = (Path("/dev"), Path("/dev/fd"))
        return all(path.is_file() and path.parent not in streams for path in self._checksums)

    def _observe(self, seed: int) -> Observation:
        raise NotImplementedError

    def _checksum(self, path: Path) -> str:
        with suppress(OSError):
            if path.is_file():
                return checksum(path)
        # Reading says what is wrong with the path. A pipe cannot be read twice: its points stand in for it.
        points = b"".join(pattern.positions.tobytes() for pattern in self.example(0).patterns)
        return hashlib.sha256(points).hexdigest()


def build_source(config: Config) -> Source:
    """The simulated process or the file that a config names. Nothing is drawn or read yet."""
    node = config["process"]
    if not isinstance(node.get("periodic"), bool):
        raise InputError(f"process.periodic must be true or false, not {node.get('periodic')!r}.")
    return _File(node) if "path" in node and "_target_" not in node else _Simulation(config)


class _Simulation(Source):
    """Draws from a process. A plug-in needs only `sample(window, rng)`: its other methods are optional."""

    def __init__(self, config: Config) -> None:
        node, files = config["process"], list[Path]()
        self._process = build_process(config, files)
        self._replicates = check(
            "process.replicates", node.get("replicates", 1), Annotated[Integer, Field(ge=1, le=1000)]
        )
        if node["window"] is None:
            raise InputError("A simulated process needs process.window, such as [0,1,0,1].")
        self._window = io.read_window(node["window"], periodic=node["periodic"])
        if hasattr(self._process, "check"):
            self._process.check(self._window)
        super().__init__([*files, *_window_files(node["window"])])

    def reference(self, seed: int, index: int, window: Window) -> PointPattern:
        return self._draw(window, stream(seed, "reference", index))

    def theory_spectrum(self) -> Spectrum | None:
        spectrum = getattr(self._process, "theory_spectrum", None)
        return partial(spectrum, self._window) if spectrum else None

    def _observe(self, seed: int) -> Observation:
        window = self._window
        rng, *others = (stream(seed, "observation", index) for index in range(self._replicates))
        if hasattr(self._process, "realize"):
            made = self._process.realize(window, rng)
            first, behind = self._checked(made.pattern, window), made.fields
        else:
            first, behind = self._draw(window, rng), {}
        return Observation([first, *(self._draw(window, rng) for rng in others)], fields=behind)

    def _draw(self, window: Window, rng: np.random.Generator) -> PointPattern:
        return self._checked(self._process.sample(window, rng), window)

    def _checked(self, pattern: Any, window: Window) -> PointPattern:
        if not (isinstance(pattern, PointPattern) and pattern.window == window):
            raise InputError(
                f"process ({type(self._process).__name__}): sample(window, rng) must return "
                f"ppgd.PointPattern(positions, window) on the given window, not {type(pattern).__name__}."
            )
        return pattern


class _File(Source):
    """Reads a file, which gives the same observation for every seed."""

    def __init__(self, node: Mapping[str, Any]) -> None:
        known = ("path", *io.READ_OPTIONS, "by", "pool", "pattern", "seed", "replicates")
        for name in node.keys() - known:
            raise InputError(f"process has no key {name!r}.{suggestion(name, known)}")
        self._path, self._by = str(node["path"]), node.get("by")
        self._options: dict[str, Any] = {name: node[name] for name in io.READ_OPTIONS if name in node}
        pool = check("process.pool", node.get("pool", False), Literal[True, False])
        one = node.get("pattern") is not None
        if self._by is None and (pool or one):
            flag = "--pool" if pool else "process.pattern"
            raise InputError(f"{flag} needs --by (process.by): the column that tells the patterns apart.")
        if pool and one:
            raise InputError("--pool takes every pattern, and process.pattern one of them: choose either.")
        if node.get("replicates", 1) != 1:
            raise InputError("process.replicates is for a simulated process. For a file: --by COLUMN --pool.")
        super().__init__([*io.source_files(self._path), *_window_files(node["window"])])

    def observe(self, seed: int, pattern: Any = None) -> Observation:
        return super().observe(0, pattern)

    def _observe(self, seed: int) -> Observation:
        from ppgd.synthesis import LEAST_POINTS

        notes: list[str] = []
        options: dict[str, Any] = self._options | {"notify": notes.append}
        if self._by is None:
            return Observation([io.read(self._path, **options)], notes=notes)
        named = io.read_patterns(self._path, by=self._by, fewest=LEAST_POINTS, **options)
        return Observation(list(named.values()), list(named), notes=notes)


class SavedSource(Source):
    """What a run's folder holds in place of its input files."""

    def __init__(self, folder: RunFolder) -> None:
        super().__init__([])
        self._folder = folder

    def reference(self, seed: int, index: int, window: Window) -> PointPattern | None:
        return self._folder.reference(index) if index in self._folder.reference_indices() else None

    def theory_spectrum(self) -> Spectrum | None:
        with suppress(InputError):  # The input files may be gone.
            return build_source(self._folder.config).theory_spectrum()
        return None

    def scene(self, settings: Mapping[str, Any], observed: Window) -> Scene:
        # A run that was stopped before it had notes may not have saved its scene either.
        return self._folder.scene() if "notes" in self._folder.record else super().scene(settings, observed)

    def checksums(self, scene: Mapping[str, Any]) -> dict[str, str]:
        return dict(self._folder.record["inputs"])

    def _observe(self, seed: int) -> Observation:
        folder = self._folder
        return Observation(folder.observations(), folder.record.get("patterns", ()), folder.fields())


def scene_settings(config: Config) -> dict[str, Any]:
    """The keys of `scene` that are set."""
    node = config.get("scene") or {}
    if not isinstance(node, Mapping):
        raise InputError("scene is a group of keys: set one of them, such as scene.count=500.")
    for name in node.keys() - _SCENE_KEYS:
        raise InputError(f"scene has no key {name!r}. Choose from: {', '.join(_SCENE_KEYS)}.")
    return {name: value for name, value in node.items() if value is not None and value is not False}


def _build_scene(settings: Mapping[str, Any], observed: Window) -> Scene:
    given = dict(settings)
    if "window" in given:
        try:
            window = io.read_window(given["window"], like=observed)
        except InputError as error:
            raise InputError(f"--into (scene.window): {error}") from None
        if window.dimension != observed.dimension:
            raise InputError(
                f"--into (scene.window) has {window.dimension} axes, and the observation "
                f"{observed.dimension}."
            )
        periodic = observed.periodic and window.is_box
        given["window"] = replace(window, periodic=periodic, units=observed.units, crs=observed.crs)
    if path := _raster_file(given.get("trend")):
        if not path.exists():
            raise InputError(
                f"--trend (scene.trend) takes auto, a length or a raster's file, and {path} is none."
            )
        if path.name.endswith(".trend.npz"):  # As `draw_runs` saves a raster that was in memory.
            with np.load(path) as saved:
                given["trend"] = Raster(saved["values"], Window(saved["bounds"].tolist()))
        else:
            given["trend"] = io.read_raster(path, like=[observed, given.get("window", observed)])
    return Scene(**given)


def _picked(observation: Observation, name: Any) -> Observation:
    names = list(observation.names)
    if name is None or not names:
        return observation
    if str(name) not in names:
        listed = ", ".join(names if len(names) <= _NAMES_SHOWN else [*names[:_NAMES_SHOWN], "…"])
        raise InputError(f"process.pattern is {name!r}, but the patterns with enough points are: {listed}.")
    return replace(observation, patterns=[observation.patterns[names.index(str(name))]], names=[str(name)])


def _window_files(source: Any) -> list[Path]:
    return io.source_files(path) if (path := io.window_file(source)) else []


def _raster_file(trend: Any) -> Path | None:
    return Path(trend).expanduser() if isinstance(trend, str) and trend != "auto" else None
