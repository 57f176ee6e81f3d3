"""What an evaluator is, what it is told, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from ppgd.core import Array, PointPattern, Scene, Window, congruent

OBSERVED, SAMPLES, REFERENCES, UNIFORM = "observed", "samples", "references", "uniform"

Summary = Mapping[str, Array]
Summaries = Mapping[str, Sequence[Summary]]
Patterns = Mapping[str, Sequence[PointPattern]]


class Finding(NamedTuple):
    """One sentence of the verdict.

    Attributes:
        passed: Whether the samples passed. None for a remark, or for a test that could not have failed.
        text: The sentence.
    """

    passed: bool | None
    text: str


@dataclass(frozen=True)
class Result:
    """What one evaluator found.

    Attributes:
        metrics: Numbers by name.
        arrays: What the figures are drawn from.
        findings: Tests of what the model did not optimise, and remarks. The verdict rests on these.
        method: The choices without which the numbers cannot be read.
        checks: Tests of what the model did optimise. To fail one is a difference; to pass is no evidence.
        differences: For each failure, a few words for the verdict's first line.
        cautions: What the samples are not good for, with the remedy.
        doubts: For each sign of a difference that could not be settled, a few words for the first line.
        blind_spot: From a test that could see any difference and saw none: what it could have missed.
        too_few: Whether that test had too few points to see even a plain difference.
        figure: Which of the report's figures draws `arrays`, if any.
    """

    metrics: Mapping[str, float] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    method: str = ""
    checks: Sequence[Finding] = ()
    differences: Sequence[str] = ()
    cautions: Sequence[str] = ()
    doubts: Sequence[str] = ()
    blind_spot: str = ""
    too_few: bool = False
    figure: str = ""


class Evaluator(Protocol):
    """Judges patterns. Two methods are required, and an evaluator may also have:

    - `references`: how many true samples it wants (else none are drawn for it, and it sees all that exist);
    - `samples`: the most samples that it reads;
    - `fit(observed)`, which returns the evaluator to use with this observation, or None if it does not apply;
    - `controls(patterns, seed)`, which returns further labelled patterns, such as uniform points.
    """

    def summarise(self, pattern: PointPattern) -> Summary:
        """Describe one pattern.

        Args:
            pattern: The observation, a sample, a reference or a control.

        Returns:
            Arrays by name.
        """

    def compare(self, summaries: Summaries) -> Result | Mapping[str, float]:
        """Judge the samples.

        Args:
            summaries: Lists of what `summarise` gave, labelled "observed", "samples" and "references".

        Returns:
            A result, or just metrics by name.
        """


@dataclass(frozen=True)
class Case:
    """What an evaluator is told beyond one pattern. It never learns how the samples were made."""

    patterns: Patterns = field(default_factory=dict)
    scene: Scene = field(default_factory=Scene)
    matched: Sequence[str] = ()
    """The statistics that the model optimised, by the names of `Sample.matched`."""
    theory_spectrum: Callable[[Array], Array | None] | None = None
    seed: int = 0

    @cached_property
    def windows(self) -> tuple[Window, ...]:
        """One window of each shape and size among the patterns'."""
        distinct: list[Window] = []
        for window in dict.fromkeys(each.window for group in self.patterns.values() for each in group):
            if not any(congruent(window, other) for other in distinct):
                distinct.append(window)
        return tuple(distinct)

    @property
    def in_one_window(self) -> bool:
        """If not, borders cut the patterns differently, and a fair statistic must allow for that."""
        return len(self.windows) <= 1

    @property
    def spacing(self) -> float:
        """The observations' mean spacing."""
        observations = self.patterns[OBSERVED]
        area, count = sum(each.window.area for each in observations), sum(map(len, observations))
        return float((area / max(count, 1)) ** (1 / observations[0].window.dimension))


class BaseEvaluator:
    """The optional parts of `Evaluator`, with their defaults."""

    case = Case()
    sees_held_points = False
    """Points that `--hold` keeps are the same in every pattern, so most statistics leave them out."""

    def wanted(self) -> Mapping[str, int | None]:
        """By label, the most patterns that it reads. True samples are drawn only if it names a number.

        :meta private:
        """
        return {}

    def fit(self, observed: PointPattern) -> "Self | None":
        """Adapt to an observation.

        Args:
            observed: The observation.

        Returns:
            The evaluator to use with it, or None if it does not apply.
        """
        return self

    def told(self, case: Case) -> Self:
        """A copy that knows the case.

        :meta private:
        """
        informed = copy(self)
        object.__setattr__(informed, "case", case)  # Some evaluators are frozen.
        return informed

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        """Make further patterns to summarise, such as uniform points.

        Args:
            patterns: Lists labelled "observed", "samples" and "references".
            seed: For random choices.

        Returns:
            Lists under labels of their own.
        """
        return {}

    def summarise(self, pattern: PointPattern) -> Summary:
        """Describe one pattern.

        Args:
            pattern: The observation, a sample, a reference or a control.

        Returns:
            Arrays by name.
        """
        raise NotImplementedError

    def compare(self, summaries: Summaries) -> Result | Mapping[str, float]:
        """Judge the samples.

        Args:
            summaries: Lists of what `summarise` gave, labelled "observed", "samples" and "references".

        Returns:
            A result, or just metrics by name.
        """
        raise NotImplementedError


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


def about(length: float, window: Window) -> str:
    """A length to two figures, with its units."""
    return f"{float(f'{length:.2g}'):g} {window.units or 'units'}"
