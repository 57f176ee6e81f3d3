"""Every pair of types in one pattern, against patterns in which the types are unrelated."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window
from ppgd.estimators import (
    Recording,
    Types,
    ball_volume,
    lengths,
    local,
    pair_sums,
    period,
    quotient,
    rounding,
    tree_of,
)
from ppgd.inference._moves import nudged
from ppgd.inference._permutations import step_down
from ppgd.inference._ranks import rank_test

if TYPE_CHECKING:
    import pandas as pd

ByType = Mapping[str, PointPattern]
"""One pattern's points, split by type."""

REACH = 6
"""Pairs of points are counted out to so many radii."""
_STEPS = 10
"""Curves have this many radii up to the tested one, and as many past it."""
_BROAD = (2.5, 5)
"""In radii. Two types share a trend if they have many pairs this far apart..."""
_SWAY = 0.5
"""...enough to move the tested count by this many of its deviations."""
_WEAK = 0.5
_RING = (1.5, REACH)
"""In radii. The pairs this far apart say how many closer ones the trend accounts for."""
_MOST_SITES = 2e6
_LEAST_DEVIATION = 0.25
"""Of the root of a count; half a Poisson count's. Without it, one pair of two rare types would be extreme."""


class PairTests(NamedTuple):
    """The result of `pair_tests`."""

    pairs: pd.DataFrame
    """from, to, observed, expected, z, p, p_adjusted, ratio, ratio_low, ratio_high and shared_trend."""
    curves: pd.DataFrame
    """from, to, r, observed, expected, and the pair's own global envelope: lower and upper."""
    bodies: float
    """The least distance that all points keep, if it mattered; otherwise 0."""


def pair_tests(
    observed: ByType,
    nulls: Iterable[ByType],
    radius: float,
    statistic: str = "neighbours",
    level: float = 0.05,
    *,
    recording: Recording | None = None,
    trend_rng: np.random.Generator | None = None,
) -> PairTests:
    """Test every ordered pair of different types against nulls in which the types are unrelated.

    `recording` is the observation's; or None for nulls on the observed places, which have its rounding, ties
    and bodies already. With `trend_rng`, pairs that share a broad trend are tested given it.
    """
    import pandas as pd

    names, each = list(observed), list(observed.values())
    sizes = np.array([pattern.n for pattern in each])
    source, target = np.array(list(permutations(range(len(names)), 2))).T
    body = 0.0 if recording is None else least_distance(joined(each)[0])
    counter = _Counter(radius, 2 if trend_rng is None else REACH, body, statistic, recording or Recording())
    drawn = (counter.of([null[name] for name in names], sizes) for null in nulls)
    # Indexed [pattern, pair of types, radius], with the observation first.
    pairs, counts = np.stack([counter.of(each, sizes), *drawn], axis=1)[:, :, source, target]

    excess = np.zeros(len(source)) if trend_rng is None else _shared_trend(pairs, counter)
    shared, (below, above) = excess > 0, np.zeros((2, *counts.shape[1:]))
    if trend_rng is not None and shared.any():
        plain, weak = counts[1:].mean(axis=0), shared & (excess < _WEAK)
        moved = _nudged_counts(each, source[shared], target[shared], counter, len(counts) - 1, trend_rng)
        pairs[1:, shared], counts[1:, shared] = moved
        even = _even_shells(radius * counter.multiples, each[0].window, recording or Recording())
        given = _given_trend(pairs[:, shared], counts[:, shared], even, counter)
        counts[1:, shared], below[shared], above[shared] = given
        # A weak trend may be chance, and then must not turn an ordinary count into avoidance.
        below[weak] = np.minimum(below, plain - counts[1:].mean(axis=0))[weak]
    expected = counts[1:].mean(axis=0)
    # Bodies may remove the pairs that would overlap, or only push them apart: anything between is chance.
    overlaps = np.minimum(expected, expected[:, [counter.index(body / radius)]]).clip(0) * (body > 0)
    if recording is not None and recording.repeats:
        above += _ties_of_recording(pairs[0, :, 0], each, source, target)[:, None]
    counts[1:] += (counts[0] - expected).clip(below - overlaps, above)
    counts = counts[..., [counter.index(step / _STEPS) for step in range(1, 2 * _STEPS + 1)]].clip(0)

    values, tested = counts / sizes[source, None], _STEPS - 1
    envelopes = [rank_test(own[0], own[1:], level=level) for own in values.swapaxes(0, 1)]
    keys = {"from": np.array(names)[source], "to": np.array(names)[target]}
    curves = {name: column.repeat(2 * _STEPS) for name, column in keys.items()} | {
        "r": np.tile(radius * np.arange(1, 2 * _STEPS + 1) / _STEPS, len(source)),
        "observed": values[0].ravel(),
        "expected": values[1:].mean(axis=0).ravel(),
        "lower": np.ravel([test.lower for test in envelopes]),
        "upper": np.ravel([test.upper for test in envelopes]),
    }
    table = keys | {"observed": values[0, :, tested], "expected": values[1:, :, tested].mean(axis=0)}
    table |= pair_scores(counts[..., tested], level) | {"shared_trend": shared}
    return PairTests(pd.DataFrame(table), pd.DataFrame(curves), body if overlaps.max() >= 5 else 0.0)


