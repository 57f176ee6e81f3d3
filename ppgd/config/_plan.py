"""What a command will run, and the order of events around its jobs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from hydra.core.utils import configure_log

from ppgd.config._job import Job
from ppgd.config._launcher import Launcher
from ppgd.config._search import Outcome, Search, returned
from ppgd.config._values import literal


@dataclass(frozen=True)
class Plan:
    """The jobs of one command.

    Attributes:
        jobs: Every job of a grid. A search chooses its jobs as it goes, so this then holds one example.
        launcher: Where they run.
    """

    jobs: list[Job]
    launcher: Launcher
    _batch_size: int | None = field(default=None, repr=False)
    _search: Search | None = field(default=None, repr=False)

    @property
    def is_search(self) -> bool:
        """Whether a sweeper chooses the jobs from the results of earlier ones."""
        return self._search is not None

    def drive(
        self,
        run_batch: Callable[[Sequence[Job]], Sequence[Outcome]],
        check: Callable[[Sequence[Job]], object] = len,
    ) -> list[Outcome]:
        """Run the jobs batch by batch, between Hydra's callbacks for the run or the sweep.

        Args:
            run_batch: Checks some jobs, runs them, and returns their outcomes in order.
            check: Only checks some jobs. It first sees `jobs`, unless they are the one batch.

        Returns:
            The outcomes. A run that a search tried twice is there once.
        """
        size = self._batch_size or len(self.jobs)
        if size < len(self.jobs) or self._search:
            check(self.jobs)

        def run_grid() -> list[Outcome]:
            batches = (self.jobs[start : start + size] for start in range(0, len(self.jobs), size))
            return [outcome for batch in batches for outcome in run_batch(batch)]

        first = self.jobs[0]
        if first._hydra is None:
            return run_grid()
        whole = first._hydra.beside(literal(first.config))
        configure_log(whole.hydra.hydra_logging, whole.hydra.verbose)
        event = "on_run" if first.sweep is None else "on_multirun"
        first._callbacks.notify(f"{event}_start", config=whole, config_name="config")
        outcomes = self._search.run(whole, run_batch) if self._search else run_grid()
        result = {"job_return": returned(first, outcomes)} if first.sweep is None else {}
        first._callbacks.notify(f"{event}_end", config=whole, config_name="config", **result)
        return outcomes
