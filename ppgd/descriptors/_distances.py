"""Distances to the nearest points: from the points themselves, and from empty space."""

from collections.abc import Callable, Sequence

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_number
from ppgd.descriptors._contract import Context
from ppgd.descriptors._local import LocalEnergy, checked_ranks, usable_ranks
from ppgd.geometry import Grid, Nearest

_GRIDS = 8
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
        ranks, centres = usable_ranks(self.ranks, observation), grid.centres()[grid.mask.ravel() > 0]
        # One fixed grid of probes would leave its print on the points.
        shifts = (np.arange(_GRIDS)[:, None] * [1, 3] / _GRIDS + context.rng.random(2)) % 1 - 0.5
        probes = [centres + shift * grid.pixel for shift in shifts]
        if not observation.window.periodic:
            probes = [each[observation.window.contains(each)] for each in probes]
        if not ranks or min(map(len, probes)) < 8:
            return None
        return LocalEnergy(observation, context, root_distances, ranks, self.directions, probes)


def root_distances(nearest: Nearest) -> tuple[Array, Callable[[Array], Array]]:
    """Square roots spread the short distances out, without letting them dominate as logarithms would."""
    roots = np.sqrt(nearest.distance + _SOFTENING)
    return roots, lambda pull: nearest.offset * (pull / (2 * roots * (nearest.distance + np.float32(1e-9))))
