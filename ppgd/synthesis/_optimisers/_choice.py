"""From a setting to an optimiser."""

from collections.abc import Mapping
from typing import Any

from ppgd.core import InputError
from ppgd.descriptors import WorkspaceEnergy
from ppgd.synthesis._optimisers._adam import Adam
from ppgd.synthesis._optimisers._contract import Optimiser
from ppgd.synthesis._optimisers._lbfgs import LBFGS
from ppgd.synthesis._optimisers._torch import TorchOptimiser
from ppgd.synthesis._stage import Stage

_NAMED = {"auto": None, "lbfgs": LBFGS(), "gradient": LBFGS(history=0), "adam": Adam()}


def as_optimiser(setting: Any, key: str) -> Optimiser | None:
    """None for `auto`."""
    if isinstance(setting, Optimiser):
        return setting
    if isinstance(setting, str) and setting in _NAMED:
        return _NAMED[setting]
    if callable(setting) or (isinstance(setting, str) and "." in setting):
        return TorchOptimiser(setting)
    raise InputError(
        f"{key} must be one of {', '.join(_NAMED)}, a class such as torch.optim.RMSprop, or a "
        f"ppgd.synthesis.Optimiser; not {setting!r}."
    )


def optimiser_for(stage: Stage, energies: Mapping[str, WorkspaceEnergy]) -> Optimiser:
    stochastic = [term for term in stage.terms if term in energies and energies[term].stochastic]
    optimiser = as_optimiser(stage.optimiser, "optimiser") or (Adam() if stochastic else LBFGS())
    if stochastic and optimiser.searches_lines:
        raise InputError(
            f"The optimiser of stage {stage.name!r} needs a deterministic energy, but the term "
            f"{stochastic[0]!r} is stochastic. Set its optimiser to adam or auto."
        )
    return optimiser
