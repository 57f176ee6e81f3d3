"""Distances between the patterns' persistence diagrams, their map, and whether samples mix with the truth."""

import zlib
from itertools import combinations

import numpy as np

from ppgd.core import Array, PointPattern, RunError, require_choice, require_integer, require_number, stream
from ppgd.evaluation._embedding import least_p_value, mds, separation
from ppgd.evaluation._judge import uniform_patterns
from ppgd.evaluation._persistence import alpha_diagrams, rips_diagrams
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
)
from ppgd.evaluation._scenes import common_frame, framed
from ppgd.evaluation._wasserstein import DIRECTIONS, SOLVERS, sliced_wasserstein, wasserstein

THINNED = "thinned"
_LEVEL = 0.01
_UNIFORM_PATTERNS = 3
_MOST_OBSERVED = 20


class Topology(BaseEvaluator):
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

    def __init__(
        self,
        *,
        complex: str,
        metric: str,
        thinning: int | None,
        thinnings: int,
        samples: int,
        references: int,
        memory_mb: float,
        solver: str = "builtin",
    ) -> None:
        require_choice("complex", complex, ("rips", "alpha"))
        require_choice("metric", metric, ("exact", "sliced"))
        require_choice("solver", solver, SOLVERS)
        self.complex, self.metric, self.solver = complex, metric, solver
        self.thinning = None if thinning is None else require_integer("thinning", thinning, at_least=2)
        self.thinnings = require_integer("thinnings", thinnings, at_least=0)
        self.samples = require_integer("samples", samples, at_least=1)
        self.references = require_integer("references", references, at_least=0)
        self.memory_mb = require_number("memory_mb", memory_mb, above=0)

    def wanted(self) -> dict[str, int]:
        return {OBSERVED: _MOST_OBSERVED, SAMPLES: self.samples, REFERENCES: self.references}

    def controls(self, patterns: Patterns, seed: int) -> Patterns:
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
        if self.thinning:
            # Seeded by the points, a pattern is thinned alike in every comparison that it enters.
            pattern = pattern.thin(self.thinning, stream(zlib.crc32(pattern.positions.tobytes()), "thinning"))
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
        findings = _findings(metrics, *(len(summaries.get(label, [])) for label in (SAMPLES, REFERENCES)))
        if failures:
            findings.append(
                Finding(None, f"Topology used the alpha complex for every pattern: {failures[0]}.")
            )
        failed = any(finding.passed is False for finding in findings)
        differences = ["the samples' topology sets them apart from true samples"] * failed
        return Result(metrics, arrays, findings, method, differences=differences, figure="topology")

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
        thinned = f"thinned to {self.thinning:,} points" if self.thinning and largest > self.thinning else ""
        cut = "" if self.case.in_one_window else "; all cut to one shape"
        return f"{name} complex; {metric}; {thinned or 'not thinned'}{cut}"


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


def _findings(metrics: dict[str, float], samples: int, references: int) -> list[Finding]:
    subject = "In topology, or how clumps merge and holes close as points swell,"
    if "separation" not in metrics or "diversity" not in metrics:
        if "gap" not in metrics:
            return []
        return [Finding(None, f"{subject} the samples' gap is {metrics['gap']:.2f} of uniform points'.")]
    figures = (
        f"separation {metrics['separation']:.2f} (1 if they mix), p = {metrics['p_value']:.2g}. "
        f"They are {metrics['diversity']:.2f} times as diverse."
    )
    if least_p_value(samples, references) >= _LEVEL:
        few = f"{samples} samples and {references} true ones are too few for a test at level {_LEVEL:g}"
        return [Finding(None, f"{subject} {few}: {figures}")]
    if metrics["p_value"] >= _LEVEL:
        return [Finding(True, f"{subject} samples could not be told from true samples: {figures}")]
    if metrics.get("ratio", np.inf) <= 1:
        figures += (
            f" They lie closer to the observation than true samples do (ratio {metrics['ratio']:.2f}), so "
            "the cause may be that they all share its count and statistics."
        )
    return [Finding(False, f"{subject} samples can be told from true samples: {figures}")]
