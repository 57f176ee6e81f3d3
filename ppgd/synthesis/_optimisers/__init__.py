"""Optimisers move a batch of samples down an objective."""

from ppgd.synthesis._optimisers._adam import Adam
from ppgd.synthesis._optimisers._choice import as_optimiser, optimiser_for
from ppgd.synthesis._optimisers._contract import Optimiser
from ppgd.synthesis._optimisers._lbfgs import LBFGS
from ppgd.synthesis._optimisers._torch import TorchOptimiser

__all__ = ["LBFGS", "Adam", "Optimiser", "TorchOptimiser", "as_optimiser", "optimiser_for"]
