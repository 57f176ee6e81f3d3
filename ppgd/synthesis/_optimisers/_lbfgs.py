"""L-BFGS with Armijo backtracking, for arrays and tensors alike."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ppgd.core import require_integer, require_number
from ppgd.geometry import Batch, library, on_host
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._optimisers._contract import Optimiser
from ppgd.synthesis._sampler import Stop

_MOST_HALVINGS = 15
"""After this many failed steps the curvature is forgotten. After as many again, a sample has stalled."""
_PATIENCE = 10
_VANISHED, _AT_ROUNDING = 1e-20, 1e-6
"""An energy has converged at the first share of its start; or at the second, if no step lowers it."""

Memory = deque[tuple[Batch, Batch, Batch]]


class LBFGS(Optimiser):
    """Each iteration tries one step. A sample whose step fails stays where it is, and tries half of it next.

    So a batch moves in lockstep, and no value is read back from a GPU inside the loop.

    Args:
        history: how many past steps shape the next; 0 is plain gradient descent.
        sufficient_decrease: the share of the promised gain that a step must deliver.
    """

    searches_lines = True

    def __init__(self, history: int = 20, sufficient_decrease: float = 1e-4) -> None:
        self._history = require_integer("history", history, at_least=0, at_most=1000)
        self._sufficient = require_number("sufficient_decrease", sufficient_decrease, at_least=0, at_most=0.5)

    def descend(self, objective: Objective, positions: Batch) -> tuple[Batch, Sequence[Stop]]:
        xp, stage = library(positions), objective.stage
        value, gradient = objective(positions)
        objective.record()
        first = value = value[:, None, None]
        values, memory = deque([value], _PATIENCE + 1), Memory(maxlen=self._history)
        failures, converged = xp.zeros_like(value), _dot(gradient, gradient) == 0

        def first_scale() -> Batch:
            """With nothing known of the curvature, points move by `rate` spacings."""
            return (
                stage.rate
                * objective.spacing
                / (xp.sqrt(_dot(gradient, gradient) / gradient.shape[1]) + 1e-150)
            )

        scale = first_scale()
        for _ in range(stage.iterations):
            active = ~converged & (failures < 2 * _MOST_HALVINGS)
            if xp is np and not active.any():
                break
            lost, length = failures >= _MOST_HALVINGS, 0.5 ** (failures % _MOST_HALVINGS)
            step = length * xp.where(lost, -first_scale() * gradient, _direction(gradient, memory, scale))
            trial = objective.confine(positions + step, positions)
            trial_value, trial_gradient = objective(trial)
            trial_value = trial_value[:, None, None]
            accepted = active & (trial_value < value + self._sufficient * _dot(gradient, step))
            moved, change = objective.shortest(trial - positions), trial_gradient - gradient
            curvature, stiffness = _dot(moved, change), _dot(change, change) + 1e-300
            curved = (
                accepted & (curvature > 1e-10 * xp.sqrt(_dot(moved, moved) * stiffness)) & bool(self._history)
            )
            memory.append((moved, change, curved / xp.where(curved, curvature, 1)))
            grown = 1.5 * length * xp.where(lost, first_scale(), scale)
            scale = xp.where(curved, curvature / stiffness, xp.where(accepted, grown, scale))
            positions, value = xp.where(accepted, trial, positions), xp.where(accepted, trial_value, value)
            gradient, failures = (
                xp.where(accepted, trial_gradient, gradient),
                xp.where(accepted, 0, failures + 1),
            )
            objective.record(accepted[:, 0, 0])
            values.append(value)
            slow = (len(values) > _PATIENCE) & accepted & (values[0] - value < stage.tolerance * value)
            converged = converged | slow | (abs(value) <= _VANISHED * abs(first))
        stuck = failures >= _MOST_HALVINGS
        converged = converged | (stuck & (abs(value) <= _AT_ROUNDING * abs(first)))
        ends = zip(on_host(converged).ravel(), on_host(failures >= 2 * _MOST_HALVINGS).ravel(), strict=True)
        return positions, [
            "converged" if done else "stalled" if stalled else "iterations" for done, stalled in ends
        ]


def _dot(a: Batch, b: Batch) -> Batch:
    return a.reshape(len(a), 1, -1) @ b.reshape(len(b), -1, 1)


def _direction(gradient: Batch, memory: Memory, scale: Batch) -> Batch:
    direction, shares = -gradient, []
    for moved, change, inverse_curvature in reversed(memory):
        shares.append(inverse_curvature * _dot(moved, direction))
        direction -= shares[-1] * change
    direction *= scale
    for (moved, change, inverse_curvature), share in zip(memory, reversed(shares), strict=True):
        direction += (share - inverse_curvature * _dot(change, direction)) * moved
    return direction
