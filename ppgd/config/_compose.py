"""From overrides to plain, resolved data. Hydra's global state is not used, so this works inside its jobs."""

import copy
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import (
    ConfigCompositionException,
    HydraException,
    MissingConfigException,
    OverrideParseException,
)
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ppgd.config._resolvers import register_resolvers
from ppgd.config._sources import make_importable, search_path
from ppgd.core import InputError, require_type


class Composed(NamedTuple):
    config: dict[str, Any]
    choices: dict[str, str | None]
    """The file chosen in each group."""


class Composer:
    def __init__(self, config_dirs: Iterable[str | Path] = ()) -> None:
        self.config_dirs = tuple(Path(folder).expanduser().resolve() for folder in config_dirs)
        if version.base_at_least("1.2") is False:
            version.setbase("1.3")
        setup_globals()
        register_resolvers()
        self.loader = ConfigLoaderImpl(search_path(self.config_dirs))
        self._parser = OverridesParser.create(self.loader)
        self._by_groups: dict[tuple[str, ...], tuple[DictConfig, DictConfig]] = {}
        make_importable(self.config_dirs)

    def parse(self, overrides: Iterable[str]) -> list[Override]:
        return [self._parse_one(text) for text in overrides]

    def is_group(self, override: Override) -> bool:
        return self.loader.repository.group_exists(override.key_or_group) and not isinstance(
            override.value(), dict
        )

    def hydra(self, overrides: Sequence[str]) -> DictConfig:
        """Hydra's own settings: the mode, the launcher and the sweeper."""
        return self._compose_groups(self.parse(overrides))[1]

    def compose(self, overrides: Sequence[str], values: Mapping[str, Any] | None = None) -> Composed:
        """`values` are set by dotted key, and stay as they are: no text in them is interpreted."""
        parsed = self.parse(overrides)
        shared, hydra = self._compose_groups(parsed)
        config = copy.deepcopy(shared)
        for override in parsed:
            if not (self.is_group(override) or override.is_hydra_override()):
                self._apply(override, config)
        with _as_input_error():
            for key, value in (values or {}).items():
                _require_key(config, key)
                # Numbers go in now, so that interpolations see them.
                OmegaConf.update(config, key, value if isinstance(value, int | float) else None)
            plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        for key, value in (values or {}).items():
            parent, _, name = key.rpartition(".")
            select(plain, parent)[name] = value
        return Composed(plain, dict(hydra.runtime.choices))

    def _parse_one(self, text: str) -> Override:
        require_type("Each setting", text, str, 'give them one by one, as in "seed=1", "descriptor.J=3"')
        try:
            return self._parser.parse_overrides([text])[0]
        except OverrideParseException as error:
            key, equals, value = text.partition("=")
            if not equals:
                raise InputError(f"{text!r} is not a setting: write key=value, such as seed=1.") from None
            reason = str(error).splitlines()[0]
            hint = f"Text with special characters needs two pairs of quotes: \"{key}='{value}'\""
            raise InputError(f"Cannot read the setting {text}: {reason}. {hint}") from None

    def _compose_groups(self, parsed: Sequence[Override]) -> tuple[DictConfig, DictConfig]:
        # Composing takes a tenth of a second, and a sweep's jobs mostly differ in values alone.
        key = tuple(
            str(each.input_line) for each in parsed if self.is_group(each) or each.is_hydra_override()
        )
        if key not in self._by_groups:
            for each in filter(self.is_group, parsed):
                if not (each.is_delete() or isinstance(each.value(), str | list)):
                    options = suggestion("", self.loader.get_group_options(each.key_or_group))
                    raise InputError(f"{each.input_line} must name a file of that group.{options}")
            with _as_input_error():
                try:
                    config = self.loader.load_configuration("config", list(key), RunMode.RUN, False)
                except MissingConfigException as error:
                    raise self._no_such_file(error) from None
                except ConfigCompositionException as error:
                    if unused := re.search(r"Could not override '([^']+)'\. No match", str(error)):
                        raise InputError(f"The chosen config has no place for a {unused[1]}.") from None
                    raise
            hydra = config.hydra
            with open_dict(config):
                del config["hydra"]
            self._by_groups[key] = config, hydra
        return self._by_groups[key]

    def _apply(self, override: Override, config: DictConfig) -> None:
        if not (override.is_add() or override.is_force_add()):
            _require_key(config, override.key_or_group)
        with _as_input_error():
            if _replaces(override, config):
                OmegaConf.update(config, override.key_or_group, None)
            self.loader._apply_overrides_to_config([override], config)

    def _no_such_file(self, error: MissingConfigException) -> InputError:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        while group and not self.loader.repository.group_exists(group):
            group, _, folder = group.rpartition("/")
            name = f"{folder}/{name}"
        options = self.loader.get_group_options(group) if group else []
        return InputError(f"There is no {group or 'config'} {name!r}.{suggestion(name, options)}")


def select(config: Any, key: str) -> Any:
    """The value at a dotted key of a plain config; None if there is none."""
    for name in filter(None, key.split(".")):
        if isinstance(config, list) and name.isdecimal() and int(name) < len(config):
            config = config[int(name)]
        else:
            config = config.get(name) if isinstance(config, dict) else None
    return config


def suggestion(name: str, options: Iterable[str]) -> str:
    known = [option for option in options if not option.startswith("_")]
    by_case = [option for option in known if option.lower() == name.lower()]
    close = by_case or difflib.get_close_matches(name, known, n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return guess + (f" Choose from: {', '.join(known)}." if known else "")


def _replaces(override: Override, config: DictConfig) -> bool:
    """Hydra would merge these into the old value: a list, or a mapping that is not a part of it."""
    value = override.value()
    if override.is_delete() or not isinstance(value, list | dict):
        return False
    old = OmegaConf.select(config, override.key_or_group)
    return old is not None and (isinstance(value, list) or "_target_" in value or OmegaConf.is_list(old))


def _require_key(config: DictConfig, key: str) -> None:
    node: Any = config
    names = key.split(".")
    for depth, name in enumerate(names):
        if not isinstance(node, DictConfig):
            return
        if name not in node.keys():  # noqa: SIM118 (`in` denies a key whose value is missing)
            parent = ".".join(names[:depth])
            where = f"{parent} has no key {name!r}" if parent else f"There is no key or group {name!r}"
            raise InputError(f"{where}.{suggestion(name, map(str, node))}")
        node = node._get_node(name)


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} needs a value: add {error.full_key}=...") from None
    except yaml.YAMLError as error:
        raise InputError(f"A config file is not valid YAML: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException, ValueError, OSError) as error:
        parts = (str(each).partition("\n    ")[0] for each in (error, error.__cause__) if each)
        raise InputError(": ".join(" ".join(part.split()) for part in parts if part)) from None
