"""What an evaluator is, the case that it is given, and the result that it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ppgd.core import Array, PointPattern, Scene, Window, congruent, stream

OBSERVED, SAMPLES, REFERENCES, UNIFORM = "observed", "samples", "references", "uniform"

Summary = Mapping[str, Array]
Summaries = Mapping[str, Sequence[Summary]]
Patterns = Mapping[str, Sequence[PointPattern]]


@dataclass(frozen=True)
class Case:
    """The patterns to judge, and what they were drawn for. It does not say how the samples were made.

    Attributes:
        patterns: Lists labelled "observed", "samples" and "references" (true samples). Windows may differ.
        scene: What the samples were drawn for. Points that stayed are not judged, and scaled lengths are
            scaled back.
        seed: For whatever is drawn at random.
        theory_spectrum: The process's power as a function of frequency, to be drawn with the spectra.
    """

    patterns: Patterns = field(default_factory=dict)
    scene: Scene = field(default_factory=Scene)
    seed: int = 0
    theory_spectrum: Callable[[Array], Array | None] | None = None

    @property
    def observed(self) -> Sequence[PointPattern]:
        """The observation, or several that one model pooled."""
        return self.patterns.get(OBSERVED, ())

    @property
    def samples(self) -> Sequence[PointPattern]:
        """The patterns that are judged."""
        return self.patterns.get(SAMPLES, ())

    @property
    def references(self) -> Sequence[PointPattern]:
        """Fresh samples of the true process, if it is known."""
        return self.patterns.get(REFERENCES, ())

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
        """Whether all windows are alike. If not, a fair statistic must allow for their borders."""
        return len(self.windows) <= 1

    @property
    def spacing(self) -> float:
        """The observations' mean spacing."""
        area, count = sum(each.window.area for each in self.observed), sum(map(len, self.observed))
        return float((area / max(count, 1)) ** (1 / self.observed[0].window.dimension))


class Finding(NamedTuple):
    """A sentence that an evaluator adds below the verdict.

    Attributes:
        passed: Whether the samples passed; None for a remark. A failure becomes the verdict's first line.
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
        findings: Sentences for the verdict.
        method: The choices without which the numbers cannot be read.
        figure: Which of the report's figures draws `arrays`, if any.
    """

    metrics: Mapping[str, float] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    method: str = ""
    figure: str = ""


class Evaluator(Protocol):
    """A judge of patterns. Two methods are required, and an evaluator may also have:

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


class ShippedEvaluator(Evaluator):
    """An evaluator of this package. `judge` gives a copy of it the case, so that it can be fair to scenes."""

    case = Case()
    sees_held_points = False
    """Points that `--hold` keeps are the same in every pattern, so most statistics leave them out."""
    most_observed: int | None = None

    def summarise(self, pattern: PointPattern) -> Summary:
        # An evaluator that needs all the patterns at once reads them from the case.
        return {"count": np.array(pattern.n)}


def stacked(summaries: Summaries, *names: str) -> dict[str, Array]:
    """Arrays called LABEL/NAME, with a row for each pattern."""
    return {
        f"{label}/{name}": np.stack([summary[name] for summary in group])
        for label, group in summaries.items()
        for name in names
        if group
    }


def uniform_patterns(like: PointPattern, count: int, seed: int) -> list[PointPattern]:
    """Independent uniform points, as many as `like` has, in its window."""
    window = like.window
    return [PointPattern(window.uniform(like.n, stream(seed, "uniform", i)), window) for i in range(count)]


def about(length: float, window: Window) -> str:
    """A length to two figures, with its units."""
    return f"{two_figures(length):,.12g} {window.units or 'units'}"


def two_figures(value: float) -> float:
    return float(f"{value:.2g}")
