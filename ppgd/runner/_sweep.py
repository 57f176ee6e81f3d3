"""Check every job of a plan, then run them all."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ppgd import config
from ppgd.config import Job, Launcher, Plan
from ppgd.core import InputError, RunError
from ppgd.runner._execute import Outcome, execute, record_end
from ppgd.runner._launch import launch
from ppgd.runner._mirror import Mirror
from ppgd.runner._progress import Meter, say
from ppgd.runner._run import Run
from ppgd.runner._source import Source
from ppgd.runner._workers import fitting_workers
from ppgd.runs import RunFolder


def run(
    *overrides: str, out: str | Path | None = None, config_dirs: Iterable[str | Path] = ()
) -> list[RunFolder]:
    """What `ppgd run -m` does: a folder for each job, under `out`. Raises RunError if a job fails."""
    values = {} if out is None else {"out": str(out)}
    outcomes = run_plan(config.plan(overrides, multirun=True, config_dirs=config_dirs, values=values))
    if failures := [f"{each.name}: {each.error}" for each in outcomes if each.status == "failed"]:
        raise RunError("\n".join(failures))
    return [RunFolder.open(outcome.path) for outcome in outcomes]


def run_plan(plan: Plan) -> list[Outcome]:
    """Each job's outcome, in order. Bad input raises InputError before any job starts."""
    runs = _checked(plan.jobs)
    workers = plan.launcher.workers(max(each.workers for each in runs))
    if plan.launcher.is_local:
        workers = fitting_workers(workers, max(each.threads for each in runs))
        if len(runs) == 1:
            return [execute(runs[0], Mirror(), workers=workers)]
    return _sweep(runs, plan.launcher, workers)


def _checked(jobs: Sequence[Job]) -> list[Run]:
    sources: dict[str, Source] = {}
    runs = []
    with Meter("Checking", len(jobs), len(jobs) > 1) as meter:
        for job in jobs:
            try:
                runs.append(Run(job, sources))
                if not runs[-1].is_finished():
                    runs[-1].check_model()
            except InputError as error:
                if not job.swept:
                    raise
                settings = " ".join(f"{key}={job.changed[key]}" for key in job.swept)
                raise InputError(f"{error} That is in the job {settings}; no job was started.") from None
            meter.advance()
    return runs


def _sweep(runs: Sequence[Run], launcher: Launcher, workers: int) -> list[Outcome]:
    mirror = Mirror()
    outcomes = {number: execute(each, mirror) for number, each in enumerate(runs) if each.is_finished()}
    pending = {number: each for number, each in enumerate(runs) if number not in outcomes}
    say(f"{runs[0].job.sweep or 'Run'}: {len(runs)} jobs, {len(outcomes)} already finished")

    with Meter("Jobs", len(pending)) as meter:

        def report(number: int, outcome: Outcome) -> None:
            outcomes[number] = outcome._replace(name=runs[number].name, path=runs[number].folder.path)
            mirror(runs[number])
            meter.advance()
            meter.note(f"Job {len(outcomes)} of {len(runs)} {outcome.status}: {runs[number].name}")

        if launcher.is_local and (workers == 1 or len(pending) <= 1):
            for number, each in pending.items():
                report(number, execute(each, mirror, workers=workers))
        elif pending:
            try:
                launch(pending, launcher, workers, report)
            finally:
                if not launcher.is_slurm:
                    _settle((each for number, each in pending.items() if number not in outcomes), mirror)
    return [outcomes[number] for number in range(len(runs))]


def _settle(runs: Iterable[Run], mirror: Mirror) -> None:
    """Say that runs were interrupted, for workers that were stopped before they could."""
    for each in runs:
        if each.folder.exists() and each.folder.status == "running" and not each.folder.is_locked():
            record_end(each.folder, "interrupted")
        mirror(each)
