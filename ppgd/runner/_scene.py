"""From the config group `scene` to a Scene in the observation's frame."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ppgd import io
from ppgd.core import InputError, Scene, Window

_KEYS = tuple(field.name for field in fields(Scene))


def scene_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `scene` that are set."""
    node = config.get("scene") or {}
    if not isinstance(node, Mapping):
        raise InputError("scene is a group of keys: set one of them, such as scene.count=500.")
    for name in node.keys() - _KEYS:
        raise InputError(f"scene has no key {name!r}. Choose from: {', '.join(_KEYS)}.")
    return {name: value for name, value in node.items() if value is not None and value is not False}


def scene_files(settings: Mapping[str, Any]) -> list[Path]:
    paths = (io.window_file(settings.get("window")), _raster_file(settings.get("trend")))
    return [file for path in paths if path for file in io.source_files(path)]


def build_scene(settings: Mapping[str, Any], observed: Window) -> Scene:
    given = dict(settings)
    if "window" in given:
        given["window"] = _target(given["window"], observed)
    if path := _raster_file(given.get("trend")):
        if not path.exists():
            raise InputError(
                f"--trend (scene.trend) takes auto, a length or a raster's file, and {path} is none."
            )
        given["trend"] = io.read_raster(path, like=[observed, given.get("window", observed)])
    return Scene(**given)


def _target(source: Any, observed: Window) -> Window:
    try:
        window = io.read_window(source, like=observed)
    except InputError as error:
        raise InputError(f"--into (scene.window): {error}") from None
    if window.dimension != observed.dimension:
        raise InputError(
            f"--into (scene.window) has {window.dimension} axes, and the observation {observed.dimension}."
        )
    periodic = observed.periodic and window.is_box
    return replace(window, periodic=periodic, units=observed.units, crs=observed.crs)


def _raster_file(trend: Any) -> Path | None:
    return Path(trend).expanduser() if isinstance(trend, str) and trend != "auto" else None
