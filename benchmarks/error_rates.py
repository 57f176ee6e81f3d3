"""How often each test rejects at 5%: when it should not, and when something was planted.

Every test meets four kinds of pattern, of 100 and 1,000 points, in a square and a polygon, exact and rounded.
For some only: `python -m benchmarks.error_rates interact:auto habitat:refined`.
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

import ppgd
from benchmarks._tools import Row
from benchmarks.null_models import rejections
from ppgd.core import Array, PointPattern, PpgdWarning, Window, stream
from ppgd.estimators import recorded_like
from ppgd.inference import interaction_radius, type_tests

WINDOWS = {
    "square": Window.rectangle(-0.5, 0.5, -0.5, 0.5),
    "polygon": Window.polygon(
        shapely.union(shapely.box(-0.6, -0.3, 0.6, 0.3), shapely.box(-0.3, -0.6, 0.3, 0.6)).difference(
            shapely.box(-0.1, -0.1, 0.1, 0.1)
        )
    ),
}
KINDS = ("clustered", "regular", "compact", "trended")
NULLS, TYPES, LEVEL = 39, 5, 0.05
Outcomes = Iterator[tuple[str, float, int]]
"""Whether a rejection is "false" or "found", how many there were, and of how many trials."""


class Case(NamedTuple):
    kind: str
    points: int
    shape: str
    recording: str

    def pattern(self, rng: np.random.Generator) -> PointPattern:
        """One draw. Compact ones are a herd at a random place, and trended ones all have the same hump."""
        window, spacing = WINDOWS[self.shape], self.points**-0.5
        places = 1.4 * rng.random((40 * self.points, 2)) - 0.7
        if self.kind == "clustered":
            parents = places[: round(1.4**2 * self.points / 6)]
            places = rng.choice(parents, len(places)) + rng.normal(0, 0.3 * spacing, places.shape)
        elif self.kind == "regular":
            places = places[: 6 * self.points]
            kept = np.ones(len(places), bool)
            for first, second in sorted(cKDTree(places).query_pairs(0.6 * spacing)):
                kept[second] &= not kept[first]
            places = places[kept]
        elif self.kind == "compact":
            places = rng.normal(window.uniform(1, rng), 0.08, places.shape)
        elif self.kind == "trended":
            places = rng.normal((0.2, 0.1), 0.22, places.shape)
        places = places[: 5 * self.points]
        return PointPattern(places[window.contains(places)][: self.points], window)

    def recorded(self, pattern: PointPattern) -> PointPattern:
        """Rounding is to a third of the mean spacing."""
        if self.recording == "exact":
            return pattern
        step = 1 / round(3 * self.points**0.5 / 10) / 10
        places = (pattern.positions / step).round() * step
        return PointPattern(places[pattern.window.contains(places)], pattern.window)

    def beside(self, pattern: PointPattern, hosts: Array, rng: np.random.Generator) -> PointPattern:
        """The pattern with its last points moved, to lie one beside each host."""
        guests = hosts + rng.normal(0, 0.1 * self.points**-0.5, hosts.shape)
        guests = guests[pattern.window.contains(guests)]
        return PointPattern(np.vstack([pattern.positions[: pattern.n - len(guests)], guests]), pattern.window)


def _interact(case: Case, null: str) -> Outcomes:
    """Planted: a third of each type lies beside the same hosts. Only `auto` allows for a shared trend."""
    trials = 1 if null == "refined" else (6 if case.points == 100 else 2) // (1 if null == "auto" else 2)
    for trial in range(trials + 1):
        rng, planted = stream(0, f"interact {case}", trial), trial == 0
        each = [case.pattern(rng) for _ in range(TYPES)]
        if planted:
            hosts = case.pattern(rng).positions[: case.points // 3]
            each = [case.beside(pattern, hosts, rng) for pattern in each]
        types = {str(code): case.recorded(pattern) for code, pattern in enumerate(each)}
        nulls = "shift"
        if null not in ("auto", "shift"):
            drawn = [_drawn(null, pattern, seed) for seed, pattern in enumerate(types.values())]
            nulls = [dict(zip(types, each, strict=True)) for each in zip(*drawn, strict=True)]
        radius = interaction_radius([types])
        pairs = type_tests(types, nulls, radius, rng, samples=NULLS, given_trend=null == "auto").pairs
        pairs = pairs[pairs["from"] < pairs["to"]]
        rejected = (pairs["p"] <= LEVEL) & ((pairs["z"] > 0) | (not planted))
        yield "found" if planted else "false", rejected.sum(), len(pairs)


def _habitat(case: Case, null: str) -> Outcomes:
    """The maps are those of `null_models`. Planted: they correlate with the points' density by a half."""
    for trial in range(1 if null == "refined" else 3):
        pattern, samples = _with_nulls(case._replace(recording="exact"), null, trial)
        observed = case.recorded(pattern)
        rates = rejections(observed, recorded_like(observed, samples), maps=100, seed=trial)
        yield "false", 100 * rates[0][0], 100
        yield "found", 100 * rates[0.5][0], 100


