"""The summary functions of each pattern, and how much the samples vary in them."""

from dataclasses import dataclass, replace

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_number
from ppgd.evaluation._functions import default_radii, quotient, summary_functions
from ppgd.evaluation._protocol import REFERENCES, SAMPLES, Finding, Result, Summaries, Summary, stacked

_RADII = 48
_RANGES = {"short": (0.2, 1.0), "middle": (1.0, 3.0)}
"""In mean spacings."""
_FEWEST_FOR_SPREAD = 3
_HONEST_SPREAD = (0.5, 2.0)


@dataclass(frozen=True, kw_only=True)
class SummaryFunctions:
    """K, L and the pair correlation out to `reach` mean spacings, and G, F and J."""

    reach: float
    references: int
    observed: PointPattern | None = None
    """Set by `fit`, so that every pattern is read at the same radii."""

    def __post_init__(self) -> None:
        require_number("reach", self.reach, above=0, at_most=100)
        require_integer("references", self.references, at_least=0)

    def fit(self, observed: PointPattern) -> "SummaryFunctions":
        return replace(self, observed=observed)

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = self.observed or pattern
        far, near = radii_to(ruler, self.reach, _RADII), default_radii(ruler, "G", _RADII)
        return {
            "r": far,
            "r_nearest": near,
            "spacing": np.array(ruler.spacing),
            **summary_functions(pattern, far, ["K", "L", "pcf"]),
            **summary_functions(pattern, near, ["G", "F", "J"]),
        }

    def compare(self, summaries: Summaries) -> Result:
        first = next(group[0] for group in summaries.values() if group)
        arrays = {name: first[name] for name in ("r", "r_nearest")}
        arrays |= stacked(summaries, "K", "L", "pcf", "G", "F", "J")
        if len(summaries.get(SAMPLES, [])) < _FEWEST_FOR_SPREAD:
            return Result(arrays=arrays)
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
        return Result(metrics, arrays, _findings(metrics))


def radii_to(pattern: PointPattern, spacings: float, count: int) -> Array:
    reach = min(spacings * pattern.spacing, pattern.window.extent.min() / 4)
    return reach * np.arange(1, count + 1) / count


def _findings(metrics: dict[str, float]) -> list[Finding]:
    def at_ranges(measure: str, style: str) -> str:
        found = {name: metrics[f"{measure}_{name}"] for name in _RANGES if f"{measure}_{name}" in metrics}
        return " and ".join(f"{value:{style}} at {name} range" for name, value in found.items())

    if not metrics:
        return []
    text = f"From sample to sample, K varies by {at_ranges('variation', '.1%')}."
    if spreads := [value for name, value in metrics.items() if name.startswith("spread")]:
        text += f" As a multiple of the true process's spread, that is {at_ranges('spread', '.2f')}."
        if min(spreads) < _HONEST_SPREAD[0]:
            text += " Envelopes from these samples are too narrow for the process; see variability=bootstrap."
        elif max(spreads) > _HONEST_SPREAD[1]:
            text += " Envelopes from these samples are wider than the process's."
    return [Finding(None, text)]
