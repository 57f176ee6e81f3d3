"""The least distance between points, where an observation has one."""

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.geometry import Border, NeighbourLists

_LEAST_MISSING_PAIRS = 10
_MOST_ROUNDS = 100


def hard_core(observation: PointPattern) -> float:
    """The observed least distance, or 0 if uniform points could have kept as far apart."""
    nearest = NeighbourLists(observation.window, observation.spacing, [1])(observation.positions)
    closest = float(nearest.distance.min())
    return (
        closest * observation.spacing
        if observation.n * np.pi * closest**2 / 2 > _LEAST_MISSING_PAIRS
        else 0.0
    )


def pushed_apart(positions: Array, core: float, border: Border, rng: np.random.Generator) -> Array:
    """The positions, with pairs inside the core eased out of it, as far as there is room."""
    lists = NeighbourLists(border.window, core, [1, 2, 3])
    for _ in range(_MOST_ROUNDS):
        nearest = lists(positions)
        if nearest.distance.min() > 1 + 1e-6:
            break
        overlap = np.where(nearest.distance <= 1 + 1e-6, 1.002 - nearest.distance, 0)
        push = -0.6 * core * (nearest.offset * overlap / (nearest.distance + 1e-9)).sum(axis=0)
        moved = positions + np.column_stack([push.real, push.imag])
        positions = border.settle(border.reflect(moved, positions), rng)
    return positions
