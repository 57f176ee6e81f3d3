"""The code from outside ppgd that a config depends on."""

import ast
import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ppgd.config._instantiate import locate, targets


def plugin_files(config: Mapping[str, Any], config_dirs: Sequence[Path]) -> dict[str, Path]:
    """The code from outside ppgd that a config runs: each module of a `_target_`, and those it imports.

    Args:
        config: A resolved config, as `compose` gives.
        config_dirs: Folders of your own configs and modules.

    Returns:
        Each file by its path within its folder. An installed plug-in gives only "installed/MODULE".
    """
    files: dict[str, Path] = {}
    for target in targets(config):
        if not target.startswith("ppgd."):
            _collect(target.replace(":", "."), config_dirs, files)
            module = inspect.getmodule(locate(target, "config"))
            file = vars(module).get("__file__") if module else None
            if module and file and module is not sys.modules["__main__"] and Path(file) not in files.values():
                files[f"installed/{module.__name__}"] = Path(file)
    return dict(sorted(files.items()))


def _collect(dotted: str, config_dirs: Sequence[Path], files: dict[str, Path]) -> None:
    parts = dotted.split(".")
    stems = ("/".join(parts[:length]) for length in range(1, len(parts) + 1))
    for name in (name for stem in stems for name in (f"{stem}.py", f"{stem}/__init__.py")):
        for folder in config_dirs:
            if name not in files and (folder / name).is_file():
                files[name] = folder / name
                for imported in _imports(folder / name, name.split("/")[:-1]):
                    _collect(imported, config_dirs, files)


def _imports(file: Path, package: list[str]) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)
