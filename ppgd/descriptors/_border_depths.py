"""How many points lie how far from the border: what keeps ridges and gaps from forming there."""

from functools import partial

import numpy as np

from ppgd.core import Array, PointPattern, require_choice, require_number
from ppgd.descriptors._contract import Context, Evaluate
from ppgd.geometry import Border


class BorderDepths:
    """The law of points' distances to the border, up to `reach` mean spacings. A torus has none.

    The target is each sample's own start, which was drawn without regard to the border, or the observation.
    """

    gridded = False

    def __init__(self, reach: float, target: str) -> None:
        self._reach = require_number("reach", reach, above=0, at_most=100)
        require_choice("target", target, ("start", "observation"))
        self._from_start = target == "start"

    def fit(self, observation: PointPattern, context: Context) -> "DepthEnergy | None":
        return (
            None if observation.window.periodic else DepthEnergy(observation, self._reach, self._from_start)
        )


class DepthEnergy:
    """The squared Wasserstein distance between depths, in mean spacings, both cut off at the reach."""

    stochastic = False

    def __init__(self, observation: PointPattern, reach: float, from_start: bool) -> None:
        self._reach, self._spacing, self._from_start = reach, observation.spacing, from_start
        self._border = Border(observation.window, self._spacing, 2 * reach * self._spacing)
        self._observed = self._sorted_depths(observation.positions)

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        return self._evaluate(self._observed, positions, rng)

    def for_sample(self, start: Array) -> Evaluate:
        return partial(self._evaluate, self._sorted_depths(start) if self._from_start else self._observed)

    def _sorted_depths(self, positions: Array) -> Array:
        return np.sort(self._border.depth(positions)[0]).clip(0) / self._spacing

    def _evaluate(self, wanted: Array, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        depths, inward = self._border.depth(positions)
        depths, count = depths / self._spacing, len(depths)
        targets = np.empty(count)
        targets[np.argsort(depths)] = wanted[np.arange(count) * len(wanted) // count]
        gaps = np.where(targets < self._reach, depths - targets, np.minimum(depths - self._reach, 0))
        return float(gaps @ gaps) / count, inward * (2 * gaps / (count * self._spacing))[:, None]
