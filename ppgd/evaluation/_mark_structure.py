"""Do the samples arrange their marks as the observation does?"""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import fdtrc

from ppgd.core import Array, PointPattern, require_integer, require_number, stream
from ppgd.evaluation._curves import radii_to
from ppgd.evaluation._functions import ball_radius
from ppgd.evaluation._marks import cross_g, cross_k, mark_correlation, neighbour_likeness
from ppgd.evaluation._protocol import (
    OBSERVED,
    SAMPLES,
    BaseEvaluator,
    Finding,
    Patterns,
    Result,
    Summaries,
    Summary,
    about,
    stacked,
)

SHUFFLED = "shuffled"
_RADII = 32
_LIKENESS_TOLERANCE = 0.2
_CURVES = ("correlation", "cross_L", "cross_G")
_LEVEL = 0.05
_FREEDOM = 3
"""About how many independent values one curve holds."""
_BAND = 1.96


class _Departure(NamedTuple):
    """Of the observation's curve from the samples'."""

    p_value: float
    outside: int
    """At how many radii it leaves the samples' band."""
    radius: int
    is_above: bool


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
                count = min(arrays[f"{OBSERVED}/count"].sum(), arrays[f"{SAMPLES}/count"].sum())
                nearest = _likeness(mark, found, f"{place}/types" in observed, int(count))
                whole = self._at_all_distances(arrays, place, mark, len(marks))
                # Every model of ppgd's that arranges marks matches those of nearest neighbours.
                (checks if self.case.matched else findings).extend(nearest)
                (checks if "marks" in self.case.matched else findings).append(whole)
                if any(each.passed is False for each in (*nearest, whole)):
                    differences.append(f"“{mark}” is arranged differently")
                elif whole.passed is None:
                    doubts.append(f"“{mark}” may be arranged differently")
            metrics |= {f"{key}/{name}": value for name, value in found.items()}
        return Result(metrics, arrays, findings, "", checks, differences, doubts=doubts, figure="marks")

    def _at_all_distances(self, arrays: dict[str, Array], place: int, mark: str, marks: int) -> Finding:
        """Judged by the cross L of every pair of types, or by the mark correlation of numbers."""
        types = arrays.get(f"{place}/types", np.empty(0))
        name = f"{place}/cross_L" if len(types) else f"{place}/correlation"
        observed, counts = _pooled(arrays, name), arrays[f"{OBSERVED}/count"]
        size = arrays[f"{SAMPLES}/count"].mean()
        noise = size / counts.sum(), size / counts[0]
        ours, shuffled = (arrays[f"{label}/{name}"] for label in (SAMPLES, SHUFFLED))
        departures = {
            pair: _departure(observed[pair], ours[:, *pair], shuffled[:, *pair], noise)
            for pair in np.ndindex(observed.shape[:-1])
            if pair == tuple(sorted(pair))
        }
        pair = min(departures, key=lambda pair: departures[pair].p_value)
        p_value = min(departures[pair].p_value * len(departures) * marks, 1)
        if p_value > _LEVEL:
            pair = max(departures, key=lambda pair: departures[pair].outside)
        worst, samples = departures[pair], len(arrays[f"{SAMPLES}/count"])

        def length(index: int) -> str:
            return (
                about(arrays["r"][index], self.observed.window)
                if self.observed
                else f"{arrays['r'][index]:.2g}"
            )

        if p_value > _LEVEL and worst.outside <= _RADII // 2:
            return Finding(True, f"No difference was found in how “{mark}” is arranged, out to {length(-1)}.")
        if pair:
            amount, (first, second) = "fewer" if worst.is_above else "more", types[list(pair)]
            how = f"Samples have {amount} “{second}” within {length(worst.radius)} of each “{first}”"
        else:
            amount = "lower" if worst.is_above else "higher"
            how = f"Samples' points {length(worst.radius)} apart have {amount} products of “{mark}”"
        how += (
            f" than the observation, whose curve leaves their band at {worst.outside} of {_RADII} distances"
        )
        if p_value <= _LEVEL:
            return Finding(False, f"{how} (p = {p_value:.2g}).")
        return Finding(None, f"{how}. It takes more samples than {samples} to tell that from chance.")


def _metric_keys(marks: list[str]) -> list[str]:
    """Names that any metric store takes, numbered where two would clash."""
    keys = [re.sub(r"\W+", "_", mark, flags=re.ASCII).strip("_")[:60] for mark in marks]
    return [key if key and keys.count(key) == 1 else f"{key or 'mark'}-{i + 1}" for i, key in enumerate(keys)]


def _pooled(arrays: dict[str, Array], name: str) -> Array:
    """The observations' mean, by their counts, wherever any of them has a value."""
    rows = np.ma.masked_invalid(arrays[f"{OBSERVED}/{name}"])
    return np.ma.filled(np.ma.average(rows, axis=0, weights=arrays[f"{OBSERVED}/count"]), np.nan)


def _departure(observed: Array, samples: Array, shuffled: Array, noise: tuple[float, float]) -> _Departure:
    """An F test of the whole curve, whose scale is the samples' spread, or shuffled marks' if that is more.

    `noise` holds the variances of the observation and of a shuffling, over a sample's.
    """
    defined = np.flatnonzero(np.isfinite([observed, *samples, *shuffled]).all(axis=0))
    if not len(defined):
        return _Departure(1.0, 0, 0, False)
    count, gap = len(samples), (observed - samples.mean(axis=0))[defined]
    ours, floor = (rows[:, defined].var(axis=0, ddof=min(len(rows) - 1, 1)) for rows in (samples, shuffled))
    variance = uniform_filter1d(np.maximum(ours, floor / noise[1]), _RADII // 4) * (noise[0] + 1 / count)
    scores = gap / np.sqrt(variance.clip((1e-9 * np.abs(observed[defined]).max()) ** 2 + 1e-300))
    p_value = fdtrc(_FREEDOM, _FREEDOM * (count - 1), np.mean(scores**2)) if count > 1 else 1
    worst = np.abs(scores).argmax()
    return _Departure(float(p_value), int((np.abs(scores) > _BAND).sum()), defined[worst], gap[worst] > 0)


def _gap(arrays: dict[str, Array], name: str) -> float:
    gaps = [np.abs(arrays[f"{label}/{name}"] - _pooled(arrays, name)) for label in (SAMPLES, SHUFFLED)]
    defined = np.isfinite(np.concatenate(gaps)).all(axis=0)
    ours, shuffled = (gap.mean(axis=0)[defined].sum() for gap in gaps)
    return float(ours / shuffled) if shuffled > 0 else np.nan


def _likeness(mark: str, found: dict[str, float], categorical: bool, count: int) -> list[Finding]:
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
