"""L-BFGS with Armijo backtracking, and plain gradient descent as its case without memory."""

from collections import deque

import numpy as np

from ppgd.core import Array
from ppgd.geometry import Border
from ppgd.synthesis._model import Progress
from ppgd.synthesis._sample import Stop
from ppgd.synthesis._stage import Objective, Stage

HISTORY = 20
SUFFICIENT_DECREASE = 1e-4
_MOST_HALVINGS = 20
_PATIENCE = 10
"""A stage has converged once this many iterations gain less than its tolerance, as a share of the energy."""


def descend_lbfgs(
    objective: Objective, positions: Array, stage: Stage, border: Border, spacing: float, progress: Progress
) -> tuple[Array, Stop]:
    memory: deque[tuple[Array, Array, float]] = deque(maxlen=0 if stage.optimiser == "gradient" else HISTORY)
    value, gradient = objective(positions)
    objective.record()
    scale = None
    for _ in range(stage.iterations):
        if not gradient.any():
            return positions, "converged"
        # With nothing known of the curvature, the first step moves points by `rate` spacings.
        scale = scale or stage.rate * spacing / np.sqrt(np.vdot(gradient, gradient) / len(gradient))
        step = _direction(gradient, memory, scale)
        for _ in range(_MOST_HALVINGS):
            trial = border.reflect(positions + step, positions)
            trial_value, trial_gradient = objective(trial)
            if trial_value <= value + SUFFICIENT_DECREASE * np.vdot(gradient, step):
                break
            step, scale = step / 2, scale / 2
        else:
            if not memory:
                return positions, "stalled"
            memory.clear()
            scale = None
            continue
        moved = step if border.window.periodic else trial - positions
        change = trial_gradient - gradient
        curvature = np.vdot(moved, change)
        if memory.maxlen and curvature > 1e-10 * np.linalg.norm(moved) * np.linalg.norm(change):
            memory.append((moved, change, 1 / curvature))
            scale = curvature / np.vdot(change, change)
        else:
            scale *= 1.5
        positions, value, gradient = trial, trial_value, trial_gradient
        objective.record()
        progress(1)
        if (
            len(objective.totals) > _PATIENCE
            and objective.totals[-1 - _PATIENCE] - value < stage.tolerance * value
        ):
            return positions, "converged"
    return positions, "iterations"


def _direction(gradient: Array, memory: deque[tuple[Array, Array, float]], scale: float) -> Array:
    direction, shares = -gradient, []
    for moved, change, inverse_curvature in reversed(memory):
        shares.append(inverse_curvature * np.vdot(moved, direction))
        direction -= shares[-1] * change
    direction *= scale
    for (moved, change, inverse_curvature), share in zip(memory, reversed(shares), strict=True):
        direction += (share - inverse_curvature * np.vdot(change, direction)) * moved
    return direction
