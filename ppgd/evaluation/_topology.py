"""Distances between the patterns' persistence diagrams, their map, and whether samples mix with the truth."""

import zlib
from itertools import combinations

import numpy as np

from ppgd.core import Array, PointPattern, RunError, require_choice, require_integer, require_number, stream
from ppgd.evaluation._embedding import mds, separation
from ppgd.evaluation._judge import uniform_patterns
from ppgd.evaluation._persistence import alpha_diagrams, rips_diagrams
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
from ppgd.evaluation._wasserstein import DIRECTIONS, sliced_wasserstein, wasserstein

THINNED = "thinned"
_LEVEL = 0.01
_UNIFORM_PATTERNS = 3


class Topology:
    """Persistent homology of the `complex` "rips" or "alpha", compared by the `metric` "exact" or "sliced".

    Patterns are first thinned to `thinning` points, unless that is None; `thinnings` adds that many further
    thinnings of the observation. If Rips fails on one pattern, alpha is used for all, with a note.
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
    ) -> None:
        require_choice("complex", complex, ("rips", "alpha"))
        require_choice("metric", metric, ("exact", "sliced"))
        self.complex, self.metric = complex, metric
        self.thinning = None if thinning is None else require_integer("thinning", thinning, at_least=2)
        self.thinnings = require_integer("thinnings", thinnings, at_least=0)
        self.samples = require_integer("samples", samples, at_least=1)
        self.references = require_integer("references", references, at_least=0)
        self.memory_mb = require_number("memory_mb", memory_mb, above=0)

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
        summary = {"count": np.array(pattern.n)}
        if self.thinning:
            # Seeded by the points, a pattern is thinned alike in every comparison that it enters.
            pattern = pattern.thin(self.thinning, stream(zlib.crc32(pattern.positions.tobytes()), "thinning"))
        summary["alpha_h0"], summary["alpha_h1"] = alpha_diagrams(pattern)
        if self.complex == "rips":
            try:
                summary["rips_h0"], summary["rips_h1"] = rips_diagrams(pattern, memory_mb=self.memory_mb)
            except RunError as error:
                summary["rips_failure"] = np.array(str(error))
        return summary

    def compare(self, summaries: Summaries) -> Result:
        labels = np.array([label for label, group in summaries.items() for _ in group])
        patterns = [summary for group in summaries.values() for summary in group]
        failures = [str(summary["rips_failure"]) for summary in patterns if "rips_failure" in summary]
        used = "alpha" if failures else self.complex
        method = self._method(used, max(int(summary["count"]) for summary in patterns))
        h0, h1 = (self._matrix([each[f"{used}_h{d}"] for each in patterns], d) for d in (0, 1))
        points, stress = mds(h0 + h1)

        metrics = {"stress": stress} if len(patterns) > 2 else {}
        for suffix, matrix in (("", h0 + h1), ("_h0", h0), ("_h1", h1)):
            metrics |= {name + suffix: value for name, value in _measures(matrix, labels).items()}
        findings = _findings(metrics, method)
        if failures:
            findings.append(
                Finding(None, f"Topology used the alpha complex for every pattern: {failures[0]}.")
            )
        arrays = {
            "labels": labels,
            "distances": h0 + h1,
            "distances_h0": h0,
            "distances_h1": h1,
            "mds": points,
        }
        arrays["method"] = np.array(method)
        for label, group in summaries.items():
            arrays |= {f"{label}/h1": summary[f"{used}_h1"] for summary in group[:1]}
        return Result(metrics, arrays, findings, method)

    def _matrix(self, diagrams: list[Array], dimension: int) -> Array:
        matrix = np.zeros((len(diagrams), len(diagrams)))
        for (i, first), (j, second) in combinations(enumerate(diagrams), 2):
            # In H0 the exact distance is also the cheaper one.
            if self.metric == "sliced" and dimension > 0:
                matrix[i, j] = sliced_wasserstein(first, second)
            else:
                matrix[i, j] = wasserstein(first, second, memory_mb=self.memory_mb)
        return matrix + matrix.T

    def _method(self, used: str, largest: int) -> str:
        name = {"rips": "Vietoris–Rips", "alpha": "alpha"}[used]
        metric = "exact Wasserstein-1"
        if self.metric == "sliced":
            metric += f" in H0, sliced ({DIRECTIONS} directions) in H1"
        thinned = f"thinned to {self.thinning:,} points" if self.thinning and largest > self.thinning else ""
        return f"{name} complex; {metric}; {thinned or 'not thinned'}"


def _measures(matrix: Array, labels: Array) -> dict[str, float]:
    observed, samples, references, uniform = (
        np.flatnonzero(labels == label) for label in (OBSERVED, SAMPLES, REFERENCES, UNIFORM)
    )
    measures = {}
    if len(observed) and len(samples):
        row = matrix[observed[0]]
        measures["distance"] = row[samples].mean()
        for name, yardstick in (("ratio", references), ("gap", uniform)):
            if row[yardstick].any():
                measures[name] = measures["distance"] / row[yardstick].mean()
    if len(samples) > 1 and len(references) > 1:
        measures |= separation(matrix, samples, references)._asdict()
    return {name: float(value) for name, value in measures.items() if np.isfinite(value)}


def _findings(metrics: dict[str, float], method: str) -> list[Finding]:
    if "separation" in metrics and "diversity" in metrics:
        mixed = metrics["p_value"] >= _LEVEL
        text = (
            f"By their topology, samples {'cannot' if mixed else 'can'} be told from true samples: "
            f"separation {metrics['separation']:.2f} (1 if they mix), p = {metrics['p_value']:.2g}. They are "
            f"{metrics['diversity']:.2f} times as diverse ({method})."
        )
        if mixed or metrics.get("ratio", np.inf) > 1:
            return [Finding(mixed, text)]
        caveat = (
            f" Yet they lie closer to the observation than true samples do (ratio {metrics['ratio']:.2f}): "
            "sharing its count and statistics can alone set them apart."
        )
        return [Finding(None, text + caveat)]
    if "gap" in metrics:
        text = f"In topology, the samples' gap to the observation is {metrics['gap']:.2f} of uniform points'"
        return [Finding(None, f"{text} ({method}).")]
    return []
