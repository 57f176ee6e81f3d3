"""Hydra's launchers, used to call a function once for each job."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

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


@dataclass(frozen=True)
class Launcher:
    _loader: ConfigLoader
    _hydra: DictConfig

    @property
    def name(self) -> str:
        """The choice of `hydra/launcher`: basic, joblib, submitit_local, submitit_slurm..."""
        return str(self._hydra.runtime.choices["hydra/launcher"])

    @property
    def is_local(self) -> bool:
        return self._hydra.launcher._target_.endswith((".BasicLauncher", ".JoblibLauncher"))

    @property
    def is_slurm(self) -> bool:
        return bool(self._hydra.launcher._target_.endswith(".SlurmLauncher"))

    def workers(self, configured: int) -> int:
        """`hydra.launcher.n_jobs` where the user set it. Its default, every core, is not taken."""
        count = self._hydra.launcher.get("n_jobs", -1)
        return int(count) if count > 0 else configured

    def launch(
        self, task: Callable[[int], None], count: int, scratch: Path, workers: int, cores: int
    ) -> None:
        """Call `task(0)` to `task(count - 1)` in other processes, each of which may use `cores`."""
        # With one job at a time, joblib would run it in this process.
        workers = max(workers, 2)
        joblib = [
            "hydra/launcher=joblib",
            f"hydra.launcher.n_jobs={workers}",
            "hydra.launcher.batch_size='1'",
        ]
        overrides = [*_QUIET, f"hydra.sweep.dir={_literal(scratch)}"]
        config = self._loader.load_configuration(None, overrides + joblib, RunMode.MULTIRUN)
        config.hydra.overrides.hydra = overrides
        if not self.is_local:
            config.hydra.launcher = self._cluster_settings(cores)
        context = HydraContext(config_loader=self._loader, callbacks=Callbacks())
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=context, task_function=_ByNumber(task), config=config
        )
        try:
            results = launcher.launch([[] for _ in range(count)], initial_job_idx=0)
        except Exception:
            if self.is_slurm:
                _wait_for_slurm(str(config.hydra.launcher.submitit_folder))
            raise
        for result in results:
            result.return_value  # noqa: B018 (raises what the task raised)

    def _cluster_settings(self, cores: int) -> Any:
        settings = OmegaConf.to_container(copy.deepcopy(self._hydra.launcher))
        assert isinstance(settings, dict)
        if settings.get("cpus_per_task", cores) is None:
            settings["cpus_per_task"] = cores
        if settings.get("tasks_per_node", 1) != 1 or settings.get("nodes", 1) != 1:
            raise InputError("A job is one task on one node: leave hydra.launcher's nodes and tasks at 1.")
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


def _literal(path: Path) -> str:
    text = path.as_posix().replace("${", r"\${").replace("'", r"\'")
    return f"'{text}'"
