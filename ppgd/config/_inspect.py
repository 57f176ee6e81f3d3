"""Looking without running: a plan's configs, Hydra's own reports, and tab completion."""

import itertools
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from ppgd.config import _hydra
from ppgd.config._compose import Composer
from ppgd.config._job import Job
from ppgd.config._overrides import ABSENT, example, select
from ppgd.core import InputError


def to_yaml(jobs: Sequence[Job], part: str, package: str | None, resolve: bool) -> str:
    """The jobs' configs, as `ppgd run --cfg PART --package KEY --resolve` prints them."""
    documents = []
    for job in jobs:
        config = {} if part == "job" else _hydra_part(job, resolve)
        config |= {} if part == "hydra" else job.config
        documents.append(select(config, "" if package in (None, "_global_") else str(package), ABSENT))
        if documents[-1] is ABSENT:
            raise InputError(f"The config has no package {package!r}.")
    return yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True).removesuffix("...\n")


def print_hydra_report(flags: Sequence[str], overrides: Sequence[str], config_dirs: Iterable[Path]) -> None:
    """Print what Hydra says to `--info` or `--hydra-help`, for the first job of these settings."""
    composer = Composer(config_dirs)
    parsed = composer.parse(overrides)
    composer.job([example(each) for each in parsed])
    # The keys are known to be good by now, and Hydra would want a + before some.
    lines = [
        example(each) if composer.is_group(each) or each.is_delete() else f"++{example(each).lstrip('+')}"
        for each in parsed
    ]
    _hydra.print_report([*lines, *flags], composer.config_dirs)


def complete(request: str, commands: Iterable[str]) -> None:
    """Answer `ppgd -sc REQUEST`: print a script that installs tab completion, or complete `$COMP_LINE`."""
    action, _, shell = request.partition("=")
    by_shell = _hydra.completers()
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
    with suppress(InputError), _hydra.as_input_error():
        composer = Composer(folders)
        # Only the groups that were chosen decide which keys there are.
        typed = composer.parse(each for each in before if re.fullmatch(r"[+\w/@.]+=[\w/,]+", each))
        chosen = [example(each) for each in typed if composer.is_group(each)]
        with _hydra.env_override({"COMP_LINE": " ".join(["ppgd", *chosen, word])}):
            by_shell[shell](composer.loader).query("config")
    return None


def _hydra_part(job: Job, resolve: bool) -> dict[str, Any]:
    whole = job.whole()
    with _hydra.as_input_error(), _hydra.current(whole):
        settings = OmegaConf.create(OmegaConf.to_container(whole, enum_to_str=True))
        del settings.hydra["help"], settings.hydra["hydra_help"]
        if resolve:
            OmegaConf.resolve(settings.hydra)
    return {"hydra": OmegaConf.to_container(settings.hydra)}
