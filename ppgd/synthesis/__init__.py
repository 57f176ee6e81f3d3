"""Models that are fitted to observations and draw samples: schedules of descents, and baselines."""

from ppgd.synthesis._baselines import Shift, ThomasFit, Uniform
from ppgd.synthesis._denoiser import Denoise
from ppgd.synthesis._finishes import Finish, Jitter, KeepHardCore
from ppgd.synthesis._fits import FitStore
from ppgd.synthesis._model import Method, Model, synthesize
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._optimisers import LBFGS, Adam, Optimiser, TorchOptimiser
from ppgd.synthesis._random_search import RandomSearch
from ppgd.synthesis._sampler import Iteration, Loss, Sample, Sampler, StageResult
from ppgd.synthesis._schedule import Reconstruction, Schedule
from ppgd.synthesis._stage import Stage
from ppgd.synthesis._starts import CollageStart, CoxStart, Start, UniformStart
from ppgd.synthesis._task import LEAST_POINTS, Task

HardCore = KeepHardCore  # The `_target_` in saved configs.

__all__ = [
    "LBFGS",
    "Adam",
    "CollageStart",
    "CoxStart",
    "Denoise",
    "Finish",
    "FitStore",
    "Iteration",
    "Jitter",
    "KeepHardCore",
    "Loss",
    "Method",
    "Model",
    "Objective",
    "Optimiser",
    "RandomSearch",
    "Reconstruction",
    "Sample",
    "Sampler",
    "Schedule",
    "Shift",
    "StageResult",
    "Start",
    "Task",
    "ThomasFit",
    "TorchOptimiser",
    "Uniform",
    "UniformStart",
    "synthesize",
]
