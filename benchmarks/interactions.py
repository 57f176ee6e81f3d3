"""How often `interact` and `groups` reject, when they should and when they should not.

For some nulls only: `python -m benchmarks.interactions shift labels`.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import shapely

import ppgd
from benchmarks._tools import Row
from ppgd.core import Array, PointPattern, PpgdWarning, Scene, Window, stream
from ppgd.inference import group_test, interaction_radius, pair_tests, shuffled_types
from ppgd.processes import HardCore, Poisson, Thomas

Types = dict[str, PointPattern]

SQUARE = Window.rectangle(-0.5, 0.5, -0.5, 0.5)
CROSS = Window.polygon(
    shapely.union(shapely.box(-0.6, -0.3, 0.6, 0.3), shapely.box(-0.3, -0.6, 0.3, 0.6)).difference(
        shapely.box(-0.1, -0.1, 0.1, 0.1)
    )
)
CLUSTERED = Thomas(150, cluster_size=8, sigma=0.025)
REGULAR = HardCore(400, distance=0.04)
TYPES, PLANTED_TYPES, NULLS, ROUNDS, LEVEL = 10, 8, 39, 16, 0.05
HABITAT_TYPES, TRIALS = 4, 400
MODELS = ("refined", "shift", "labels", "habitat", "groups")
_TURNS = [np.diag([x, y])[::order] for x in (1, -1) for y in (1, -1) for order in (1, -1)]


def run(models: Sequence[str] = MODELS) -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PpgdWarning)
        for model in models:
            yield from {"groups": _groups, "habitat": _habitat}.get(model, partial(_interact, model))()


def _interact(model: str) -> Iterator[Row]:
    for shape, window in (("square", SQUARE), ("polygon", CROSS))[: 1 if model == "shift" else 2]:
        for kind, process in (("clustered", CLUSTERED), ("regular", REGULAR)):
            types = {str(i): process.sample(window, stream(0, f"{kind} {shape}", i)) for i in range(TYPES)}
            rate = np.mean([(pairs["p"] <= LEVEL).mean() for pairs in _turned_tests(types, model)])
            yield Row(
                f"`{model}`, independent {kind} types in a {shape}: pairs rejected at 5%", f"{rate:.1%}"
            )
    for name, sign in (("attraction", 1), ("avoidance", -1)):
        types = _planted(sign)
        pairs = _tested(types, _nulls(types, model))
        ratio = (pairs["observed"] / pairs["expected"]).mean()
        found = _found(pairs, sign)
        yield Row(
            f"`{model}`, planted {name}: pairs found", f"{found:.0%} (observed over expected: {ratio:.2f})"
        )


def _habitat() -> Iterator[Row]:
    """Types that are five times as dense in a central disc as outside it."""
    rng, clumps = stream(0, "habitat"), Thomas(600, cluster_size=4, sigma=0.015)

    def settled(positions: Array) -> PointPattern:
        kept = (np.hypot(*positions.T) < 0.3) | (rng.random(len(positions)) < 0.2)
        return PointPattern(positions[kept & SQUARE.contains(positions)], SQUARE)

    names = list(map(str, range(HABITAT_TYPES)))
    for kind, process in (("unclumped", Poisson(600)), ("clustered", clumps)):
        types = {name: settled(process.sample(SQUARE, rng).positions) for name in names}
        for model, trend in (("shift", None), ("refined", "auto")):
            pairs = pd.concat(_turned_tests(types, model, Scene(trend=trend)))
            yield Row(
                f"`{model}`{' with `--trend auto`' * bool(trend)}, {kind} types that only share a habitat",
                f"{_found(pairs, 1):.1%} called attracted, {_found(pairs, -1):.1%} avoiding",
            )
    centres = SQUARE.uniform(150 * HABITAT_TYPES, rng).reshape(HABITAT_TYPES, 150, 2)
    centres[:, :50] = centres[0, :50]
    points = centres.repeat(4, axis=1) + rng.normal(0, 0.015, (HABITAT_TYPES, 600, 2))
    types = dict(zip(names, map(settled, points), strict=True))
    pairs = _tested(types, _nulls(types, "refined", Scene(trend="auto")))
    what = "`refined` with `--trend auto`, types that also share a third of their clumps: pairs found"
    yield Row(what, f"{_found(pairs, 1):.0%}")


def _found(pairs: pd.DataFrame, sign: int) -> float:
    return ((pairs["p"] <= LEVEL) & (sign * pairs["z"] > 0)).mean()


def _turned_tests(types: Types, model: str, scene: Scene | None = None) -> Iterator[pd.DataFrame]:
    """Both windows are symmetric, so each type can be turned along with its nulls: new pairs at no cost."""
    nulls = _nulls(types, model, scene)
    for index in range(ROUNDS):
        turns = dict(zip(types, stream(0, "turns", index).choice(_TURNS, len(types)), strict=True))
        turned, *turned_nulls = (
            {name: PointPattern(each.positions @ turns[name], each.window) for name, each in pattern.items()}
            for pattern in (types, *nulls)
        )
        yield _tested(turned, _nulls(turned, model) if model == "labels" else turned_nulls)


def _nulls(types: Types, model: str, scene: Scene | None = None) -> list[Types]:
    if model == "labels":
        return [dict(each) for each in shuffled_types(types, NULLS, stream(0, "labels"))]
    fit = ppgd.model(model).fit
    drawn = [
        list(fit(pattern, seed, scene).draw(range(NULLS))) for seed, pattern in enumerate(types.values())
    ]
    return [dict(zip(types, each, strict=True)) for each in zip(*drawn, strict=True)]


def _tested(types: Types, nulls: list[Types]) -> pd.DataFrame:
    return pair_tests(types, nulls, interaction_radius([types])).pairs


def _planted(sign: int) -> Types:
    """Types of 20 clumps. They attract by sharing 4 centres, or avoid by keeping all centres apart."""
    rng, count = stream(0, "planted", sign + 1), 20 * PLANTED_TYPES
    if sign > 0:
        centres = SQUARE.uniform(count, rng).reshape(PLANTED_TYPES, 20, 2)
        centres[:, :4] = centres[0, :4]
    else:
        sites = (np.indices((13, 13)).reshape(2, -1).T + 0.5) / 13 - 0.5
        centres = rng.permutation(sites)[:count].reshape(PLANTED_TYPES, 20, 2)
    points = centres.repeat(8, axis=1) + rng.normal(0, 0.015, (PLANTED_TYPES, 160, 2))
    return {str(i): PointPattern(each[SQUARE.contains(each)], SQUARE) for i, each in enumerate(points)}


def _groups() -> Iterator[Row]:
    """The second group has fewer plots and larger ones, so its curves vary less: a hard case."""
    large = Window.rectangle(0, 1.5, 0, 1)
    cases = {
        "6 and 6 clustered plots, alike": [(CLUSTERED, SQUARE)] * 12,
        "6 and 6 regular plots in a polygon, alike": [(REGULAR, CROSS)] * 12,
        "7 small and 5 large clustered plots, alike": [(CLUSTERED, SQUARE)] * 7 + [(CLUSTERED, large)] * 5,
        "6 and 6 plots, whose clumps differ in width by half": [(CLUSTERED, SQUARE)] * 6
        + [(Thomas(150, cluster_size=8, sigma=0.0375), SQUARE)] * 6,
    }
    for case, plots in cases.items():
        groups = {str(i): str(i < int(case[0])) for i in range(len(plots))}
        rejected = 0
        for trial in range(TRIALS):
            rng = stream(0, case, trial)
            patterns = {str(i): process.sample(window, rng) for i, (process, window) in enumerate(plots)}
            rejected += group_test(patterns, groups, permutations=199, seed=trial).rejects
        yield Row(f"`groups`, {case}: rejected at 5%, of {TRIALS}", f"{rejected / TRIALS:.1%}")


if __name__ == "__main__":
    for row in run(sys.argv[1:] or MODELS):
        print(f"{row.what}: {row.measured}", flush=True)
