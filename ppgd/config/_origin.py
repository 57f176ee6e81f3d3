"""Where the observation comes from: a process, or a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ppgd import io
from ppgd.config._build import build_process
from ppgd.config._compose import suggestion
from ppgd.config._warnings import collected_warnings
from ppgd.core import Array, InputError, PointPattern, stream

Spectrum = Callable[[Array], Array | None]


class Observation(NamedTuple):
    pattern: PointPattern
    fields: Mapping[str, Array] = {}
    notes: tuple[str, ...] = ()


class Origin(Protocol):
    def inputs(self) -> list[Path]:
        """The files that the observation depends on."""

    def observe(self, seed: int) -> Observation: ...

    def reference(self, seed: int, index: int) -> PointPattern | None:
        """Another draw like the observation; None where there is only the one."""

    def theory_spectrum(self) -> Spectrum | None: ...


def build_origin(config: Mapping[str, Any]) -> Origin:
    node = config["process"]
    if not isinstance(node, dict):
        raise InputError("process must name a config, such as process=voronoi.")
    if not isinstance(node.get("periodic"), bool):
        raise InputError(f"process.periodic must be true or false, not {node.get('periodic')!r}.")
    return _File(node) if "path" in node and "_target_" not in node else _Simulation(config)


class _Simulation:
    def __init__(self, config: Mapping[str, Any]) -> None:
        self._process = build_process(config)
        self._source = config["process"]["window"]
        if self._source is None:
            raise InputError("A simulated process needs process.window, such as [0,1,0,1].")
        self._window = io.read_window(self._source, periodic=config["process"]["periodic"])
        if hasattr(self._process, "check"):
            self._process.check(self._window)

    def inputs(self) -> list[Path]:
        own = self._process.inputs() if hasattr(self._process, "inputs") else ()
        return [*map(Path, own), *_window_files(self._source)]

    def observe(self, seed: int) -> Observation:
        rng = stream(seed, "observation")
        if hasattr(self._process, "realize"):
            realization = self._process.realize(self._window, rng)
            return Observation(self._checked(realization.pattern), realization.fields)
        return Observation(self._checked(self._process.sample(self._window, rng)))

    def reference(self, seed: int, index: int) -> PointPattern:
        return self._checked(self._process.sample(self._window, stream(seed, "reference", index)))

    def theory_spectrum(self) -> Spectrum | None:
        known = hasattr(self._process, "theory_spectrum")
        return partial(self._process.theory_spectrum, self._window) if known else None

    def _checked(self, pattern: Any) -> PointPattern:
        if not (isinstance(pattern, PointPattern) and pattern.window == self._window):
            raise InputError(
                f"process ({type(self._process).__name__}): sample(window, rng) must return "
                f"ppgd.PointPattern(positions, window) on the given window, not {type(pattern).__name__}."
            )
        return pattern


class _File:
    _OPTIONS = ("window", "periodic", "x", "y", "marks", "where", "sheet", "decimal")

    def __init__(self, node: Mapping[str, Any]) -> None:
        self._options = dict(node)
        self._path = str(self._options.pop("path"))
        for name in self._options.keys() - self._OPTIONS:
            raise InputError(f"process has no key {name!r}.{suggestion(name, self._OPTIONS)}")

    def inputs(self) -> list[Path]:
        return [Path(self._path).expanduser(), *_window_files(self._options["window"])]

    def observe(self, seed: int) -> Observation:
        return self._read

    @cached_property
    def _read(self) -> Observation:
        notes: list[str] = []
        with collected_warnings() as warnings:
            pattern = io.read(self._path, **self._options, notify=notes.append)
        return Observation(pattern, notes=(*notes, *warnings))

    def reference(self, seed: int, index: int) -> None:
        return None

    def theory_spectrum(self) -> None:
        return None


def _window_files(source: Any) -> list[Path]:
    return [path] if (path := io.window_file(source)) else []
