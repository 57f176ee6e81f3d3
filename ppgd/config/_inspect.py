"""Looking without running: the groups, a plan's configs, Hydra's own reports, and tab completion."""

import itertools
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.errors import HydraException
from hydra.plugins.completion_plugin import CompletionPlugin
from omegaconf import OmegaConf

from ppgd.config._compose import Composer
from ppgd.config._grammar import example
from ppgd.config._hydra_job import current
from ppgd.config._job import Job
from ppgd.config._messages import as_input_error
from ppgd.config._sources import own_hydra, shipped
from ppgd.config._values import literal, select
from ppgd.core import InputError, require_choice

_ABSENT = object()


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


def to_yaml(
    jobs: Sequence[Job], part: str = "job", *, package: str | None = None, resolve: bool = False
) -> str:
    """The jobs' configs, as `ppgd run --cfg` prints them.

    Args:
        jobs: Those of a plan.
        part: "job", "hydra" for Hydra's own settings, or "all".
        package: A dotted key, to print only what is under it.
        resolve: Whether to resolve the references in Hydra's settings. A job's own are always resolved.

    Returns:
        One YAML document for each job.
    """
    require_choice("part", part, ("job", "hydra", "all"))
    documents = []
    for job in jobs:
        config = ({} if part == "job" else _hydra_part(job, resolve)) | (
            {} if part == "hydra" else job.config
        )
        documents.append(select(config, "" if package in (None, "_global_") else str(package), _ABSENT))
        if documents[-1] is _ABSENT:
            raise InputError(f"The config has no package {package!r}.")
    return yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True).removesuffix("...\n")


def print_hydra_report(
    flags: Sequence[str], overrides: Sequence[str], config_dirs: Iterable[str | Path] = ()
) -> None:
    """Let Hydra's own command line answer flags that run no job.

    Args:
        flags: Such as `["--info", "defaults"]`, or `["--hydra-help"]`.
        overrides: Settings as on the command line. Of a sweep's values, the first is taken.
        config_dirs: Folders of your own configs.
    """
    composer = Composer(config_dirs)
    parsed = composer.parse(overrides)
    composer.compose([example(each) for each in parsed])
    # The keys are known to be good by now, and Hydra would want a + before some.
    lines = [
        example(each) if composer.is_group(each) or each.is_delete() else f"++{example(each).lstrip('+')}"
        for each in parsed
    ]
    log, argv = logging.getLogger(), sys.argv
    level, handlers = log.level, list(log.handlers)
    sys.argv = ["ppgd", *lines, *flags]
    try:
        with own_hydra(composer.config_dirs), suppress(SystemExit):
            hydra.main(str(shipped("conf")), "config", "1.3")(to_yaml)()
    finally:
        sys.argv, log.handlers = argv, handlers
        log.setLevel(level)


def complete(request: str, commands: Iterable[str]) -> None:
    """Print what Hydra's tab completion asks of `ppgd -sc REQUEST`.

    Args:
        request: `install=SHELL` or `uninstall=SHELL` for a script; `query=SHELL` completes `$COMP_LINE`.
        commands: The words that may follow `ppgd`.
    """
    action, _, shell = request.partition("=")
    plugins: list[Any] = Plugins.instance().discover(CompletionPlugin)
    by_shell = {each.provides(): each for each in plugins}
    if action not in ("install", "uninstall", "query") or shell not in by_shell:
        raise InputError(f"-sc takes install=SHELL or uninstall=SHELL, with one of {', '.join(by_shell)}.")
    if action != "query":
        plugin = by_shell[shell](None)
        return plugin.install() if action == "install" else plugin.uninstall()
    *before, word = re.split(r"\s+", os.environ.get("COMP_LINE", "").lstrip())
    if len(before) < 2:
        return print(*(each for each in commands if each.startswith(word)), sep="\n")
    # With no answer the shell offers file names, which suit the other commands and the flags.
    if before[1] not in ("run", "synth", "reproduce") or word.startswith("-") or before[-1].startswith("--"):
        return None
    folders = [after for flag, after in itertools.pairwise(before) if flag in ("--config-dir", "-cd")]
    with suppress(InputError, HydraException):
        composer = Composer(folders)
        # Only the groups that were chosen decide which keys there are.
        typed = composer.parse(each for each in before if re.fullmatch(r"[+\w/@.]+=[\w/,]+", each))
        chosen = [example(each) for each in typed if composer.is_group(each)]
        with env_override({"COMP_LINE": " ".join(["ppgd", *chosen, word])}):
            by_shell[shell](composer.loader).query("config")
    return None


def _hydra_part(job: Job, resolve: bool) -> dict[str, Any]:
    assert job._hydra is not None
    whole = job._hydra.beside(literal(job.config))
    with as_input_error(), current(whole):
        settings = OmegaConf.create(OmegaConf.to_container(whole, enum_to_str=True))
        del settings.hydra["help"], settings.hydra["hydra_help"]
        if resolve:
            OmegaConf.resolve(settings.hydra)
    return {"hydra": OmegaConf.to_container(settings.hydra)}
