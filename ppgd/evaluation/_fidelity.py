"""Are the samples as close to the observation as true samples are, or far closer than uniform points?"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern, require_integer
from ppgd.evaluation._families import GAPS, RATIOS, distances_to, measured, pooled, relative_distances
from ppgd.evaluation._family_words import on_the_ground, topic
from ppgd.evaluation._judge import uniform_patterns
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    UNIFORM,
    BaseEvaluator,
    Finding,
    Patterns,
    Result,
    Summaries,
    Summary,
    listed,
)
from ppgd.evaluation._scenes import common_frame

RATIO_LIMIT = 2.0
GAP_LIMIT = 0.3
_STEADY_SAMPLES, _STEADY_REFERENCES = 5, 20
_DESCRIPTIONS = RATIOS | {name: words for name, words in GAPS.items() if name != "nn1"}
_BY_CHANCE = 2.5
"""A gap of this many times that between two samples is seldom reached by true samples."""
_MOST_PAIRED = 20
_OUTCOMES = {
    "passed": (True, "Samples are close to the observation in"),
    "unsure": (None, "Samples are not close to the observation, but vary about as much among themselves, in"),
    "idle": (None, "Even uniform points would pass, so nothing is shown, in"),
}


class _Row(NamedTuple):
    """One family's scores, for each pattern, and its outcome: "failed", or one of `_OUTCOMES`."""

    name: str
    samples: Array
    yardstick: Array
    limit: float
    outcome: str
    curves: tuple[Array, Array]
    """The samples' mean, and the observation's."""


