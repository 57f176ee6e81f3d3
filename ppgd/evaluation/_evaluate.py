"""`evaluate`: run the evaluators and the verdict's test on a case."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppgd import plotting
from ppgd.core import Array, Count, InputError, PpgdError, check, limited_threads, warn
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    Case,
    Evaluator,
    Finding,
    Result,
    ShippedEvaluator,
    Summaries,
)
from ppgd.evaluation._scenes import as_drawn
from ppgd.evaluation._scores import describe
from ppgd.evaluation._verdict import VERDICT, Verdict, conclude

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation:
    """What `evaluate` found. It prints the verdict's first two lines, and shows a picture too in Jupyter.

    Attributes:
        case: The patterns that were judged.
        verdict: Whether the samples differ from real patterns, and what they are good for.
        results: Each evaluator's `Result` by name, and that of the verdict's test as "verdict".
        summaries: What each evaluator made of each pattern.
        errors: For each evaluator that failed, why.
    """

    case: Case
    verdict: Verdict
    results: Mapping[str, Result]
    summaries: Mapping[str, Summaries]
    errors: Mapping[str, str]

    @property
    def metrics(self) -> dict[str, float]:
        """Every number, by names such as "critic/near"."""
        return {
            f"{name}/{_safe(metric)}": value
            for name, result in self.results.items()
            for metric, value in result.metrics.items()
        }

    def to_pandas(self) -> pd.DataFrame:
        """A row for each metric, with the columns `value`, `meaning` and `direction`."""
        import pandas as pd

        rows = [(name, value, *describe(name)[1:3]) for name, value in self.metrics.items()]
        return pd.DataFrame(rows, columns=["metric", "value", "meaning", "direction"]).set_index("metric")

    def pictures(self) -> dict[str, plotting.Picture]:
        """The report's pictures, by name. Each shows itself in Jupyter, and has a matplotlib `figure`."""
        case = self.case
        pictures = list(plotting.pattern_pictures(case.observed, dict(enumerate(case.samples)), case.scene))
        for name, result in self.results.items():
            pictures += plotting.result_pictures(
                name, result.figure, result.arrays, result.metrics, result.method, case.observed[0].window
            )
        return {picture.name: picture for picture in pictures}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the first sample, coloured by where the critic sees a difference, if it ran.

        Args:
            ax: Where to draw. By default, pyplot's current axes.

        Returns:
            The axes.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        maps = [result.arrays["near"] for result in self.results.values() if result.figure == "critic"]
        if maps:
            plotting.plot_critic(ax, maps[0], self.case.observed[0].window)
        else:
            plotting.plot_pattern(ax, self.case.samples[0], colour=plotting.COLOURS["samples"])
        return ax

    def __repr__(self) -> str:
        return f"{self.verdict.summary}\nSee .verdict, .to_pandas() and .pictures()."

    def _repr_html_(self) -> str:
        case = self.case
        picture = next(plotting.pattern_pictures(case.observed, dict(enumerate(case.samples)), case.scene))
        return self.verdict._repr_html_() + picture._repr_html_()


