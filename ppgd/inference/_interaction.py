"""Every pair of types in one pattern, against patterns in which the types are unrelated."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, InputError, PointPattern, require_choice, require_number, warn
from ppgd.estimators import (
    MOST_TYPES,
    Types,
    ball_radius,
    choose_mark,
    labelled_types,
    listed,
    local,
    pair_sums,
    period,
    require_few_pairs,
    require_pattern,
    rounding,
)
from ppgd.inference._permutations import step_down
from ppgd.inference._ranks import rank_test

if TYPE_CHECKING:
    import pandas as pd

ByType = Mapping[str, PointPattern]
"""One pattern's points, split by type."""

_FEWEST = 10
_FRACTION = re.compile(r"-?\d*[.,]0*[1-9]\d*(e[-+]?\d+)?")
_STEPS = 10
"""Curves have this many radii up to the tested one, and as many past it."""
_LEAST_DEVIATION = 0.25
"""Of the root of a count; half a Poisson count's. Without it, one pair of two rare types would be extreme."""


def split_types(patterns: Mapping[str, PointPattern], mark: str | None = None) -> dict[str, ByType]:
    """Split patterns by type. What cannot be tested is left out, with a warning that names it.

    Args:
        patterns: marked patterns by name; a lone one may be named "".
        mark: the mark that holds the types, if there are several.

    Returns:
        For each pattern that has two types of 10 points or more, those types' patterns by name.
    """
    split: dict[str, ByType] = {}
    present = {}
    for name, pattern in patterns.items():
        labels = _labels(pattern, mark)
        present[name] = set(labels.tolist())
        types = labelled_types(labels, _FEWEST, name).tolist()
        if len(types) > MOST_TYPES:
            raise InputError(
                f"There are {len(types):,} types, and the limit is {MOST_TYPES}. Pick some with --where."
            )
        if len(types) > 1:
            split[name] = {
                each: PointPattern(pattern.positions[labels == each], pattern.window) for each in types
            }
    if not split:
        raise InputError(f"A test between types needs two types of {_FEWEST} points or more in one pattern.")
    if lone := [name for name in patterns if name not in split]:
        warn(f"Left out, with fewer than two types of {_FEWEST} points: {listed(lone)}.")
    for each in sorted({each for types in split.values() for each in types}):
        if lacking := [name for name in split if each not in present[name]]:
            warn(f"The type {each} is absent from {listed(lacking)}, so its pairs are left out there.")
    return split


def interaction_radius(
    split: Iterable[ByType], radius: float | None = None, statistic: str = "neighbours"
) -> float:
    """Check a radius and a statistic, or choose the radius within which the average type has one point.

    The choice uses counts and areas alone: one that looked at the types' relations would bias the test.

    Args:
        split: patterns from `split_types`.
        radius: the user's, if any.
        statistic: "neighbours" or "nearest".

    Returns:
        The radius, in the patterns' units.
    """
    require_choice("--statistic", statistic, _MEASURES)
    split = list(split)
    if radius is None:
        each = [pattern for types in split for pattern in types.values()]
        room = sum(pattern.window.area for pattern in each) / sum(map(len, each))
        widest = min(np.sort(pattern.window.extent)[-2] for pattern in each) / 4
        radius = float(f"{min(float(ball_radius(room, each[0].window.dimension)), widest):.2g}")
    radius = require_number("--r", radius, above=0)
    for types in split:
        whole = _joined(list(types.values()))[0]
        if radius >= np.linalg.norm(whole.window.extent):
            raise InputError(
                f"--r {radius:g} spans the whole window ({whole.window}), so all points are neighbours."
            )
        require_few_pairs(whole, 2 * radius)
    return radius


def shuffled_types(types: ByType, count: int, rng: np.random.Generator) -> Iterator[ByType]:
    """The observed places with their labels shuffled.

    Args:
        types: one pattern from `split_types`.
        count: how many shuffles.
        rng: their random stream.

    Yields:
        Each shuffle, split by type.
    """
    whole, kinds = _joined(list(types.values()))
    for _ in range(count):
        codes = rng.permutation(kinds.codes)
        yield {name: whole.select(codes == code) for code, name in enumerate(types)}


class PairTests(NamedTuple):
    pairs: pd.DataFrame
    """from, to, observed, expected, z, p and p_adjusted."""
    curves: pd.DataFrame
    """from, to, r, observed, expected, and the pair's own global envelope: lower and upper."""


