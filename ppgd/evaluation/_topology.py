"""Distances between the patterns' persistence diagrams, their map, and whether samples mix with the truth."""

from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from ppgd.core import (
    Array,
    Count,
    Integer,
    PointPattern,
    Positive,
    PositiveCount,
    RunError,
    check_fields,
    stream,
)
from ppgd.evaluation._persistence import alpha_diagrams, rips_diagrams
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    UNIFORM,
    Finding,
    Patterns,
    Result,
    ShippedEvaluator,
    Summaries,
    Summary,
    uniform_patterns,
)
from ppgd.evaluation._scenes import common_frame, framed, thinned
from ppgd.evaluation._wasserstein import DIRECTIONS, Solver, sliced_wasserstein, wasserstein

THINNED = "thinned"
_UNIFORM_PATTERNS = 3
_PERMUTATIONS = 9999


@dataclass(kw_only=True)
class Topology(ShippedEvaluator):
    """Distances between the patterns' persistence diagrams, their map, and a test of whether they mix.

    Patterns in different windows are cut to one shape first.

    Args:
        complex: "rips" or "alpha". If Rips fails on one pattern, as in space, alpha is used for all.
        metric: "exact" or "sliced".
        thinning: Larger patterns are first thinned to this many points, unless it is None.
        thinnings: How many further thinnings of the observation to add to the map.
        samples: The most samples to read.
        references: How many true samples to draw.
        memory_mb: The most memory to use.
        solver: "builtin", or "pot" for the same distances from the POT library.
    """

    most_observed = 20
    complex: Literal["rips", "alpha"]
    metric: Literal["exact", "sliced"]
    thinning: Annotated[Integer, Field(ge=2)] | None
    thinnings: Count
    samples: PositiveCount
    references: Count
    memory_mb: Positive
    solver: Solver = "builtin"

    def __post_init__(self) -> None:
        check_fields(self)

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
        """Uniform points if there are no true samples, and the further thinnings.

        :meta private:
        """
        controls = {}
        for observed in patterns.get(OBSERVED, [])[:1]:
            if patterns.get(SAMPLES) and not patterns.get(REFERENCES):
                controls[UNIFORM] = uniform_patterns(observed, _UNIFORM_PATTERNS, seed)
            if self.thinnings and self.thinning:
                streams = (stream(seed, "thinnings", index) for index in range(self.thinnings))
                controls[THINNED] = [observed.thin(self.thinning, rng) for rng in streams]
        return controls

    def summarise(self, pattern: PointPattern) -> Summary:
        if not self.case.in_one_window:
            pattern = framed(pattern, common_frame(self.case.windows))
        summary = {"count": np.array(pattern.n)}
        pattern = thinned(pattern, self.thinning)
        summary |= {f"alpha_h{order}": bars for order, bars in enumerate(alpha_diagrams(pattern))}
        if self.complex == "rips":
            try:
                diagrams = rips_diagrams(pattern, memory_mb=self.memory_mb)
                summary |= {f"rips_h{order}": bars for order, bars in enumerate(diagrams)}
            except RunError as error:
                summary["rips_failure"] = np.array(str(error))
        return summary

    def compare(self, summaries: Summaries) -> Result:
        labels = np.array([label for label, group in summaries.items() for _ in group])
        patterns = [summary for group in summaries.values() for summary in group]
        failures = [str(summary["rips_failure"]) for summary in patterns if "rips_failure" in summary]
        used = "alpha" if failures else self.complex
        method = self._method(used, max(int(summary["count"]) for summary in patterns))
        orders = [order for order in range(3) if f"{used}_h{order}" in patterns[0]]
        matrices = {f"_h{d}": self._matrix([each[f"{used}_h{d}"] for each in patterns], d) for d in orders}
        matrices[""] = np.sum(list(matrices.values()), axis=0)
        points, stress = mds(matrices[""])

        metrics = {"stress": stress} if len(patterns) > 2 else {}
        arrays = {"labels": labels, "mds": points, "method": np.array(method)}
        for suffix, matrix in matrices.items():
            metrics |= {name + suffix: value for name, value in _measures(matrix, labels).items()}
            arrays[f"distances{suffix}"] = matrix
        for label, group in summaries.items():
            arrays |= {f"{label}/h{d}": each[f"{used}_h{d}"] for each in group[:1] for d in orders[1:]}
        findings = [
            Finding(None, f"Topology used the alpha complex for every pattern: {why}.") for why in failures
        ]
        return Result(metrics, arrays, findings[:1], method, "topology")

    def _matrix(self, diagrams: list[Array], dimension: int) -> Array:
        matrix = np.zeros((len(diagrams), len(diagrams)))
        for (i, first), (j, second) in combinations(enumerate(diagrams), 2):
            # In H0 the exact distance is also the cheaper one.
            if self.metric == "sliced" and dimension > 0:
                matrix[i, j] = sliced_wasserstein(first, second, solver=self.solver)
            else:
                matrix[i, j] = wasserstein(first, second, memory_mb=self.memory_mb, solver=self.solver)
        return matrix + matrix.T

    def _method(self, used: str, largest: int) -> str:
        name = {"rips": "Vietoris–Rips", "alpha": "alpha"}[used]
        metric = "exact Wasserstein-1"
        if self.metric == "sliced":
            metric += f" in H0, sliced ({DIRECTIONS} directions) above"
        thinning = f"thinned to {self.thinning:,} points" if self.thinning and largest > self.thinning else ""
        cut = "" if self.case.in_one_window else "; all cut to one shape"
        return f"{name} complex; {metric}; {thinning or 'not thinned'}{cut}"


