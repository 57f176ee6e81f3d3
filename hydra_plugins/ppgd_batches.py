"""The launcher that ppgd gives to Hydra's sweepers. Hydra takes a launcher only from this namespace."""

from collections.abc import Sequence
from typing import Any

from hydra.core.utils import JobReturn
from hydra.plugins.launcher import Launcher


class BatchLauncher(Launcher):
    """Hands each batch whole to the task function, which checks its jobs and runs them where they belong."""

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self._run_batch = task_function

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        return self._run_batch(job_overrides, initial_job_idx)