def _statistic(case: Case, null: str) -> Outcomes:
    """L, where only the kind `uniform` meets the hypothesis."""
    for trial in range(40 if case.kind == "uniform" else 2):
        rng = stream(0, f"statistic {case}", trial)
        observed = case.recorded(case.pattern(rng))
        samples = [PointPattern(observed.window.uniform(observed.n, rng), observed.window) for _ in range(19)]
        yield "false" if case.kind == "uniform" else "found", ppgd.envelope_test(observed, samples).rejects, 1


def _groups(case: Case, null: str) -> Outcomes:
    """Two groups of five. Planted: in one of them, a fifth of the points lie beside others."""
    groups = {str(plot): "ab"[plot % 2] for plot in range(10)}
    for trial in range(22 if case.points == 100 else 7):
        rng, planted = stream(0, f"groups {case}", trial), trial < 2
        plots = {name: case.pattern(rng) for name in groups}
        for name in list(plots)[::2] if planted else ():
            plots[name] = case.beside(plots[name], plots[name].positions[: case.points // 5], rng)
        test = ppgd.group_test(
            {name: case.recorded(each) for name, each in plots.items()}, groups, permutations=499
        )
        yield "found" if planted else "false", test.rejects, 1


@lru_cache(maxsize=4)
def _with_nulls(case: Case, model: str, trial: int) -> tuple[PointPattern, list[PointPattern]]:
    pattern = case.pattern(stream(0, f"habitat {case}", trial))
    return pattern, _drawn(model, pattern, trial)


def _drawn(model: str, pattern: PointPattern, seed: int) -> list[PointPattern]:
    """Samples of `refined` are dear, so each serves in the four quarter turns that keep the window."""
    turns = 4 if model == "refined" else 1
    samples = ppgd.model(model).fit(pattern, seed).draw(-(-NULLS // turns))
    turn, rng = np.array([[0, 1], [-1, 0]]), stream(seed, "order")
    nulls = [
        PointPattern(sample.positions @ np.linalg.matrix_power(turn, times), sample.window)
        for sample in samples
        for times in range(turns)
    ]
    return [nulls[index] for index in rng.permutation(len(nulls))[:NULLS]]


TESTS: dict[str, Callable[[Case, str], Outcomes]] = {
    "interact": _interact,
    "habitat": _habitat,
    "statistic": _statistic,
    "groups": _groups,
}
CHOICES = (
    *(f"interact:{null}" for null in ("auto", "shift", "thomas_fit", "refined")),
    *(f"habitat:{null}" for null in ("refined", "shift", "thomas_fit")),
    *("statistic:uniform", "groups:permutations"),
)


def cases(test: str, null: str) -> list[Case]:
    """All of them for a cheap default. Dear nulls, and those that only stand beside it, meet fewer."""
    kinds = (*KINDS, "uniform") if test == "statistic" else KINDS
    sizes = list(product((100, 1000), WINDOWS))
    if null == "shift":
        sizes = [(100, "square"), (1000, "square")]
    elif (test, null) == ("habitat", "refined"):
        sizes = [(100, "square"), (1000, "polygon")]
    elif (test, null) == ("interact", "thomas_fit"):
        sizes = [(100, "square")]
    elif (test, null) == ("interact", "refined"):
        return [Case("clustered", 100, "polygon", "exact")]
    return [
        Case(kind, *size, recording) for kind, size, recording in product(kinds, sizes, ("exact", "rounded"))
    ]


def run(choices: Sequence[str] = CHOICES) -> Iterator[Row]:
    warnings.simplefilter("ignore", PpgdWarning)
    for choice in choices:
        test, null = choice.split(":")
        rows = [(*case, *outcome) for case in cases(test, null) for outcome in TESTS[test](case, null)]
        table = pd.DataFrame(rows, columns=[*Case._fields, "outcome", "rejected", "trials"]).assign(all="all")
        for factor in ("all", *Case._fields):
            for value, own in table.groupby(factor, sort=False):
                sums = own.groupby("outcome")[["rejected", "trials"]].sum()
                rates = (
                    f"{name} {count / trials:.1%} of {trials:,}"
                    for name, (count, trials) in zip(sums.index, sums.itertuples(index=False), strict=True)
                )
                yield Row(f"`{test}` with `{null}`: {value}", "; ".join(rates))


if __name__ == "__main__":
    for row in run(sys.argv[1:] or CHOICES):
        print(f"{row.what}: {row.measured}", flush=True)
