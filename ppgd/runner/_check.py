"""From jobs to runs. Bad input is refused here, before any job starts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ppgd.config import Job
from ppgd.core import InputError, warn
from ppgd.runner._identity import run_id
from ppgd.runner._progress import Meter, announced
from ppgd.runner._run import Run, shared_source
from ppgd.runner._source import Source
from ppgd.runner._stale import check_movable, is_to_be_redone


def checked(
    jobs: Sequence[Job], sources: dict[str, Source], local: bool, foresee: Callable[[Run], None]
) -> list[Run]:
    """`foresee` is told of each run that has work left, before its model is checked."""
    runs = []

    def check(job: Job) -> Run:
        run = Run(job, sources)
        if redone := is_to_be_redone(run):
            check_movable(run)
        if redone or not run.is_finished():
            foresee(run)
            if local and run.samples:
                run.model.device_name()  # A login node need not have the jobs' GPU.
            run.check_model()
        return run

    several = len(jobs) > 1
    with Meter("Checking", len(jobs), several) as meter, announced("Preparing the observation", not several):
        for job in jobs:
            try:
                runs += _each_pattern(job, sources, check) if _has_several(job) else [check(job)]
            except InputError as error:
                if not job.swept:
                    raise
                settings = " ".join(f"{key}={job.changed[key]}" for key in job.swept)
                raise InputError(f"{error} That is in the job {settings}; no job was started.") from None
            meter.advance()
    return runs


def sweep_name(job: Job) -> str | None:
    """That of the job's runs. A job with a run for each pattern is a sweep in itself."""
    if job.sweep or not _has_several(job):
        return job.sweep
    return f"patterns-{run_id(job.config, {str(job.config['process']['path']): ''}, {})[:6]}"


def _has_several(job: Job) -> bool:
    """Whether the job asks for a run of each pattern in a file."""
    node = job.config.get("process")
    return (
        isinstance(node, dict)
        and "_target_" not in node
        and node.get("by") is not None
        and not node.get("pool")
        and node.get("pattern") is None
    )


def _each_pattern(job: Job, sources: dict[str, Source], check: Callable[[Job], Run]) -> list[Run]:
    """A pattern that the model refuses is left out, unless it refuses them all."""
    runs, refused = [], {}
    for name in shared_source(_of_pattern(job, ""), sources).example(0).names:
        try:
            runs.append(check(_of_pattern(job, name)))
        except InputError as error:
            refused[name] = error
    if not runs:
        raise next(iter(refused.values()))
    for name, reason in refused.items():
        warn(f"The pattern {name!r} is left out. {reason}")
    return runs


def _of_pattern(job: Job, name: str) -> Job:
    node = job.config["process"]
    return replace(
        job,
        config=job.config | {"process": node | {"pattern": name}},
        changed=job.changed | {"process.pattern": name},
        swept=("process.pattern", *job.swept),
        sweep=sweep_name(job),
    )
