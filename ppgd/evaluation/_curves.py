"""The summary functions of each pattern, and how much the samples vary in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Array, Count, Integer, PointPattern, Positive, Window, check_fields
from ppgd.estimators import default_radii, quotient, summary_functions
from ppgd.evaluation._protocol import (
    REFERENCES,
    SAMPLES,
    Result,
    ShippedEvaluator,
    Summaries,
    Summary,
    stacked,
)
from ppgd.evaluation._scenes import for_pairs

Reach = Annotated[Positive, Field(le=100)]
_RADII = 48
_RANGES = {"short": (0.2, 1.0), "middle": (1.0, 3.0)}
"""In mean spacings."""
_FEWEST_FOR_SPREAD = 3


@dataclass(kw_only=True)
class SummaryFunctions(ShippedEvaluator):
    """K, L, the pair correlation, G, F and J of each pattern, and how much the samples vary.

    Args:
        reach: The last radius of K, L and the pair correlation, in mean spacings; half of that in space.
        references: How many true samples to draw.
        thinning: Of a larger pattern, K, L and the pair correlation read as many pairs as these points have.
    """

    reach: Reach
    references: Count
    thinning: Annotated[Integer, Field(ge=2)] | None = None

    def __post_init__(self) -> None:
        check_fields(self)

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = next(iter(self.case.observed), pattern)
        far, near = radii_to(ruler, self.reach, _RADII, self.case.windows), default_radii(ruler, "G", _RADII)
        return {
            "r": far,
            "r_nearest": near,
            "spacing": np.array(ruler.spacing),
            **summary_functions(for_pairs(pattern, self.thinning), far, ["K", "L", "pcf"]),
            **summary_functions(pattern, near, ["G", "F", "J"]),
        }

    def compare(self, summaries: Summaries) -> Result:
        first = next(group[0] for group in summaries.values() if group)
        arrays = {name: first[name] for name in ("r", "r_nearest")}
        arrays |= stacked(summaries, "K", "L", "pcf", "G", "F", "J")
        if len(summaries.get(SAMPLES, [])) < _FEWEST_FOR_SPREAD:
            return Result(arrays=arrays, figure="functions")
        k = arrays[f"{SAMPLES}/K"]
        deviation = k.std(axis=0, ddof=1)
        measures = {"variation": quotient(deviation, k.mean(axis=0))}
        if len(summaries.get(REFERENCES, [])) >= _FEWEST_FOR_SPREAD:
            measures["spread"] = quotient(deviation, arrays[f"{REFERENCES}/K"].std(axis=0, ddof=1))
        spacings = first["r"] / first["spacing"]
        metrics = {
            f"{measure}_{name}": float(values[within].mean())
            for measure, values in measures.items()
            for name, (low, high) in _RANGES.items()
            if (within := (spacings > low) & (spacings <= high) & np.isfinite(values)).any()
        }
        return Result(metrics, arrays, figure="functions")


def radii_to(pattern: PointPattern, spacings: float, count: int, windows: Sequence[Window]) -> Array:
    """No further than a quarter of any window's shorter side, a slab's thickness apart."""
    sides = [np.sort(window.extent)[-2] for window in (pattern.window, *windows)]
    reach = min(spacings * pattern.spacing / (pattern.window.dimension - 1), min(sides) / 4)
    return reach * np.arange(1, count + 1) / count