def _measures(matrix: Array, labels: Array) -> dict[str, float]:
    observed, samples, references, uniform = (
        np.flatnonzero(labels == label) for label in (OBSERVED, SAMPLES, REFERENCES, UNIFORM)
    )
    measures = {}
    if len(observed) and len(samples):
        row = matrix[observed].mean(axis=0)
        measures["distance"] = row[samples].mean()
        for name, yardstick in (("ratio", references), ("gap", uniform)):
            if row[yardstick].any():
                measures[name] = measures["distance"] / row[yardstick].mean()
    if len(samples) > 1 and len(references) > 1:
        measures |= separation(matrix, samples, references)._asdict()
    return {name: float(value) for name, value in measures.items() if np.isfinite(value)}


def mds(distances: Array) -> tuple[Array, float]:
    """Points in the plane whose distances fit a matrix, and Kruskal's stress: 0 for a perfect fit."""
    from sklearn.manifold import MDS

    if not distances.any():
        return np.zeros((len(distances), 2)), 0.0
    points = MDS(metric="precomputed", init="classical_mds", n_init=1, eps=1e-9).fit_transform(distances)
    return points, float(np.linalg.norm(cdist(points, points) - distances) / np.linalg.norm(distances))


class Separation(NamedTuple):
    separation: float
    """The mean distance between the groups over that within them: 1 if they mix."""
    p_value: float
    diversity: float
    """The mean distance within the first group over that within the second."""


def separation(distances: Array, first: Array, second: Array) -> Separation:
    """A permutation test of whether two groups mix. Each is the indices of two or more patterns."""
    members = np.concatenate([first, second])
    matrix = distances[np.ix_(members, members)]
    labels = np.tile(np.arange(len(members)) < len(first), (_PERMUTATIONS + 1, 1)).astype(float)
    labels[1:] = stream(0, "permutations").permuted(labels[1:], axis=1)

    def mean(rows: Array, columns: Array, pairs: int) -> Array:
        return ((rows @ matrix) * columns).sum(axis=1) / pairs

    within_first = mean(labels, labels, len(first) * (len(first) - 1))
    within_second = mean(1 - labels, 1 - labels, len(second) * (len(second) - 1))
    between = mean(labels, 1 - labels, len(first) * len(second))
    # The energy distance. The slack counts ties, which rounding would otherwise split.
    energy = 2 * between - within_first - within_second
    p_value = (energy >= energy[0] - 1e-9 * matrix.max()).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = 2 * between[0] / (within_first[0] + within_second[0]), within_first[0] / within_second[0]
    return Separation(float(ratios[0]), float(p_value), float(ratios[1]))