def pair_scores(counts: Array, level: float = 0.05) -> dict[str, Array]:
    """z, the p-values, and observed over expected with its interval, of counts indexed [pattern, pair]."""
    observed, nulls = counts[0], counts[1:]
    # Nulls that all agree are taken to vary as if one of them had differed by a count.
    deviation = np.maximum(nulls.std(axis=0, ddof=int(len(nulls) > 1)), len(nulls) ** -0.5)
    tail = np.minimum((counts <= observed).mean(axis=0), (counts >= observed).mean(axis=0))
    p = np.minimum(2 * tail, 1)
    # Counts have a long upper tail, which would hide avoidance among the greatest scores; their roots do not.
    roots = np.sqrt(counts + 3 / 8)
    scores = np.abs(roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), _LEAST_DEVIATION)
    # The root varies about as much whatever its mean, so the nulls' spread serves at the observed mean too.
    expected = nulls.mean(axis=0)
    errors = np.quantile(roots[1:], [1 - level / 2, level / 2], axis=0, method="weibull")
    errors -= np.sqrt(expected + 3 / 8)
    low, high = ((roots[0] - errors).clip(0) ** 2 - 3 / 8).clip(0)
    return {
        "z": (observed - expected) / deviation,
        "p": p,
        "p_adjusted": np.maximum(step_down(scores), p),
        "ratio": quotient(observed, expected),
        "ratio_low": quotient(np.minimum(low, observed), expected),
        "ratio_high": quotient(np.maximum(high, observed), expected),
    }


def least_distance(pattern: PointPattern) -> float:
    """The distance that points keep: under it, a quarter as many have a neighbour as uniform points would."""
    tree = tree_of(pattern)
    distances = np.sort(tree.query(tree.data, [2])[0][:, 0])
    chance = -np.expm1(-pattern.intensity * ball_volume(distances, pattern.window.dimension))
    return float(distances[np.arange(pattern.n) <= pattern.n * chance / 4][-1] * (1 - 1e-6))


def joined(patterns: Sequence[PointPattern]) -> tuple[PointPattern, Types]:
    """The types as one pattern, and which point is of which."""
    whole = PointPattern(np.concatenate([pattern.positions for pattern in patterns]), patterns[0].window)
    return whole, Types.of(np.arange(len(patterns)).repeat(list(map(len, patterns))), len(patterns))


class _Counter:
    """Counts between types, at 0, the bodies' size, the curves' radii and the rings round them."""

    def __init__(self, radius: float, reach: int, body: float, statistic: str, recording: Recording) -> None:
        fine, coarse = np.arange(2 * _STEPS) / _STEPS, np.arange(2, reach + 0.1, 0.5)
        self.multiples = np.unique([*fine, *coarse, min(body / radius, reach)])
        self.radius, self.statistic = radius, statistic
        self._rounding = Recording(recording.lattice)

    def index(self, multiple: float) -> int:
        return int(np.abs(self.multiples - multiple).argmin())

    def of(self, patterns: Sequence[PointPattern], sizes: Array) -> Array:
        """The pairs, and the statistic's counts, [from, to, radius], as if the types had these sizes."""
        whole, types = joined(patterns)
        whole, radii = self._rounding.apply(whole, np.random.default_rng(0)), self.radius * self.multiples
        scale = sizes / types.sizes.clip(1)
        pairs = pair_sums(whole, radii, types, weighted=False).pairs * np.outer(scale, scale)[..., None]
        if self.statistic == "neighbours":
            return np.stack([pairs, pairs])
        return np.stack([pairs, _with_a_neighbour(whole, types, radii) * scale[:, None, None]])


def _with_a_neighbour(whole: PointPattern, types: Types, radii: Array) -> Array:
    """The points of one type that have one of the other within each radius."""
    positions, limits, kinds = local(whole), radii + rounding(whole.window), len(types.sizes)
    counts = np.zeros((kinds, kinds, len(radii) + 1))
    for target in range(kinds):
        tree = cKDTree(positions[types.codes == target], boxsize=period(whole.window))
        distances = tree.query(positions, distance_upper_bound=1.01 * limits[-1])[0]
        np.add.at(counts[:, target], (types.codes, np.searchsorted(limits, distances)), 1)
    return counts[..., :-1].cumsum(axis=2)


def _shared_trend(pairs: Array, counter: _Counter) -> Array:
    """The relative excess of pairs far outside the radius; or 0, unless that excess would sway the test."""
    near, far, tested = (pairs[..., counter.index(multiple)] for multiple in (*_BROAD, 1))
    excess = quotient(far[0] - near[0], (far - near).mean(axis=0)) - 1
    return np.where(excess * tested[1:].mean(axis=0) > _SWAY * tested[1:].std(axis=0), excess, 0)


