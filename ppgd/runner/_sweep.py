"""Check every job of a plan, then run them all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from ppgd import config
from ppgd.config import Job, Plan
from ppgd.core import RunError, takes_overrides
from ppgd.runner._board import Board
from ppgd.runner._check import checked
from ppgd.runner._cores import cores, fitting_workers
from ppgd.runner._execute import execute_alone
from ppgd.runner._launch import launch
from ppgd.runner._local import run_here, run_in_workers
from ppgd.runner._mirror import Mirror
from ppgd.runner._outcome import Outcome
from ppgd.runner._progress import say
from ppgd.runner._run import Run
from ppgd.runner._signals import stopping_on_signals
from ppgd.runner._source import Source
from ppgd.runner._stale import is_to_be_redone, set_aside, warn_of_stale
from ppgd.runner._workers import Workers
from ppgd.runs import RunFolder
from ppgd.tracking import Tracker


@takes_overrides
def run(
    *overrides: str, out: str | Path | None = None, config_dirs: Iterable[str | Path] = ()
) -> list[RunFolder]:
    """Run an experiment or a sweep, as `ppgd run -m` does. Finished runs are kept, and unfinished ones go on.

    Args:
        *overrides: Settings as on the command line, one by one: `"process=thomas", "seed=0,1,2"`.
        out: The parent of the runs' folders. By default, `outputs/runs`.
        config_dirs: Folders of your own configs and modules.

    Returns:
        Each job's folder, in order.

    Raises:
        InputError: For a bad setting, before any job starts.
        RunError: If a job fails, once the others have ended.

    >>> import ppgd
    >>> quick = ["evaluator=none", "report=false", "tracking=none", "isolate=false"]
    >>> runs = ppgd.run("process=thomas", "model=thomas_fit", "seed=0,1", "samples=3", *quick)
    >>> [len(each.samples()) for each in runs]
    [3, 3]
    """
    values = {} if out is None else {"out": str(out)}
    return folders_of(run_plan(config.plan(overrides, multirun=True, config_dirs=config_dirs, values=values)))


def folders_of(outcomes: Sequence[Outcome]) -> list[RunFolder]:
    if failures := [f"{each.name}: {each.error}" for each in outcomes if each.status == "failed"]:
        raise RunError("\n".join(failures))
    return [RunFolder.open(outcome.path) for outcome in outcomes]


def run_plan(plan: Plan) -> list[Outcome]:
    """Run every job of a plan. A job that fails stops no other, and raises nothing.

    Args:
        plan: From `ppgd.config.plan`.

    Returns:
        Each run's outcome, in order. A job with `process.by` has one for each pattern.

    Raises:
        InputError: For bad input, before any job starts.
    """
    fresh = any(job.config.get("fresh") for job in plan.jobs)
    with resumable(fresh), Workers(["ppgd.synthesis"]) as pool:
        session = _Session(plan, pool)
        outcomes = cast(list[Outcome], plan.drive(session.run_batch, session.check))
        pool.close()
        session.conclude()
        return outcomes


@contextmanager
def resumable(fresh: bool = False) -> Iterator[None]:
    try:
        with stopping_on_signals():
            yield
    except KeyboardInterrupt:
        same = "the same command without fresh=true" if fresh else "the same command"
        say(f"\nFinished samples are kept: {same} makes the rest.")
        raise


class _Session:
    """What the batches of one plan share. A grid is one batch, and a search has many."""

    def __init__(self, plan: Plan, pool: Workers) -> None:
        self._plan, self._launcher, self._pool = plan, plan.launcher, pool
        self._sources: dict[str, Source] = {}
        self._mirror = Mirror()
        self._redone: set[str] = set()
        self._is_sweep = len(plan.jobs) > 1 or plan.is_search
        self._foreseen = 0
        self._sweeps: dict[tuple[str, str, str], tuple[Tracker, dict[Path, RunFolder]]] = {}

    def check(self, jobs: Sequence[Job]) -> list[Run]:
        return checked(jobs, self._sources, self._launcher.is_local, self._foresee)

    def run_batch(self, jobs: Sequence[Job]) -> list[Outcome]:
        local, runs = self._launcher.is_local, self.check(jobs)
        workers = self._launcher.workers(max(each.workers for each in runs))
        if local:
            workers = fitting_workers(workers, max(each.threads for each in runs))
        for each in runs:
            each.sweep_size = None if self._plan.is_search else len(self._plan.jobs) * len(runs) // len(jobs)
            self._renew(each)
            self._remember(each)
        warn_of_stale(runs, local)
        if local and len(runs) == 1 and not self._is_sweep:
            return [execute_alone(runs[0], workers)]
        board = Board(runs, self._mirror)
        with board.meter:
            try:
                if not board.pending():
                    pass
                elif not local:
                    launch(board, self._launcher, workers)
                elif all(self._is_for_a_worker(each, workers) for each in runs):
                    run_in_workers(board, self._pool, workers)
                else:
                    run_here(board, workers)
            except BaseException:
                self._pool.close()
                if not self._launcher.is_slurm:
                    board.settle()
                raise
            board.log_skipped()
        return [board.outcomes[number] for number in range(len(runs))]

    def conclude(self) -> None:
        for (sweep, *_), (tracker, folders) in self._sweeps.items():
            if len(folders) > 1:
                self._mirror.conclude(sweep, list(folders.values()), tracker)

    def _remember(self, run: Run) -> None:
        # A paper's figure is its own conclusion.
        is_figure = str(run.job.choices.get("experiment")).startswith("figures/")
        if run.job.sweep and run.tracker and not is_figure:
            key = (run.job.sweep, run.tracker.uri, run.tracker.experiment)
            self._sweeps.setdefault(key, (run.tracker, {}))[1][run.folder.path] = run.folder

    def _foresee(self, run: Run) -> None:
        """Start a worker, so that it imports while the other jobs are checked."""
        workers = self._launcher.workers(run.workers)
        if self._is_sweep and self._launcher.is_local and self._is_for_a_worker(run, workers):
            self._foreseen += 1
            self._pool.start(min(self._foreseen, workers, cores() // run.threads), run.threads)

    def _is_for_a_worker(self, run: Run, workers: int) -> bool:
        return (run.isolate or workers > 1) and run.source.can_be_read_again()

    def _renew(self, run: Run) -> None:
        if run.earlier and run.id not in self._redone and is_to_be_redone(run):
            kept = set_aside(run.earlier)
            say(f"The earlier run is kept as {kept.path}")
            self._mirror(run.tracker, kept)
        self._redone.add(run.id)
