"""Hydra's side of a job: the `hydra` part of its config, and the user's callbacks."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import methodcaller
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.types import RunMode
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf, open_dict

from ppgd.config._messages import as_input_error
from ppgd.config._resolvers import register_resolvers
from ppgd.config._sources import make_importable
from ppgd.core import warn

RUNS = "outputs/runs"
"""What `hydra.run.dir` and `hydra.sweep.dir` are unless the user sets them."""


@dataclass(frozen=True)
class HydraJob:
    settings: DictConfig
    """A config that holds only `hydra`. Jobs share it, as a copy for each would fill the memory."""
    overrides: tuple[str, ...] = ()
    number: int = 0
    is_sweep: bool = False
    environment: Mapping[str, str] = field(default_factory=dict)
    """`hydra.job.env_set`, resolved."""

    @property
    def own_overrides(self) -> list[str]:
        """The settings of Hydra itself, which `overrides` leaves out."""
        return [str(each) for each in OmegaConf.to_container(self.settings.hydra.overrides.hydra) or ()]

    def beside(self, config: Any) -> DictConfig:
        """The job's config together with its `hydra`: what callbacks and `${hydra:...}` see."""
        register_resolvers()
        whole = copy.deepcopy(self.settings)
        with open_dict(whole):
            whole.merge_with(config)
        OmegaConf.copy_cache(config if OmegaConf.is_config(config) else whole, whole)
        hydra = whole.hydra
        hydra.mode = RunMode.MULTIRUN if self.is_sweep else RunMode.RUN
        hydra.job.id = hydra.job.num = self.number
        hydra.overrides.task = list(self.overrides)
        style = hydra.job.config.override_dirname
        named = (
            each for each in self.overrides if each.lstrip("+~").partition("=")[0] not in style.exclude_keys
        )
        hydra.job.override_dirname = style.item_sep.join(sorted(named)).replace("=", style.kv_sep)
        return whole


@contextmanager
def current(whole: DictConfig) -> Iterator[None]:
    """Make this the job that `${hydra:...}` and `HydraConfig.get()` speak of, with its environment."""
    outer = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(whole)
    try:
        with env_override(dict(whole.hydra.job.env_set)):
            yield
    finally:
        HydraConfig.instance().cfg = outer


class Callbacks:
    """Those of `hydra.callbacks`, told of events in Hydra's order. One that raises costs a warning."""

    def __init__(self, whole: DictConfig | None = None, config_dirs: tuple[Path, ...] = ()) -> None:
        self._config_dirs, self._each = config_dirs, []
        if whole is not None and whole.hydra.callbacks:
            with as_input_error(), current(whole):
                self._each = [instantiate(each) for each in whole.hydra.callbacks.values()]

    def __bool__(self) -> bool:
        return bool(self._each)

    def notify(self, event: str, **details: Any) -> None:
        for callback in reversed(self._each) if event.endswith("_end") else self._each:
            try:
                methodcaller(event, **details)(callback)
            except Exception as error:
                warn(f"The callback {type(callback).__name__}.{event} raised {type(error).__name__}: {error}")

    def on_job_start(self, **details: Any) -> None:
        self.notify("on_job_start", **details)

    def on_job_end(self, **details: Any) -> None:
        self.notify("on_job_end", **details)

    # A worker can import a user's callback only once the user's folders are on its path.
    def __getstate__(self) -> tuple[tuple[Path, ...], bytes]:
        return self._config_dirs, pickle.dumps(self._each)

    def __setstate__(self, state: tuple[tuple[Path, ...], bytes]) -> None:
        make_importable(state[0])
        self._config_dirs, self._each = state[0], pickle.loads(state[1])
