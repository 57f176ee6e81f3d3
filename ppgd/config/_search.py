"""A sweep whose jobs a Hydra sweeper chooses batch by batch, from what the earlier ones returned."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig

from ppgd.config import _hydra
from ppgd.config._build import suggestion
from ppgd.config._job import Job, Outcome
from ppgd.core import InputError, PpgdError, warn
from ppgd.runs import RunFolder


class _Failed(Exception):
    """One trial's failure, which a sweeper raises again if it gives up."""


@dataclass(frozen=True)
class Search:
    """The settings that the sweeper joins to its own, and how a trial's settings become a job."""

    arguments: list[str]
    make_job: Callable[[Sequence[str], int], Job]

    def run(self, example: Job, run_batch: Callable[[Sequence[Job]], list[Outcome]]) -> list[Outcome]:
        """The outcome of each distinct run, as first tried, and a failure if the search stopped early."""
        folder = Path(str(example.config.get("out") or Path("outputs", "sweeps", str(example.sweep))))
        trials, whole = _Trials(self, run_batch, folder.expanduser()), example.whole()
        whole.hydra.sweep.dir = _hydra.literal(str(trials.folder))
        (trials.folder / "optimization_results.yaml").unlink(missing_ok=True)  # That of an earlier search.
        try:
            with _hydra.current(whole):
                if isinstance(whole.hydra.sweeper.get("storage"), str):
                    _resume_study(whole.hydra.sweeper, str(example.sweep), trials)
            _hydra.sweep(whole, self.arguments, trials.launch)
        except (PpgdError, OSError):
            raise
        except Exception as error:
            reason = f"{'a job failed' if isinstance(error, _Failed) else type(error).__name__}: {error}"
            if trials.outcomes:
                stop = Outcome(
                    "the search", trials.folder, "failed", error=f"It stopped early, after {reason}"
                )
                return [*trials.outcomes.values(), stop]
            if not trials.refusals:
                raise InputError(f"The sweeper cannot start. {' '.join(reason.split())}") from None
        if not trials.outcomes:
            raise trials.refusals[0] if trials.refusals else InputError("The sweeper chose no job to run.")
        if trials.refusals:
            warn(f"{len(trials.refusals)} of the search's jobs were refused. The first: {trials.refusals[0]}")
        return list(trials.outcomes.values())


def returned(job: Job, outcomes: Sequence[Outcome]) -> Any:
    """What a job that made these runs returns to Hydra: its objective, or its failure."""
    if errors := [each.error for each in outcomes if each.error]:
        return _Failed(errors[0])
    return job.objective([each.path for each in outcomes])


class _Trials:
    """Runs the batches of a search, and keeps what became of them."""

    def __init__(
        self, search: Search, run_batch: Callable[[Sequence[Job]], list[Outcome]], folder: Path
    ) -> None:
        self._search, self._run_batch, self.folder = search, run_batch, folder
        self.outcomes: dict[Path, Outcome] = {}
        self.refusals: list[InputError] = []
        self._count = 0

    def launch(self, batch: Sequence[Sequence[str]], _: int) -> list[Any]:
        """Each trial's result, as a sweeper takes it."""
        return list(map(_hydra.job_return, self.values(batch), batch))

    def values(self, batch: Sequence[Sequence[str]]) -> list[Any]:
        """Each trial's objective, or its failure."""
        try:
            jobs = list(map(self._search.make_job, batch, itertools.count(self._count)))
            outcomes = self._run_batch(jobs)
        except InputError as error:
            if len(batch) > 1:
                return [self.values([each])[0] for each in batch]
            self._count += 1
            self.refusals.append(error)
            return [_Failed(str(error))]
        self._count += len(batch)
        self.folder.mkdir(parents=True, exist_ok=True)
        for outcome in outcomes:
            self.outcomes.setdefault(outcome.path, outcome)
        runs = len(outcomes) // len(jobs)  # With process.by, every job makes a run for each pattern.
        return [_finite(job, outcomes[runs * at : runs * (at + 1)]) for at, job in enumerate(jobs)]


def _finite(job: Job, outcomes: Sequence[Outcome]) -> Any:
    """`returned`, where a metric without a value is a failure, and an unknown one ends the search."""
    value = returned(job, outcomes)
    if isinstance(value, _Failed) or np.isfinite(value).all():
        return value
    metrics = RunFolder(outcomes[0].path).metrics()
    for name in np.atleast_1d(job.config["objective"]).tolist():
        if name not in metrics:
            raise InputError(
                f"objective must name a metric, and the runs have no {name!r}.{suggestion(name, metrics)}"
            )
    return _Failed(f"{outcomes[0].path} has no finite {job.config['objective']}.")


def _resume_study(sweeper: DictConfig, name: str, trials: _Trials) -> None:
    """Finish the trials that Optuna's storage holds, and leave the sweeper the rest of `n_trials`."""
    import optuna

    # Under SQLAlchemy 2, Optuna 2 does not commit the schema's version of a new storage.
    storage = optuna.storages.RDBStorage(sweeper.storage, {"isolation_level": "AUTOCOMMIT"})
    sweeper.study_name = sweeper.study_name or _hydra.literal(name)
    try:
        study = optuna.load_study(sweeper.study_name, storage)
    except KeyError:
        return
    earlier = study.trials
    tried = [trial for trial in earlier if trial.params]
    batch = [[f"{key}={value}" for key, value in trial.params.items()] for trial in tried]
    for trial, value in zip(tried, trials.values(batch) if batch else [], strict=True):
        if trial.state.is_finished():
            continue
        if isinstance(value, _Failed):
            study.tell(trial.number, state=optuna.trial.TrialState.FAIL)
        else:
            study.tell(trial.number, value)
    sweeper.n_trials = max(sweeper.n_trials - len(tried), 0)
    if sweeper.sampler.get("seed") is not None:  # The same seed would propose the same trials again.
        sweeper.sampler.seed += len(earlier)
