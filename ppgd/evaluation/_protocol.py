"""What an evaluator is, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ppgd.core import Array, PointPattern

OBSERVED, SAMPLES, REFERENCES, UNIFORM = "observed", "samples", "references", "uniform"

Summary = Mapping[str, Array]
Summaries = Mapping[str, Sequence[Summary]]
Patterns = Mapping[str, Sequence[PointPattern]]


class Finding(NamedTuple):
    """One sentence of the verdict. `passed` is None for a remark that judges nothing."""

    passed: bool | None
    text: str


@dataclass(frozen=True)
class Result:
    metrics: Mapping[str, float] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    """What the figures are drawn from."""
    findings: Sequence[Finding] = ()
    method: str = ""
    """The choices without which the numbers cannot be read."""


class Evaluator(Protocol):
    """Two methods are required. An evaluator may also have:

    - `references`: how many true samples it wants (else none are drawn for it, and it sees all that exist);
    - `samples`: the most samples that it reads;
    - `fit(observed)`, which returns the evaluator to use with this observation, or None if it does not apply;
    - `controls(patterns, seed)`, which returns further labelled patterns, such as uniform points.
    """

    def summarise(self, pattern: PointPattern) -> Summary:
        """Named arrays that describe one pattern."""

    def compare(self, summaries: Summaries) -> Result | Mapping[str, float]:
        """A result, or just metrics, from lists labelled "observed", "samples" and "references"."""


def stacked(summaries: Summaries, *names: str) -> dict[str, Array]:
    """Arrays called LABEL/NAME, with a row for each pattern."""
    return {
        f"{label}/{name}": np.stack([summary[name] for summary in group])
        for label, group in summaries.items()
        for name in names
        if group
    }


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
