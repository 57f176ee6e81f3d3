"""From a command line to its jobs."""

from __future__ import annotations

import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import OmegaConf

from ppgd.config._compose import Composer
from ppgd.config._grammar import MAX_JOBS, alternatives, example, is_hydra, last_of_each
from ppgd.config._hydra_job import Callbacks
from ppgd.config._job import Job
from ppgd.config._launcher import Launcher
from ppgd.config._messages import as_input_error
from ppgd.config._plan import Plan
from ppgd.config._search import Search
from ppgd.config._values import literal, select
from ppgd.core import InputError, require_integer
from ppgd.evaluation import LEAD
from ppgd.runs import OUTSIDE_ID


def plan(
    overrides: Sequence[str],
    *,
    multirun: bool = False,
    config_dirs: Iterable[str | Path] = (),
    values: Mapping[str, Any] | None = None,
) -> Plan:
    """Compose the jobs that `ppgd run` would run with these settings. Nothing is run or written.

    Args:
        overrides: Settings as on the command line, such as `"seed=0,1"`.
        multirun: Whether settings with several values make a sweep, as `-m` says.
        config_dirs: Folders of your own configs and modules.
        values: Set by dotted key in every job. No text in them is interpreted.

    Returns:
        The plan, for `ppgd.runner.run_plan`.

    >>> [job.config["seed"] for job in plan(["seed=range(3)"], multirun=True).jobs]
    [0, 1, 2]
    """
    if isinstance(overrides, str):
        raise InputError(f"The settings must be a list, such as [{overrides!r}].")
    composer = Composer(config_dirs)
    given = last_of_each(composer.parse(overrides))
    for override in given.values():
        if override.is_sweep_override() and override.is_hydra_override():
            raise InputError(f"Hydra's own settings cannot be swept: {override.input_line}.")
    experiments = alternatives(given["experiment"]) if "experiment" in given else [None]
    sweeps = [_Sweep(composer, given, each, multirun, values or {}) for each in experiments]
    if any(sweep.is_search for sweep in sweeps):
        if len(sweeps) > 1:
            raise InputError("A search takes one experiment: give each its own command.")
        return sweeps[0].search()
    axes = [sweep.axes() for sweep in sweeps]
    if sum(math.prod(map(len, each)) for each in axes) > MAX_JOBS:
        raise InputError(f"A sweep holds at most {MAX_JOBS:,} jobs: split this one.")
    points = (
        (sweep, lines) for sweep, each in zip(sweeps, axes, strict=True) for lines in itertools.product(*each)
    )
    jobs = [sweep.job(lines, number) for number, (sweep, lines) in enumerate(points)]
    size = sweeps[0].hydra.sweeper.get("max_batch_size")
    if size is not None:
        require_integer("hydra.sweeper.max_batch_size", size, at_least=1)
    return Plan(jobs, Launcher(composer.loader, jobs[0]), size)


def with_setting(jobs: Sequence[Job], setting: str) -> list[Job]:
    """Planned jobs with one more setting, in each that has a place for it.

    Args:
        jobs: From plans with the same config folders, and no `values`.
        setting: As on the command line, with one value.

    Returns:
        The jobs in order. One that cannot take the setting is returned as it is.

    Raises:
        InputError: If none can take it.
    """
    composer, refusals, changed = Composer(jobs[0].config_dirs), [], []
    ((key, override),) = last_of_each(composer.parse([setting])).items()
    if override.is_sweep_override():
        raise InputError(f"{setting} gives several values, and only one can be used here.")
    for job in jobs:
        old = job._hydra
        assert old is not None
        given = last_of_each(composer.parse([*old.own_overrides, *old.overrides, setting]))
        lines = [str(each.input_line) for each in given.values()]
        try:
            config, choices, hydra = composer.compose(lines, number=old.number, is_sweep=old.is_sweep)
        except InputError as error:
            refusals.append(error)
            changed.append(job)
        else:
            settings = job.changed | {key: choices.get(key, select(config, key))}
            changed.append(replace(job, config=config, choices=choices, changed=settings, _hydra=hydra))
    if len(refusals) == len(jobs):
        raise refusals[0]
    return changed


