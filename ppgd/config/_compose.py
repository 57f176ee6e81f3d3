"""From overrides to plain, resolved data."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import ConfigCompositionException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from ppgd.config import _grammar
from ppgd.config._hydra_job import RUNS, HydraJob, current
from ppgd.config._messages import as_input_error, suggestion
from ppgd.config._resolvers import register_resolvers
from ppgd.config._sources import config_loader, make_importable
from ppgd.config._values import apply, literal, require_key, select
from ppgd.core import InputError


class Composed(NamedTuple):
    config: dict[str, Any]
    choices: dict[str, str]
    """The file chosen in each group."""
    hydra: HydraJob


class Composer:
    """Hydra composes the groups once for each choice of them; each job's values are set on a copy."""

    def __init__(self, config_dirs: Iterable[str | Path] = ()) -> None:
        self.config_dirs = tuple(Path(folder).expanduser().resolve() for folder in config_dirs)
        self.loader = config_loader(self.config_dirs)
        register_resolvers()
        make_importable(self.config_dirs)
        self._parse = cache(partial(_grammar.parse, OverridesParser.create(self.loader)))
        self._search_path: list[str] = []
        self._groups: dict[str, bool] = {}
        self._by_groups: dict[tuple[str, ...], tuple[DictConfig, DictConfig]] = {}
        self._latest = OmegaConf.create()

    def parse(self, overrides: Iterable[str]) -> list[Override]:
        parsed = [self._parse(_grammar.spelt(each)) for each in overrides]
        if given := [str(each.input_line) for each in parsed if each.key_or_group == "hydra.searchpath"]:
            self._search_path = given
        return parsed

    def options(self, group: str, kind: ObjectType | None = ObjectType.CONFIG) -> list[str]:
        with as_input_error():
            return self.loader.get_group_options(group, kind, overrides=self._search_path)

    def is_group(self, override: Override) -> bool:
        if (key := override.key_or_group) not in self._groups:
            self._groups[key] = "." not in key and bool(self.options(key, None))
        return self._groups[key] and not isinstance(override.value(), dict)

    def hydra(self, overrides: Sequence[str]) -> DictConfig:
        """Hydra's own settings: the mode, the launcher and the sweeper."""
        return self._compose_groups(self.parse(overrides))[1].hydra

    def compose(
        self,
        overrides: Sequence[str],
        values: Mapping[str, Any] | None = None,
        *,
        number: int = 0,
        is_sweep: bool = False,
    ) -> Composed:
        """`values` are set by dotted key, and stay as they are: no text in them is interpreted."""
        parsed = self.parse(overrides)
        shared, settings = self._compose_groups(parsed)
        config = copy.deepcopy(shared)
        own = [each for each in parsed if not each.is_hydra_override()]
        for override in own:
            if not self.is_group(override):
                apply(override, config)
        job = HydraJob(settings, tuple(str(each.input_line) for each in own), number, is_sweep)
        with as_input_error():
            for key, value in (values or {}).items():
                require_key(OmegaConf.to_container(config), key)
                # Plain values go in now, so that references see them.
                seen = literal(value) if isinstance(value, int | float | str) and value != "???" else None
                OmegaConf.update(config, key, seen, force_add=True)
            plain, job = self._resolve(config, job)
        for key, value in (values or {}).items():
            parent, _, name = key.rpartition(".")
            select(plain, parent)[name] = value
        choices = settings.hydra.runtime.choices.items()
        return Composed(
            plain, {group: file for group, file in choices if file and not _grammar.is_hydra(group)}, job
        )

    def _resolve(self, config: DictConfig, job: HydraJob) -> tuple[Any, HydraJob]:
        # ${now:...} is cached in a config: passing the cache on gives a sweep one time.
        OmegaConf.copy_cache(self._latest, config)
        self._latest = config
        text, hydra = str(config), job.settings.hydra
        place = OmegaConf.to_container(hydra.sweep if job.is_sweep else hydra.run)
        is_placed = place not in ({"dir": RUNS}, {"dir": RUNS, "subdir": ""})
        if not ("${hydra:" in text or hydra.job.env_set or is_placed):
            return OmegaConf.to_container(config, resolve=True, throw_on_missing=True), job
        if "${hydra:runtime.output_dir}" in text:
            raise InputError(
                "A run's folder is named after its config, so that cannot hold ${hydra:runtime.output_dir}. "
                "Choose the folder with out=DIR, and refer to ${out}."
            )
        self._latest = whole = job.beside(config)
        with current(whole):
            if is_placed and whole.get("out", "") is None:
                parts = (
                    (whole.hydra.sweep.dir, whole.hydra.sweep.subdir)
                    if job.is_sweep
                    else [whole.hydra.run.dir]
                )
                whole.out = literal(str(Path(*parts)))
            resolved = OmegaConf.masked_copy(whole, [key for key in config if isinstance(key, str)])
            OmegaConf.copy_cache(whole, resolved)
            self._latest = resolved
            plain = OmegaConf.to_container(resolved, resolve=True, throw_on_missing=True)
            return plain, replace(job, environment=dict(whole.hydra.job.env_set))

    def _compose_groups(self, parsed: Sequence[Override]) -> tuple[DictConfig, DictConfig]:
        """The job's config before any value is set, and a config that holds only `hydra`."""
        key = tuple(_for_hydra(each) for each in parsed if self.is_group(each) or each.is_hydra_override())
        if key not in self._by_groups:
            for each in filter(self.is_group, parsed):
                if not (each.is_delete() or isinstance(each.value(), str | list)):
                    options = suggestion("", self.options(each.key_or_group))
                    raise InputError(f"{each.input_line} must name a file of that group.{options}")
            with as_input_error():
                config = self._load(list(key))
                if config.hydra.job.chdir:
                    raise InputError(
                        "hydra.job.chdir must stay false: a config's paths count from where ppgd runs."
                    )
            settings = OmegaConf.masked_copy(config, "hydra")
            OmegaConf.set_struct(settings, True)
            with open_dict(config):
                del config["hydra"]
            self._by_groups[key] = config, settings
        return self._by_groups[key]

    def _load(self, overrides: list[str]) -> DictConfig:
        try:
            return self.loader.load_configuration("config", overrides, RunMode.RUN, False)
        except MissingConfigException as error:
            raise self._no_such_file(str(error.missing_cfg_file)) from None
        except KeyError as error:
            raise InputError(f"hydra.job.env_copy names {error}, which is not in the environment.") from None
        except ConfigCompositionException as error:
            if unused := re.search(r"Could not override '([^']+)'\. No match", str(error)):
                raise InputError(f"The chosen config has no place for a {unused[1]}.") from None
            raise

    def _no_such_file(self, path: str) -> InputError:
        if path.startswith(("hydra/sweeper/optuna", "hydra/sweeper/sampler")) and not self.options(
            "hydra/sweeper/sampler"
        ):
            return InputError("A search with Optuna needs its plug-in: pip install 'ppgd[search]'.")
        group, _, name = path.rpartition("/")
        while group and not self.options(group, None):
            group, _, folder = group.rpartition("/")
            name = f"{folder}/{name}"
        options = self.options(group) if group else []
        return InputError(f"There is no {group or 'config'} {name!r}.{suggestion(name, options)}")


def _for_hydra(override: Override) -> str:
    """Any variable may be set, so it needs no +."""
    line = str(override.input_line)
    return f"++{line}" if line.startswith("hydra.job.env_set") else line
