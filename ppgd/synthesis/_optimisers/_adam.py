"""Adam for particles: one second moment a point, a step that follows the local spacing, and noise."""

import math
from collections.abc import Sequence

from ppgd.core import require_integer, require_number
from ppgd.geometry import Batch, library
from ppgd.synthesis._objective import Objective
from ppgd.synthesis._optimisers._contract import Optimiser
from ppgd.synthesis._sampler import Stop

_LOCAL_RANK, _UNIFORM_DISTANCE = 6, {2: 1.35, 3: 1.1}
"""Among uniform points, the sixth neighbour is this many mean spacings away."""


class Adam(Optimiser):
    """Each term's gradient is scaled to a unit root mean square, so weights are shares of the pull.

    The step begins at the stage's rate, decays as a cosine, and follows the local spacing.

    Args:
        first_decay: the share of the mean gradient that each step keeps.
        second_decay: the same for its mean square.
        least_step: the local spacing counts as at least this share of the mean,
        most_step: and at most this.
        refresh: it is measured every so many steps.
    """

    def __init__(
        self,
        first_decay: float = 0.75,
        second_decay: float = 0.99,
        least_step: float = 0.1,
        most_step: float = 2.0,
        refresh: int = 40,
    ) -> None:
        self._first = require_number("first_decay", first_decay, at_least=0, at_most=0.9999)
        self._second = require_number("second_decay", second_decay, at_least=0, at_most=0.9999)
        self._least = require_number("least_step", least_step, above=0)
        self._most = require_number("most_step", most_step, at_least=self._least)
        self._refresh = require_integer("refresh", refresh, at_least=1)

    def descend(self, objective: Objective, positions: Batch) -> tuple[Batch, Sequence[Stop]]:
        xp, stage, mean, square = library(positions), objective.stage, 0.0, 0.0
        gradient = objective.balanced_gradient(positions)
        objective.record()
        for t in range(stage.iterations):
            if t % self._refresh == 0:
                local = (
                    objective.neighbour_distance(positions, _LOCAL_RANK)
                    / _UNIFORM_DISTANCE[positions.shape[2]]
                )
                local = objective.spacing * local.clip(self._least, self._most)[..., None]
            mean = self._first * mean + (1 - self._first) * gradient
            square = self._second * square + (1 - self._second) * xp.einsum("sij,sij->si", gradient, gradient)
            size = (xp.sqrt(square / (1 - self._second ** (t + 1))) + 1e-8) * (1 - self._first ** (t + 1))
            step = -mean / size[..., None]
            if stage.noise:
                step = step + stage.noise * objective.noise(positions)
            rate = stage.rate * (1 + math.cos(math.pi * t / stage.iterations)) / 2
            positions = objective.confine(positions + rate * local * step, positions)
            gradient = objective.balanced_gradient(positions)
            objective.record()
        return positions, ["iterations"] * len(positions)
