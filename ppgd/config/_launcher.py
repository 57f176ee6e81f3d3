"""Hydra's launchers, used to call a function once for each job."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from ppgd.config._grammar import quoted
from ppgd.config._hydra_job import Callbacks, current
from ppgd.config._job import Job
from ppgd.config._messages import as_input_error
from ppgd.config._values import literal
from ppgd.core import InputError

# Hydra neither logs, nor changes directory, nor saves configs: the run folder is the record.
_QUIET = [
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.output_subdir=null",
    "hydra.job.chdir=false",
    "hydra.job.name=ppgd",
    "hydra.sweep.subdir=.",
]
_REQUEUES = 3


class Launcher:
    """Where a plan's jobs run: the choice of `hydra/launcher`, with its settings. `plan` makes one.

    Args:
        loader: Hydra's loader of configs.
        job: The plan's first job, whose launcher serves them all.
    """

    def __init__(self, loader: ConfigLoader, job: Job) -> None:
        assert job._hydra is not None
        self._loader, self._job, self._hydra = loader, job, job._hydra

    @property
    def name(self) -> str:
        """The choice of `hydra/launcher`: basic, joblib, submitit_local, submitit_slurm..."""
        return str(self._hydra.settings.hydra.runtime.choices["hydra/launcher"])

    @property
    def is_local(self) -> bool:
        """Whether the jobs run on this machine's cores, with no queue."""
        return self._target.endswith((".BasicLauncher", ".JoblibLauncher"))

    @property
    def is_slurm(self) -> bool:
        """Whether the jobs go to Slurm."""
        return self._target.endswith(".SlurmLauncher")

    def workers(self, configured: int) -> int:
        """How many processes to use: never every core unasked.

        Args:
            configured: The config's `workers`.

        Returns:
            `hydra.launcher.n_jobs` where the user set it, or else `configured`.
        """
        if "n_jobs" not in self._hydra.settings.hydra.launcher:
            return configured
        count = self._settings(Path())["n_jobs"]
        return int(count) if count > 0 else configured

    def launch(
        self, task: Callable[[int], None], count: int, scratch: Path, workers: int, cores: int
    ) -> None:
        """Call `task(0)` to `task(count - 1)` in other processes, and raise what any of them raised.

        Args:
            task: A function that can be pickled.
            count: The number of calls.
            scratch: A folder that every process can see, for the launcher's files.
            workers: How many calls run at once, on this machine.
            cores: How many cores a call asks a cluster for.
        """
        overrides = [*_QUIET, f"hydra.sweep.dir={quoted(literal(scratch.as_posix()))}"]
        # With one job at a time, joblib would run it in this process.
        joblib = [
            "hydra/launcher=joblib",
            f"hydra.launcher.n_jobs={max(workers, 2)}",
            "hydra.launcher.batch_size='1'",
        ]
        config = self._loader.load_configuration(None, overrides + joblib, RunMode.MULTIRUN)
        config.hydra.overrides.hydra = overrides
        if not self.is_local:
            config.hydra.launcher = literal(self._cluster_settings(scratch, cores))
        # The user's callbacks are called by the job itself, which knows its config.
        context = HydraContext(config_loader=self._loader, callbacks=Callbacks())  # type: ignore[arg-type]
        launcher = Plugins.instance().instantiate_launcher(context, _ByNumber(task), config)
        try:
            results = launcher.launch([[] for _ in range(count)], initial_job_idx=0)
        except Exception:
            if self.is_slurm:
                _wait_for_slurm(str(config.hydra.launcher.submitit_folder))
            raise
        for result in results:
            result.return_value  # noqa: B018 (raises what the task raised)

    @property
    def _target(self) -> str:
        return str(self._hydra.settings.hydra.launcher._target_)

    def _settings(self, scratch: Path) -> Any:
        whole = self._hydra.beside(literal(self._job.config))
        whole.hydra.sweep.dir = literal(scratch.as_posix())
        with as_input_error(), current(whole):
            return OmegaConf.to_container(whole.hydra.launcher, resolve=True)

    def _cluster_settings(self, scratch: Path, cores: int) -> Any:
        settings = self._settings(scratch)
        if settings.get("cpus_per_task", cores) is None:
            settings["cpus_per_task"] = cores
        if settings.get("tasks_per_node", 1) != 1 or settings.get("nodes", 1) != 1:
            raise InputError("A job is one task on one node: leave hydra.launcher's nodes and tasks at 1.")
        # A run goes on where it stopped, so a job that meets its time limit is worth another turn.
        is_chosen = "max_num_timeout" in str(self._hydra.settings.hydra.overrides.hydra)
        if settings.get("max_num_timeout") == 0 and not is_chosen:
            settings["max_num_timeout"] = _REQUEUES
        return settings


@dataclass(frozen=True)
class _ByNumber:
    task: Callable[[int], None]

    def __call__(self, config: DictConfig) -> None:
        self.task(HydraConfig.get().job.num)


def _wait_for_slurm(folder: str) -> None:
    """The launcher gives up at the first job that Slurm ends, while the others still run."""
    import submitit

    for file in Path(folder.partition("%")[0]).glob("*_*/*_submitted.pkl"):
        submitit.SlurmJob(folder, file.parent.name).wait()
