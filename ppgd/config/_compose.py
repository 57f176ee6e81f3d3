"""From settings to a resolved config, and the models and processes that users ask for by name."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf, open_dict

from ppgd.config import _hydra
from ppgd.config._build import build_model, build_process, suggestion
from ppgd.config._hydra import ObjectType, Override, as_input_error, literal, shipped
from ppgd.config._job import Job
from ppgd.config._overrides import apply, by_key, check_key, is_hydra, parse, select
from ppgd.config._plugins import make_importable
from ppgd.core import InputError, collected_warnings, takes_overrides

if TYPE_CHECKING:
    from ppgd.processes import Process
    from ppgd.synthesis import Model

_RUNS = "outputs/runs"
"""What `hydra.run.dir` and `hydra.sweep.dir` are unless the user sets them."""


@takes_overrides
def compose(*overrides: str, config_dirs: Iterable[str | Path] = ()) -> dict[str, Any]:
    """The config that `ppgd run` would use with these settings.

    Args:
        *overrides: Settings as on the command line, one by one.
        config_dirs: Folders of your own configs and modules.

    Returns:
        Resolved, plain data.

    >>> compose("model=ergodic", "descriptor.J=3")["descriptor"]["J"]
    3
    """
    return Composer(config_dirs).job(overrides).config


@takes_overrides
def model(name: str, *overrides: str, config_dirs: Iterable[str | Path] = ()) -> Model:
    """Make a model by its name.

    Args:
        name: Such as "refined" or "ergodic". `ppgd run --list` gives them all.
        *overrides: Settings as on the command line, one by one.
        config_dirs: Folders of your own configs and modules.

    Returns:
        The model, ready to be fitted.

    >>> model("ergodic", "descriptor.J=3").descriptor.J
    3
    """
    return build_model(compose(f"model={name}", *overrides, config_dirs=config_dirs))


@takes_overrides
def process(name: str, *overrides: str, config_dirs: Iterable[str | Path] = ()) -> Process:
    """Make a point process by its name.

    Args:
        name: Such as "thomas" or "voronoi". `ppgd run --list` gives them all.
        *overrides: Settings as on the command line, one by one. Six numbers for `process.window` choose
            the defaults that suit space.
        config_dirs: Folders of your own configs and modules.

    Returns:
        The process, which has `sample(window, rng)`.

    >>> process("thomas", "process.sigma=0.02").sigma
    0.02
    """
    if name == "file":
        raise InputError("A file is not a process that can be sampled: use ppgd.read(path).")
    return build_process(compose(f"process={name}", *overrides, config_dirs=config_dirs))


def groups(config_dirs: Iterable[str | Path] = ()) -> dict[str, list[str]]:
    """The files to choose from in each config group, as `ppgd run --list` prints them.

    Args:
        config_dirs: Folders of your own configs.

    Returns:
        The names of each group's files.

    >>> groups()["tracking"]
    ['mlflow', 'none']
    """
    composer = Composer(config_dirs)

    def under(group: str) -> Iterator[tuple[str, list[str]]]:
        yield group, [name for name in composer.options(group) if name[0] != "_"]
        for child in composer.options(group, ObjectType.GROUP):
            yield from under(f"{group}/{child}")

    names = [*sorted(path.name for path in shipped("conf").iterdir() if path.is_dir()), "experiment"]
    return {group: options for name in names for group, options in under(name) if options}


class Composer:
    """Makes jobs from settings. Hydra composes each choice of groups once; values are set on a copy."""

    def __init__(self, config_dirs: Iterable[str | Path] = ()) -> None:
        self.config_dirs = tuple(Path(folder).expanduser().resolve() for folder in config_dirs)
        _refuse_clashes(self.config_dirs)
        self.loader = _hydra.config_loader(self.config_dirs)
        OmegaConf.register_new_resolver("plane_or_space", _plane_or_space, replace=True)
        # Last, so that a user's module hides no installed package.
        make_importable(self.config_dirs)
        self._parse = cache(partial(parse, partial(_hydra.parsed, self.loader)))
        self._search_path: list[str] = []
        self._groups: dict[str, bool] = {}
        self._by_groups: dict[tuple[str, ...], tuple[DictConfig, DictConfig]] = {}
        self._latest = OmegaConf.create()

    def parse(self, overrides: Iterable[str]) -> list[Override]:
        parsed = []
        for text in overrides:
            if not isinstance(text, str):
                raise InputError(
                    f"Each setting must be a str, and this is of type {type(text).__name__}: "
                    'give them one by one, as in "seed=1", "descriptor.J=3".'
                )
            parsed.append(self._parse(text))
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

    def job(
        self,
        overrides: Sequence[str],
        values: Mapping[str, Any] | None = None,
        number: int = 0,
        sweep: str | None = None,
    ) -> Job:
        """The job with these settings. `values` are set by dotted key, and no text in them is interpreted."""
        parsed = self.parse(overrides)
        shared, settings = self._compose_groups(parsed)
        config = copy.deepcopy(shared)
        own = [each for each in parsed if not each.is_hydra_override()]
        for override in own:
            if not self.is_group(override):
                apply(override, config)
        lines = tuple(str(each.input_line) for each in own)
        with as_input_error():
            for key, value in (values or {}).items():
                check_key(OmegaConf.to_container(config), key)
                # Plain values go in now, so that references see them.
                seen = literal(value) if isinstance(value, int | float | str) and value != "???" else None
                OmegaConf.update(config, key, seen, force_add=True)
            plain, environment = self._resolve(config, settings, lines, number, sweep is not None)
        for key, value in (values or {}).items():
            parent, _, name = key.rpartition(".")
            select(plain, parent)[name] = value
        choices = {key: file for key, file in settings.hydra.runtime.choices.items() if file}
        choices = {key: file for key, file in choices.items() if not is_hydra(key)}
        return Job(
            plain,
            choices,
            changed={key: choices.get(key, select(plain, key)) for key in by_key(own)},
            sweep=sweep,
            config_dirs=self.config_dirs,
            hydra=settings,
            overrides=lines,
            number=number,
            environment=environment,
        )

    def _resolve(
        self, config: DictConfig, settings: DictConfig, lines: Sequence[str], number: int, is_sweep: bool
    ) -> tuple[Any, dict[str, str]]:
        """The config as plain data, and the variables of `hydra.job.env_set`."""
        # ${now:...} is cached in a config: passing the cache on gives a sweep one time.
        OmegaConf.copy_cache(self._latest, config)
        self._latest = config
        text, hydra = str(config), settings.hydra
        place = OmegaConf.to_container(hydra.sweep if is_sweep else hydra.run)
        is_placed = place not in ({"dir": _RUNS}, {"dir": _RUNS, "subdir": ""})
        if not ("${hydra:" in text or hydra.job.env_set or is_placed):
            return OmegaConf.to_container(config, resolve=True, throw_on_missing=True), {}
        if "${hydra:runtime.output_dir}" in text:
            raise InputError(
                "A run's folder is named after its config, so that cannot hold ${hydra:runtime.output_dir}. "
                "Choose the folder with out=DIR, and refer to ${out}."
            )
        whole = _hydra.with_hydra(config, settings, lines, number, is_sweep)
        with _hydra.current(whole):
            if is_placed and whole.get("out", "") is None:
                hydra = whole.hydra
                out = Path(hydra.sweep.dir, hydra.sweep.subdir) if is_sweep else Path(hydra.run.dir)
                whole.out = literal(str(out))
            self._latest = OmegaConf.masked_copy(whole, [key for key in config if isinstance(key, str)])
            OmegaConf.copy_cache(whole, self._latest)
            plain = OmegaConf.to_container(self._latest, resolve=True, throw_on_missing=True)
            return plain, dict(whole.hydra.job.env_set)

    def _compose_groups(self, parsed: Sequence[Override]) -> tuple[DictConfig, DictConfig]:
        """The job's config before any value is set, and a config that holds only `hydra`."""
        lines = (str(each.input_line) for each in parsed if self.is_group(each) or each.is_hydra_override())
        # Any variable may be set, so it needs no +.
        key = tuple(f"++{line}" if line.startswith("hydra.job.env_set") else line for line in lines)
        if key not in self._by_groups:
            for each in filter(self.is_group, parsed):
                if not (each.is_delete() or isinstance(each.value(), str | list)):
                    options = suggestion("", self.options(each.key_or_group))
                    raise InputError(f"{each.input_line} must name a file of that group.{options}")
            with as_input_error():
                try:
                    config = _hydra.load(self.loader, key)
                except _hydra.MissingConfigException as error:
                    raise self._no_such_file(str(error.missing_cfg_file)) from None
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

    def _no_such_file(self, path: str) -> InputError:
        is_optuna = path.startswith(("hydra/sweeper/optuna", "hydra/sweeper/sampler"))
        if is_optuna and not self.options("hydra/sweeper/sampler"):
            return InputError("A search with Optuna needs its plug-in: pip install 'ppgd[search]'.")
        group, _, name = path.rpartition("/")
        while group and not self.options(group, None):
            group, _, folder = group.rpartition("/")
            name = f"{folder}/{name}"
        options = self.options(group) if group else []
        return InputError(f"There is no {group or 'config'} {name!r}.{suggestion(name, options)}")


