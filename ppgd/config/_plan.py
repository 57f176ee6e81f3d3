"""From a command line to its jobs."""

from __future__ import annotations

import hashlib
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from ppgd.config import _hydra
from ppgd.config._compose import Composer
from ppgd.config._hydra import Override
from ppgd.config._job import Job, Outcome
from ppgd.config._overrides import MAX_JOBS, UnknownKey, alternatives, by_key, example, is_hydra
from ppgd.config._search import Search, returned
from ppgd.core import InputError, PositiveCount, check
from ppgd.evaluation import LEAD
from ppgd.runs import OUTSIDE_ID


@dataclass(frozen=True)
class Plan:
    """The jobs of one command.

    Attributes:
        jobs: Every job of a grid. A search chooses its jobs as it goes, so this then holds one example.
        search: What chooses the jobs from the results of earlier ones; None for a grid.
    """

    jobs: list[Job]
    search: Search | None = field(default=None, repr=False)

    def drive(
        self,
        run_batch: Callable[[Sequence[Job]], list[Outcome]],
        check_all: Callable[[Sequence[Job]], object],
    ) -> list[Outcome]:
        """Run the jobs batch by batch, between Hydra's callbacks. Several batches are first checked whole.

        :meta private:
        """
        first, whole = self.jobs[0], self.jobs[0].whole()
        size = whole.hydra.sweeper.get("max_batch_size")
        size = len(self.jobs) if size is None else check("hydra.sweeper.max_batch_size", size, PositiveCount)
        if size < len(self.jobs) or self.search:
            check_all(self.jobs)
        _hydra.start_logging(whole)
        event = "on_run" if first.sweep is None else "on_multirun"
        first.callbacks.notify(f"{event}_start", config=whole, config_name="config")
        if self.search:
            outcomes = self.search.run(first, run_batch)
        else:
            batches = (self.jobs[start : start + size] for start in range(0, len(self.jobs), size))
            outcomes = [outcome for batch in batches for outcome in run_batch(batch)]
        result = {"job_return": _hydra.job_return(returned(first, outcomes))} if first.sweep is None else {}
        first.callbacks.notify(f"{event}_end", config=whole, config_name="config", **result)
        return outcomes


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
    given = by_key(composer.parse(overrides))
    for override in given.values():
        if override.is_sweep_override() and override.is_hydra_override():
            raise InputError(f"Hydra's own settings cannot be swept: {override.input_line}.")
    experiments = alternatives(given["experiment"]) if "experiment" in given else [None]
    sweeps = [_Sweep(composer, given, each, multirun, values or {}) for each in experiments]
    if any(sweep.is_search for sweep in sweeps):
        if len(sweeps) > 1:
            raise InputError("A search takes one experiment: give each its own command.")
        return sweeps[0].search()
    if sum(math.prod(map(len, sweep.axes().values())) for sweep in sweeps) > MAX_JOBS:
        raise InputError(f"A sweep holds at most {MAX_JOBS:,} jobs: split this one.")
    return Plan(_grid(sweeps))


def with_setting(jobs: Sequence[Job], setting: str) -> list[Job]:
    """Planned jobs with one more setting, in each that has a place for it. Raises InputError if none has."""
    composer, refusals, changed = Composer(jobs[0].config_dirs), [], []
    (override,) = composer.parse([setting])
    if override.is_sweep_override():
        raise InputError(f"{setting} gives several values, and only one can be used here.")
    for job in jobs:
        of_hydra: Any = OmegaConf.to_container(job.hydra.hydra.overrides.hydra)
        given = by_key(composer.parse([*of_hydra, *job.overrides, setting]))
        try:
            new = composer.job([str(each.input_line) for each in given.values()], None, job.number, job.sweep)
        except InputError as error:
            refusals.append(error)
            changed.append(job)
        else:
            changed.append(replace(new, swept=job.swept, callbacks=job.callbacks))
    if len(refusals) == len(jobs):
        raise refusals[0]
    return changed


