"""Are the samples new: neither copies of the observation or of each other, nor tied to its layout?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, Count, PointPattern, check_fields, congruent
from ppgd.evaluation._copies import (
    Fingerprint,
    copy_score,
    layout_correlation,
    piece_score,
    repeat_score,
    self_scores,
    tile_score,
)
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    Finding,
    Result,
    ShippedEvaluator,
    Summaries,
)
from ppgd.geometry import Packing

_SCORES: dict[str, Callable[[Fingerprint, Fingerprint], float]] = {
    "copy": copy_score,
    "tile": tile_score,
    "piece": piece_score,
}
_MARGIN = 0.15
_PIECE_MARGIN = 0.035
_LAYOUT_LIMIT = 0.2
_LAYOUT_DEVIATION = 0.2
"""How much one independent sample's layout correlation varies, on uneven patterns."""
_LEAST_UNEVENNESS = 0.25
"""Below this, the layout of a regular pattern is mostly the border's effect, which samples should share."""
_MOST_PAIRED = 20
_COSTLY_PAIRS = 10
"""Pairs for the two slower scores: all those of five samples, or else each sample with the next."""
_MOST_FOR_ALL_PAIRS = 10_000
"""Points. Of larger patterns, two pairs get those scores."""
_FEWEST_FOR_TILES = 200
"""Points. Fewer may be only a few shapes, whose tiles match those of any other such pattern."""
_TILED = 0.3
"""How much more like itself than the observation is a larger sample may be."""

Scores = Mapping[str, Array]


class _Likeness(NamedTuple):
    """How like some other pattern the samples are, and the true samples, by each score."""

    samples: Scores
    references: Scores
    chance: dict[str, float]
    raised: list[str]


@dataclass(kw_only=True)
class Novelty(ShippedEvaluator):
    """Copy, tile and piece scores and the layout correlation, against the observation and between samples.

    Args:
        references: How many true samples to draw, to show what chance scores.
    """

    most_observed = 12
    references: Count

    def __post_init__(self) -> None:
        check_fields(self)

    def compare(self, summaries: Summaries) -> Result:
        if not self.case.samples:
            return Result()
        observations, samples, references = (
            list(map(Fingerprint, _packed(self.case.patterns.get(label, []), self.case.observed[0])))
            for label in (OBSERVED, SAMPLES, REFERENCES)
        )
        against = [self._against(each, samples, references) for each in observations]
        worst = max(
            range(len(against)), key=lambda i: (bool(against[i].raised), against[i].samples["piece"].mean())
        )
        observed, likeness = observations[worst], {"": against[worst]}
        if len(samples) > 1:
            likeness["_between"] = self._between(samples, references, observed, against[worst].chance)

        metrics = {f"chance_{name}": value for name, value in likeness[""].chance.items()}
        arrays = {"chance": np.array(list(likeness[""].chance.values()))}
        findings = []
        for (suffix, found), whom in zip(likeness.items(), ("the observation", "each other"), strict=False):
            for label, prefix, scores in (
                (SAMPLES, "", found.samples),
                (REFERENCES, "true_", found.references),
            ):
                arrays |= {f"{label}/{name}{suffix}": values for name, values in scores.items()}
                metrics |= {f"{prefix}{name}{suffix}": values.mean() for name, values in scores.items()}
            metrics[f"copied{suffix}"] = float(bool(found.raised))
            findings.append(_copying(found, whom))
        if "layout" in metrics:
            findings += self._tied_layout(arrays[f"{SAMPLES}/layout"], observed)
        elif samples[0].like.area > 1.5 * observed.like.area and not self._is_anchored:
            reach = observed.like.extent / 4
            metrics["repeat"] = max(repeat_score(each, reach) for each in samples[:_MOST_PAIRED])
            findings += _tiling(metrics["repeat"], repeat_score(observed, reach))
        source = "true samples" if references else "the observation's likeness to other parts of itself"
        method = f"Chance levels are from {source}"
        return Result(metrics, arrays, findings, method, "novelty")

    @property
    def _is_anchored(self) -> bool:
        """Samples that keep a trend, or gather round held points, are meant to look alike from afar."""
        return self.case.scene.trend is not None or self.case.scene.hold is not None

    def _against(
        self, observed: Fingerprint, samples: Sequence[Fingerprint], references: Sequence[Fingerprint]
    ) -> _Likeness:
        ours, true = (_scores(group, observed) for group in (samples, references))
        chance = {name: float(true[name].mean()) for name in _SCORES} if true else self_scores(observed)
        # In a much smaller window, a tile or two can match by luck.
        by_pieces = self._is_anchored or samples[0].like.area < observed.like.area / 4
        fewest = min(each.pattern.n for each in (observed, *samples))
        return _Likeness(ours, true, chance, _raised(ours, chance, fewest, bool(true), by_pieces))

    def _between(
        self,
        samples: Sequence[Fingerprint],
        references: Sequence[Fingerprint],
        observed: Fingerprint,
        chance: dict[str, float],
    ) -> _Likeness:
        ours, true = _paired_scores(samples), _paired_scores(references)
        is_alike = congruent(samples[0].like, observed.like)
        chance = chance if is_alike else self_scores(samples[0])
        has_truth, fewest = is_alike and bool(references), min(each.pattern.n for each in samples)
        return _Likeness(ours, true, chance, _raised(ours, chance, fewest, has_truth, self._is_anchored))

    def _tied_layout(self, correlations: Array, observed: Fingerprint) -> list[Finding]:
        """A remark and no failure, since true samples of a process with a trend share their layout too."""
        mean, limit = correlations.mean(), _LAYOUT_LIMIT + 2 * _LAYOUT_DEVIATION / np.sqrt(len(correlations))
        if self._is_anchored or abs(mean) <= limit or observed.unevenness < _LEAST_UNEVENNESS:
            return []
        return [Finding(None, f"Dense and empty regions follow the observed ones (correlation {mean:.2f}).")]