def pair_tests(
    observed: ByType,
    nulls: Iterable[ByType],
    radius: float,
    statistic: str = "neighbours",
    level: float = 0.05,
) -> PairTests:
    """Test every ordered pair of different types against null patterns of your own.

    Args:
        observed: each type's pattern by name, all in one window.
        nulls: the same for each null, in which the types are unrelated.
        radius: within which points are neighbours.
        statistic: "neighbours", the mean number of `to` points round a `from` point, or "nearest", the share
            of `from` points that have any.
        level: that of the curves' envelopes.

    Returns:
        The data frames `pairs` and `curves`. `p` is two-sided, and z > 0 is attraction.
    """
    import pandas as pd

    names = list(observed)
    radii = radius * (np.arange(1, 2 * _STEPS + 1) / _STEPS)
    sizes = np.array([pattern.n for pattern in observed.values()])
    source, target = np.array(list(permutations(range(len(names)), 2))).T

    def measure(types: ByType) -> Array:
        return _MEASURES[statistic](*_joined([types[name] for name in names]), radii, sizes)[source, target]

    counts = np.array([measure(observed), *map(measure, nulls)])
    values = counts / sizes[source, None]
    envelopes = [rank_test(each[0], each[1:], level=level) for each in values.swapaxes(0, 1)]
    keys = {"from": np.array(names)[source], "to": np.array(names)[target]}
    curves = {name: column.repeat(len(radii)) for name, column in keys.items()} | {
        "r": np.tile(radii, len(source)),
        "observed": values[0].ravel(),
        "expected": values[1:].mean(axis=0).ravel(),
        "lower": np.ravel([test.lower for test in envelopes]),
        "upper": np.ravel([test.upper for test in envelopes]),
    }
    tested = values[..., _STEPS - 1]
    pairs = (
        keys | {"observed": tested[0], "expected": tested[1:].mean(axis=0)} | _scores(counts[..., _STEPS - 1])
    )
    return PairTests(pd.DataFrame(pairs), pd.DataFrame(curves))


def _scores(counts: Array) -> dict[str, Array]:
    """`counts` is indexed [pattern, pair of types], with the observation first."""
    observed, nulls = counts[0], counts[1:]
    # Nulls that all agree are taken to vary as if one of them had differed by a count.
    deviation = np.maximum(nulls.std(axis=0, ddof=int(len(nulls) > 1)), len(nulls) ** -0.5)
    tail = np.minimum((counts <= observed).mean(axis=0), (counts >= observed).mean(axis=0))
    p = np.minimum(2 * tail, 1)
    # Counts have a long upper tail, which would hide avoidance among the greatest scores; their roots do not.
    roots = np.sqrt(counts + 3 / 8)
    scores = np.abs(roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), _LEAST_DEVIATION)
    return {
        "z": (observed - nulls.mean(axis=0)) / deviation,
        "p": p,
        "p_adjusted": np.maximum(step_down(scores), p),
    }


def _labels(pattern: PointPattern, mark: str | None) -> Array:
    require_pattern(pattern)
    only = len(pattern.marks) == 1
    mark = choose_mark(pattern, mark, categorical=None if mark is not None or only else True)
    labels = pattern.marks[mark].astype(str)
    distinct = np.unique(labels).tolist()
    if sum(bool(_FRACTION.fullmatch(label)) for label in distinct) > max(20, len(distinct) / 2):
        raise InputError(f"{mark!r} holds measurements, not types. For those, see `ppgd stats --cross`.")
    return labels


def _joined(patterns: Sequence[PointPattern]) -> tuple[PointPattern, Types]:
    whole = PointPattern(np.concatenate([pattern.positions for pattern in patterns]), patterns[0].window)
    return whole, Types.of(np.arange(len(patterns)).repeat(list(map(len, patterns))), len(patterns))


def _neighbours(whole: PointPattern, types: Types, radii: Array, sizes: Array) -> Array:
    """The pairs within each radius, as if the types had the observed `sizes`."""
    scale = sizes / types.sizes.clip(1)
    return pair_sums(whole, radii, types, weighted=False).pairs * np.outer(scale, scale)[..., None]


def _nearest(whole: PointPattern, types: Types, radii: Array, sizes: Array) -> Array:
    """The points of one type that have one of the other within each radius."""
    positions, limits, kinds = local(whole), radii + rounding(whole.window), len(sizes)
    counts = np.zeros((kinds, kinds, len(radii) + 1))
    for target in range(kinds):
        tree = cKDTree(positions[types.codes == target], boxsize=period(whole.window))
        distances = tree.query(positions, distance_upper_bound=1.01 * limits[-1])[0]
        np.add.at(counts[:, target], (types.codes, np.searchsorted(limits, distances)), 1)
    return counts[..., :-1].cumsum(axis=2) * (sizes / types.sizes.clip(1))[:, None, None]


_MEASURES = {"neighbours": _neighbours, "nearest": _nearest}
