"""How marks are arranged in space: functions between types, mark correlation, and neighbours' likeness."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, check, listed, warn
from ppgd.estimators._functions import checked_radii, functions_by_type, quotient, require_pattern
from ppgd.estimators._neighbours import nearest, tree_of
from ppgd.estimators._pairs import PairSums, Types, pair_sums

MISSING = ("", "NA", "nan", "<NA>")
MOST_TYPES = 100
_HALF_WIDTH = 0.25
"""Of the kernel of the mark correlation and the variogram, in mean spacings."""


class CrossFunction(NamedTuple):
    types: Array
    values: Array
    """Indexed [from type, to type, radius]; NaN where undefined."""


def neighbour_likeness(pattern: PointPattern, mark: str) -> float:
    """How alike nearest neighbours are in a mark.

    Args:
        pattern: a marked pattern.
        mark: the mark's name.

    Returns:
        For types, the share of neighbours of the same type, less chance. For numbers, their correlation.
    """
    values = _column(pattern, mark)
    others = values[nearest(tree_of(pattern), 1)[1][:, 0]]
    if pattern.is_categorical(mark):
        return float((values == others).mean() - _chance_of_same(values))
    return float(np.corrcoef(values, others)[0, 1]) if np.ptp(values) and np.ptp(others) else np.nan


def mark_correlation(pattern: PointPattern, mark: str, radii: ArrayLike) -> Array:
    """At each radius, a mean over the pairs that far apart, which is 1 if marks are independent.

    For types it is the chance of being the same, and for numbers Stoyan's mean product, each over its value
    for any two points. Numbers with a negative among them get 1 plus their correlation instead.

    Args:
        pattern: a marked pattern.
        mark: the mark's name.
        radii: in the pattern's units, in any order.

    Returns:
        One value a radius, with NaN where no pair is about that far apart.
    """
    values = _column(pattern, mark)
    if pattern.is_categorical(mark):
        sums = _smoothed(pattern, np.unique(values, return_inverse=True)[1], radii)
        return quotient(sums.sameness, _chance_of_same(values) * sums.smoothed)
    if values.min() >= 0:
        sums = _smoothed(pattern, values, radii)
        return quotient(sums.product, values.mean() ** 2 * sums.smoothed)
    sums = _smoothed(pattern, values - values.mean(), radii)
    return 1 + quotient(sums.product, values.var() * sums.smoothed)


def mark_variogram(pattern: PointPattern, mark: str, radii: ArrayLike) -> Array:
    """Half the mean squared difference of a numeric mark between points that are each radius apart.

    It is the mark's variance if marks are independent, and less where neighbours are alike.

    Args:
        pattern: a marked pattern.
        mark: the name of a numeric mark.
        radii: in the pattern's units, in any order.

    Returns:
        One value a radius, with NaN where no pair is about that far apart.
    """
    values = _column(pattern, mark)
    if pattern.is_categorical(mark):
        raise InputError(f"The variogram needs a numeric mark, and {mark!r} holds types.")
    sums = _smoothed(pattern, values, radii)
    return quotient(sums.variance, sums.smoothed)


def cross_functions(
    pattern: PointPattern,
    mark: str,
    radii: ArrayLike,
    names: Iterable[str] | None = None,
    types: ArrayLike | None = None,
) -> dict[str, CrossFunction]:
    """Summary functions from the points of each type to those of each. F is that of the second type.

    Args:
        pattern: a marked pattern.
        mark: the mark that holds the types.
        radii: in the pattern's units, in any order.
        names: K, L, pcf, G, F, J or columns of `ppgd stats`; by default, all the columns.
        types: those to take, in this order; by default all, sorted.

    Returns:
        For each name, the `types` and the `values`, indexed [from type, to type, radius].
    """
    present, codes = np.unique(_column(pattern, mark), return_inverse=True)
    chosen = present if types is None else np.asarray(types)
    places = {name: place for place, name in enumerate(chosen.tolist())}
    codes = np.array([places.get(name, -1) for name in present.tolist()])[codes]
    if (codes < 0).any():
        pattern, codes = pattern.select(codes >= 0), codes[codes >= 0]
    found = functions_by_type(pattern, radii, names, Types.of(codes, len(chosen)))
    return {name: CrossFunction(chosen, values) for name, values in found.items()}


def cross_k(
    pattern: PointPattern, mark: str, radii: ArrayLike, types: ArrayLike | None = None
) -> CrossFunction:
    """K from each type to each, with the translation correction.

    Args:
        pattern, mark, radii, types: as for `cross_functions`.

    Returns:
        The `types` and the `values`, indexed [from type, to type, radius].
    """
    return cross_functions(pattern, mark, radii, ["K"], types)["K"]


def cross_g(
    pattern: PointPattern, mark: str, radii: ArrayLike, types: ArrayLike | None = None
) -> CrossFunction:
    """The Kaplan–Meier distribution of the distance from a point of each type to the nearest of each.

    Args:
        pattern, mark, radii, types: as for `cross_functions`.

    Returns:
        The `types` and the `values`, indexed [from type, to type, radius].
    """
    return cross_functions(pattern, mark, radii, ["G"], types)["G"]


def choose_mark(pattern: PointPattern, mark: str | None, *, categorical: bool | None = None) -> str:
    """The named mark, or else the pattern's only one of the kind that is needed."""
    require_pattern(pattern)
    if mark is not None:
        _column(pattern, mark)
    names = list(pattern.marks) if mark is None else [mark]
    if not names:
        raise InputError(
            "The pattern has no marks. Name their column with --marks, or `marks=` of `ppgd.read`."
        )
    fitting = [name for name in names if categorical in (None, pattern.is_categorical(name))]
    if not fitting and categorical:
        raise InputError(
            f"The mark {names[0]!r} is numeric. If it codes types, give --marks {names[0]}:category."
        )
    if not fitting:
        raise InputError(f"This needs a numeric mark, and {names[0]!r} holds types.")
    if len(fitting) > 1:
        raise InputError(
            f"This takes one mark, and there are {', '.join(map(repr, fitting))}. Name one of them."
        )
    return fitting[0]


def labelled_types(labels: Array, fewest: int, place: str = "") -> Array:
    """The sorted types that have enough points. A warning names what is left out."""
    names, counts = np.unique(labels, return_counts=True)
    missing, where = np.isin(names, MISSING), f" of {place}" if place else ""
    if missing.any():
        warn(f"Left out{where}, as they have no label (NA): {counts[missing].sum():,} points.")
    if (rare := ~missing & (counts < fewest)).any():
        sizes = [f"{name} ({count})" for name, count in zip(names[rare], counts[rare], strict=True)]
        warn(f"Left out{where}, with fewer than {fewest} points: {listed(sizes)}.")
    return names[~missing & ~rare]


def _smoothed(pattern: PointPattern, values: Array, radii: ArrayLike) -> PairSums:
    ordered, place = np.unique(checked_radii(radii), return_inverse=True)
    width = np.full((1, 1), _HALF_WIDTH * pattern.spacing)
    sums = pair_sums(pattern, ordered, Types.single(pattern), half_widths=width, values=values)
    return PairSums(*(each[0, 0, place] for each in sums))


def _column(pattern: PointPattern, mark: str) -> Array:
    if not pattern.marks:
        raise InputError(f"The pattern has no marks, and so no {mark!r}.")
    check("The mark", mark, Literal[tuple(pattern.marks)])
    return pattern.marks[mark]


def _chance_of_same(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float((counts * (counts - 1)).sum() / (len(values) * (len(values) - 1)))