def _grid(sweeps: Sequence[_Sweep]) -> list[Job]:
    """A job for each combination. Where groups are swept, a job does without a key that only others take."""
    jobs: dict[tuple[str, ...], Job] = {}
    unknown: dict[str, UnknownKey] = {}
    for sweep in sweeps:
        axes = sweep.axes()
        for combination in itertools.product(*axes.values()):
            lines = dict(zip(axes, combination, strict=True))
            while (point := tuple(lines.values())) not in jobs:
                try:
                    jobs[point] = sweep.job(point, len(jobs))
                except UnknownKey as error:
                    if not (sweep.varies_groups and error.key in lines):
                        raise
                    del lines[error.key]
                    unknown.setdefault(error.key, error)
    for key, refusal in unknown.items():
        if not any(key in job.changed for job in jobs.values()):
            raise refusal
    return list(jobs.values())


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
        self._given = {**given, **by_key(composer.parse([experiment] if experiment else []))}
        hydra = composer.hydra([example(each) for each in self._given.values()])
        with _hydra.as_input_error():
            # References are left for each job to resolve.
            params: Any = OmegaConf.to_container(OmegaConf.create(hydra.sweeper.get("params") or {}))
        self._grid = by_key(composer.parse(f"{key}={value}" for key, value in params.items())) | self._given
        self._swept = tuple(
            key for key, each in self._grid.items() if given.get(key, each).is_sweep_override()
        )
        self.varies_groups = any(composer.is_group(self._grid[key]) for key in self._swept)
        is_sweep = multirun or bool(params) or hydra.mode == _hydra.RunMode.MULTIRUN
        if self._swept and not is_sweep:
            raise _needs_multirun(given[self._swept[0]])
        self.is_search = is_sweep and not hydra.sweeper._target_.endswith(".BasicSweeper")
        experiment = hydra.runtime.choices.get("experiment")
        self._name = _name(experiment, self._swept, given, values) if is_sweep else None
        self._callbacks = None if hydra.callbacks else _hydra.Callbacks()

    def axes(self) -> dict[str, list[str]]:
        return {key: alternatives(each) for key, each in self._grid.items()}

    def job(self, lines: Sequence[str], number: int) -> Job:
        job = self._composer.job(lines, self._values, number, self._name)
        named = job.config.get("objective")
        names = named if isinstance(named, list) and named else [named or ""]
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"objective must be a metric's name, such as {LEAD.name}, or a list of them.")
        if self._callbacks is None:
            self._callbacks = _hydra.Callbacks.of(job.whole())
        swept = tuple(key for key in self._swept if key in job.changed)
        return replace(job, swept=swept, callbacks=self._callbacks)

    def search(self) -> Plan:
        fixed = {key: str(each.input_line) for key, each in self._grid.items() if key not in self._swept}
        arguments = [str(each.input_line) for key, each in self._given.items() if not is_hydra(key)]

        def trial(lines: Sequence[str], number: int) -> Job:
            # A sweeper reorders and rewrites the fixed settings, and may vary keys that only it knows of.
            parsed = by_key(self._composer.parse(lines))
            varied = {key: str(each.input_line) for key, each in parsed.items() if key not in fixed}
            job = self.job([*fixed.values(), *varied.values()], number)
            objective = job.config.get("objective") or LEAD.name
            return replace(job, config=job.config | {"objective": objective}, swept=tuple(varied))

        return Plan([trial([example(self._grid[key]) for key in self._swept], 0)], Search(arguments, trial))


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
    """A sweep's name. It is the same for the same sweep, so that a resumed one keeps its tag."""
    how = {*OUTSIDE_ID, "experiment"} - {"tracking", *swept}
    lines = sorted(str(each.input_line) for key, each in given.items() if not (key in how or is_hydra(key)))
    lines += [f"{key}={value!r}" for key, value in values.items() if key not in how]
    subject = re.sub(r"\s", "_", experiment or "-".join(key.rpartition(".")[2] for key in swept) or "sweep")
    return f"{subject}-{hashlib.sha256(repr(lines).encode()).hexdigest()[:6]}" if lines else subject
