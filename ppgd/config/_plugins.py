"""The user's own code that a config runs: each module of a `_target_`, and those that it imports."""

import ast
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

from ppgd.config._build import locate
from ppgd.runs import checksum

_NOT_THE_USERS = {*sys.stdlib_module_names, "ppgd", "numpy", "scipy", "sklearn", "torch"}
_imported: dict[str, str] = {}
"""The checksum that each of the user's modules had when a job first named it."""
_added: set[str] = set()
"""The config folders that were put on `sys.path`."""


def make_importable(folders: Sequence[Path]) -> None:
    """Put these folders last on `sys.path`, but before those of earlier calls, whose namesakes give way."""
    own = list(map(str, folders))
    _added.update(each for each in own if each not in sys.path)
    earlier = [each for each in sys.path if each in _added and each not in own]
    kept = [each for each in sys.path if each not in _added]
    sys.path[:] = [*kept, *(each for each in own if each in _added), *earlier]
    names = {file.stem for folder in folders for file in folder.glob("*")} if earlier else ()
    for name in [name for name in sys.modules if name.partition(".")[0] in names]:
        if any(map(Path(getattr(sys.modules[name], "__file__", None) or "").is_relative_to, earlier)):
            del sys.modules[name]


def targets(node: Any) -> Iterator[str]:
    """Every class or function that a config names. An optimiser may be named without a `_target_`."""
    if isinstance(node, dict):
        for key, value in node.items():
            if key in ("_target_", "optimiser") and isinstance(value, str) and re.search("[.:]", value):
                yield value
            else:
                yield from targets(value)
    elif isinstance(node, list):
        for item in node:
            yield from targets(item)


def plugin_files(node: Any) -> dict[str, Path]:
    """The files of the user's code behind a config, by their path below `sys.path`. Nothing is imported.

    Imports are followed within a target's own package, and into any that lies outside site-packages.
    """
    names = [target.replace(":", ".") for target in targets(node)]
    packages, files = {name.partition(".")[0] for name in names}, {}
    while names:
        for name, file in _files_of(names.pop(), packages):
            if name not in files:
                files[name] = file
                names += _imports(file.read_bytes(), tuple(name.split("/")[:-1]))
    return dict(sorted(files.items()))


def plugin_checksums(node: Any) -> dict[str, str]:
    """The checksum of each of `plugin_files`, and of each target that a notebook or a prompt defined."""
    checksums = {name: checksum(file) for name, file in plugin_files(node).items()}
    for target in targets(node):
        if target.startswith("__main__") and not hasattr(sys.modules["__main__"], "__file__"):
            checksums[target] = hashlib.sha256(cloudpickle.dumps(locate(target, "config"))).hexdigest()
    return checksums


def forget_edited(files: dict[str, Path]) -> None:
    """Have the user's modules imported anew if one was edited, so that the code that runs is the file's."""
    now = {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): checksum(file)
        for name, file in files.items()
        if name != "__main__.py" and not _is_installed(file)
    }
    if any(_imported.get(module, digest) != digest for module, digest in now.items()):
        for module in _imported:
            sys.modules.pop(module, None)
        _imported.clear()
        importlib.invalidate_caches()
    _imported.update(now)


def _files_of(dotted: str, packages: set[str]) -> Iterator[tuple[str, Path]]:
    """The user's files that importing this name runs."""
    top, *rest = dotted.split(".")
    if top == "__main__":
        if (script := Path(getattr(sys.modules[top], "__file__", ""))).is_file():
            yield "__main__.py", script
        return
    spec = None
    if top not in _NOT_THE_USERS:
        with suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(top)
    if spec is None:
        return
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    found = [(f"{top}/__init__.py" if folders else f"{top}.py", Path(spec.origin or ""))]
    for length in range(1, len(rest) + 1):
        stem = "/".join(rest[:length])
        names = (f"{stem}.py", f"{stem}/__init__.py")
        found += [(f"{top}/{name}", folder / name) for name in names for folder in folders]
    for name, file in found:
        if file.is_file() and (top in packages or not _is_installed(file)):
            yield name, file


def _is_installed(file: Path) -> bool:
    return "site-packages" in file.parts or "dist-packages" in file.parts


@cache
def _imports(source: bytes, package: tuple[str, ...]) -> list[str]:
    """The dotted names that a module imports, anywhere in it."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # It is compiled, or importing it will say what is wrong.
        return []
    names: list[str] = []
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                names += [alias.name for alias in node.names]
            case ast.ImportFrom():
                base = package[: len(package) - node.level + 1] if node.level else ()
                names += [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
            case ast.Call(
                func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ):
                level = len(name) - len(name.lstrip("."))
                base = package[: len(package) - level + 1] if level else ()
                names.append(".".join([*base, name[level:]]))
    return names
