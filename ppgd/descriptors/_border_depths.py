"""How many points lie how far from the border: what keeps ridges and gaps from forming there."""

import math

import numpy as np

from ppgd.core import Array, PointPattern, require_number
from ppgd.descriptors._contract import Context
from ppgd.geometry import Border

_WIDEST_SHARE = 0.1
"""The band never reaches past this share of √area: any deeper, and it would tie down the layout."""


class BorderDepths:
    """The law of points' distances to the border, up to `reach` mean spacings. A torus has none."""

    gridded = False

    def __init__(self, reach: float) -> None:
        self.reach = require_number("reach", reach, above=0, at_most=100)

    def fit(self, observation: PointPattern, context: Context) -> "DepthEnergy | None":
        if observation.window.periodic:
            return None
        reach = min(self.reach * observation.spacing, _WIDEST_SHARE * math.sqrt(observation.window.area))
        return DepthEnergy(observation, reach, context.weight_at(observation.positions))


class DepthEnergy:
    """The squared Wasserstein distance between depths, in mean spacings, both cut off at the reach."""

    stochastic = False

    def __init__(self, observation: PointPattern, reach: float, weights: Array) -> None:
        self._reach, self._spacing = reach, observation.spacing
        self._border = Border(observation.window, observation.spacing, 3 * reach)
        depths = self._border.depth(observation.positions)[0].clip(0)
        order = np.argsort(depths)
        self._depths, self._shares = (
            depths[order],
            (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(),
        )

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        depths, inward = self._border.depth(positions)
        count = len(depths)
        targets = np.empty(count)
        targets[np.argsort(depths)] = np.interp((np.arange(count) + 0.5) / count, self._shares, self._depths)
        gaps = (
            np.where(targets < self._reach, depths - targets, np.minimum(depths - self._reach, 0))
            / self._spacing
        )
        return float(gaps @ gaps) / count, inward * (2 * gaps / (count * self._spacing))[:, None]
