"""Hydra's `_target_` convention, on resolved data.

Hydra's own `instantiate` would interpolate again, and so evaluate a file named `${x}.csv`.
"""

import functools
import inspect
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any

from ppgd.config._messages import suggestion
from ppgd.core import InputError

_DIRECTIVES = ("_target_", "_args_", "_partial_", "_recursive_", "_convert_")


def instantiate(node: Any, key: str) -> Any:
    """`node`, with every mapping that has a `_target_` built. `key` names it in messages."""
    if isinstance(node, list):
        return [instantiate(item, f"{key}.{index}") for index, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    settings = {
        name: instantiate(value, f"{key}.{name}") if node.get("_recursive_", True) else value
        for name, value in node.items()
        if name not in _DIRECTIVES
    }
    if "_target_" not in node:
        return settings
    target = locate(node["_target_"], key)
    arguments = instantiate(node.get("_args_", []), key)
    if node.get("_partial_"):
        return functools.partial(target, *arguments, **settings)
    try:
        return target(*arguments, **settings)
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


def targets(node: Any) -> Iterator[str]:
    """Every `_target_` in a config."""
    if isinstance(node, dict) and "_target_" in node:
        yield node["_target_"]
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from targets(child)


def parameters(target: Callable[..., Any]) -> list[str] | None:
    """The names that `target` takes; None if it takes any, or does not say."""
    try:
        taken = inspect.signature(target).parameters
    except (TypeError, ValueError):
        return None
    return None if any(each.kind is each.VAR_KEYWORD for each in taken.values()) else list(taken)
