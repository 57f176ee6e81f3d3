"""Adam for particles: one second moment a point, a step that follows the local spacing, and noise."""

import math

import numpy as np

from ppgd.core import Array
from ppgd.geometry import Border, NeighbourLists
from ppgd.synthesis._model import Progress
from ppgd.synthesis._sample import Stop
from ppgd.synthesis._stage import Objective, Stage

_FIRST_DECAY, _SECOND_DECAY = 0.9, 0.99
_LOCAL_RANK, _UNIFORM_DISTANCE = 6, 1.35
"""Among uniform points, the sixth neighbour is 1.35 spacings away."""
_LOCAL_REFRESH = 20


def descend_adam(
    objective: Objective,
    positions: Array,
    stage: Stage,
    border: Border,
    spacing: float,
    progress: Progress,
    rng: np.random.Generator,
) -> tuple[Array, Stop]:
    neighbours = NeighbourLists(border.window, spacing, [_LOCAL_RANK])
    mean, square = np.zeros_like(positions), np.zeros(len(positions))
    gradient = objective.balanced_gradient(positions)
    objective.record()
    for t in range(stage.iterations):
        if t % _LOCAL_REFRESH == 0:
            local = spacing * (neighbours(positions).distance[0] / _UNIFORM_DISTANCE).clip(0.1, 2)
        mean += (1 - _FIRST_DECAY) * (gradient - mean)
        square += (1 - _SECOND_DECAY) * (np.einsum("ij,ij->i", gradient, gradient) - square)
        size = (np.sqrt(square / (1 - _SECOND_DECAY ** (t + 1))) + 1e-8) * (1 - _FIRST_DECAY ** (t + 1))
        decay = (1 + math.cos(math.pi * t / stage.iterations)) / 2
        step = -mean / size[:, None]
        if stage.noise:
            step += stage.noise * rng.standard_normal(positions.shape)
        positions = border.reflect(positions + (stage.rate * decay * local)[:, None] * step, positions)
        gradient = objective.balanced_gradient(positions)
        objective.record()
        progress(1)
    return positions, "iterations"
