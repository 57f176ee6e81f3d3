"""Do the samples arrange their marks as the observation does?"""

import re
from dataclasses import dataclass, replace

import numpy as np

from ppgd.core import Array, PointPattern, Window, require_integer, require_number, stream
from ppgd.estimators import ball_radius, cross_g, cross_k, mark_correlation, neighbour_likeness
from ppgd.evaluation._curves import radii_to
from ppgd.evaluation._mark_findings import Curves, at_all_distances, next_door
from ppgd.evaluation._protocol import (
    OBSERVED,
    SAMPLES,
    BaseEvaluator,
    Finding,
    Patterns,
    Result,
    Summaries,
    Summary,
    stacked,
)

SHUFFLED = "shuffled"
_RADII = 32
_CURVES = ("correlation", "cross_L", "cross_G")


@dataclass(frozen=True, kw_only=True)
class Marks(BaseEvaluator):
    """How each mark is arranged, at all distances. It does not apply to a pattern without marks.

    Args:
        reach: The last radius, in mean spacings; half of that in space.
        shuffles: How many shufflings of the observed marks serve as the yardstick.
        types: How many of the commonest types the cross-type functions cover.
        observed: Set by `fit`, so that every pattern is read at the same radii and types.
    """

    sees_held_points = True
    reach: float
    shuffles: int
    types: int
    observed: PointPattern | None = None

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
        findings: list[Finding] = []
        checks: list[Finding] = []
        differences, doubts = [], []
        marks = observed["marks"].tolist()
        for place, (mark, key) in enumerate(zip(marks, _metric_keys(marks), strict=True)):
            found = {"likeness_observed": float(_pooled(arrays, f"{place}/likeness"))}
            if summaries.get(SAMPLES):
                found["likeness"] = float(arrays[f"{SAMPLES}/{place}/likeness"].mean())
                for curve in _CURVES:
                    if f"{place}/{curve}" in observed:
                        found[f"gap_{curve}"] = _gap(arrays, f"{place}/{curve}")
                nearest, whole = self._findings(arrays, place, mark)
                # Every model of ppgd's that arranges marks matches those of nearest neighbours.
                (checks if self.case.matched else findings).extend(nearest)
                (checks if "marks" in self.case.matched else findings).append(whole)
                if any(each.passed is False for each in (*nearest, whole)):
                    differences.append(f"“{mark}” is arranged differently")
                elif whole.passed is None:
                    doubts.append(f"“{mark}” may be arranged differently")
            metrics |= {f"{key}/{name}": value for name, value in found.items()}
        return Result(metrics, arrays, findings, "", checks, differences, doubts=doubts, figure="marks")

    def _findings(self, arrays: dict[str, Array], place: int, mark: str) -> tuple[list[Finding], Finding]:
        # Saved summaries may be compared without `fit`; their lengths then have no units.
        window = self.observed.window if self.observed else Window.unit_torus()
        types = arrays.get(f"{place}/types", np.empty(0))
        counts, sizes = (arrays[f"{label}/count"] for label in (OBSERVED, SAMPLES))
        name = f"{place}/cross_L" if len(types) else f"{place}/correlation"
        ours, shuffled = (arrays[f"{label}/{name}"] for label in (SAMPLES, SHUFFLED))
        noise = sizes.mean() / counts.sum(), sizes.mean() / counts[0]
        curves = Curves(arrays["r"], types, _pooled(arrays, name), ours, shuffled, noise)
        likenesses = float(_pooled(arrays, f"{place}/likeness")), arrays[f"{SAMPLES}/{place}/likeness"]
        marks, fitted = len(arrays["marks"]), bool(self.case.matched)
        return (
            next_door(mark, *likenesses, categorical=len(types) > 0, count=min(counts.sum(), sizes.sum())),
            at_all_distances(mark, curves, window, marks=marks, fitted=fitted),
        )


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
