"""Where config files come from: the package, and the folders that a user names."""

import copy
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin

from ppgd.core import InputError

_config_dirs: ContextVar[tuple[Path, ...] | None] = ContextVar("config_dirs", default=None)


def shipped(name: str) -> Path:
    """`conf` or `experiments`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def config_loader(config_dirs: tuple[Path, ...]) -> ConfigLoader:
    """Hydra's loader of ppgd's configs and of those in these folders."""
    with own_hydra(config_dirs):
        hydra.initialize_config_dir(str(shipped("conf")), JobRuntime.instance().get("name"), "1.3")
        return GlobalHydra.instance().config_loader()


@contextmanager
def own_hydra(config_dirs: tuple[Path, ...]) -> Iterator[None]:
    """A Hydra started in here searches these folders, and leaves alone that of a program which calls ppgd."""
    _refuse_clashes(config_dirs)
    Plugins.instance().register(ExperimentSource)
    Plugins.instance().register(PpgdFolders)
    outer, token = GlobalHydra.instance(), _config_dirs.set(config_dirs)
    GlobalHydra.set_instance(copy.copy(outer))
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.set_instance(outer)
        _config_dirs.reset(token)


def make_importable(config_dirs: Iterable[Path]) -> None:
    """Let a `_target_` name a module in one of these folders. Installed packages come first.

    Args:
        config_dirs: The folders, which are added to `sys.path`.
    """
    sys.path.extend(str(folder) for folder in config_dirs if str(folder) not in sys.path)


class PpgdFolders(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if (config_dirs := _config_dirs.get()) is not None:
            search_path.append("ppgd", f"experiments://{shipped('experiments').parent}")
            for folder in config_dirs:
                search_path.append("user", f"file://{folder}")
                search_path.append("user", f"experiments://{folder}")


class ExperimentSource(ConfigSource):
    """Serves FOLDER/experiments as the group `experiment`, and nothing else."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        kinds: list = Plugins.instance().discover(ConfigSource)
        self._files = next(kind for kind in kinds if kind.scheme() == "file")(provider, f"file://{self.path}")

    @staticmethod
    def scheme() -> str:
        return "experiments"

    def available(self) -> bool:
        return True

    def load_config(self, config_path: str) -> ConfigResult:
        return self._files.load_config(_plural(config_path))

    def is_group(self, config_path: str) -> bool:
        return _is_experiment(config_path) and self._files.is_group(_plural(config_path))

    def is_config(self, config_path: str) -> bool:
        return _is_experiment(config_path) and self._files.is_config(_plural(config_path))

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return self._files.list(_plural(config_path), results_filter)


def _is_experiment(config_path: str) -> bool:
    return config_path.partition("/")[0] == "experiment"


def _plural(config_path: str) -> str:
    return config_path.replace("experiment", "experiments", 1)


def _refuse_clashes(config_dirs: Iterable[Path]) -> None:
    """Hydra would silently take the first of two files with one name."""
    owners = _config_names(shipped("conf")) | _config_names(shipped("experiments"), "experiment/")
    for folder in config_dirs:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder} is not a folder.")
        names = _config_names(folder)
        if clashes := sorted(name for name in names if "/" in name and name in owners):
            raise InputError(f"{names[clashes[0]]} has the name of {owners[clashes[0]]}. Rename it.")
        owners |= names


def _config_names(folder: Path, prefix: str = "") -> dict[str, Path]:
    groups = {path.name for path in shipped("conf").iterdir()} | {"experiment", "experiments"}
    roots = [folder] if prefix else [folder / group for group in sorted(groups)]
    files = (file for root in roots for file in root.rglob("*.yaml"))
    return {
        prefix + file.relative_to(folder).as_posix().replace("experiments/", "experiment/", 1): file
        for file in files
    }
