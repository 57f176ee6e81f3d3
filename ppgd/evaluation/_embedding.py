"""What a matrix of distances between patterns says: a map of them, and whether two groups mix."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ppgd.core import Array, stream

_PERMUTATIONS = 9999


class Separation(NamedTuple):
    separation: float
    """The mean distance between the groups over that within them: 1 if they mix."""
    p_value: float
    diversity: float
    """The mean distance within the first group over that within the second."""


def mds(distances: Array) -> tuple[Array, float]:
    """Map patterns in the plane, by SMACOF from the classical solution, so with no randomness.

    Args:
        distances: A symmetric matrix.

    Returns:
        Points whose distances fit the given ones, and Kruskal's stress, which is 0 for a perfect fit.
    """
    from sklearn.manifold import smacof

    count = len(distances)
    if not distances.any():
        return np.zeros((count, 2)), 0.0
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    classical = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    points, _ = smacof(distances, init=classical, n_init=1, eps=1e-9)
    return points, float(np.linalg.norm(cdist(points, points) - distances) / np.linalg.norm(distances))


def separation(distances: Array, first: Array, second: Array) -> Separation:
    """Test whether two groups of patterns mix.

    Args:
        distances: A symmetric matrix.
        first: The indices of one group, of at least two patterns.
        second: Those of the other.

    Returns:
        Their `separation` (1 if they mix), its `p_value` from shuffling the labels, and the first group's
        `diversity` over the second's.
    """
    members = np.concatenate([first, second])
    matrix = distances[np.ix_(members, members)]
    labels = np.tile(np.arange(len(members)) < len(first), (_PERMUTATIONS + 1, 1)).astype(float)
    labels[1:] = stream(0, "permutations").permuted(labels[1:], axis=1)

    def mean(rows: Array, columns: Array, pairs: int) -> Array:
        return ((rows @ matrix) * columns).sum(axis=1) / pairs

    within_first = mean(labels, labels, len(first) * (len(first) - 1))
    within_second = mean(1 - labels, 1 - labels, len(second) * (len(second) - 1))
    between = mean(labels, 1 - labels, len(first) * len(second))
    # The energy distance. The slack counts ties, which rounding would otherwise split.
    energy = 2 * between - within_first - within_second
    p_value = (energy >= energy[0] - 1e-9 * matrix.max()).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = 2 * between[0] / (within_first[0] + within_second[0]), within_first[0] / within_second[0]
    return Separation(float(ratios[0]), float(p_value), float(ratios[1]))
