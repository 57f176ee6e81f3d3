"""How many points lie how far from the border: what keeps ridges and gaps from forming there."""

from functools import partial

import numpy as np

from ppgd.core import Array, PointPattern, require_number
from ppgd.descriptors._contract import Context, Evaluate
from ppgd.geometry import Border


class BorderDepths:
    """The law of points' distances to the border, up to `reach` mean spacings. A torus has none.

    The target lies between two laws: that of the sample's own start, which was drawn without regard to
    the border, and the observation's, which has its real edge effects but also its chance layout.
    """

    gridded = False

    def __init__(self, reach: float, observed_share: float) -> None:
        self._reach = require_number("reach", reach, above=0, at_most=100)
        self._share = require_number("observed_share", observed_share, at_least=0, at_most=1)

    def fit(self, observation: PointPattern, context: Context) -> "DepthEnergy | None":
        return None if observation.window.periodic else DepthEnergy(observation, self._reach, self._share)


class DepthEnergy:
    """The squared Wasserstein distance between depths, in mean spacings, both cut off at the reach."""

    stochastic = False

    def __init__(self, observation: PointPattern, reach: float, share: float) -> None:
        self._reach, self._spacing, self._share = reach, observation.spacing, share
        self._border = Border(observation.window, self._spacing, 2 * reach * self._spacing)
        self._observed = self._sorted_depths(observation.positions)

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        return self._evaluate(self._observed_for(len(positions)), positions, rng)

    def for_sample(self, start: Array) -> Evaluate:
        own, observed = self._sorted_depths(start), self._observed_for(len(start))
        return partial(self._evaluate, own + self._share * (observed - own))

    def _observed_for(self, count: int) -> Array:
        return self._observed[np.arange(count) * len(self._observed) // count]

    def _sorted_depths(self, positions: Array) -> Array:
        return np.sort(self._border.depth(positions)[0]).clip(0) / self._spacing

    def _evaluate(self, wanted: Array, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        depths, inward = self._border.depth(positions)
        depths, count = depths / self._spacing, len(depths)
        targets = np.empty(count)
        targets[np.argsort(depths)] = wanted
        gaps = np.where(targets < self._reach, depths - targets, np.minimum(depths - self._reach, 0))
        return float(gaps @ gaps) / count, inward * (2 * gaps / (count * self._spacing))[:, None]
