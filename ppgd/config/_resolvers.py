"""`${plane_or_space:A,B}`: a default that depends on the dimension of `process.window`."""

from contextlib import suppress
from typing import Any

from hydra.core.utils import setup_globals
from omegaconf import DictConfig, OmegaConf

from ppgd.config._warnings import collected_warnings
from ppgd.core import InputError


def register_resolvers() -> None:
    """Hydra's, and ours."""
    setup_globals()
    OmegaConf.register_new_resolver("plane_or_space", _plane_or_space, replace=True)


def _plane_or_space(plane: Any, space: Any, *, _root_: DictConfig) -> Any:
    window = OmegaConf.select(_root_, "process.window")
    if isinstance(window, str):
        from ppgd.io import read_window

        # Building the process reads the window again, and says what is wrong with it.
        with suppress(InputError), collected_warnings():
            return space if read_window(window).dimension == 3 else plane
    return space if OmegaConf.is_list(window) and len(window) == 6 else plane
