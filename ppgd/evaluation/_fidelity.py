"""Are the samples as close to the observation as true samples are, or far closer than uniform points?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ppgd.core import PointPattern, require_integer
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

        if ratios:
            scores, yardstick = ratios, REFERENCES
            limits = dict.fromkeys(ratios, RATIO_LIMIT)
            method = f"Distance to the observation, over that of {len(references)} true samples"
        elif gaps:
            scores, yardstick = gaps, UNIFORM
            limits = {name: self._gap_limit(name, observed, samples, uniform) for name in gaps}
            method = f"Gap to the observation, as a fraction of that of {len(uniform)} uniform patterns"
        else:
            return Result()

        arrays = {"families": np.array(list(scores)), "limits": np.array(list(limits.values()))}
        arrays["descriptions"] = np.array([_DESCRIPTIONS[name] for name in scores])
        for label in (SAMPLES, yardstick):
            arrays[f"{label}/scores"] = np.transpose(
                [
                    distances_to(observed, summaries[label], name)
                    / distances_to(observed, summaries[yardstick], name).mean()
                    for name in scores
                ]
            )
        matched = [name for name in scores if topic(name)[0] in self.case.matched]
        findings, checks = (
            self._findings({name: scores[name] for name in names}, limits, yardstick, observed, samples)
            for names in ([name for name in scores if name not in matched], matched)
        )
        failed = dict.fromkeys(topic(name)[1] for name in scores if scores[name] > limits[name])
        result = Result(metrics, arrays, findings, method, checks, figure="fidelity")
        if ratios and (len(samples) < _STEADY_SAMPLES or len(references) < _STEADY_REFERENCES):
            fewest = f"{_STEADY_SAMPLES} samples and {_STEADY_REFERENCES} true samples"
            findings.append(Finding(None, f"With fewer than {fewest}, chance moves the ratios a good deal."))
        return replace(result, differences=[f"the samples miss {listed(list(failed))}"] * bool(failed))

    def _gap_limit(
        self, name: str, observed: Summary, samples: Sequence[Summary], uniform: Sequence[Summary]
    ) -> float:
        """Where the observation is itself like uniform points, chance alone gives a gap near 1."""
        pairs = [list(pairwise(uniform))]
        if name.startswith("h") and not self.case.in_one_window:
            # Holes are then read from cut-outs, which no model has matched to each other.
            pairs += [list(pairwise(samples))] if len(samples) > 1 else []
        chance = max(np.mean([distances_to(one, [other], name) for one, other in each]) for each in pairs)
        return max(GAP_LIMIT, RATIO_LIMIT * float(chance / distances_to(observed, uniform, name).mean()))

    def _findings(
        self,
        scores: dict[str, float],
        limits: dict[str, float],
        yardstick: str,
        observed: Summary,
        samples: Sequence[Summary],
    ) -> list[Finding]:
        scale = "true samples score about 1" if yardstick == REFERENCES else "uniform points score 1"
        findings = []
        for name in (name for name in scores if scores[name] > limits[name]):
            words = f"The samples differ in {_DESCRIPTIONS[name]}"
            if self.case.patterns:
                mean, window = np.mean([each[name] for each in samples], axis=0), self.case.windows[0]
                words = on_the_ground(name, mean, observed[name], self.case.spacing, window)
            figures = f"{name} {scores[name]:.2f}, past the limit of {limits[name]:.2g}; {scale}"
            findings.append(Finding(False, f"{words} ({figures})."))
        within = [name for name in scores if scores[name] <= limits[name]]
        idle = [name for name in within if yardstick == UNIFORM and limits[name] >= 1]
        if passed := [f"{_DESCRIPTIONS[name]} {scores[name]:.2f}" for name in within if name not in idle]:
            text = f"Samples are close to the observation in: {', '.join(passed)} (0 is identical; {scale})."
            findings.append(Finding(True, text))
        if idle:
            names = listed([_DESCRIPTIONS[name] for name in idle])
            findings.append(
                Finding(None, f"Even uniform points would pass, so nothing is shown, in: {names}.")
            )
        return findings
