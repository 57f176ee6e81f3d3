"""A descriptor's energy on one pattern, without a model."""

import numpy as np

from ppgd.descriptors import Context
from ppgd.synthesis import Task


def energy_of(descriptor, pattern, weights=None, **context):
    task = Task(pattern)
    survey = task.survey.weighted([weights]) if weights else task.survey
    return descriptor.fit(survey, task.canvas, Context(**context))


def evaluated(energy, positions):
    """Its value and gradient."""
    return energy.for_sample(positions)(positions, np.random.default_rng(0))
