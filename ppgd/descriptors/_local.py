"""The energy shared by descriptors that look at the nearest neighbours of points, or of probes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ppgd.core import Array, InputError, PointPattern, require_integer
from ppgd.descriptors._contract import Context, Evaluate, WorkspaceEnergy
from ppgd.descriptors._law import Law
from ppgd.geometry import Nearest, NeighbourLists

Features = Callable[[Nearest], tuple[Array, Callable[[Array], Array]]]
"""From neighbours to `features × centres`, with the function that takes a pull on those to the offsets."""

_REFRESH = 8
_LEAST_DEVIATION = 0.02
_CHANCE = 15
"""Two samples of n points from one process are up to about this much over n apart."""


class LocalEnergy(WorkspaceEnergy):
    """The sliced Wasserstein distance between the laws of local features. Lengths are in mean spacings."""

    stochastic = True

    def __init__(
        self,
        observation: PointPattern,
        context: Context,
        features: Features,
        ranks: Sequence[int],
        directions: int,
        probes: Sequence[Array] | None = None,
    ) -> None:
        self._features, self._probes, self._spacing = features, probes, observation.spacing
        self.chance = _CHANCE / observation.n
        self._lists = partial(NeighbourLists, observation.window, observation.spacing, ranks)
        centres = None if probes is None else np.concatenate(probes)
        observed = features(self._lists()(observation.positions, centres))[0]
        weights = context.weight_at(observation.positions if centres is None else centres)
        self._law = Law(observed, weights, directions, _LEAST_DEVIATION, context.rng)

    def for_sample(self, start: Array) -> Evaluate:
        lists, probes = self._lists(refresh=_REFRESH, spare=3), None

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            nonlocal probes
            if self._probes and lists.will_search:
                probes = self._probes[int(rng.integers(len(self._probes)))]
            nearest = lists(positions, probes)
            features, pull_back = self._features(nearest)
            value, pull = self._law(features, rng)
            return value, nearest.gradient(pull_back(pull), len(positions), probes is None) / self._spacing

        return evaluate


def checked_ranks(name: str, ranks: Sequence[int], at_least: int = 1) -> list[int]:
    if not isinstance(ranks, list | tuple) or not ranks:
        raise InputError(f"{name} must be a list of neighbour ranks, such as [2, 4, 8], not {ranks!r}.")
    return sorted({require_integer(f"Each of {name}", rank, at_least=at_least, at_most=64) for rank in ranks})


def usable_ranks(ranks: Sequence[int], observation: PointPattern) -> list[int]:
    """A small pattern has no high ranks; a sample under the bootstrap may be smaller still."""
    return [rank for rank in ranks if rank <= observation.n // 3]