def _packed(patterns: Sequence[PointPattern], observed: PointPattern) -> list[PointPattern]:
    """Each in a box that its window fills well, and all of one window in the same box."""
    firsts = {each.window: each for each in (*reversed(patterns), observed)}
    packings = {window: Packing.around(first) for window, first in firsts.items() if not window.is_box}
    return [packing.pack(each) if (packing := packings.get(each.window)) else each for each in patterns]


def _scores(patterns: Iterable[Fingerprint], observed: Fingerprint) -> Scores:
    scores: dict[str, list[float]] = {}
    for pattern in patterns:
        layout = {"layout": layout_correlation} if congruent(pattern.like, observed.like) else {}
        for name, score in (_SCORES | layout).items():
            scores.setdefault(name, []).append(score(pattern, observed))
    return {name: np.array(values) for name, values in scores.items()}


def _paired_scores(patterns: Sequence[Fingerprint]) -> Scores:
    paired = patterns[:_MOST_PAIRED]
    pairs = [pair for step in range(1, len(paired)) for pair in zip(paired, paired[step:], strict=False)]
    is_large = any(each.pattern.n > _MOST_FOR_ALL_PAIRS for each in paired)
    costly = pairs[: 2 if is_large else max(_COSTLY_PAIRS, len(paired) - 1)]
    scores = {
        "copy": [copy_score(*pair) for pair in pairs],
        "tile": [tile_score(*pair) for pair in costly],
        "piece": [piece_score(*pair) for pair in costly],
        "layout": [layout_correlation(*pair) for pair in pairs if congruent(pair[0].like, pair[1].like)],
    }
    return {name: np.array(values) for name, values in scores.items() if values}


def _raised(
    scores: Scores, chance: dict[str, float], count: int, has_truth: bool, by_pieces: bool
) -> list[str]:
    """A copy is one score halfway from chance to 1, or a mean that is clearly above chance."""
    margins = {} if by_pieces else dict.fromkeys(("copy", "tile"), _MARGIN if has_truth else np.inf)
    # A clump or two can match by luck, which is a large share of a small pattern.
    margins["piece"] = max(_PIECE_MARGIN, 2 * chance["piece"], 16 / count)
    if count < _FEWEST_FOR_TILES:
        margins.pop("tile", None)
    return [
        name
        for name, margin in margins.items()
        if scores[name].max() > max((1 + chance[name]) / 2, chance[name] + _MARGIN)
        or scores[name].mean() > chance[name] + margin
    ]


def _copying(found: _Likeness, whom: str) -> Finding:
    for name in found.raised:
        figures = (
            f"{name} score up to {found.samples[name].max():.2f}, where chance gives {found.chance[name]:.2f}"
        )
        return Finding(False, f"The samples are not new, but copy {whom}, whole or in part ({figures}).")
    if min(found.chance.values()) + _MARGIN >= 1:
        return Finding(None, f"Any two such patterns are so alike that a copy of {whom} would not show.")
    return Finding(True, f"The samples do not copy {whom}.")


def _tiling(ours: float, observed: float) -> list[Finding]:
    if ours <= observed + _TILED:
        return []
    figures = f"moved, a sample correlates up to {ours:.2f} with itself, and the observation {observed:.2f}"
    return [Finding(False, f"The samples repeat themselves, like a tiling ({figures}).")]
