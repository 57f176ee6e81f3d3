"""A gradient of density across the observation, and how much of it the samples keep."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ppgd.core import Array, Count, PointPattern, check_fields
from ppgd.estimators import cell_counts, local, probes
from ppgd.evaluation._protocol import REFERENCES, SAMPLES, Finding, Result, ShippedEvaluator, Summaries

_CELLS = 20
"""Few and large, so that clusters count as noise within them."""
_LEVEL = 0.002
_LEAST_SHARE = 0.56
_TOLERANCE = 0.4
"""The part of the dense half's excess that samples may miss."""


class _Slope(NamedTuple):
    direction: Array
    middle: float
    p_value: float

    def share(self, pattern: PointPattern) -> float:
        """Of the points, in the half of the window that is uphill."""
        return float((local(pattern) @ self.direction > self.middle).mean())


@dataclass(kw_only=True)
class Trend(ShippedEvaluator):
    """The share of points in the half of the window where the observation is denser, if it has a gradient.

    Args:
        references: How many true samples to draw. A gradient that they lack is chance, and no trend.
    """

    references: Count

    def __post_init__(self) -> None:
        check_fields(self)

    def compare(self, summaries: Summaries) -> Result:
        if not self.case.samples or len(self.case.observed) > 1:
            return Result()
        patterns, observed = self.case.patterns, self.case.observed[0]
        slope = _slope(observed)
        share = slope.share(observed)
        if slope.p_value > _LEVEL or share < _LEAST_SHARE:
            return Result()

        def mean_share(label: str) -> float:
            alike = [each for each in patterns.get(label, []) if each.window == observed.window]
            return float(np.mean([slope.share(each) for each in alike])) if alike else np.nan

        if mean_share(REFERENCES) < (0.5 + share) / 2:
            return Result()
        metrics = {"share_observed": share, "share": mean_share(SAMPLES)}
        if self.case.scene.trend is not None or abs(metrics["share"] - share) <= _TOLERANCE * (share - 0.5):
            return Result(metrics)
        axis = np.abs(slope.direction).argmax()
        side = f"{'high' if slope.direction[axis] > 0 else 'low'} {'xyz'[axis]}"
        remark = (
            f"{share:.0%} of the observed points lie in the half towards {side}. The samples do not keep "
            "that trend in place; --trend auto does."
        )
        return Result(metrics, findings=[Finding(None, remark)])


def _slope(pattern: PointPattern) -> _Slope:
    """A plane fitted to the densities of coarse cells, and the F test of its slope."""
    window, spots = pattern.window, probes(pattern.window)
    counts = cell_counts(window, _CELLS * window.extent.prod() / window.area)

    def cells(positions: Array) -> Array:
        return np.ravel_multi_index((positions / window.extent * counts).astype(int).T, counts, mode="clip")

    occupied, cell, areas = np.unique(cells(spots), return_inverse=True, return_counts=True)
    centres = (
        np.transpose([np.bincount(cell, along) for along in (spots - spots.mean(axis=0)).T]) / areas[:, None]
    )
    densities = np.bincount(cells(local(pattern)), minlength=occupied[-1] + 1)[occupied] / areas
    excess = (densities - np.average(densities, weights=areas)) * np.sqrt(areas)
    design = centres * np.sqrt(areas)[:, None] * (counts > 1)
    direction, _, rank, _ = np.linalg.lstsq(design, excess)
    left, freedom = ((excess - design @ direction) ** 2).sum(), len(areas) - 1 - rank
    ratio = (excess @ excess - left) / max(left, 1e-300) * freedom / max(rank, 1)
    p_value = float(fdtrc(rank, freedom, max(ratio, 0))) if rank and freedom > 0 else 1.0
    return _Slope(direction, float(np.median(spots @ direction)), p_value)
