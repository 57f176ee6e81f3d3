"""Check every job of a plan, then have `execute` called for each: here, in workers, or on a cluster."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ppgd._progress import Meter, announced, say
from ppgd.config import Job, Launcher, Outcome, Plan, Source
from ppgd.core import InputError, collected_warnings, limited_threads, warn
from ppgd.runner import _folders
from ppgd.runner._cluster import on_cluster
from ppgd.runner._execute import execute
from ppgd.runner._monitor import Listener, Mirror, RunMonitor, SweepMonitor, mirror_beside_work
from ppgd.runner._signals import raise_if_stopped, stopping_on_signals
from ppgd.runner._sync import conclude, summary_folder
from ppgd.runner._workers import Killed, Workers, cores
from ppgd.runs import RunFolder, current

_workers_sources: dict[str, Source] = {}


def run_plan(plan: Plan) -> list[Outcome]:
    """Run every job of a plan. A job that fails stops no other, and raises nothing.

    Args:
        plan: From `ppgd.config.plan`.

    Returns:
        Each run's outcome, in order. A job with `process.by` has one for each pattern.

    Raises:
        InputError: For bad input, before any job starts.
    """
    try:
        with stopping_on_signals():
            with Workers(["ppgd.synthesis"]) as workers:
                pool = _Pool(plan, workers)
                outcomes = plan.drive(pool.run, pool.check)
            pool.conclude()
            return outcomes
    except KeyboardInterrupt:
        is_fresh = any(job.config.get("fresh") for job in plan.jobs)
        same = "the same command without fresh=true" if is_fresh else "the same command"
        say(f"\nFinished samples are kept: {same} makes the rest.")
        raise


class _Pool:
    """Runs the batches of one plan. A grid is one batch, and a search has many."""

    def __init__(self, plan: Plan, workers: Workers) -> None:
        first = plan.jobs[0]
        self._plan, self._workers, self._launcher = plan, workers, Launcher(first.whole())
        self._is_sweep = len(plan.jobs) > 1 or plan.search is not None or first.has_several_patterns
        self._sources = dict(first.sources)
        self._mirror = Mirror()
        self._seen: dict[Path, Job] = {}
        self._remade: list[Job] = []

    def run(self, batch: Sequence[Job]) -> list[Outcome]:
        jobs = self.check(batch)
        self._set_aside(jobs)
        todo = [not _folders.is_finished(job, job.folder) for job in jobs]
        outcomes: dict[int, Outcome] = {}
        with self._monitors(jobs, sum(todo)) as monitors:
            try:
                for number, outcome in self._execute(jobs, todo, monitors):
                    outcomes[number] = outcome
                    event = f"Job {len(outcomes)} of {len(jobs)} {outcome.status}: {outcome.name}"
                    monitors[number].end(event if todo[number] else None)
            except BaseException:
                self._workers.close()
                left = [number for number in range(len(jobs)) if todo[number] and number not in outcomes]
                for number in [] if self._launcher.is_slurm else left:
                    _folders.record_abandoned(jobs[number].folder, "interrupted")
                for number in left:
                    monitors[number].end()
                raise
        self._remade += [job for job, was_todo in zip(jobs, todo, strict=True) if was_todo]
        return [outcomes[number] for number in range(len(jobs))]

    def _execute(
        self, jobs: list[Job], todo: list[bool], monitors: Sequence[Listener]
    ) -> Iterator[tuple[int, Outcome]]:
        """Each job's place in the batch with its outcome, as they end."""
        left = {number: job for number, job in enumerate(jobs) if todo[number]}
        workers, threads = (max(job.config[key] for job in jobs) for key in ("workers", "threads"))
        workers = self._launcher.workers(workers)
        for number, job in enumerate(jobs):
            if not todo[number]:  # Hydra's callbacks still see a finished job.
                yield number, execute(job, job.folder)
        if left and not self._launcher.is_local:
            task = partial(_execute_anew, Path.cwd(), workers)
            yield from on_cluster(left, task, self._launcher, workers * threads)
            return
        if left and workers > 1 and workers > (fitting := max(1, cores() // threads)):
            warn(f"Using {fitting} of {workers} workers: there are {cores()} cores, and threads={threads}.")
            workers = fitting
        if left and all(self._is_for_a_worker(job, workers) for job in jobs):
            self._workers.start(min(workers, len(left)), threads)
            for number, outcome in self._in_workers(left, monitors, workers):
                del left[number]
                yield number, outcome
        for number, job in left.items():  # With what no worker could build, such as a class of the script.
            raise_if_stopped()
            yield number, execute(job, job.folder, monitors[number], workers)
            vars(job).pop("task", None)  # A sweep's tasks together could fill the memory.

    def _in_workers(
        self, jobs: dict[int, Job], monitors: Sequence[Listener], workers: int
    ) -> Iterator[tuple[int, Outcome]]:
        task = partial(_execute_item, Path.cwd(), max(1, workers // len(jobs)))
        self._workers.submit(task, [(number, job, job.id) for number, job in jobs.items()])
        killed = {}
        for (number, job, _), result in self._workers.results(lambda item: monitors[item[0]]):
            if isinstance(result, Outcome):
                yield number, result
            elif isinstance(result, Killed) and workers == 1:
                yield number, _folders.killed(job)
            elif isinstance(result, Killed):
                killed[number] = job
        for number, job in killed.items():  # Memory may have run out only because others ran beside it.
            yield from self._in_workers({number: job}, monitors, 1)

    def _is_for_a_worker(self, job: Job, workers: int) -> bool:
        is_apart = job.config["isolate"] or workers > 1
        return self._is_sweep and self._launcher.is_local and is_apart and job.source.can_be_read_again()

    @contextmanager
    def _monitors(self, jobs: list[Job], todo: int) -> Iterator[Sequence[RunMonitor | SweepMonitor]]:
        with ExitStack() as stack:
            if self._launcher.is_local and not self._is_sweep:
                mirror = stack.enter_context(mirror_beside_work()) if todo else self._mirror
                yield [RunMonitor(jobs[0], mirror)]
            else:
                say(f"{jobs[0].sweep or 'Run'}: {len(jobs)} jobs, {len(jobs) - todo} already finished")
                meter, warned = stack.enter_context(Meter("Jobs", todo)), set[str]()
                yield [SweepMonitor(job, self._mirror, meter, warned) for job in jobs]

    # Before the first job

    def check(self, batch: Sequence[Job]) -> list[Job]:
        """A job for each run, with its objects built. Bad input is refused here, and nothing is written."""
        size = None if self._plan.search else len(self._plan.jobs)
        jobs, several = [], len(batch) > 1
        with (
            Meter("Checking", len(batch), several) as meter,
            announced("Preparing the observation", not several),
        ):
            for asked in batch:
                job = replace(asked, sources=self._sources, sweep_size=size)
                try:
                    job.check()
                    with job.variables(), limited_threads(job.config["threads"]):
                        jobs += self._each_pattern(job) if job.has_several_patterns else [self._checked(job)]
                except InputError as error:
                    if not job.swept:
                        raise
                    settings = " ".join(f"{key}={job.changed[key]}" for key in job.swept)
                    raise InputError(f"{error} That is in the job {settings}; no job was started.") from None
                meter.advance()
        return jobs

    def _each_pattern(self, job: Job) -> list[Job]:
        """A job for each pattern of a file. One that the model refuses is left out, unless all are."""
        names, jobs, refused = job.of_pattern("").source.example(0).names, [], {}
        for name in names:
            try:
                jobs.append(self._checked(job.of_pattern(name)))
            except InputError as error:
                refused[name] = error
        if not jobs:
            raise next(iter(refused.values()))
        for name, reason in refused.items():
            warn(f"The pattern {name!r} is left out. {reason}")
        return [replace(each, sweep_size=job.sweep_size and job.sweep_size * len(jobs)) for each in jobs]

    def _checked(self, job: Job) -> Job:
        _folders.check_folder(job, job.folder)
        job.tracker, job.scoring  # noqa: B018 (building them checks their settings)
        has_work = _folders.missing_samples(job, job.folder) or not job.folder.exists()
        if not (has_work or _folders.is_outdated(job, job.folder)):
            return job
        workers, threads = self._launcher.workers(job.config["workers"]), job.config["threads"]
        if self._is_for_a_worker(job, workers):  # One more imports while the other jobs are checked.
            self._workers.start(min(self._workers.size + 1, workers, cores() // threads), threads)
        if self._launcher.is_local and job.config["samples"]:  # A login node need not have the jobs' GPU.
            job.model.device_name()
        try:
            scene = job.scene
            if job.config["samples"] and not self._is_sweep:
                job.task  # noqa: B018 (`execute` fits the model to this very task)
            elif job.config["samples"]:
                with collected_warnings():  # Each run gives its own.
                    job.model.check(job.source.example(job.process_seed, job.pattern).patterns, scene)
        except InputError:
            raise
        except (Exception, SystemExit):
            pass  # A bug, in a plug-in say. It fails this job alone when it runs, with its traceback.
        return job

    def _set_aside(self, jobs: Sequence[Job]) -> None:
        """Rename outdated folders, all before the first job, so that a stopped sweep has no old run left."""
        for job in jobs:
            if job.folder.path not in self._seen and _folders.is_outdated(job, job.folder):
                kept = _folders.set_aside(job.folder)
                why = "" if job.config["fresh"] else "ppgd's code has changed, so the run is made anew. "
                say(f"{why}The earlier run is kept as {kept.path}")
                self._mirror.log(job.tracker, kept)
            self._seen[job.folder.path] = job

    # After the last job

    def conclude(self) -> None:
        """Compare the runs of the sweep, and of any earlier sweep in which one has changed."""
        sweeps: dict[tuple[str, str, str], tuple[Job, list[RunFolder]]] = {}
        for job in self._seen.values():
            # A paper's figure is its own conclusion.
            if job.sweep and job.tracker and not str(job.choices.get("experiment")).startswith("figures/"):
                key = job.sweep, job.tracker.uri, job.tracker.experiment
                sweeps.setdefault(key, (job, []))[1].append(job.folder)
        for job in self._remade:
            with suppress(InputError):
                for name in job.folder.record["sweeps"] if job.tracker else ():
                    key = name, job.tracker.uri, job.tracker.experiment
                    if name != job.sweep and key not in sweeps and summary_folder(name).exists():
                        beside = current(RunFolder.find(job.folder.path.parent))
                        sweeps[key] = job, [run for run in beside if name in run.record["sweeps"]]
        for (name, *_), (job, folders) in sweeps.items():
            if len(folders) > 1:
                with self._mirror.warning_once(job.tracker), announced("Comparing the runs"):
                    conclude(name, folders, job.tracker)


def _execute_anew(directory: Path, workers: int, job: Job, identity: str, listener: Listener) -> Outcome:
    """`execute`, in a process that builds the job's objects anew. Raises InputError if it cannot."""
    job = replace(job, sources=_workers_sources)
    with chdir(directory):
        job.scoring  # noqa: B018 (it builds the evaluators)
        if job.id != identity:
            error = "An input file or a plug-in changed after the sweep began. Run it again."
            return Outcome(job.name, job.folder.path, "failed", error=error)
        return execute(job, job.folder, listener, workers)


def _execute_item(directory: Path, workers: int, item: tuple[int, Job, str], listener: Listener) -> Outcome:
    return _execute_anew(directory, workers, *item[1:], listener)
