"""Where the observation comes from: a process, or a file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ppgd import io
from ppgd.config._build import build_process
from ppgd.config._messages import suggestion
from ppgd.config._warnings import collected_warnings
from ppgd.core import Array, InputError, PointPattern, Window, require_choice, require_integer, stream

Spectrum = Callable[[Array], Array | None]
_MOST_REPLICATES = 1000


class Observation(NamedTuple):
    """What a run observes.

    Attributes:
        pattern: The pattern; the first, if there are several.
        fields: The fields behind it, by name.
        notes: What was assumed on the way, and the warnings.
    """

    pattern: PointPattern
    fields: Mapping[str, Array] = {}
    notes: tuple[str, ...] = ()

    @property
    def patterns(self) -> Sequence[PointPattern]:
        """Every pattern, in order: a process's replicates, or those of each value of `by`."""
        return [self.pattern]

    @property
    def names(self) -> tuple[str, ...]:
        """With `by`, each pattern's value."""
        return ()


class Observations(Observation):
    """Any number of patterns. Programs unpack an `Observation` as three values, so it can gain no field."""

    _patterns: Sequence[PointPattern]
    _names: tuple[str, ...]

    @classmethod
    def of(
        cls,
        patterns: Sequence[PointPattern],
        names: Iterable[str] = (),
        fields: Mapping[str, Array] | None = None,
        notes: Iterable[str] = (),
    ) -> Observation:
        made = cls(patterns[0], fields or {}, tuple(notes))
        made._patterns, made._names = patterns, tuple(names)
        return made

    @property
    def patterns(self) -> Sequence[PointPattern]:
        return self._patterns

    @property
    def names(self) -> tuple[str, ...]:
        return self._names


class Origin(Protocol):
    """What the config group `process` names: a simulated process, or a file."""

    def inputs(self) -> list[Path]:
        """The files that the observation depends on."""

    def observe(self, seed: int) -> Observation:
        """Draw or read the observation.

        Args:
            seed: Chooses among a process's draws. A file gives the same for every seed.

        Returns:
            The observation.
        """

    def reference(self, seed: int, index: int, window: Window | None = None) -> PointPattern | None:
        """Another draw like the observation.

        Args:
            seed: The observation's.
            index: Which draw, from 0.
            window: Where to draw. By default, the observation's window.

        Returns:
            The pattern; None where there is only one, as for a file.
        """

    def theory_spectrum(self) -> Spectrum | None:
        """The exact spectrum as a function of the frequency, where it is known."""


def build_origin(config: Mapping[str, Any]) -> Origin:
    """Build what gives a run its observation.

    Args:
        config: A resolved config, as from `compose`.

    Returns:
        The simulated process or the file that its `process` names. Nothing is drawn or read yet.
    """
    node = config["process"]
    if not isinstance(node, dict):
        raise InputError("process must name a config, such as process=voronoi.")
    if not isinstance(node.get("periodic"), bool):
        raise InputError(f"process.periodic must be true or false, not {node.get('periodic')!r}.")
    return _File(node) if "path" in node and "_target_" not in node else _Simulation(config)


class _AnyProcess:
    """A plug-in needs only `sample(window, rng)`. This gives it the rest of what a `Process` has."""

    def __init__(self, process: Any) -> None:
        from ppgd.processes import Realization

        self.name, self.sample = type(process).__name__, process.sample
        defaults: dict[str, Any] = {
            "check": lambda window: None,
            "inputs": list,
            "realize": lambda window, rng: Realization(process.sample(window, rng)),
            "theory_spectrum": None,
        }
        self.check, self.inputs, self.realize, self.theory_spectrum = (
            getattr(process, name, default) for name, default in defaults.items()
        )


class _Simulation:
    def __init__(self, config: Mapping[str, Any]) -> None:
        node = config["process"]
        self._process = _AnyProcess(build_process(config))
        self._replicates = require_integer(
            "process.replicates", node.get("replicates", 1), at_least=1, at_most=_MOST_REPLICATES
        )
        self._source = node["window"]
        if self._source is None:
            raise InputError("A simulated process needs process.window, such as [0,1,0,1].")
        self._window = io.read_window(self._source, periodic=node["periodic"])
        self._process.check(self._window)

    def inputs(self) -> list[Path]:
        return [*map(Path, self._process.inputs()), *_window_files(self._source)]

    def observe(self, seed: int) -> Observation:
        first = self._process.realize(self._window, stream(seed, "observation"))
        streams = (stream(seed, "observation", index) for index in range(1, self._replicates))
        others = (self._draw(self._window, rng) for rng in streams)
        return Observations.of([self._checked(first.pattern, self._window), *others], fields=first.fields)

    def reference(self, seed: int, index: int, window: Window | None = None) -> PointPattern:
        return self._draw(window or self._window, stream(seed, "reference", index))

    def theory_spectrum(self) -> Spectrum | None:
        return self._process.theory_spectrum and partial(self._process.theory_spectrum, self._window)

    def _draw(self, window: Window, rng: np.random.Generator) -> PointPattern:
        return self._checked(self._process.sample(window, rng), window)

    def _checked(self, pattern: Any, window: Window) -> PointPattern:
        if not (isinstance(pattern, PointPattern) and pattern.window == window):
            raise InputError(
                f"process ({self._process.name}): sample(window, rng) must return "
                f"ppgd.PointPattern(positions, window) on the given window, not {type(pattern).__name__}."
            )
        return pattern


class _File:
    def __init__(self, node: Mapping[str, Any]) -> None:
        known = ("path", *io.READ_OPTIONS, "by", "pool", "pattern", "seed", "replicates")
        for name in node.keys() - known:
            raise InputError(f"process has no key {name!r}.{suggestion(name, known)}")
        self._path, self._by = str(node["path"]), node.get("by")
        self._options: dict[str, Any] = {name: node[name] for name in io.READ_OPTIONS if name in node}
        pool, one = node.get("pool", False), node.get("pattern") is not None
        require_choice("process.pool", pool, (True, False))
        if self._by is None and (pool or one):
            flag = "--pool" if pool else "process.pattern"
            raise InputError(f"{flag} needs --by (process.by): the column that tells the patterns apart.")
        if pool and one:
            raise InputError("--pool takes every pattern, and process.pattern one of them: choose either.")
        if node.get("replicates", 1) != 1:
            raise InputError("process.replicates is for a simulated process. For a file: --by COLUMN --pool.")

    def inputs(self) -> list[Path]:
        return [*io.source_files(self._path), *_window_files(self._options["window"])]

    def observe(self, seed: int) -> Observation:
        return self._read

    @cached_property
    def _read(self) -> Observation:
        from ppgd.synthesis import LEAST_POINTS

        notes: list[str] = []
        options: dict[str, Any] = self._options | {"notify": notes.append}
        with collected_warnings() as warnings:
            named = (
                {}
                if self._by is None
                else io.read_patterns(self._path, by=self._by, fewest=LEAST_POINTS, **options)
            )
            patterns = list(named.values()) or [io.read(self._path, **options)]
        return Observations.of(patterns, named, notes=(*notes, *warnings))

    def reference(self, seed: int, index: int, window: Window | None = None) -> None:
        return None

    def theory_spectrum(self) -> None:
        return None


def _window_files(source: Any) -> list[Path]:
    return io.source_files(path) if (path := io.window_file(source)) else []
