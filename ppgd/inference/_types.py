"""The types of a pattern, and the radius and the nulls that suit a test between them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from ppgd.core import Array, InputError, PointPattern, listed, warn
from ppgd.estimators import (
    MOST_TYPES,
    Recording,
    ball_radius,
    choose_mark,
    labelled_types,
    require_few_pairs,
    require_pattern,
)
from ppgd.inference._moves import one_type_shifted, shifted, shuffled
from ppgd.inference._pairs import REACH, ByType, PairTests, joined, least_distance, pair_tests

_FEWEST = 10
_FRACTION = re.compile(r"-?\d*[.,]0*[1-9]\d*(e[-+]?\d+)?")
_PACKED = 0.88
"""In mean spacings. Bodies this wide pack like a crystal, which leaves a point no choice of place."""
_LOCAL = 0.35
"""The default radius is at most this share of the types' own spread, so that their range counts as broad."""


def split_types(patterns: Mapping[str, PointPattern], mark: str | None = None) -> dict[str, ByType]:
    """Each pattern's types of 10 points or more. What cannot be tested is left out, and named."""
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


def interaction_radius(split: Iterable[ByType], radius: float | None = None) -> float:
    """The user's radius, checked, or that within which the average type has one point.

    It is shorter for types that keep to a small part of the window, and at least twice the least distance
    between points. It never looks at the types' relations, which would bias the test.
    """
    split = list(split)
    wholes = [joined(list(types.values()))[0] for types in split]
    if radius is None:
        each = [pattern for types in split for pattern in types.values()]
        room = sum(pattern.window.area for pattern in each) / sum(map(len, each))
        widest = min(np.sort(pattern.window.extent)[-2] for pattern in each) / 4
        spread = np.median([np.sort(pattern.positions.std(axis=0))[-2:].prod() ** 0.5 for pattern in each])
        radius = min(float(ball_radius(room, each[0].window.dimension)), widest, _LOCAL * spread or widest)
        radius = float(f"{max(radius, 2 * np.median(list(map(least_distance, wholes)))):.2g}")
    for whole in wholes:
        if radius >= np.linalg.norm(whole.window.extent):
            raise InputError(
                f"--r {radius:g} spans the whole window ({whole.window}), so all points are neighbours."
            )
        require_few_pairs(whole, REACH * radius)
    return radius


def has_fixed_places(types: ByType) -> bool:
    """Whether the points take most sites of a grid, or are packed tight: then only their labels are free."""
    whole = joined(list(types.values()))[0]
    return Recording.of(whole).fixed or least_distance(whole) > _PACKED * whole.spacing


def type_tests(
    types: ByType,
    null: str | Iterable[ByType],
    radius: float,
    rng: np.random.Generator,
    *,
    samples: int = 99,
    statistic: str = "neighbours",
    level: float = 0.05,
    given_trend: bool = True,
    advance: Callable[[], object] = lambda: None,
) -> PairTests:
    """Test every pair of one pattern's types against "shift", "labels", or a model's nulls.

    `advance` is called after each null.
    """
    whole, kinds = joined(list(types.values()))

    def drawn() -> ByType:
        if null == "shift":
            return {name: shifted(pattern, rng) for name, pattern in types.items()}
        codes = rng.permutation(kinds.codes)
        return {name: whole.select(codes == code) for code, name in enumerate(types)}

    def counted() -> Iterator[ByType]:
        for each in (drawn() for _ in range(samples)) if isinstance(null, str) else null:
            yield each
            advance()

    nulls = counted()
    if null == "labels":
        return pair_tests(types, nulls, radius, statistic, level)
    trend_rng = rng if given_trend else None
    return pair_tests(
        types, nulls, radius, statistic, level, recording=Recording.of(whole), trend_rng=trend_rng
    )


def mark_nulls(
    pattern: PointPattern,
    mark: str,
    pair: tuple[str, ...],
    null: str | None,
    count: int,
    rng: np.random.Generator,
) -> tuple[list[PointPattern], str]:
    """Nulls for a function of a mark, or between a `pair` of types; and their name, "labels" or "shift"."""
    null = null or (_cross_null(pattern, mark, pair, rng) if pair else "labels")
    if null == "shift":
        return [one_type_shifted(pattern, mark, pair, rng) for _ in range(count)], null
    return [shuffled(pattern, rng) for _ in range(count)], null


def _cross_null(pattern: PointPattern, mark: str, pair: tuple[str, ...], rng: np.random.Generator) -> str:
    types = {name: pattern.select(pattern.marks[mark] == name) for name in pair}
    if len(types) < 2 or has_fixed_places(types):
        return "labels"
    radius = interaction_radius([types])
    given, plain = (
        type_tests(types, "shift", radius, rng, samples=39, given_trend=on) for on in (True, False)
    )
    if given.bodies or (given.pairs["shared_trend"].any() and plain.pairs["z"].max() > 1):
        cause = "keep a least distance" if given.bodies else "share a broad trend"
        raise InputError(
            f"{pair[0]} and {pair[1]} {cause}, which a whole function would report as a relation between "
            "them. `ppgd interact` allows for that. Or choose: --model labels tests whether the types were "
            "dealt out at random, and --model shift whether they are wholly unrelated."
        )
    return "shift"


def _labels(pattern: PointPattern, mark: str | None) -> Array:
    require_pattern(pattern)
    only = len(pattern.marks) == 1
    mark = choose_mark(pattern, mark, categorical=None if mark is not None or only else True)
    labels = pattern.marks[mark].astype(str)
    distinct = np.unique(labels).tolist()
    if sum(bool(_FRACTION.fullmatch(label)) for label in distinct) > max(20, len(distinct) / 2):
        raise InputError(f"{mark!r} holds measurements, not types. For those, see `ppgd stats --cross`.")
    return labels