class Fidelity(BaseEvaluator):
    """The samples' distance to the observation in families of statistics, over a yardstick's distance.

    Args:
        references: How many true samples to draw, as the yardstick of the ratios.
        uniform: How many patterns of uniform points to draw, as the yardstick of the gaps.
    """

    def __init__(self, *, references: int, uniform: int) -> None:
        self.references = require_integer("references", references, at_least=0)
        self.uniform = require_integer("uniform", uniform, at_least=2)

    def wanted(self) -> dict[str, int]:
        return {REFERENCES: self.references}

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        if not patterns[SAMPLES]:
            return {}
        # Chance moves the smaller pattern's statistics more, and the uniform ones must show as much of it.
        firsts = patterns[OBSERVED][0], patterns[SAMPLES][0]
        like = firsts[0] if self.case.in_one_window else min(firsts, key=len)
        return {UNIFORM: uniform_patterns(like, self.uniform, seed)}

    def summarise(self, pattern: PointPattern) -> Summary:
        case, count = self.case, {"count": np.array(pattern.n)}
        if case.in_one_window or not case.patterns.get(SAMPLES):
            return measured(pattern, (), None) | count
        rivals = case.patterns[SAMPLES if pattern in case.patterns[OBSERVED] else OBSERVED]
        return measured(pattern, [each.window for each in rivals], common_frame(case.windows)) | count

    def compare(self, summaries: Summaries) -> Result:
        observed, *replicates = summaries[OBSERVED]
        if replicates:
            counts = [int(each["count"]) for each in summaries[OBSERVED]]
            vectors = [
                {name: each[name] for name in _DESCRIPTIONS if name in each} for each in summaries[OBSERVED]
            ]
            observed = pooled(vectors, counts)
        samples, references, uniform = (summaries.get(label, []) for label in (SAMPLES, REFERENCES, UNIFORM))
        ratios = relative_distances(RATIOS, observed, samples, references)
        gaps = relative_distances(_DESCRIPTIONS, observed, samples, uniform)
        metrics: dict[str, float] = {}
        for kind, values in (("ratio", ratios), ("gap", gaps)):
            metrics |= {f"{kind}_{name}": value for name, value in values.items()}
            metrics |= {f"{kind}_worst": max(values.values())} if values else {}

        if not (scores := ratios or gaps):
            return Result()

        label, yardstick = (REFERENCES, references) if ratios else (UNIFORM, uniform)
        rows = [_row(name, observed, samples, yardstick, has_truth=bool(ratios)) for name in scores]
        arrays = {
            "families": np.array(list(scores)),
            "descriptions": np.array([_DESCRIPTIONS[name] for name in scores]),
            "limits": np.array([row.limit for row in rows]),
            f"{SAMPLES}/scores": np.transpose([row.samples for row in rows]),
            f"{label}/scores": np.transpose([row.yardstick for row in rows]),
        }
        findings, checks = (
            self._findings(
                [row for row in rows if is_check == (topic(row.name)[0] in self.case.matched)], label
            )
            for is_check in (False, True)
        )
        method = f"Gap to the observation, as a fraction of that of {len(uniform)} uniform patterns"
        if ratios:
            method = f"Distance to the observation, over that of {len(references)} true samples"
            if len(samples) < _STEADY_SAMPLES or len(references) < _STEADY_REFERENCES:
                fewest = f"{_STEADY_SAMPLES} samples and {_STEADY_REFERENCES} true samples"
                findings.append(
                    Finding(None, f"With fewer than {fewest}, chance moves the ratios a good deal.")
                )
        failed, unsure = (
            listed(list(dict.fromkeys(topic(row.name)[1] for row in rows if row.outcome == outcome)))
            for outcome in ("failed", "unsure")
        )
        differences = [f"the samples miss {failed}"] if failed else []
        doubts = [f"chance could hide a fault in {unsure}"] if unsure else []
        return Result(
            metrics, arrays, findings, method, checks, differences, doubts=doubts, figure="fidelity"
        )

    def _findings(self, rows: Sequence[_Row], yardstick: str) -> list[Finding]:
        scale = "true samples score about 1" if yardstick == REFERENCES else "uniform points score 1"
        findings = []
        for row in (row for row in rows if row.outcome == "failed"):
            words = f"The samples differ in {_DESCRIPTIONS[row.name]}"
            if self.case.patterns:
                words = on_the_ground(row.name, *row.curves, self.case.spacing, self.case.windows[0])
            figures = f"{row.name} {row.samples.mean():.2f}, past the limit of {row.limit:.2g}; {scale}"
            findings.append(Finding(False, f"{words} ({figures})."))
        for outcome, (passed, opening) in _OUTCOMES.items():
            if items := [
                f"{_DESCRIPTIONS[r.name]} {r.samples.mean():.2f}" for r in rows if r.outcome == outcome
            ]:
                findings.append(Finding(passed, f"{opening}: {', '.join(items)} (0 is identical; {scale})."))
        return findings


def _row(
    name: str, observed: Summary, samples: Sequence[Summary], yardstick: Sequence[Summary], *, has_truth: bool
) -> _Row:
    ours, theirs = (distances_to(observed, group, name) for group in (samples, yardstick))
    score, unit = ours.mean() / theirs.mean(), theirs.mean()

    def among(group: Sequence[Summary]) -> float:
        pairs = list(combinations(group[:_MOST_PAIRED], 2))
        return float(np.mean([distances_to(one, [other], name) for one, other in pairs] or 0) / unit)

    if has_truth:
        limit, outcome = RATIO_LIMIT, "passed" if score <= RATIO_LIMIT else "failed"
    # Where the observation is itself like uniform points, chance alone gives a gap near 1.
    elif score <= (limit := max(GAP_LIMIT, RATIO_LIMIT * among(yardstick))):
        outcome = "passed" if limit < 1 else "idle"
    else:
        # Nothing says how far true samples would stray, and a small clumpy pattern's stray far.
        outcome = "unsure" if score <= _BY_CHANCE * max(among(samples), among(yardstick)) else "failed"
    curves = np.mean([each[name] for each in samples], axis=0), observed[name]
    return _Row(name, ours / unit, theirs / unit, limit, outcome, curves)
