"""Run one evaluator on labelled patterns."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ppgd.core import Array, InputError, PointPattern, stream
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    Evaluator,
    Patterns,
    Result,
    Summaries,
)


class Judgement(NamedTuple):
    summaries: Summaries
    result: Result


def judge(evaluator: Evaluator, patterns: Patterns, *, seed: int = 0) -> Judgement | None:
    """Summarise lists of patterns labelled "observed", "samples" and "references", and compare them.

    Returns None if the evaluator does not apply, as that of marks to a pattern without any.
    """
    if OBSERVED in patterns and hasattr(evaluator, "fit"):
        if (fitted := evaluator.fit(patterns[OBSERVED][0])) is None:
            return None
        evaluator = fitted
    limits = {label: getattr(evaluator, label, None) for label in (SAMPLES, REFERENCES)}
    groups = {label: group[: limits.get(label)] for label, group in patterns.items()}
    if hasattr(evaluator, "controls"):
        groups |= evaluator.controls(groups, seed)
    summaries = {
        label: [_checked_arrays(evaluator.summarise(pattern), "summarise") for pattern in group]
        for label, group in groups.items()
    }
    return Judgement(summaries, _checked_result(evaluator.compare(summaries)))


def uniform_patterns(observed: PointPattern, count: int, seed: int) -> list[PointPattern]:
    """Independent uniform points, as many as the observation has, in its window."""
    window = observed.window
    return [
        PointPattern(window.uniform(observed.n, stream(seed, "uniform", i)), window) for i in range(count)
    ]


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
    return Result(metrics, _checked_arrays(result.arrays, "compare"), result.findings, result.method)
