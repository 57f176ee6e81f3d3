"""Models that are fitted to an observation and draw samples: schedules of descents, and baselines."""

from ppgd.synthesis._model import Method, Model, Sampler, synthesize
from ppgd.synthesis._sample import Loss, Sample, StageResult
from ppgd.synthesis._schedule import Schedule

__all__ = ["Loss", "Method", "Model", "Sample", "Sampler", "Schedule", "StageResult", "synthesize"]
