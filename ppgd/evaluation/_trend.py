"""Is the observation denser on one side, and are the samples too?"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ppgd.core import Array, PointPattern, require_integer
from ppgd.estimators import cell_counts, local, probes
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    BaseEvaluator,
    Finding,
    Result,
    Summaries,
    Summary,
)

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


class Trend(BaseEvaluator):
    """Looks for a gradient of density across the observation, and for the same in the samples.

    Args:
        references: How many true samples to draw. A gradient that they lack is chance, and no trend.
    """

    def __init__(self, *, references: int) -> None:
        self.references = require_integer("references", references, at_least=0)

    def wanted(self) -> dict[str, int]:
        return {REFERENCES: self.references}

    def summarise(self, pattern: PointPattern) -> Summary:
        return {"count": np.array(pattern.n)}

    def compare(self, summaries: Summaries) -> Result:
        if not summaries.get(SAMPLES) or len(summaries[OBSERVED]) > 1:
            return Result()
        patterns = self.case.patterns
        observed = patterns[OBSERVED][0]
        slope = _slope(observed)
        share = slope.share(observed)
        if slope.p_value > _LEVEL or share < _LEAST_SHARE:
            return Result()

        def mean_share(label: str) -> float:
            alike = [each for each in patterns.get(label, []) if each.window == observed.window]
            return float(np.mean([slope.share(each) for each in alike])) if alike else np.nan

        if mean_share(REFERENCES) < (0.5 + share) / 2:
            return Result()
        axis = np.abs(slope.direction).argmax()
        side = f"{'high' if slope.direction[axis] > 0 else 'low'} {'xyz'[axis]}"
        fact = f"The observation has a trend: {share:.0%} of its points lie in the half towards {side}"
        metrics, asked = (
            {"share_observed": share, "share": mean_share(SAMPLES)},
            self.case.scene.trend is not None,
        )
        caution = (
            "Anything that depends on where the density is high. The observation has a trend, which the "
            "samples treat as one more large clump and put anywhere. --trend auto keeps it in place."
        )
        if np.isnan(metrics["share"]):
            return Result(metrics, findings=[Finding(None, f"{fact}.")], cautions=[] if asked else [caution])
        kept = abs(metrics["share"] - share) <= _TOLERANCE * (share - 0.5)
        finding = [Finding(kept, f"{fact}, and {metrics['share']:.0%} of the samples' do.")]
        return Result(
            metrics,
            findings=[] if asked else finding,
            checks=finding if asked else [],
            differences=[] if kept else ["the samples lose the observation's trend"],
            cautions=[] if kept or asked else [caution],
        )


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
