"""What the verdict's test measures round each point: its neighbours' distances, shape and marks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern, Window, stream
from ppgd.estimators import lengths, probes
from ppgd.evaluation._protocol import Case, about
from ppgd.evaluation._scenes import as_drawn
from ppgd.evaluation._surroundings import Surroundings, jittered, scatter

# These five are numbers of nearest neighbours.
_CROWDS = (1, 2, 4, 8, 16, 32, 64)
_SHAPES = (2, 3, 6, 12, 24)
_DIRECTIONS = (2, 6, 24)
_ARCS = (8, 24, 64)
_COMPANIES = (1, 8, 32)
_ARC_TOLERANCES = (0.015, 0.045, 0.135)
"""In mean spacings. Each is three times the last, so that its band is the last one's with both flanks."""
_ARCS_TRIED = 96
_BLUR = 0.003
"""Noise on every point, in mean spacings, so that the last digits of rounded positions decide nothing."""
MOST_PLACES = 24_000
"""In all the patterns together."""
_FEWEST_PLACES = 500
_MOST_TYPES = 6
_RAREST = 10
"""Points of a type. Rarer types, such as tags, can show nothing, and would weaken the other measures."""
_MOST_MARKS = 8
_THIRDS = ("low", "middle", "high")


class Neighbourhoods(NamedTuple):
    """What is seen from some places in one pattern."""

    window: Window
    places: Array
    """Measured from the window's corner."""
    offsets: Array
    """To each one's nearest neighbours, in order of distance."""
    types: Mapping[str, Array]
    """By mark, the type of each point and then those of its neighbours."""
    memo: dict[int, Array]
    """What the measures of arcs share."""


class Measure(NamedTuple):
    """A number for each place, which is NaN where it does not apply."""

    topic: str
    of: Callable[[Neighbourhoods], Array]
    claim: Callable[[float], str]
    """What is true of the points whose number is at most this."""
    neighbours: int | None = 0
    """How many it reads, which gives its length. With 0, the number is itself a length; None has none."""
    subject: str = "points"


class Survey(NamedTuple):
    """Measures, and the neighbourhoods to take them in: those of the real patterns, then of the samples."""

    measures: list[Measure]
    seen: Sequence[Neighbourhoods]


class Types(NamedTuple):
    """A mark's commonest types. A number has three, by the thirds of the observed values."""

    names: list[str]
    codes: Callable[[Array], Array]
    """Each value's place among the names, or -1."""


def _in_order(case: Case) -> list[PointPattern]:
    """The observations, the true samples, and then the samples."""
    return [*case.observed, *case.references, *case.samples]


