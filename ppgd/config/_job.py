"""One job of a plan, and running it as Hydra runs a job."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from hydra.core.utils import env_override, run_job
from hydra.types import HydraContext

from ppgd.config._hydra_job import Callbacks, HydraJob
from ppgd.config._instantiate import targets
from ppgd.config._values import literal

Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    """One config to run.

    Attributes:
        config: Resolved, plain data.
        choices: The file chosen in each group.
        changed: The keys and groups that were overridden or swept, and their values.
        swept: Those of `changed` that vary in the sweep.
        sweep: The sweep's name; None for a single run.
        config_dirs: The user's folders of configs and modules.
    """

    config: dict[str, Any]
    choices: dict[str, str]
    changed: dict[str, Any]
    swept: tuple[str, ...] = ()
    sweep: str | None = None
    config_dirs: tuple[Path, ...] = ()
    _hydra: HydraJob | None = field(default=None, repr=False, compare=False)
    _callbacks: Callbacks = field(default_factory=Callbacks, repr=False, compare=False)

    def environment(self) -> AbstractContextManager[None]:
        """A context in which the variables of `hydra.job.env_set` are set."""
        return env_override(dict(self._hydra.environment) if self._hydra else {})

    def call(self, function: Callable[[], Result], folder: Path) -> Result:
        """Call a function as Hydra's job: in its environment, with its logging, and between its callbacks.

        Args:
            function: What fills the run's folder.
            folder: That folder, which is `hydra.runtime.output_dir`.

        Returns:
            What `function` returns. Callbacks are given the job's objective.
        """
        if self._hydra is None or not self._is_watched(self._hydra):
            with self.environment():
                return function()
        results: list[Result] = []
        errors: list[Exception] = []

        def task(_: Any) -> Any:
            try:
                results.append(function())
            except Exception as error:
                errors.append(error)
                raise
            return self.objective([folder])

        whole = self._hydra.beside(literal(self.config))
        whole.hydra.run.dir = literal(str(folder))
        whole.hydra.job.env_set = literal(dict(self._hydra.environment))
        context = HydraContext(config_loader=None, callbacks=self._callbacks)  # type: ignore[arg-type]
        run_job(task, whole, "hydra.run.dir", None, context)
        if errors:
            raise errors[0]
        return results[0]

    def objective(self, folders: Sequence[Path]) -> float | list[float] | None:
        """What the job returns to Hydra: the metric that `objective` names, or a list of them.

        Args:
            folders: The job's finished runs. Where it made several, their mean is taken.

        Returns:
            None if `objective` is not set, and NaN for a metric that a run lacks.
        """
        from ppgd.runs import RunFolder

        if (named := self.config.get("objective")) is None:
            return None
        metrics = [RunFolder(folder).metrics() for folder in folders]

        def mean(name: str) -> float:
            return sum(math.nan if each.get(name) is None else each[name] for each in metrics) / len(metrics)

        return list(map(mean, named)) if isinstance(named, list) else mean(named)

    def _is_watched(self, job: HydraJob) -> bool:
        """Whether any code but ppgd's could tell. Hydra copies the config five times, which takes a while."""
        hydra = job.settings.hydra
        is_saved = hydra.output_subdir is not None or hydra.job_logging.get("root") is not None
        has_plug_ins = any(not str(target).startswith("ppgd.") for target in targets(self.config))
        return bool(self._callbacks or is_saved or has_plug_ins or hydra.verbose)