def _plane_or_space(plane: Any, space: Any, *, _root_: DictConfig) -> Any:
    """`${plane_or_space:A,B}`: a default that depends on the dimension of `process.window`."""
    window = OmegaConf.select(_root_, "process.window")
    if isinstance(window, str):
        from ppgd.io import read_window

        # Building the process reads the window again, and says what is wrong with it.
        with suppress(InputError), collected_warnings():
            return space if read_window(window).dimension == 3 else plane
    return space if OmegaConf.is_list(window) and len(window) == 6 else plane


def _refuse_clashes(config_dirs: Iterable[Path]) -> None:
    """Raise InputError for two config files with one name: Hydra would silently take the first."""
    owners = _config_names(shipped("conf")) | _config_names(shipped("experiments"), "experiment/")
    for folder in config_dirs:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder} is not a folder.")
        names = _config_names(folder)
        if clashes := sorted(name for name in names if "/" in name and name in owners):
            raise InputError(f"{names[clashes[0]]} has the name of {owners[clashes[0]]}. Rename it.")
        owners |= names


def _config_names(folder: Path, prefix: str = "") -> dict[str, Path]:
    known = {path.name for path in shipped("conf").iterdir()} | {"experiment", "experiments"}
    roots = [folder] if prefix else [folder / group for group in sorted(known)]
    files = (file for root in roots for file in root.rglob("*.yaml"))
    return {
        prefix + file.relative_to(folder).as_posix().replace("experiments/", "experiment/", 1): file
        for file in files
    }