class _Sweep:
    """The command line's settings, with one of its experiments."""

    def __init__(
        self,
        composer: Composer,
        given: Mapping[str, Override],
        experiment: str | None,
        multirun: bool,
        values: Mapping[str, Any],
    ) -> None:
        self._composer, self._values = composer, values
        self._given = {**given, **last_of_each(composer.parse([experiment] if experiment else []))}
        self.hydra = composer.hydra([example(each) for each in self._given.values()])
        with as_input_error():
            params = self.hydra.sweeper.get("params") or {}
            # References are left for each job to resolve.
            plain: Any = OmegaConf.to_container(OmegaConf.create(params))
        self._grid = (
            last_of_each(composer.parse(f"{key}={value}" for key, value in plain.items())) | self._given
        )
        varied = {*(key for key, each in given.items() if each.is_sweep_override())}
        self._swept = tuple(
            key for key, each in self._grid.items() if each.is_sweep_override() or key in varied
        )
        is_sweep = multirun or bool(plain) or self.hydra.mode == RunMode.MULTIRUN
        if self._swept and not is_sweep:
            raise _needs_multirun(given[self._swept[0]])
        self.is_search = is_sweep and not self.hydra.sweeper._target_.endswith(".BasicSweeper")
        self._name = (
            _name(self.hydra.runtime.choices.get("experiment"), self._swept, given, values)
            if is_sweep
            else None
        )
        self._callbacks: Callbacks | None = None

    def axes(self) -> list[list[str]]:
        return [alternatives(each) for each in self._grid.values()]

    def job(self, lines: Sequence[str], number: int) -> Job:
        composer = self._composer
        config, choices, hydra = composer.compose(
            lines, self._values, number=number, is_sweep=bool(self._name)
        )
        named = config.get("objective")
        if not all(
            isinstance(each, str) for each in (named if isinstance(named, list) and named else [named or ""])
        ):
            raise InputError(f"objective must be a metric's name, such as {LEAD.name}, or a list of them.")
        if self._callbacks is None:
            whole = hydra.beside(literal(config)) if self.hydra.callbacks else None
            self._callbacks = Callbacks(whole, composer.config_dirs)
        keys = [key for key in last_of_each(composer.parse(lines)) if not is_hydra(key)]
        changed = {key: choices.get(key, select(config, key)) for key in keys}
        return Job(
            config, choices, changed, self._swept, self._name, composer.config_dirs, hydra, self._callbacks
        )

    def search(self) -> Plan:
        fixed = {key: str(each.input_line) for key, each in self._grid.items() if key not in self._swept}
        arguments = [str(each.input_line) for key, each in self._given.items() if not is_hydra(key)]

        def trial(lines: Sequence[str], number: int) -> Job:
            # A sweeper reorders and rewrites the fixed settings, and may vary keys that only it knows of.
            parsed = last_of_each(self._composer.parse(lines))
            varied = {key: str(each.input_line) for key, each in parsed.items() if key not in fixed}
            job = self.job([*fixed.values(), *varied.values()], number)
            objective = job.config.get("objective") or LEAD.name
            return replace(job, config=job.config | {"objective": objective}, swept=tuple(varied))

        first = trial([example(self._grid[key]) for key in self._swept], 0)
        folder = Path(str(first.config.get("out") or Path("outputs", "sweeps", str(self._name)))).expanduser()
        return Plan([first], Launcher(self._composer.loader, first), None, Search(arguments, trial, folder))


def _needs_multirun(override: Override) -> InputError:
    key, _, value = str(override.input_line).partition("=")
    text = "" if "'" in value else f", or \"{key}='{value}'\" for text"
    return InputError(
        f"{key}={value} gives several values. Add -m to sweep over them, "
        f"or write {key}=[{value}] for a list{text}."
    )


def _name(
    experiment: str | None, swept: Sequence[str], given: Mapping[str, Override], values: Mapping[str, Any]
) -> str:
    """The same for the same sweep, so that a resumed one keeps its tag."""
    how = {*OUTSIDE_ID, "experiment"} - {"tracking"}
    lines = sorted(str(each.input_line) for key, each in given.items() if not (key in how or is_hydra(key)))
    lines += [f"{key}={value!r}" for key, value in values.items() if key not in how]
    subject = re.sub(r"\s", "_", experiment or "-".join(key.rpartition(".")[2] for key in swept) or "sweep")
    return f"{subject}-{hashlib.sha256(repr(lines).encode()).hexdigest()[:6]}" if lines else subject
