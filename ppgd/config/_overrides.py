"""Settings as typed: reading them, and applying them to a composed config.

Two things differ from plain Hydra. A value that its grammar cannot read is text. And a key needs no + if
something will take it: the class that its mapping names, or the class that is handed that mapping.
"""

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

from omegaconf import DictConfig, OmegaConf, open_dict

from ppgd.config._build import locate, parameters, suggestion
from ppgd.config._hydra import IntervalSweep, Override, as_input_error, quoted
from ppgd.core import InputError

MAX_JOBS = 10_000
ABSENT = object()

# A value that starts like this was meant for Hydra's grammar, so a slip in it is not taken as text.
_SHAPES = {
    r"\[": "A list looks like [1,2], with quotes around text: ['a b','é']",
    r"\{": "A mapping looks like {a:1,b:2}, with quotes around text: {a:'é'}",
    r"['\"]": "Quoted text ends with the quote that opened it",
    r"(range|choice|interval|glob|sort|shuffle|tag|int|float|str|bool)\(": (
        "A sweep looks like range(start,stop), choice(a,b), interval(low,high) or glob(pattern)"
    ),
}


class UnknownKey(InputError):
    """Nothing in a config takes the dotted key `key`."""

    key = ""


def parse(by_hydra: Callable[[str], Override | None], text: str) -> Override:
    """A setting, read by Hydra's grammar or else as text."""
    text = re.sub(r"^\+(?=experiment=)", "", text)  # Many Hydra projects spell it +experiment=NAME.
    if (parsed := by_hydra(text)) and parsed.key_or_group:
        return parsed
    key, equals, value = text.partition("=")
    if not (key and equals and by_hydra(f"{key}=1")):
        raise InputError(f"{text!r} is not a setting: write key=value, such as seed=1.")
    parts = [part if by_hydra(f"{key}={part}") else _as_text(part, text) for part in _split(value)]
    if parsed := by_hydra(f"{key}={','.join(parts)}"):
        return parsed
    raise InputError(f"Cannot read the setting {text}: a value is missing beside a comma.")


def by_key(overrides: Iterable[Override]) -> dict[str, Override]:
    """The last setting of each key."""
    return {override.get_key_element().lstrip("+~"): override for override in overrides}


def alternatives(override: Override) -> list[str]:
    """One setting for each value swept."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if not override.is_discrete_sweep():
        raise InputError(
            f"{override.input_line} has no list of values: use a,b,c or range(start,stop), "
            "or search it with hydra/sweeper=optuna."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    if not values:
        raise InputError(f"{override.input_line} holds no value to sweep over.")
    return [f"{override.get_key_element()}={value}" for value in values]


def example(override: Override) -> str:
    """One of the settings that a sweep could make: the first of a list, or the middle of an interval."""
    if isinstance(value := override.value(), IntervalSweep):
        ends: Any = value.start, value.end
        return f"{override.get_key_element()}={type(ends[0])(sum(ends) / 2)}"
    return alternatives(override)[0]


def is_hydra(key: str) -> bool:
    return key.startswith(("hydra.", "hydra/"))


def apply(override: Override, config: DictConfig) -> None:
    """Set, add or delete one value."""
    key, value = override.key_or_group, override.value()
    if override.package is not None:
        raise InputError(f"{override.input_line} places a group, and there is no group {key!r}.")
    with as_input_error():
        plain = OmegaConf.to_container(config)
        old, is_added = select(plain, key, ABSENT), override.is_add() or override.is_force_add()
        if not is_added:
            check_key(plain, key)
        if override.is_delete():
            if old is ABSENT or value not in (None, old):
                raise InputError(f"{override.input_line} cannot be deleted: the config has no such setting.")
            parent, _, name = key.rpartition(".")
            with open_dict(node := OmegaConf.select(config, parent)):
                del node[int(name) if OmegaConf.is_list(node) else name]
            return
        # Hydra would also merge a new class's keys with the old one's.
        merge = isinstance(value, dict) and isinstance(old, dict) and "_target_" not in value
        if merge and not is_added:
            for name in value:  # type: ignore[union-attr]
                check_key(plain, f"{key}.{name}")
        OmegaConf.update(config, key, value, merge=merge, force_add=True)


def check_key(config: Any, key: str) -> None:
    """Raise UnknownKey unless the plain `config` has this dotted key, or something there would take it."""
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
        if not node:
            error = UnknownKey(f"{key} cannot be set: this run uses no {parent}.")
        elif inner:
            error = UnknownKey(f"{where}. Did you mean {'.'.join([*names[:depth], inner[0]])}?")
        else:
            error = UnknownKey(f"{where}.{suggestion(name, known)}")
        error.key = key
        raise error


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


def _names(key: str) -> list[str]:
    return [name for name in key.split(".") if name]


def _split(value: str) -> list[str]:
    """The parts of a value between the commas that lie outside brackets."""
    depths = itertools.accumulate((letter in "([{") - (letter in ")]}") for letter in value)
    cuts = [place for place, depth in enumerate(depths) if value[place] == "," and depth == 0]
    return [value[start + 1 : stop] for start, stop in itertools.pairwise([-1, *cuts, len(value)])]


def _as_text(part: str, setting: str) -> str:
    for start, shape in _SHAPES.items():
        if re.match(start, part):
            raise InputError(f"Cannot read the setting {setting}. {shape}.")
    return quoted(part)
