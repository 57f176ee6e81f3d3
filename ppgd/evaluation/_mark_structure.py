"""Do the samples arrange their marks as the observation does?"""

import re
from dataclasses import dataclass, replace

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_number, stream
from ppgd.evaluation._curves import radii_to
from ppgd.evaluation._marks import cross_g, cross_k, mark_correlation, neighbour_likeness
from ppgd.evaluation._protocol import (
    OBSERVED,
    SAMPLES,
    Finding,
    Patterns,
    Result,
    Summaries,
    Summary,
    stacked,
)

SHUFFLED = "shuffled"
_RADII = 32
_LIKENESS_TOLERANCE = 0.2
_CURVES = ("correlation", "cross_L", "cross_G")


@dataclass(frozen=True, kw_only=True)
class Marks:
    """Each mark's structure out to `reach` mean spacings, beside `shuffles` shufflings of the marks.

    Cross-type functions cover the `types` commonest types.
    """

    reach: float
    shuffles: int
    types: int
    observed: PointPattern | None = None
    """Set by `fit`, so that every pattern is read at the same radii and types."""

    def __post_init__(self) -> None:
        require_number("reach", self.reach, above=0, at_most=100)
        require_integer("shuffles", self.shuffles, at_least=1)
        require_integer("types", self.types, at_least=1, at_most=100)

    def fit(self, observed: PointPattern) -> "Marks | None":
        return replace(self, observed=observed) if observed.marks else None

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        observed = patterns[OBSERVED][0]
        orders = (stream(seed, "shuffled marks", i).permutation(observed.n) for i in range(self.shuffles))
        marks = (observed.select(order).marks for order in orders)
        return {SHUFFLED: [PointPattern(observed.positions, observed.window, each) for each in marks]}

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = self.observed or pattern
        radii = radii_to(ruler, self.reach, _RADII)
        summary = {"r": radii, "marks": np.array(list(ruler.marks)), "count": np.array(pattern.n)}
        # Arrays are named by a mark's place, since its name may be any text.
        for place, mark in enumerate(ruler.marks):
            summary[f"{place}/likeness"] = np.array(neighbour_likeness(pattern, mark))
            summary[f"{place}/correlation"] = mark_correlation(pattern, mark, radii)
            if ruler.is_categorical(mark):
                names, counts = np.unique(ruler.marks[mark], return_counts=True)
                types = summary[f"{place}/types"] = names[np.argsort(-counts, kind="stable")[: self.types]]
                summary[f"{place}/cross_K"] = cross_k(pattern, mark, radii, types).values
                summary[f"{place}/cross_L"] = np.sqrt(summary[f"{place}/cross_K"] / np.pi)
                summary[f"{place}/cross_G"] = cross_g(pattern, mark, radii, types).values
        return summary

    def compare(self, summaries: Summaries) -> Result:
        observed = summaries[OBSERVED][0]
        common = [name for name in observed if "/" not in name or name.endswith("/types")]
        arrays = {name: observed[name] for name in common}
        arrays |= stacked(summaries, *(name for name in observed if name not in common))
        metrics: dict[str, float] = {}
        findings = []
        marks = observed["marks"].tolist()
        for place, (mark, key) in enumerate(zip(marks, _metric_keys(marks), strict=True)):
            found = {"likeness_observed": float(observed[f"{place}/likeness"])}
            if summaries.get(SAMPLES):
                found["likeness"] = float(arrays[f"{SAMPLES}/{place}/likeness"].mean())
                for curve in _CURVES:
                    if f"{place}/{curve}" in observed:
                        found[f"gap_{curve}"] = _gap(arrays, f"{place}/{curve}")
                findings += _findings(mark, found, f"{place}/types" in observed, int(observed["count"]))
            metrics |= {f"{key}/{name}": value for name, value in found.items()}
        return Result(metrics, arrays, findings)


def _metric_keys(marks: list[str]) -> list[str]:
    """Names that any metric store takes, numbered where two would clash."""
    keys = [re.sub(r"\W+", "_", mark, flags=re.ASCII).strip("_")[:60] for mark in marks]
    return [key if key and keys.count(key) == 1 else f"{key or 'mark'}-{i + 1}" for i, key in enumerate(keys)]


def _gap(arrays: dict[str, Array], name: str) -> float:
    gaps = [np.abs(arrays[f"{label}/{name}"] - arrays[f"{OBSERVED}/{name}"]) for label in (SAMPLES, SHUFFLED)]
    defined = np.isfinite(np.concatenate(gaps)).all(axis=0)
    ours, shuffled = (gap.mean(axis=0)[defined].sum() for gap in gaps)
    return float(ours / shuffled) if shuffled > 0 else np.nan


def _findings(mark: str, found: dict[str, float], categorical: bool, count: int) -> list[Finding]:
    likeness, target = found["likeness"], found["likeness_observed"]
    if not np.isfinite([likeness, target]).all():
        return []
    # Where the observation has little structure, chance alone moves its likeness by more than the tolerance.
    chance = (1 if categorical else 2) / np.sqrt(count)
    kept = bool(abs(likeness - target) <= max(_LIKENESS_TOLERANCE * abs(target), chance))
    measure = "share of the same type above chance" if categorical else "correlation"
    text = (
        f"The likeness of nearest neighbours in “{mark}” is {'' if kept else 'not '}kept: {likeness:.3f} "
        f"against the observation's {target:.3f} ({measure})."
    )
    return [Finding(kept, text)]
