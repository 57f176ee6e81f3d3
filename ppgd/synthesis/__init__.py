"""Models that are fitted to an observation and draw samples: schedules of descents, and baselines."""

from ppgd.synthesis._baselines._random_search import RandomSearch
from ppgd.synthesis._baselines._shift import Shift
from ppgd.synthesis._baselines._thomas import ThomasFit
from ppgd.synthesis._baselines._uniform import Uniform
from ppgd.synthesis._model import Method, Model, Sampler, synthesize
from ppgd.synthesis._reconstruction import Reconstruction
from ppgd.synthesis._sample import Loss, Sample, StageResult
from ppgd.synthesis._schedule import Schedule

__all__ = [
    "Loss",
    "Method",
    "Model",
    "RandomSearch",
    "Reconstruction",
    "Sample",
    "Sampler",
    "Schedule",
    "Shift",
    "StageResult",
    "ThomasFit",
    "Uniform",
    "synthesize",
]
