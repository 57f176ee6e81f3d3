"""How many points lie how far from the border: what keeps ridges and gaps from forming there."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Array, Positive, Share, checked
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._statistics import Draws
from ppgd.geometry import Batch, Canvas, Replicate, Survey, like


class BorderDepths(Descriptor):
    """The law of points' distances to the border. A torus has none, and a kept window's seam is none.

    The target lies between two laws: that of the sample's own start, which was drawn without regard to
    the border, and the observation's, which has its real edge effects but also its chance layout.

    Args:
        reach: how far in the law is matched, in mean spacings.
        observed_share: 1 holds samples to the observation's law, and 0 to their start's.
    """

    @checked
    def __init__(self, reach: Annotated[Positive, Field(le=100)], observed_share: Share) -> None:
        self._reach, self._share = reach, observed_share

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Draws:
        positions, canvas = replicate.pattern.positions, replicate.canvas
        depths = canvas.border.depth(positions)[0].clip(0) / canvas.spacing
        return Draws.at(positions, depths[None], replicate._replace(weights=None))

    def energy(self, statistics: Draws, canvas: Canvas, context: Context) -> "DepthEnergy | None":
        # The observed law says little of a window of another shape or size.
        alike = canvas.without is None and np.allclose(statistics.band_areas, canvas.band_areas, rtol=0.01)
        if len(canvas.fixed):  # Clusters must be free to gather at a seam, or to leave it.
            canvas = replace(canvas, without=None)
        if canvas.window.periodic and canvas.without is None:
            return None
        return DepthEnergy(np.sort(statistics.values[0]), canvas, self._reach, self._share * alike)


class DepthEnergy(Energy):
    """The squared Wasserstein distance between the moving points' depths, both cut off at the reach."""

    def __init__(self, observed: Array, canvas: Canvas, reach: float, share: float) -> None:
        self._observed, self._canvas, self._reach, self._share = observed, canvas, reach, share

    def definition(self, starts: Batch) -> Definition:
        own = self._depths(starts)[0].sort().values.clip(0)
        wanted = own + self._share * (like(self._observed_for(own.shape[1]), own) - own)

        def energies(positions: Batch, rngs: object) -> Batch:
            # A distance grows at unit rate along its normal, which a polygon's grid of distances only nears.
            depths, inward = self._depths(positions.detach())
            moves = (positions - positions.detach())[:, -depths.shape[1] :] / self._canvas.spacing
            depths = (depths + (moves * inward).sum(2)).sort().values
            beyond = (depths - self._reach).clip(max=0)
            return (depths - wanted).where(wanted < self._reach, beyond).square().mean(1)

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        own = np.sort(self._depths(start)[0]).clip(0)
        wanted = own + self._share * (self._observed_for(len(own)) - own)

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            (depths, inward), count = self._depths(positions), len(wanted)
            targets, gradient = np.empty(count), np.zeros_like(positions)
            targets[np.argsort(depths)] = wanted
            gaps = np.where(targets < self._reach, depths - targets, np.minimum(depths - self._reach, 0))
            gradient[-count:] = inward * (2 * gaps / (count * self._canvas.spacing))[:, None]
            return float(gaps @ gaps) / count, gradient

        return evaluate

    def _depths(self, positions: Batch) -> tuple[Batch, Batch]:
        depths, inward = self._canvas.border.depth(positions[..., len(self._canvas.fixed) :, :])
        return depths / self._canvas.spacing, inward

    def _observed_for(self, count: int) -> Array:
        return self._observed[np.arange(count) * len(self._observed) // count]
