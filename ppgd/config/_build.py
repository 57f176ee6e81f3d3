"""The objects that a resolved config names, by Hydra's `_target_` convention.

Hydra's own `instantiate` would resolve references again, and so evaluate a file named `${x}.csv`.
"""

from __future__ import annotations

import difflib
import functools
import inspect
import os
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppgd.core import InputError

if TYPE_CHECKING:
    from ppgd.synthesis import Model

Config = Mapping[str, Any]
_DIRECTIVES = ("_target_", "_args_", "_partial_", "_recursive_", "_convert_")
_MODEL_KEYS = ("variability", "device", "threads", "budget", "snapshots")


def build_model(config: Config, inputs: list[Path] | None = None) -> Model:
    """The model that a config names. `inputs` gains the files that its parts declare."""
    from ppgd.synthesis import Model

    return Model(
        instantiate(config["descriptor"], "descriptor", inputs) if config.get("descriptor") else None,
        instantiate(config["schedule"], "schedule", inputs),
        **{key: config[key] for key in _MODEL_KEYS if key in config},
    )


def build_process(config: Config, inputs: list[Path] | None = None) -> Any:
    """The process that a config names. `inputs` gains the files that its parts declare."""
    node = {key: value for key, value in config["process"].items() if key not in ("window", "periodic")}
    if "_target_" not in node:
        raise InputError("A process's config needs a _target_: the class that has sample(window, rng).")
    # These two say which observations a run draws, unless a plug-in has a setting of that name.
    for key in node.keys() & {"seed", "replicates"}:
        if node[key] is None or key not in (parameters(locate(node["_target_"], "process")) or ()):
            del node[key]
    built = instantiate(node, "process", inputs)
    _check_methods(built, "process", sample=("window", "rng"))
    return built


def build_evaluators(config: Config, inputs: list[Path] | None = None) -> dict[str, Any]:
    """The evaluators that a config names, by name. `inputs` gains the files that they declare."""
    built = instantiate(config.get("evaluator") or {}, "evaluator", inputs)
    if not isinstance(built, Mapping):
        raise InputError("An evaluator config maps names to evaluators: put its _target_ under a name.")
    evaluators = {name: evaluator for name, evaluator in built.items() if evaluator is not None}
    for name, evaluator in evaluators.items():
        _check_methods(evaluator, f"evaluator.{name}", summarise=("pattern",), compare=("summaries",))
    return evaluators


def instantiate(node: Any, key: str, inputs: list[Path] | None = None) -> Any:
    """`node`, with every mapping that has a `_target_` built. `key` names it in messages."""
    if isinstance(node, list):
        return [instantiate(item, f"{key}.{index}", inputs) for index, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    settings = {
        name: instantiate(value, f"{key}.{name}", inputs) if node.get("_recursive_", True) else value
        for name, value in node.items()
        if name not in _DIRECTIVES
    }
    if "_target_" not in node:
        return settings
    target = locate(node["_target_"], key)
    arguments = instantiate(node.get("_args_", []), key, inputs)
    if node.get("_partial_"):
        return functools.partial(target, *arguments, **settings)
    try:
        built = target(*arguments, **settings)
        if inputs is not None and callable(getattr(built, "inputs", None)):
            paths = built.inputs()
            inputs += map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths)
        return built
    except InputError as error:
        # A constructor knows its setting's name, but not where in the config it sits.
        if str(error).partition(" must ")[0] in settings:
            raise InputError(f"{key}.{error}") from None
        raise
    except Exception as error:
        accepted = parameters(target)
        for name in settings:
            if accepted is not None and name not in accepted:
                raise InputError(f"{key} has no key {name!r}.{suggestion(str(name), accepted)}") from None
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"{key} cannot be built by {node['_target_']}. {reason}") from None


def locate(name: str, key: str) -> Callable[..., Any]:
    """The class or function that a `_target_` names."""
    try:
        target = pkgutil.resolve_name(name)
    except Exception as error:
        raise InputError(
            f"{key}._target_ is {name}, which cannot be imported ({type(error).__name__}: {error}). "
            "A module of your own goes in the folder given to --config-dir."
        ) from None
    if not callable(target):
        raise InputError(f"{key}._target_ must name a class or a function, and {name} is neither.")
    return target


def parameters(target: Callable[..., Any]) -> list[str] | None:
    """The names that `target` takes; None if it takes any, or does not say."""
    try:
        taken = inspect.signature(target).parameters
    except (TypeError, ValueError):
        return None
    return None if any(each.kind is each.VAR_KEYWORD for each in taken.values()) else list(taken)


def suggestion(name: str, options: Iterable[str]) -> str:
    """The end of a message on an unknown name: the nearest known one, and the list of them."""
    known = [option for option in options if not option.startswith("_")]
    by_case = [option for option in known if option.lower() == name.lower()]
    close = by_case or difflib.get_close_matches(name, known, n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return guess + (f" Choose from: {', '.join(known)}." if known else "")


def _check_methods(part: Any, key: str, **methods: tuple[str, ...]) -> None:
    """Raise InputError unless `part` has each method, and it takes as many arguments as are named."""
    for name, arguments in methods.items():
        needed = f"{key} ({type(part).__name__}) needs a method {name}({', '.join(arguments)})"
        method = getattr(part, name, None)
        if not callable(method):
            raise InputError(f"{needed}, and has none.")
        signature = inspect.signature(method)
        try:
            signature.bind(*arguments)
        except TypeError:
            raise InputError(f"{needed}, but has {name}{signature}.") from None
