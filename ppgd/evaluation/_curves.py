"""The summary functions of each pattern, and how much the samples vary in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ppgd.core import Array, PointPattern, Window, require_integer, require_number
from ppgd.estimators import cell_counts, default_radii, probes, quotient, summary_functions, tree_of
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    BaseEvaluator,
    Finding,
    Result,
    Summaries,
    Summary,
    about,
    stacked,
)

_RADII = 48
_RANGES = {"short": (0.2, 1.0), "middle": (1.0, 3.0)}
"""In mean spacings."""
_FEWEST_FOR_SPREAD = 3
_HONEST_SPREAD = (0.5, 2.0)
_QUADRATS = 16
_NARROW = (
    "Showing how much a second survey would differ, as an envelope must. {} "
    "Add variability=bootstrap to the command, and they vary as surveys do."
)


@dataclass(frozen=True, kw_only=True)
class SummaryFunctions(BaseEvaluator):
    """K, L, the pair correlation, G, F and J of each pattern, and how much the samples vary.

    Args:
        reach: The last radius of K, L and the pair correlation, in mean spacings; half of that in space.
        references: How many true samples to draw.
        observed: Set by `fit`, so that every pattern is read at the same radii.
    """

    reach: float
    references: int
    observed: PointPattern | None = None

    def __post_init__(self) -> None:
        require_number("reach", self.reach, above=0, at_most=100)
        require_integer("references", self.references, at_least=0)

    def wanted(self) -> dict[str, int]:
        return {REFERENCES: self.references}

    def fit(self, observed: PointPattern) -> "SummaryFunctions":
        return replace(self, observed=observed)

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = self.observed or pattern
        far, near = radii_to(ruler, self.reach, _RADII, self.case.windows), default_radii(ruler, "G", _RADII)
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
            unknown = _NARROW.format(
                "The model holds K fixed, and these are too few to measure their spread."
            )
            at_risk = "K" in self.case.matched and bool(summaries.get(SAMPLES))
            return Result(arrays=arrays, cautions=[unknown] * at_risk, figure="functions")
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
        spreads = [value for name, value in metrics.items() if name.startswith("spread")]
        yardstick = "true samples do"
        if not spreads and self.case.patterns and (last := np.flatnonzero(spacings <= 1)[-1:]).size:
            observed, sample = (self.case.patterns[label][0] for label in (OBSERVED, SAMPLES))
            expected = _quadrat_variation(observed, first["r"][last[0]]) * np.sqrt(observed.n / sample.n)
            spreads = list(measures["variation"][last] / expected) if expected > 0 else []
            yardstick = "the observation's own parts suggest"
        narrow = [spread for spread in spreads if spread < _HONEST_SPREAD[0]]
        cautions = (
            [_NARROW.format(f"They vary only {min(narrow):.2g} times as much as {yardstick}.")]
            if narrow
            else []
        )
        return Result(metrics, arrays, self._findings(metrics), cautions=cautions, figure="functions")

    def _findings(self, metrics: dict[str, float]) -> list[Finding]:
        if "variation_short" not in metrics or not self.observed:
            return []
        radius = about(_RANGES["short"][1] * self.observed.spacing, self.observed.window)
        text = f"From sample to sample, the number of neighbours within up to {radius} varies by "
        text += f"{metrics['variation_short']:.1%}"
        if spread := metrics.get("spread_short"):
            text += f", or {spread:.2f} times as much as in true samples"
            text += ". Envelopes from them are too wide" * (spread > _HONEST_SPREAD[1])
        return [Finding(None, f"{text}.")]


def radii_to(pattern: PointPattern, spacings: float, count: int, windows: Sequence[Window]) -> Array:
    """No further than a quarter of any window's shorter side, a slab's thickness apart."""
    sides = [np.sort(window.extent)[-2] for window in (pattern.window, *windows)]
    reach = min(spacings * pattern.spacing / (pattern.window.dimension - 1), min(sides) / 4)
    return reach * np.arange(1, count + 1) / count


def _quadrat_variation(pattern: PointPattern, radius: float) -> float:
    """K's deviation over its mean in patterns like this one, from how its quadrats differ."""
    window, tree = pattern.window, tree_of(pattern)
    counts = cell_counts(window, min(_QUADRATS * window.extent.prod() / window.area, 1e5))

    def shares(positions: Array, weights: Array | None = None) -> Array:
        cells = np.ravel_multi_index((positions / window.extent * counts).astype(int).T, counts, mode="clip")
        sums = np.bincount(cells, weights, counts.prod())
        return sums / max(sums.sum(), 1)

    neighbours = tree.query_ball_point(tree.data, radius, return_length=True) - 1
    # K is pairs × area / points², and each quadrat moves it through all three.
    influence = shares(tree.data, neighbours) + shares(probes(window)) - 2 * shares(tree.data)
    return float(np.linalg.norm(influence))