def evaluate(
    case: Case, evaluators: Mapping[str, Evaluator], after_each: Callable[[], object] | None = None
) -> Evaluation:
    """Run evaluators on a case, and give the verdict. `ppgd.evaluate` takes plain patterns and config names.

    An evaluator that fails says why, in a warning and below the verdict, and stops nothing else. A time limit
    or a signal stops everything.

    Args:
        case: The patterns.
        evaluators: By name. Without any, evaluation is off, and there is no verdict.
        after_each: Called after each evaluator.

    Returns:
        The verdict, the metrics and the pictures.
    """
    if VERDICT in evaluators:
        raise InputError(
            f"An evaluator cannot be called {VERDICT!r}: the verdict's own scores have that name."
        )
    if len({window.dimension for window in case.windows}) > 1:
        raise InputError("Patterns in the plane cannot be compared with patterns in space.")
    if not evaluators:
        return Evaluation(case, Verdict("No verdict: evaluation was off."), {}, {}, {})
    # A sparse process can draw an empty pattern, of which no statistic is defined.
    references = [each for each in case.references if each.n > 1]
    case = replace(case, patterns={**case.patterns, REFERENCES: references})
    results, summaries, errors = {}, {}, {}
    with limited_threads(1):
        for name, evaluator in evaluators.items():
            key = _safe(name).replace("/", "_")
            try:
                if judgement := judge(evaluator, case):
                    summaries[key], results[key] = judgement
            except TimeoutError:
                raise
            except Exception as error:
                errors[key] = (
                    str(error) if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"
                )
                warn(f"The evaluator {name} failed; the samples are kept. {errors[key]}")
            if after_each:
                after_each()
        verdict, tested = conclude(case, results, errors)
    return Evaluation(case, verdict, {VERDICT: tested, **results}, summaries, errors)


class Judgement(NamedTuple):
    summaries: Summaries
    result: Result


def judge(evaluator: Any, case: Case) -> Judgement | None:
    """Run one evaluator. None if it does not apply, as that of marks to a pattern without any."""
    most = {label: getattr(evaluator, label, None) for label in (SAMPLES, REFERENCES)}
    case = replace(case, patterns={label: group[: most.get(label)] for label, group in case.patterns.items()})
    if isinstance(evaluator, ShippedEvaluator):
        case = as_drawn(case, with_held=evaluator.sees_held_points)
        case = replace(case, patterns={**case.patterns, OBSERVED: case.observed[: evaluator.most_observed]})
        evaluator = copy(evaluator)
        evaluator.case = case
    else:
        case = as_drawn(case, with_held=True)
    if case.observed and hasattr(evaluator, "fit") and (evaluator := evaluator.fit(case.observed[0])) is None:
        return None
    groups = dict(case.patterns)
    if hasattr(evaluator, "controls"):
        groups |= evaluator.controls(case.patterns, case.seed)
    summaries = {
        label: [_checked_arrays(evaluator.summarise(pattern), "summarise") for pattern in group]
        for label, group in groups.items()
    }
    return Judgement(summaries, _checked_result(evaluator.compare(summaries)))


def references_needed(evaluators: Mapping[str, Evaluator]) -> int:
    """How many true samples to draw: the most that any evaluator asks for."""
    counts = {name: getattr(evaluator, REFERENCES, None) or 0 for name, evaluator in evaluators.items()}
    return max((check(f"evaluator.{name}.references", n, Count) for name, n in counts.items()), default=0)


def _checked_arrays(arrays: Any, method: str) -> dict[str, Array]:
    if not isinstance(arrays, Mapping):
        raise InputError(f"{method} must return a mapping of names to arrays, not {type(arrays).__name__}.")
    checked = {str(name): np.asarray(value) for name, value in arrays.items()}
    for name, value in checked.items():
        if value.dtype.hasobject:
            raise InputError(f"{method} must return arrays of numbers or text, and {name!r} is neither.")
    return checked


def _checked_result(result: Any) -> Result:
    if isinstance(result, Mapping):
        result = Result(result)
    if not isinstance(result, Result):
        raise InputError(
            f"compare must return a Result or a mapping of numbers, not {type(result).__name__}."
        )
    for name, value in result.metrics.items():
        if not isinstance(value, Real | np.bool_):
            raise InputError(f"compare must return one number for each metric, and {name!r} is {value!r}.")
    metrics = {str(name): float(value) for name, value in result.metrics.items() if np.isfinite(value)}
    findings = [
        Finding(passed if passed is None else bool(passed), str(text)) for passed, text in result.findings
    ]
    return replace(
        result, metrics=metrics, findings=findings, arrays=_checked_arrays(result.arrays, "compare")
    )


def _safe(name: str) -> str:
    return re.sub(r"[^\w/-]+", "_", str(name), flags=re.ASCII)
