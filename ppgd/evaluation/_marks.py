"""How marks are arranged in space: cross-type K and G, mark correlation, and neighbours' likeness."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ppgd.core import Array, InputError, PointPattern, require_choice
from ppgd.evaluation._functions import kaplan_meier, quotient
from ppgd.evaluation._neighbours import local, nearest, period, tree_of
from ppgd.evaluation._pairs import close_pairs, smoothed_sums, translation_weights

_HALF_WIDTH = 0.25
"""Of the mark correlation's kernel, in mean spacings."""


class CrossFunction(NamedTuple):
    types: Array
    values: Array
    """Indexed [from type, to type, radius]; NaN where undefined."""


def neighbour_likeness(pattern: PointPattern, mark: str) -> float:
    """The share of nearest neighbours of the same type, less chance; for numbers, their correlation."""
    values = _column(pattern, mark)
    others = values[nearest(tree_of(pattern), 1)[1][:, 0]]
    if pattern.is_categorical(mark):
        return float((values == others).mean() - _chance_of_same(values))
    return float(np.corrcoef(values, others)[0, 1]) if np.ptp(values) and np.ptp(others) else np.nan


def mark_correlation(pattern: PointPattern, mark: str, radii: ArrayLike) -> Array:
    """At each of the sorted radii, a mean over pairs that far apart, which is 1 if marks are independent.

    For types it is the chance of being the same, and for numbers Stoyan's mean product, each over its value
    for any two points. Numbers with a negative among them get 1 plus their correlation instead.
    """
    values, radii = _column(pattern, mark), np.asarray(radii, dtype=float)
    categorical = pattern.is_categorical(mark)
    if categorical:
        offset, scale = 0, _chance_of_same(values)
        values = np.unique(values, return_inverse=True)[1]
    elif values.min() >= 0:
        values = values.astype(float)
        offset, scale = 0, values.mean() ** 2
    else:
        values = values - values.mean()
        offset, scale = 1, values.var()
    half_width = _HALF_WIDTH * pattern.spacing
    products, totals = np.zeros((2, len(radii)))
    for pairs in close_pairs(pattern, radii[-1] + half_width):
        first, second, weights = (
            values[pairs.first],
            values[pairs.second],
            translation_weights(pattern, pairs),
        )
        products += smoothed_sums(
            pairs, radii, half_width, weights * (first == second if categorical else first * second)
        )
        totals += smoothed_sums(pairs, radii, half_width, weights)
    return offset + quotient(products, scale * totals)


def cross_k(
    pattern: PointPattern, mark: str, radii: ArrayLike, types: ArrayLike | None = None
) -> CrossFunction:
    """K from each type to each, with the translation correction, at sorted radii."""
    types, codes = _coded(pattern, mark, types)
    radii = np.asarray(radii, dtype=float)
    shape = (len(types) + 1, len(types) + 1, len(radii) + 1)
    sums = np.zeros(np.prod(shape))
    for pairs in close_pairs(pattern, radii[-1]):
        cells = codes[pairs.first], codes[pairs.second], np.searchsorted(radii, pairs.distances)
        sums += np.bincount(
            np.ravel_multi_index(cells, shape), translation_weights(pattern, pairs), len(sums)
        )
    counts = np.bincount(codes, minlength=len(types))[: len(types)]
    possible = np.outer(counts, counts) - np.diag(counts)
    within = sums.reshape(shape)[:-1, :-1, :-1].cumsum(axis=2)
    return CrossFunction(types, quotient(pattern.window.area * within, possible[..., None]))


def cross_g(
    pattern: PointPattern, mark: str, radii: ArrayLike, types: ArrayLike | None = None
) -> CrossFunction:
    """The Kaplan–Meier distribution of the distance from a point of each type to the nearest of each."""
    types, codes = _coded(pattern, mark, types)
    radii = np.asarray(radii, dtype=float)
    positions, border = local(pattern), pattern.window.border_distance(pattern.positions)
    values = np.full((len(types), len(types), len(radii)), np.nan)
    for target in range(len(types)):
        tree = cKDTree(positions[codes == target], boxsize=period(pattern.window))
        for source in range(len(types)):
            rows, rank = codes == source, 2 if source == target else 1
            if rows.any() and tree.n >= rank:
                distances = tree.query(positions[rows], [rank])[0][:, 0]
                values[source, target] = kaplan_meier(distances, border[rows], radii)
    return CrossFunction(types, values)


def _column(pattern: PointPattern, mark: str) -> Array:
    if not pattern.marks:
        raise InputError(f"The pattern has no marks, and so no {mark!r}.")
    require_choice("The mark", mark, pattern.marks)
    return pattern.marks[mark]


def _chance_of_same(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float((counts * (counts - 1)).sum() / (len(values) * (len(values) - 1)))


def _coded(pattern: PointPattern, mark: str, types: ArrayLike | None) -> tuple[Array, Array]:
    """The types, and each point's place among them: one past the last for any other type."""
    present, codes = np.unique(_column(pattern, mark), return_inverse=True)
    chosen = present if types is None else np.asarray(types)
    places = {name: place for place, name in enumerate(chosen.tolist())}
    return chosen, np.array([places.get(name, len(chosen)) for name in present.tolist()])[codes]
