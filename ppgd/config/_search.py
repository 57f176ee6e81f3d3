"""A sweep whose jobs a Hydra sweeper chooses batch by batch, from what the earlier ones returned."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, cast

import numpy as np
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from ppgd.config._hydra_job import current
from ppgd.config._job import Job
from ppgd.config._messages import suggestion
from ppgd.config._values import literal
from ppgd.core import InputError, PpgdError, warn

_LAUNCHER = "hydra_plugins.ppgd_batches.BatchLauncher"


class Ended(Protocol):
    """What the runner says of a run."""

    @property
    def path(self) -> Path: ...

    @property
    def error(self) -> str | None: ...


Outcome = TypeVar("Outcome", bound=Ended)


@dataclass(frozen=True)
class Search:
    arguments: list[str]
    """The command line's settings, which the sweeper joins to its own."""
    make_job: Callable[[Sequence[str], int], Job]
    """From a trial's settings and its number."""
    folder: Path
    """Where the sweeper writes what it found."""

    def run(
        self, whole: DictConfig, run_batch: Callable[[Sequence[Job]], Sequence[Outcome]]
    ) -> list[Outcome]:
        """The outcome of each distinct run, in the order in which they were first tried."""
        trials = _Trials(self, run_batch)
        whole = copy.deepcopy(whole)
        whole.hydra.launcher = {"_target_": _LAUNCHER}
        whole.hydra.sweep.dir = literal(str(self.folder))
        # Trials are composed and checked by ppgd, so the sweeper's own check has nothing to find.
        context = HydraContext(config_loader=_Unchecked(), callbacks=None)  # type: ignore[arg-type]
        try:
            with current(whole):
                sweeper = Plugins.instance().instantiate_sweeper(
                    hydra_context=context, task_function=cast(Any, trials), config=whole
                )
                sweeper.sweep(arguments=list(self.arguments))
        except (PpgdError, OSError):
            raise
        except Exception as error:
            reason = f"{'a job failed' if isinstance(error, _Failed) else type(error).__name__}: {error}"
            if trials.outcomes:
                warn(f"The sweeper stopped the search early, after {reason}")
            elif not trials.refusals:
                raise InputError(f"The sweeper cannot start. {' '.join(reason.split())}") from None
        if not trials.outcomes:
            raise trials.refusals[0] if trials.refusals else InputError("The sweeper chose no job to run.")
        if trials.refusals:
            warn(f"{len(trials.refusals)} of the search's jobs were refused. The first: {trials.refusals[0]}")
        return list(trials.outcomes.values())


def returned(job: Job, outcomes: Sequence[Ended]) -> JobReturn:
    """What Hydra would say of a job that made these runs."""
    if errors := [each.error for each in outcomes if each.error]:
        return _failure(errors[0])
    result = JobReturn(working_dir=str(Path.cwd()), status=JobStatus.COMPLETED)
    result.return_value = job.objective([each.path for each in outcomes])
    return result


class _Failed(Exception):
    """One trial's failure, which a sweeper raises again if it gives up."""


class _Unchecked:
    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        return master_config


class _Trials(Generic[Outcome]):
    """Runs each batch that the sweeper launches."""

    def __init__(self, search: Search, run_batch: Callable[[Sequence[Job]], Sequence[Outcome]]) -> None:
        self._search, self._run_batch = search, run_batch
        self.outcomes: dict[Path, Outcome] = {}
        self.refusals: list[InputError] = []

    def __call__(self, batch: Sequence[Sequence[str]], first_number: int) -> list[JobReturn]:
        try:
            jobs = list(map(self._search.make_job, batch, itertools.count(first_number)))
            outcomes = self._run_batch(jobs)
        except InputError as error:
            if len(batch) > 1:
                return [self([each], number)[0] for number, each in enumerate(batch, first_number)]
            self.refusals.append(error)
            return [_failure(str(error), batch[0])]
        self._search.folder.mkdir(parents=True, exist_ok=True)
        for outcome in outcomes:
            self.outcomes.setdefault(outcome.path, outcome)
        # With process.by, every job makes a run for each pattern.
        runs = len(outcomes) // len(jobs)
        return [_scored(job, outcomes[runs * at : runs * (at + 1)], batch[at]) for at, job in enumerate(jobs)]


def _scored(job: Job, outcomes: Sequence[Ended], overrides: Sequence[str]) -> JobReturn:
    from ppgd.runs import RunFolder

    result = returned(job, outcomes)
    result.overrides = list(overrides)
    if result.status is JobStatus.FAILED or np.isfinite(result.return_value).all():
        return result
    metrics = RunFolder(outcomes[0].path).metrics()
    for name in np.atleast_1d(job.config["objective"]).tolist():
        if name not in metrics:
            raise InputError(
                f"objective must name a metric, and the runs have no {name!r}.{suggestion(name, metrics)}"
            )
    return _failure(f"{outcomes[0].path} has no finite {job.config['objective']}.", overrides)


def _failure(reason: str, overrides: Sequence[str] = ()) -> JobReturn:
    result = JobReturn(overrides=list(overrides), status=JobStatus.FAILED)
    result.return_value = _Failed(reason)
    return result
