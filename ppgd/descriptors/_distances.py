"""Distances to the nearest points: from the points themselves, and from empty space."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_number
from ppgd.descriptors._contract import Context
from ppgd.descriptors._local import LocalEnergy, checked_ranks, usable_ranks
from ppgd.geometry import Grid, Nearest

_SOFTENING = np.float32(0.01)


class Neighbours:
    """The joint law of a point's distances to its neighbours of the given ranks."""

    matched = ("G", "J")
    gridded = False

    def __init__(self, ranks: Sequence[int], directions: int) -> None:
        self.ranks = checked_ranks("ranks", ranks)
        self.directions = require_integer("directions", directions, at_least=0, at_most=1024)

    def fit(self, observation: PointPattern, context: Context) -> LocalEnergy | None:
        ranks = usable_ranks(self.ranks, observation)
        return LocalEnergy(observation, context, root_distances, ranks, self.directions) if ranks else None


class Voids:
    """The same law, seen from a grid of probes that are `pitch` mean spacings apart."""

    matched = ("F", "J")
    gridded = False

    def __init__(self, ranks: Sequence[int], directions: int, pitch: float) -> None:
        self.ranks = checked_ranks("ranks", ranks)
        self.directions = require_integer("directions", directions, at_least=0, at_most=1024)
        self.pitch = require_number("pitch", pitch, at_least=0.2, at_most=3)

    def fit(self, observation: PointPattern, context: Context) -> LocalEnergy | None:
        grid = Grid(observation.window, self.pitch * observation.spacing)
        centres = grid.centres()[grid.mask.ravel() > 0.5]
        ranks = usable_ranks(self.ranks, observation)
        if not ranks or len(centres) < 8:
            return None
        probes = partial(_shifted, centres, grid.pixel)
        return LocalEnergy(observation, context, root_distances, ranks, self.directions, probes)


def root_distances(nearest: Nearest) -> tuple[Array, Callable[[Array], Array]]:
    """Square roots spread the short distances out, without letting them dominate as logarithms would."""
    roots = np.sqrt(nearest.distance + _SOFTENING)
    return roots, lambda pull: nearest.offset * (pull / (2 * roots * (nearest.distance + np.float32(1e-9))))


def _shifted(centres: Array, pitch: Array, rng: np.random.Generator) -> Array:
    """A fixed grid of probes would leave its print on the points."""
    return centres + pitch * (rng.random(2) - 0.5)
