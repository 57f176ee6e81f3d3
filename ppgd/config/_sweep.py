"""From a command line to its jobs."""

from __future__ import annotations

import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Override
from hydra.types import RunMode

from ppgd.config._compose import Composer, select
from ppgd.config._launcher import Launcher
from ppgd.config._sources import shipped
from ppgd.core import InputError

MAX_JOBS = 10_000


@dataclass(frozen=True)
class Job:
    config: dict[str, Any]
    """Resolved, plain data."""
    choices: dict[str, str]
    """The file chosen in each group."""
    changed: dict[str, Any]
    """The keys and groups that were overridden or swept, and their values."""
    swept: tuple[str, ...] = ()
    sweep: str | None = None
    """The sweep's name; None for a single run."""
    config_dirs: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    launcher: Launcher


def plan(
    overrides: Sequence[str],
    *,
    multirun: bool = False,
    config_dirs: Iterable[str | Path] = (),
    values: Mapping[str, Any] | None = None,
) -> Plan:
    """Every job's config. `values` are set by dotted key, and no text in them is interpreted."""
    composer = Composer(config_dirs)
    # Many Hydra projects spell it +experiment=NAME.
    given = _last_of_each(composer.parse(re.sub(r"^\+(?=experiment=)", "", each) for each in overrides))
    experiments = [[]] if "experiment" not in given else [[line] for line in _lines(given["experiment"])]
    for override in given.values():
        if override.is_sweep_override() and override.is_hydra_override():
            raise InputError(f"Hydra's own settings cannot be swept: {override.input_line}.")
        if override.key_or_group in ("hydra.run.dir", "hydra.sweep.dir"):
            raise InputError(f"{override.key_or_group} has no effect: choose the folder with out=DIR.")

    jobs: list[Job] = []
    for experiment in experiments:
        first = (experiment if key == "experiment" else _lines(each) for key, each in given.items())
        hydra = composer.hydra([lines[0] for lines in first])
        if not hydra.sweeper._target_.endswith(".BasicSweeper"):
            raise InputError("ppgd sweeps over grids: hydra/sweeper must be basic.")
        named = composer.parse(f"{key}={value}" for key, value in (hydra.sweeper.params or {}).items())
        grid = _last_of_each(named) | given
        swept = tuple(key for key, override in grid.items() if override.is_sweep_override())
        is_sweep = multirun or bool(named) or hydra.mode == RunMode.MULTIRUN
        if swept and not is_sweep:
            raise _needs_multirun(grid[swept[0]])
        name = _name(hydra.runtime.choices.get("experiment"), swept, given, values) if is_sweep else None
        axes = {key: experiment if key == "experiment" else _lines(each) for key, each in grid.items()}
        if len(jobs) + math.prod(map(len, axes.values())) > MAX_JOBS:
            raise InputError(f"A sweep holds at most {MAX_JOBS:,} jobs: split this one.")
        for lines in itertools.product(*axes.values()):
            config, choices = composer.compose(lines, values)
            chosen = {group: file for group, file in choices.items() if file and not _is_hydra(group)}
            changed = {key: chosen.get(key, select(config, key)) for key in grid if not _is_hydra(key)}
            jobs.append(Job(config, chosen, changed, swept, name, composer.config_dirs))
    return Plan(jobs, Launcher(composer.loader, hydra))


def groups(config_dirs: Iterable[str | Path] = ()) -> dict[str, list[str]]:
    """The files to choose from in each config group."""
    loader = Composer(config_dirs).loader

    def under(group: str) -> Iterator[tuple[str, list[str]]]:
        yield group, [name for name in loader.get_group_options(group) if name[0] != "_"]
        for child in loader.list_groups(group):
            yield from under(f"{group}/{child}")

    names = [
        name for name in loader.list_groups("") if name != "hydra" and shipped("conf").joinpath(name).is_dir()
    ]
    names.append("experiment")
    return {group: options for name in names for group, options in under(name) if options}


def _last_of_each(overrides: Iterable[Override]) -> dict[str, Override]:
    return {override.get_key_element().lstrip("+~"): override for override in overrides}


def _lines(override: Override) -> list[str]:
    """One override for each value swept."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if not override.is_discrete_sweep():
        raise InputError(f"{override.input_line} has no list of values: use a,b,c or range(start,stop).")
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    if not values:
        raise InputError(f"{override.input_line} holds no value to sweep over.")
    return [f"{override.get_key_element()}={value}" for value in values]


def _is_hydra(key: str) -> bool:
    return key.startswith(("hydra.", "hydra/"))


def _needs_multirun(override: Override) -> InputError:
    key, _, value = str(override.input_line).partition("=")
    return InputError(
        f"{key}={value} gives several values. Add -m to sweep over them, "
        f"or write {key}=[{value}] for a list, or \"{key}='{value}'\" for text."
    )


def _name(
    experiment: str | None,
    swept: Sequence[str],
    given: Mapping[str, Override],
    values: Mapping[str, Any] | None,
) -> str:
    """The same for the same sweep, so that a resumed one keeps its tag."""
    how = ("workers", "threads", "samples", "out", "experiment")
    lines = sorted(str(each.input_line) for key, each in given.items() if not (key in how or _is_hydra(key)))
    lines += [f"{key}={value!r}" for key, value in (values or {}).items() if key not in how]
    subject = re.sub(r"\s", "_", experiment or "-".join(key.rpartition(".")[2] for key in swept) or "sweep")
    return f"{subject}-{hashlib.sha256(repr(lines).encode()).hexdigest()[:6]}" if lines else subject
