"""Holding the density at large scales to a scene's trend."""

import numpy as np

from ppgd.core import Array
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._statistics import Averages
from ppgd.geometry import (
    Batch,
    Canvas,
    Replicate,
    Survey,
    TrendSurface,
    like,
    splat,
    splat_adjoint,
    splat_tensor,
)


class LargeScales(Descriptor):
    """The gap between the smoothed density and the scene's trend. Without a trend it does nothing."""

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages:
        return Averages({})

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> Energy | None:
        return None if canvas.trend is None else _TrendEnergy(canvas.trend, len(canvas.fixed))


class _TrendEnergy(Energy):
    """χ² between the moving points' shares in each pixel and the trend's."""

    def __init__(self, trend: TrendSurface, fixed: int) -> None:
        self._trend, self._fixed = trend, fixed
        self._weights = 1 / (trend.shares + 0.1 * trend.shares.max())

    def definition(self, starts: Batch) -> Definition:
        trend, shares, weights = self._trend, like(self._trend.shares, starts), like(self._weights, starts)

        def energies(positions: Batch, rngs: object) -> Batch:
            moving = positions[:, self._fixed :]
            gaps = splat_tensor(moving, trend.grid, trend.blur) / moving.shape[1] - shares
            return (weights * gaps.square()).flatten(1).sum(1)

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        return self._evaluate

    def _evaluate(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        trend, gradient = self._trend, np.zeros_like(positions)
        pixels = trend.grid.to_pixels(positions[self._fixed :])
        gaps = splat(pixels, trend.grid.shape, trend.blur) / len(pixels) - trend.shares
        on_image = 2 * self._weights * gaps / len(pixels)
        gradient[self._fixed :] = splat_adjoint(pixels, on_image, trend.blur) / trend.grid.pixel
        return float(np.vdot(self._weights * gaps, gaps)), gradient
