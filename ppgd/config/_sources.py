"""Where config files come from: the package, and the folders that a user names."""

import sys
from collections.abc import Iterable
from pathlib import Path

from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult

from ppgd.core import InputError


def shipped(name: str) -> Path:
    """`conf` or `experiments`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


class ExperimentSource(FileConfigSource):
    """Serves FOLDER/experiments as the group `experiment`."""

    @staticmethod
    def scheme() -> str:
        return "experiments"

    def load_config(self, config_path: str) -> ConfigResult:
        return super().load_config(_plural(config_path))

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return _is_experiment(config_path) and super().is_group(_plural(config_path))

    def is_config(self, config_path: str) -> bool:
        return _is_experiment(config_path) and super().is_config(_plural(config_path))

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        files = FileConfigSource(self.provider, self.path)
        return files.list(_plural(config_path), results_filter)


def _is_experiment(config_path: str) -> bool:
    return config_path.partition("/")[0] == "experiment"


def _plural(config_path: str) -> str:
    return config_path.replace("experiment", "experiments", 1)


def search_path(config_dirs: Iterable[Path]) -> ConfigSearchPath:
    Plugins.instance().register(ExperimentSource)
    path = create_config_search_path(f"file://{shipped('conf')}")
    sources = [("ppgd", f"experiments://{shipped('experiments').parent}")]
    owners = _config_names(shipped("conf")) | _config_names(shipped("experiments"), "experiment/")
    for folder in config_dirs:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder} is not a folder.")
        names = _config_names(folder)
        # Hydra would silently take the first of two files with one name.
        if clashes := sorted(name for name in names if "/" in name and name in owners):
            raise InputError(f"{names[clashes[0]]} has the name of {owners[clashes[0]]}. Rename it.")
        owners |= names
        sources += [("user", f"file://{folder}"), ("user", f"experiments://{folder}")]
    for provider, source in sources:
        path.prepend(provider, source, anchor=SearchPathQuery(provider="schema"))
    return path


def _config_names(folder: Path, prefix: str = "") -> dict[str, Path]:
    groups = {path.name for path in shipped("conf").iterdir()} | {"experiment", "experiments"}
    roots = [folder] if prefix else [folder / group for group in sorted(groups)]
    files = (file for root in roots for file in root.rglob("*.yaml"))
    return {
        prefix + file.relative_to(folder).as_posix().replace("experiments/", "experiment/", 1): file
        for file in files
    }


def make_importable(config_dirs: Iterable[Path]) -> None:
    """Let a `_target_` name a module in one of these folders. Installed packages come first."""
    sys.path.extend(str(folder) for folder in config_dirs if str(folder) not in sys.path)
