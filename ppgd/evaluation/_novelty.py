"""Are the samples new: neither copies of the observation or of each other, nor tied to its layout?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ppgd.core import Array, PointPattern, RunError, Window, require_integer
from ppgd.evaluation._copies import (
    Fingerprint,
    copy_score,
    layout_correlation,
    piece_score,
    self_scores,
    tile_score,
)
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    Finding,
    Result,
    Summaries,
    Summary,
    listed,
)
from ppgd.geometry import Packing

_SCORES: dict[str, Callable[[Fingerprint, Fingerprint], float]] = {
    "copy": copy_score,
    "tile": tile_score,
    "piece": piece_score,
}
_MARGIN = 0.15
_PIECE_MARGIN = 0.05
_LAYOUT_LIMIT = 0.2
_LAYOUT_DEVIATION = 0.2
"""How much one independent sample's layout correlation varies, on uneven patterns."""
_LEAST_UNEVENNESS = 0.25
"""Below this, the layout of a regular pattern is mostly the border's effect, which samples should share."""
_MOST_PAIRED = 20
_COSTLY_PAIRS = 10
"""Pairs for the two slower scores: all those of five samples, or else each sample with the next."""


@dataclass(frozen=True, kw_only=True)
class Novelty:
    """Copy, tile and piece scores and the layout correlation, beside those of `references` true samples."""

    references: int
    window: Window | None = None
    """Set by `fit`."""

    def __post_init__(self) -> None:
        require_integer("references", self.references, at_least=0)

    def fit(self, observed: PointPattern) -> "Novelty":
        return replace(self, window=observed.window)

    def summarise(self, pattern: PointPattern) -> Summary:
        # Every score is of a pair, and needs all of both patterns.
        return {"positions": pattern.positions}

    def compare(self, summaries: Summaries) -> Result:
        if (window := self.window) is None:
            raise RunError("Novelty needs the window: call fit(observed) first.")
        if not summaries.get(SAMPLES):
            return Result()
        packing = Packing.around(PointPattern(summaries[OBSERVED][0]["positions"], window))

        def pattern_of(summary: Summary) -> PointPattern:
            pattern = PointPattern(summary["positions"], window)
            return packing.pack(pattern) if packing else pattern

        observed = Fingerprint(pattern_of(summaries[OBSERVED][0]))
        arrays: dict[str, Array] = {}
        for label in (SAMPLES, REFERENCES):
            patterns = list(map(pattern_of, summaries.get(label, [])))
            arrays |= {f"{label}/{name}": values for name, values in _scores(patterns, observed).items()}
        prefixes = {SAMPLES: "", REFERENCES: "true_"}
        metrics = {
            prefixes[key.split("/")[0]] + key.split("/")[1]: value.mean() for key, value in arrays.items()
        }

        has_truth = f"{REFERENCES}/copy" in arrays
        chance = {name: metrics[f"true_{name}"] for name in _SCORES} if has_truth else self_scores(observed)
        metrics |= {f"chance_{name}": value for name, value in chance.items()}
        arrays["chance"] = np.array(list(chance.values()))
        findings = []
        for suffix, whom in (("", "the observation"), ("_between", "each other")):
            if f"{SAMPLES}/copy{suffix}" in arrays:
                scores = {name: arrays[f"{SAMPLES}/{name}{suffix}"] for name in _SCORES}
                findings.append(_copying(scores, chance, whom, has_truth, observed))
                metrics[f"copied{suffix}"] = float(not findings[-1].passed)
        findings.append(_layout(arrays[f"{SAMPLES}/layout"], metrics.get("layout_between"), observed))
        source = "true samples" if has_truth else "the observation's likeness to other parts of itself"
        return Result(metrics, arrays, findings, f"Chance levels are from {source}")


def _scores(patterns: Sequence[PointPattern], observed: Fingerprint) -> dict[str, Array]:
    scores: dict[str, list[float]] = {}
    paired = [Fingerprint(pattern) for pattern in patterns[:_MOST_PAIRED]]
    for index, pattern in enumerate(patterns):
        fingerprint = paired[index] if index < _MOST_PAIRED else Fingerprint(pattern)
        for name, score in (*_SCORES.items(), ("layout", layout_correlation)):
            scores.setdefault(name, []).append(score(fingerprint, observed))
    pairs = [pair for step in range(1, len(paired)) for pair in zip(paired, paired[step:], strict=False)]
    for name, score in (("copy", copy_score), ("layout", layout_correlation)):
        scores[f"{name}_between"] = [score(*pair) for pair in pairs]
    for name, score in (("tile", tile_score), ("piece", piece_score)):
        scores[f"{name}_between"] = [score(*pair) for pair in pairs[: max(_COSTLY_PAIRS, len(paired) - 1)]]
    return {name: np.array(values) for name, values in scores.items() if values}


def _copying(
    scores: dict[str, Array], chance: dict[str, float], whom: str, has_truth: bool, observed: Fingerprint
) -> Finding:
    """A copy is one score halfway from chance to 1, or a mean that is clearly above chance."""
    margins = dict.fromkeys(("copy", "tile"), _MARGIN if has_truth else np.inf)
    # A clump or two can match by luck, which is a large share of a small pattern.
    margins["piece"] = max(
        _PIECE_MARGIN, 2 * chance["piece"], 2 * observed.neighbours[1].shape[1] / observed.pattern.n
    )
    raised = [
        name
        for name, values in scores.items()
        if values.max() > max((1 + chance[name]) / 2, chance[name] + _MARGIN)
        or values.mean() > chance[name] + margins[name]
    ]
    if raised:
        items = [
            f"{name} score up to {scores[name].max():.2f} (chance {chance[name]:.2f})" for name in raised
        ]
        return Finding(False, f"Samples copy {whom}, whole or in part: {listed(items)}.")
    items = [
        f"{name} score {values.mean():.2f} (chance {chance[name]:.2f})" for name, values in scores.items()
    ]
    return Finding(True, f"Samples do not copy {whom}: {listed(items)}.")


def _layout(correlations: Array, between: float | None, observed: Fingerprint) -> Finding:
    mean = correlations.mean()
    free = bool(abs(mean) <= _LAYOUT_LIMIT + 2 * _LAYOUT_DEVIATION / np.sqrt(len(correlations)))
    words = "free of" if free else "tied to"
    among = "" if between is None else f", and {between:.2f} with each other"
    figures = f"correlate {mean:.2f} with it{among}"
    if not free and observed.unevenness < _LEAST_UNEVENNESS:
        return Finding(None, f"The observation is too even to have a layout; samples {figures}.")
    return Finding(free, f"Samples' layouts are {words} the observation's: they {figures}.")