def _nudged_counts(
    each: Sequence[PointPattern],
    source: Array,
    target: Array,
    counter: _Counter,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """The counts of `count` nulls, in which one type of each pair is nudged and the other stays."""
    sizes = np.array([pattern.n for pattern in each])
    if counter.statistic == "neighbours":
        # Both directions get the same nulls. Tiles of the rarer type have the less effect of their edges.
        rank = sizes.argsort(kind="stable").argsort()
        source, target = np.where(rank[source] < rank[target], [source, target], [target, source])
    (moving, rows), (staying, columns) = (np.unique(side, return_inverse=True) for side in (source, target))
    fixed, counts = [each[code] for code in staying], []
    for _ in range(count):
        moved = [nudged(each[code], counter.radius, rng) for code in moving]
        counts.append(counter.of(moved + fixed, sizes[[*moving, *staying]])[:, rows, len(moving) + columns])
    return np.stack(counts, axis=1)


def _given_trend(pairs: Array, counts: Array, even: Array, counter: _Counter) -> tuple[Array, Array, Array]:
    """The nulls' counts, had they the observed trend; and how far below and above it may put them.

    Each pattern's pairs in a ring outside the radius are carried inward, and only the rest counts. A smooth
    hump levels off at short distances, and a habitat with sharp edges does not: anything between is allowed.
    """
    smooth, sharp = (_carried_inward(pairs, even, counter.multiples, each) for each in ([0, 2], [0, 1, 2]))
    if counter.statistic == "nearest":
        # The share with a neighbour changes less than the number of neighbours does.
        factors = np.nan_to_num(quotient(np.stack([smooth[0], sharp[0]]), pairs[1:].mean(axis=0)), nan=1)
        changes = (factors - 1) * counts[1:].mean(axis=0)
        return counts[1:], changes.min(axis=0).clip(max=0), changes.max(axis=0).clip(0)
    # A null whose types overlap less has fewer pairs, which vary less.
    overlap = pairs[..., [counter.index(2)]] + 1
    rest = ((pairs - smooth) * np.sqrt(overlap[0] / overlap))[1:]
    change = sharp[0] - smooth[0]
    return smooth[0] + rest - rest.mean(axis=0), change.clip(max=0), change.clip(0)


def _carried_inward(pairs: Array, even: Array, radii: Array, powers: list[int]) -> Array:
    """The pairs at every radius, by a fit in the ring: `even` ones, times a Gaussian and a polynomial."""
    shells, middle = np.diff(pairs, prepend=0), radii - np.diff(radii, prepend=0) / 2
    ring = middle > _RING[0]
    halves = np.stack([ring & (middle < np.mean(_RING)), middle >= np.mean(_RING)], axis=1)
    room = (even @ halves).clip(1e-300)
    inner, outer = np.moveaxis(np.log((shells @ halves + 1) / room), -1, 0)
    decay = quotient(inner - outer, np.diff((even * middle**2) @ halves / room))
    usual = even * np.exp(-np.nan_to_num(decay).clip(0, 1)[..., None] * middle**2)

    terms = middle ** np.array(powers)[:, None]
    inverse = np.linalg.pinv((usual[..., None, :] * terms * ring) @ terms.T)
    coefficients = (inverse @ (shells @ (terms * ring).T)[..., None])[..., 0]
    return (coefficients @ terms * usual).cumsum(axis=-1)


def _even_shells(radii: Array, window: Window, recording: Recording) -> Array:
    """The room between each radius and the one before: its volume, or its sites if positions are rounded."""
    lattice, outer = recording.lattice, radii + rounding(window)
    room = ball_volume(radii / radii[-1], window.dimension)
    if lattice is not None and lattice.rounded.all():
        reach = int(1.5 * radii[-1] / lengths(lattice.basis).min()) + 1
        if (2 * reach) ** window.dimension < _MOST_SITES:
            sites = np.indices((2 * reach + 1,) * window.dimension).reshape(window.dimension, -1).T - reach
            room = np.searchsorted(np.sort(lengths(sites @ lattice.basis)), outer, side="right")
    shells = np.diff(room, prepend=0)
    if window.dimension == 2:
        return shells
    # A slab holds only part of each shell.
    depths = (radii - np.diff(radii, prepend=0) / 2) / window.extent.min()
    return shells * np.where(depths < 1, 1 - depths / 2, 0.5 / depths.clip(1))


def _ties_of_recording(ties: Array, each: Sequence[PointPattern], source: Array, target: Array) -> Array:
    """As many ties between two types as those within each explain: then places repeat whatever the type."""
    sizes = np.array([pattern.n for pattern in each])
    repeats = (np.unique(pattern.positions, axis=0, return_counts=True)[1] for pattern in each)
    rate = sum(counts @ (counts - 1) for counts in repeats) / (sizes @ (sizes - 1))
    return np.minimum(ties, 3 * rate * sizes[source] * sizes[target])
