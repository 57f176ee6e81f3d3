"""Setting one value of a composed config.

Hydra asks for a + before any key that the config's files leave out. Here a key needs none if something will
take it: the class that its mapping names, or the class that is handed that mapping, as a schedule is a stage.
"""

import re
from typing import Any

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf, open_dict

from ppgd.config._instantiate import locate, parameters
from ppgd.config._messages import as_input_error, suggestion
from ppgd.core import InputError

_ABSENT = object()


def apply(override: Override, config: DictConfig) -> None:
    key, value = override.key_or_group, override.value()
    if override.package is not None:
        raise InputError(f"{override.input_line} places a group, and there is no group {key!r}.")
    with as_input_error():
        plain = OmegaConf.to_container(config)
        old = select(plain, key, _ABSENT)
        if not (override.is_add() or override.is_force_add()):
            require_key(plain, key)
        if override.is_delete():
            if old is _ABSENT or value not in (None, old):
                raise InputError(f"{override.input_line} cannot be deleted: the config has no such setting.")
            parent, _, name = key.rpartition(".")
            with open_dict(node := OmegaConf.select(config, parent)):
                del node[int(name) if OmegaConf.is_list(node) else name]
            return
        # Hydra would also merge a new class's keys with the old one's.
        merge = isinstance(value, dict) and isinstance(old, dict) and "_target_" not in value
        if merge and not (override.is_add() or override.is_force_add()):
            for name in value:  # type: ignore[union-attr]
                require_key(plain, f"{key}.{name}")
        OmegaConf.update(config, key, value, merge=merge, force_add=True)


def require_key(config: Any, key: str) -> None:
    """Raise InputError unless the plain `config` has this dotted key, or something there would take it."""
    node, handed_on = config, False
    names = _names(key)
    for depth, name in enumerate(names):
        if not isinstance(node, dict):
            return
        if name in node:
            node, handed_on = node[name], handed_on or "_target_" in node
            continue
        parent, known = ".".join(names[:depth]), list(map(str, node))
        if "_target_" in node:
            taken = parameters(locate(node["_target_"], parent))
            if taken is None or name in taken:
                return
            known += [each for each in taken if each not in known]
        # Among named parts, such as the stages, a new name is more likely a slip than a new part.
        elif handed_on and not (node and all(isinstance(each, dict | None) for each in node.values())):
            return
        where = f"{parent} has no key {name!r}" if parent else f"There is no key or group {name!r}"
        inner = [f"{key}.{name}" for key, part in node.items() if isinstance(part, dict) and name in part]
        hint = f" Did you mean {'.'.join([*names[:depth], inner[0]])}?" if inner else suggestion(name, known)
        raise InputError(f"{where}.{hint}")


def select(config: Any, key: str, default: Any = None) -> Any:
    """The value at a dotted key of a plain config."""
    for name in _names(key):
        if isinstance(config, list) and name.isdecimal() and int(name) < len(config):
            config = config[int(name)]
        elif isinstance(config, dict) and name in config:
            config = config[name]
        else:
            return default
    return config


def literal(plain: Any) -> Any:
    """Resolved data, escaped so that OmegaConf reads no reference in its text."""
    if isinstance(plain, dict):
        return {key: literal(value) for key, value in plain.items()}
    if isinstance(plain, list):
        return [literal(item) for item in plain]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", plain) if isinstance(plain, str) else plain


def _names(key: str) -> list[str]:
    return [name for name in key.split(".") if name]
