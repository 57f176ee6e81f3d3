"""Run one evaluator on labelled patterns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Scene, require_integer, stream
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    BaseEvaluator,
    Case,
    Evaluator,
    Patterns,
    Result,
    Summaries,
    Summary,
)
from ppgd.evaluation._scenes import as_drawn


class Judgement(NamedTuple):
    summaries: Summaries
    result: Result


def judge(
    evaluator: Evaluator,
    patterns: Patterns,
    *,
    seed: int = 0,
    scene: Scene | None = None,
    matched: Sequence[str] = (),
    theory_spectrum: Callable[[Array], Array | None] | None = None,
) -> Judgement | None:
    """Run one evaluator. `ppgd.evaluate` runs several, and gives a verdict.

    Args:
        evaluator: One of this package's, or any object with `summarise` and `compare`.
        patterns: Lists of patterns, labelled "observed", "samples" and "references". Windows may differ.
        seed: For whatever the evaluator draws at random.
        scene: What the samples were drawn for. Points that stayed are not judged, and scaled lengths are
            scaled back.
        matched: The statistics that the model optimised, as in `Sample.matched`.
        theory_spectrum: The process's power as a function of frequency, to be drawn with the spectra.

    Returns:
        Each pattern's summary, and the result. None if the evaluator does not apply, as that of marks to a
        pattern without any.
    """
    ready, scene = _adapted(evaluator), scene or Scene()
    limits = ready.wanted()
    groups = {
        label: group[: None if label == OBSERVED else limits.get(label)] for label, group in patterns.items()
    }
    if len({each.window.dimension for group in groups.values() for each in group}) > 1:
        raise InputError("Patterns in the plane cannot be compared with patterns in space.")
    if OBSERVED in groups:
        groups = as_drawn(groups, scene, with_held=ready.sees_held_points)
        groups[OBSERVED] = groups[OBSERVED][: limits.get(OBSERVED)]
        if (fitted := ready.fit(groups[OBSERVED][0])) is None:
            return None
        ready = fitted
    ready = ready.told(Case(dict(groups), scene, matched, theory_spectrum, seed))
    groups |= ready.controls(groups, seed)
    summaries = {
        label: [_checked_arrays(ready.summarise(pattern), "summarise") for pattern in group]
        for label, group in groups.items()
    }
    return Judgement(summaries, _checked_result(ready.compare(summaries)))


def references_wanted(evaluator: Evaluator, name: str = "evaluator") -> int:
    """Ask an evaluator how many true samples to draw for it.

    Args:
        evaluator: One of this package's, or a plug-in.
        name: What to call it, should its answer be no whole number.

    Returns:
        That number, or 0 if it names none.
    """
    count = _adapted(evaluator).wanted().get(REFERENCES)
    return 0 if count is None else require_integer(f"{name}.references", count, at_least=0)


def uniform_patterns(like: PointPattern, count: int, seed: int) -> list[PointPattern]:
    """Independent uniform points, as many as `like` has, in its window."""
    window = like.window
    return [PointPattern(window.uniform(like.n, stream(seed, "uniform", i)), window) for i in range(count)]


class _Plugin(BaseEvaluator):
    """The one place that asks which of `Evaluator`'s optional parts an object has."""

    sees_held_points = True

    def __init__(self, plugin: Any) -> None:
        self.plugin = plugin

    def wanted(self) -> Mapping[str, int | None]:
        return {label: getattr(self.plugin, label, None) for label in (SAMPLES, REFERENCES)}

    def fit(self, observed: PointPattern) -> "_Plugin | None":
        fitted = self.plugin.fit(observed) if hasattr(self.plugin, "fit") else self.plugin
        return None if fitted is None else _Plugin(fitted)

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        return self.plugin.controls(patterns, seed) if hasattr(self.plugin, "controls") else {}

    def summarise(self, pattern: PointPattern) -> Summary:
        return self.plugin.summarise(pattern)

    def compare(self, summaries: Summaries) -> Result | Mapping[str, float]:
        return self.plugin.compare(summaries)


def _adapted(evaluator: Evaluator) -> BaseEvaluator:
    return evaluator if isinstance(evaluator, BaseEvaluator) else _Plugin(evaluator)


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
    return replace(result, metrics=metrics, arrays=_checked_arrays(result.arrays, "compare"))