def surveys(case: Case) -> Iterator[Survey]:
    """The surveys of the drawn points, of the gaps between them, and of the marks of all points."""
    drawn = as_drawn(case, with_held=False)
    window, types = drawn.observed[0].window, _types_of(case)
    counts = [each.n for each in _in_order(drawn)]
    # A neighbourhood that takes in much of the pattern tells nothing of one place.
    neighbours = min(max(int(np.median(counts)) // 8, 8), max(*_CROWDS, *_ARCS), max(counts) - 1)
    seen, gaps = zip(*_neighbourhoods(drawn, neighbours, types), strict=True)
    yield Survey(list(_geometry(drawn, neighbours)), seen)
    yield Survey([_gaps(window)], gaps)
    if types:
        if case.scene.hold:
            seen, _ = zip(*_neighbourhoods(as_drawn(case, with_held=True), neighbours, types), strict=True)
        marks = (_marks(mark, kinds.names, neighbours, window) for mark, kinds in types.items())
        yield Survey([measure for each in marks for measure in each], seen)


def _neighbourhoods(
    case: Case, neighbours: int, types: Mapping[str, Types]
) -> Iterator[tuple[Neighbourhoods, Neighbourhoods]]:
    """For each pattern, those of a share of its points, and those of about as many random places."""
    patterns = _in_order(case)
    real, share = patterns[: -len(case.samples)], min(MOST_PLACES / sum(map(len, patterns)), 1)
    for index, pattern in enumerate(patterns):
        window, rng = pattern.window, stream(case.seed, "verdict", index)
        others = case.samples if index < len(real) else real
        rivals = [] if case.in_one_window else [each.window for each in others]
        around = Surroundings(jittered(pattern, _BLUR * case.spacing, rng), rivals, rng)

        centres = rng.permutation(pattern.n)[: max(round(share * pattern.n), 1)]
        offsets, indices = around.nearest(around.tree.data[centres], neighbours, skip=1)
        rows = np.column_stack([centres, indices])
        codes = {
            mark: kinds.codes(pattern.marks[mark]).astype(np.int8)[rows] for mark, kinds in types.items()
        }

        count = max(round(share * window.area / case.spacing**window.dimension), _FEWEST_PLACES)
        places = probes(window)[stream(case.seed, "gaps").permutation(len(probes(window)))[:count]]
        yield (
            Neighbourhoods(window, around.tree.data[centres], offsets, codes, {}),
            Neighbourhoods(window, places, around.nearest(places, 1)[0], {}, {}),
        )


def _geometry(case: Case, neighbours: int) -> Iterator[Measure]:
    window = case.observed[0].window
    for count in _up_to(_CROWDS, neighbours):
        yield _crowding(count, window)
    for count in _up_to(_SHAPES, neighbours):
        yield from _shapes(count, window.dimension)
    for count in _up_to(_DIRECTIONS, neighbours):
        yield from _directions(count, window.dimension)
    if window.dimension == 2:
        for count in _up_to(_ARCS, neighbours):
            yield from _arcs(count, case.spacing, window)
    if case.in_one_window:
        yield from (_place(axis, window) for axis in range(window.dimension))


def _types_of(case: Case) -> dict[str, Types]:
    """For each of the first marks that every pattern has."""
    patterns = _in_order(case)
    found = {}
    for mark in [mark for mark in patterns[0].marks if all(mark in each.marks for each in patterns)]:
        values = np.concatenate([each.marks[mark] for each in case.observed])
        if all(each.is_categorical(mark) for each in patterns):
            names, counts = np.unique(values, return_counts=True)
            common = np.argsort(-counts, kind="stable")[: min(np.sum(counts >= _RAREST), _MOST_TYPES)]
            if len(common):
                found[mark] = Types([f"“{name}”" for name in names[common]], partial(_codes, names[common]))
        elif not any(each.is_categorical(mark) for each in patterns):
            thirds = np.quantile(values, [1 / 3, 2 / 3]).searchsorted
            found[mark] = Types([f"{third}-“{mark}”" for third in _THIRDS], thirds)
    return dict(list(found.items())[:_MOST_MARKS])


def _codes(names: Array, values: Array) -> Array:
    matches = values[:, None] == names
    return np.where(matches.any(axis=1), matches.argmax(axis=1), -1)


def _up_to(counts: tuple[int, ...], most: int) -> list[int]:
    return [count for count in counts if count <= most]


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _nearest(count: int) -> str:
    return "nearest neighbour" if count == 1 else f"{count} nearest neighbours"


def _distance(rank: int) -> Callable[[Neighbourhoods], Array]:
    return lambda seen: lengths(seen.offsets[:, rank - 1])


def _crowding(count: int, window: Window) -> Measure:
    crowd = "a neighbour" if count == 1 else f"{count} or more neighbours"
    return Measure("spacing", _distance(count), lambda most: f"have {crowd} within {about(most, window)}")


def _gaps(window: Window) -> Measure:
    return Measure(
        "gaps", _distance(1), lambda most: f"are within {about(most, window)} of a point", 0, "places"
    )


def _place(axis: int, window: Window) -> Measure:
    return Measure(
        "trend",
        lambda seen: seen.places[:, axis],
        lambda most: f"lie within {about(most, window)} of the window's side of low {'xyz'[axis]}",
    )


def _shapes(count: int, dimension: int) -> Iterator[Measure]:
    group = f"their {_nearest(count)}"

    def thickness(seen: Neighbourhoods, axis: int) -> Array:
        widths = np.sqrt(np.linalg.eigvalsh(scatter(seen.offsets[:, :count])).clip(1e-300))
        return widths[:, axis] / widths[:, -1]

    def lopsidedness(seen: Neighbourhoods) -> Array:
        offsets = seen.offsets[:, :count]
        return lengths(offsets.sum(axis=1)) / lengths(offsets).sum(axis=1).clip(1e-300)

    yield Measure(
        "alignment",
        partial(thickness, axis=-2),
        lambda most: f"form with {group} a row that is under {_percent(most)} as wide as it is long",
        count,
    )
    if dimension == 3 and count > 3:
        yield Measure(
            "flatness",
            partial(thickness, axis=0),
            lambda most: f"form with {group} a sheet that is under {_percent(most)} as thick as it is long",
            count,
        )
    yield Measure(
        "loose ends and rims",
        lopsidedness,
        lambda most: f"lie amid {group}, off their centre by under {_percent(most)} of their mean distance",
        count,
    )


def _directions(count: int, dimension: int) -> Iterator[Measure]:
    def spreads_less(seen: Neighbourhoods, first: Array, second: Array) -> Array:
        offsets = seen.offsets[:, :count]
        return lengths(offsets @ first) < lengths(offsets @ second)

    def claim(name: str, most: float) -> str:
        return f"have their {_nearest(count)} spread more along {name}"

    x, y, *z = np.eye(dimension)
    pairs = {"x than along y": (x, y), "the rising diagonal than along the falling one": (x + y, x - y)}
    if z:
        pairs["z than along x"] = z[0], x
    for name, (first, second) in pairs.items():
        yield Measure(
            "direction", partial(spreads_less, first=first, second=second), partial(claim, name), count
        )


def _arcs(count: int, spacing: float, window: Window) -> Iterator[Measure]:
    """How well one circle or line through the point gathers its neighbours. No model is fitted to this."""

    def on_best_arc(seen: Neighbourhoods, column: int) -> Array:
        if count not in seen.memo:
            batches = np.array_split(seen.offsets[:, :count] / spacing, -(-len(seen.offsets) // 64))
            seen.memo[count] = np.concatenate([_on_best_arcs(batch) for batch in batches])
        return -seen.memo[count][:, column]

    def claim(most: float, tolerance: float) -> str:
        arc = f"a line or arc, to {about(tolerance * spacing, window)},"
        excess = f"at least {-most:.0f} more of their {_nearest(count)} than lie just beside it"
        return f"lie on {arc} that holds {excess}"

    for column, tolerance in enumerate(_ARC_TOLERANCES):
        of = partial(on_best_arc, column=column)
        yield Measure("lines and arcs", of, partial(claim, tolerance=tolerance), count)


def _on_best_arcs(offsets: Array) -> Array:
    """For each point and tolerance, the most neighbours that an arc holds beyond the mean of its flanks."""
    # A circle through the point is a|z|² + b·z = 0, and with |b| = 1 that sum is the distance from it.
    lifted = np.dstack([(offsets**2).sum(axis=2), offsets]).astype(np.float32)
    first, second = _pairs(offsets.shape[1])
    circles = np.cross(lifted[:, first], lifted[:, second])
    circles /= lengths(circles[..., 1:]).clip(1e-12)[..., None]
    distances = np.abs(lifted @ circles.mT)
    bands = (*_ARC_TOLERANCES, 3 * _ARC_TOLERANCES[-1])
    counts = np.array([(distances < most).view(np.int8).sum(axis=1, dtype=np.int8) for most in bands])
    return (counts[:-1] - (counts[1:] - counts[:-1] + 1) // 2).max(axis=2).T


@cache
def _pairs(count: int) -> Array:
    """The ranks of the two neighbours through which each arc is tried: all pairs, or a fixed few."""
    pairs = np.transpose(np.triu_indices(count, 1))
    return np.random.default_rng(0).permutation(pairs)[:_ARCS_TRIED].T


def _marks(mark: str, names: list[str], neighbours: int, window: Window) -> Iterator[Measure]:
    topic = f"the arrangement of “{mark}”"

    def alike(seen: Neighbourhoods, count: int) -> Array:
        types = seen.types[mark]
        return np.where(types[:, 0] >= 0, -(types[:, 1 : count + 1] == types[:, :1]).sum(axis=1), np.nan)

    def company(seen: Neighbourhoods, count: int, own: int, other: int) -> Array:
        types = seen.types[mark]
        return np.where(types[:, 0] == own, -(types[:, 1 : count + 1] == other).sum(axis=1), np.nan)

    def among(most: float, count: int, whom: str) -> str:
        if count == 1:
            return f"have one of the {whom} as their nearest neighbour"
        return f"have {-most:.0f} or more {whom} among their {_nearest(count)}"

    def of_type(seen: Neighbourhoods, measure: Measure, own: int) -> Array:
        return np.where(seen.types[mark][:, 0] == own, measure.of(seen), np.nan)

    def is_other(seen: Neighbourhoods, own: int) -> Array:
        return seen.types[mark][:, 0] != own

    counts = _up_to(_COMPANIES, neighbours)
    for count in counts:
        whom = f"points like them in “{mark}”"
        yield Measure(topic, partial(alike, count=count), partial(among, count=count, whom=whom), count)
    for count in counts[1:] or counts:
        for own, other in combinations_with_replacement(range(len(names)), 2):
            yield Measure(
                topic,
                partial(company, count=count, own=own, other=other),
                partial(among, count=count, whom=f"{names[other]} points"),
                count,
                f"{names[own]} points",
            )
    crowding = _crowding(min(4, neighbours), window)
    for own, name in enumerate(names):
        yield Measure(topic, partial(of_type, measure=crowding, own=own), crowding.claim, 0, f"{name} points")
        yield Measure(f"the shares of “{mark}”", partial(is_other, own=own), partial(_are, name), None)


def _are(name: str, most: float) -> str:
    return f"are {name} points"
