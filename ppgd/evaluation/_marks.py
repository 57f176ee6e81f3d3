"""Do the samples arrange their marks as the observation does?"""

import re
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from ppgd.core import Array, PointPattern, PositiveCount, check_fields, stream
from ppgd.estimators import ball_radius, cross_g, cross_k, mark_correlation, neighbour_likeness
from ppgd.evaluation._curves import Reach, radii_to
from ppgd.evaluation._protocol import (
    OBSERVED,
    SAMPLES,
    Patterns,
    Result,
    ShippedEvaluator,
    Summaries,
    Summary,
    stacked,
)

SHUFFLED = "shuffled"
_RADII = 32
_CURVES = ("correlation", "cross_L", "cross_G")


@dataclass(kw_only=True)
class Marks(ShippedEvaluator):
    """How each mark is arranged, at all distances. It does not apply to a pattern without marks.

    Args:
        reach: The last radius, in mean spacings; half of that in space.
        shuffles: How many shufflings of the observed marks serve as the yardstick.
        types: How many of the commonest types the cross-type functions cover.
    """

    sees_held_points = True
    reach: Reach
    shuffles: PositiveCount
    types: Annotated[PositiveCount, Field(le=100)]

    def __post_init__(self) -> None:
        check_fields(self)

    def fit(self, observed: PointPattern) -> Self | None:
        """Itself, if there are marks.

        :meta private:
        """
        return self if observed.marks else None

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        """The observation with its marks shuffled.

        :meta private:
        """
        observed = patterns[OBSERVED][0]
        orders = (stream(seed, "shuffled marks", i).permutation(observed.n) for i in range(self.shuffles))
        marks = (observed.select(order).marks for order in orders)
        return {SHUFFLED: [PointPattern(observed.positions, observed.window, each) for each in marks]}

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = next(iter(self.case.observed), pattern)
        radii = radii_to(ruler, self.reach, _RADII, self.case.windows)
        summary = {"r": radii, "marks": np.array(list(ruler.marks)), "count": np.array(pattern.n)}
        # Arrays are named by a mark's place, since its name may be any text.
        for place, mark in enumerate(ruler.marks):
            summary[f"{place}/likeness"] = np.array(neighbour_likeness(pattern, mark))
            summary[f"{place}/correlation"] = mark_correlation(pattern, mark, radii)
            if ruler.is_categorical(mark):
                names, counts = np.unique(ruler.marks[mark], return_counts=True)
                types = summary[f"{place}/types"] = names[np.argsort(-counts, kind="stable")[: self.types]]
                summary[f"{place}/cross_K"] = cross_k(pattern, mark, radii, types).values
                summary[f"{place}/cross_L"] = ball_radius(summary[f"{place}/cross_K"], ruler.window.dimension)
                summary[f"{place}/cross_G"] = cross_g(pattern, mark, radii, types).values
        return summary

    def compare(self, summaries: Summaries) -> Result:
        observed = summaries[OBSERVED][0]
        common = [name for name in observed if name in ("r", "marks") or name.endswith("/types")]
        arrays = {name: observed[name] for name in (*common, "count")}
        arrays |= stacked(summaries, *(name for name in observed if name not in common))
        metrics: dict[str, float] = {}
        for place, key in enumerate(_metric_keys(observed["marks"].tolist())):
            found = {"likeness_observed": float(_pooled(arrays, f"{place}/likeness"))}
            if summaries.get(SAMPLES):
                found["likeness"] = float(arrays[f"{SAMPLES}/{place}/likeness"].mean())
                for curve in _CURVES:
                    if f"{place}/{curve}" in observed:
                        found[f"gap_{curve}"] = _gap(arrays, f"{place}/{curve}")
            metrics |= {f"{key}/{name}": value for name, value in found.items()}
        return Result(metrics, arrays, figure="marks")


def _metric_keys(marks: list[str]) -> list[str]:
    """Names that any metric store takes, numbered where two would clash."""
    keys = [re.sub(r"\W+", "_", mark, flags=re.ASCII).strip("_")[:60] for mark in marks]
    return [key if key and keys.count(key) == 1 else f"{key or 'mark'}-{i + 1}" for i, key in enumerate(keys)]


def _pooled(arrays: dict[str, Array], name: str) -> Array:
    """The observations' mean, by their counts, wherever any of them has a value."""
    rows = np.ma.masked_invalid(arrays[f"{OBSERVED}/{name}"])
    return np.ma.filled(np.ma.average(rows, axis=0, weights=arrays[f"{OBSERVED}/count"]), np.nan)


def _gap(arrays: dict[str, Array], name: str) -> float:
    gaps = [np.abs(arrays[f"{label}/{name}"] - _pooled(arrays, name)) for label in (SAMPLES, SHUFFLED)]
    defined = np.isfinite(np.concatenate(gaps)).all(axis=0)
    ours, shuffled = (gap.mean(axis=0)[defined].sum() for gap in gaps)
    return float(ours / shuffled) if shuffled > 0 else np.nan
