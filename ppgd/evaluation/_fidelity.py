"""Are the samples as close to the observation as true samples are, or far closer than uniform points?"""

from itertools import pairwise

import numpy as np

from ppgd.core import PointPattern, require_integer
from ppgd.evaluation._families import FAMILIES, GAPS, distances_to, fidelity_statistics, relative_distances
from ppgd.evaluation._judge import uniform_patterns
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    UNIFORM,
    Finding,
    Patterns,
    Result,
    Summaries,
    Summary,
)

RATIO_LIMIT = 2.0
GAP_LIMIT = 0.3
_STEADY_SAMPLES, _STEADY_REFERENCES = 5, 20
_DESCRIPTIONS = FAMILIES | {name: words for name, words in GAPS.items() if name != "nn1"}


class Fidelity:
    """Fidelity ratios against `references` true samples, and gaps as fractions of `uniform` patterns' gap."""

    def __init__(self, *, references: int, uniform: int) -> None:
        self.references = require_integer("references", references, at_least=0)
        self.uniform = require_integer("uniform", uniform, at_least=2)

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        return (
            {UNIFORM: uniform_patterns(patterns[OBSERVED][0], self.uniform, seed)}
            if patterns[SAMPLES]
            else {}
        )

    def summarise(self, pattern: PointPattern) -> Summary:
        return fidelity_statistics(pattern)

    def compare(self, summaries: Summaries) -> Result:
        observed, samples = summaries[OBSERVED][0], summaries.get(SAMPLES, [])
        references, uniform = summaries.get(REFERENCES, []), summaries.get(UNIFORM, [])
        ratios = relative_distances(FAMILIES, observed, samples, references)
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
            limits = {name: max(GAP_LIMIT, RATIO_LIMIT * _chance_gap(summaries, name)) for name in gaps}
            method = f"Gap to the observation, as a fraction of that of {len(uniform)} uniform patterns"
        else:
            return Result()

        findings = _findings(scores, limits, yardstick)
        if ratios and (len(samples) < _STEADY_SAMPLES or len(references) < _STEADY_REFERENCES):
            counts = f"{_STEADY_SAMPLES} samples and {_STEADY_REFERENCES} true samples"
            findings.append(
                Finding(None, f"With fewer than {counts}, chance moves these ratios a good deal.")
            )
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
        return Result(metrics, arrays, findings, method)


def _chance_gap(summaries: Summaries, name: str) -> float:
    """The gap between two uniform patterns. Near 1, the observation itself is like uniform points."""
    uniform = summaries[UNIFORM]
    between = np.mean([distances_to(first, [second], name) for first, second in pairwise(uniform)])
    return float(between / distances_to(summaries[OBSERVED][0], uniform, name).mean())


def _findings(scores: dict[str, float], limits: dict[str, float], yardstick: str) -> list[Finding]:
    if yardstick == REFERENCES:
        scale = f"Ratios: true samples score about 1, and over {RATIO_LIMIT:g} is a mismatch."
    else:
        scale = (
            f"Gaps: uniform points score 1, and over {GAP_LIMIT:g} is a mismatch, "
            "unless chance alone moves uniform points about as much."
        )
    findings, usual = [], RATIO_LIMIT if yardstick == REFERENCES else GAP_LIMIT
    for passed, opening in ((False, "Samples differ from"), (True, "Samples match")):
        names = [name for name in scores if (scores[name] <= limits[name]) == passed]
        if names:
            remarks = {name: ", within chance" * (passed and scores[name] > usual) for name in names}
            items = "; ".join(f"{_DESCRIPTIONS[name]} ({scores[name]:.2f}{remarks[name]})" for name in names)
            findings.append(Finding(passed, f"{opening} the observation in: {items}."))
    return [*findings, Finding(None, scale)]
