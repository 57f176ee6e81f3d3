"""The samples' distance to the observation in families of statistics, beside a yardstick's distance."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Count, Integer, PointPattern, check_fields
from ppgd.evaluation._families import GAPS, RATIOS, distances_to, measured, pooled, relative_distances
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    UNIFORM,
    Patterns,
    Result,
    ShippedEvaluator,
    Summaries,
    Summary,
    uniform_patterns,
)
from ppgd.evaluation._scenes import common_frame

_DESCRIPTIONS = RATIOS | {name: words for name, words in GAPS.items() if name != "nn1"}


@dataclass(kw_only=True)
class Fidelity(ShippedEvaluator):
    """The samples' distance to the observation in families of statistics, over a yardstick's distance.

    Args:
        references: How many true samples to draw, as the yardstick of the ratios.
        uniform: How many patterns of uniform points to draw, as the yardstick of the gaps.
        thinning: Of a larger pattern, this many points give the holes, and have their neighbours measured.
    """

    references: Count
    uniform: Annotated[Integer, Field(ge=2)]
    thinning: Annotated[Integer, Field(ge=2)] | None = None

    def __post_init__(self) -> None:
        check_fields(self)

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        """Uniform points.

        :meta private:
        """
        if not patterns[SAMPLES]:
            return {}
        # Chance moves the smaller pattern's statistics more, and the uniform ones must show as much of it.
        firsts = patterns[OBSERVED][0], patterns[SAMPLES][0]
        like = firsts[0] if self.case.in_one_window else min(firsts, key=len)
        return {UNIFORM: uniform_patterns(like, self.uniform, seed)}

    def summarise(self, pattern: PointPattern) -> Summary:
        case, count = self.case, {"count": np.array(pattern.n)}
        if case.in_one_window or not case.samples:
            return measured(pattern, most=self.thinning) | count
        rivals = case.samples if pattern in case.observed else case.observed
        return (
            measured(pattern, [each.window for each in rivals], common_frame(case.windows), self.thinning)
            | count
        )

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
        if not (families := list(ratios or gaps)):
            return Result()
        metrics: dict[str, float] = {}
        for kind, values in (("ratio", ratios), ("gap", gaps)):
            metrics |= {f"{kind}_{name}": value for name, value in values.items()}
            metrics |= {f"{kind}_worst": max(values.values())} if values else {}

        if ratios:
            label, method = (
                REFERENCES,
                f"Distance to the observation, over that of {len(references)} true samples",
            )
        else:
            label, method = UNIFORM, f"Gap to the observation, over that of {len(uniform)} uniform patterns"
        ours, theirs = (
            np.transpose([distances_to(observed, summaries[group], name) for name in families])
            for group in (SAMPLES, label)
        )
        arrays = {
            "families": np.array(families),
            "descriptions": np.array([_DESCRIPTIONS[name] for name in families]),
            f"{SAMPLES}/scores": ours / theirs.mean(axis=0),
            f"{label}/scores": theirs / theirs.mean(axis=0),
        }
        return Result(metrics, arrays, method=method, figure="fidelity")
