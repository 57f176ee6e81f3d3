"""Descriptors: fitted to an observation, each gives an energy of positions."""

from ppgd.descriptors._contract import Context, Descriptor, Energy, Evaluate, WorkspaceEnergy, for_sample
from ppgd.descriptors._wph._descriptor import WPH

__all__ = ["WPH", "Context", "Descriptor", "Energy", "Evaluate", "WorkspaceEnergy", "for_sample"]
