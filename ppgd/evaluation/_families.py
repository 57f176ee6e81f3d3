"""The families of statistics by which patterns are compared. Lengths are in mean spacings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern
from ppgd.evaluation._neighbours import nearest, period, shortest, tree_of, void_distances
from ppgd.evaluation._persistence import alpha_diagrams

FAMILIES = {
    "nn": "nearest-neighbour distances",
    "knn": "distances to the 4th and 16th neighbours",
    "void": "sizes of voids",
    "pcf": "pair correlation",
    "lin3": "alignment of 3 neighbours",
    "lin6": "alignment of 6 neighbours",
    "lin12": "alignment of 12 neighbours",
    "h1": "lifetimes of holes",
}
GAPS = {
    "nn1": "nearest-neighbour distances",
    "nn3": "distances to the 3rd neighbour",
    "nn8": "distances to the 8th neighbour",
    "void": "sizes of voids",
    "L_short": "L out to 1.5 spacings",
    "L_long": "L out to 6 spacings",
}

_LEVELS = (np.arange(100) + 0.5) / 100
_RADII = np.arange(1, 25) / 4
_PCF_BINS = 20
_L_SHORT_BINS = 6
_HOLES = 400

Statistics = Mapping[str, Array]


def fidelity_statistics(pattern: PointPattern) -> dict[str, Array]:
    """One vector for each name in `FAMILIES` and `GAPS`.

    There is no edge correction: the patterns compared share a window, and a fault at its border should count.
    A family that needs more neighbours than the pattern has is left out.
    """
    tree, spacing = tree_of(pattern), pattern.spacing
    distances, indices = nearest(tree, 16)
    quantiles = _quantiles(distances / spacing).T
    statistics = {f"nn{k}": quantiles[k - 1] for k in (1, 3, 8) if k < pattern.n}
    statistics["nn"] = quantiles[0]
    if pattern.n > 16:
        statistics["knn"] = quantiles[[3, 15]].ravel()
    statistics["void"] = _quantiles(void_distances(pattern) / spacing)
    offsets = shortest(tree.data[indices[:, :12]] - tree.data[:, None], period(pattern.window))
    statistics |= {f"lin{k}": _quantiles(_roundness(offsets[:, :k])) for k in (3, 6, 12) if k < pattern.n}
    holes = alpha_diagrams(pattern).h1
    lifetimes = np.sort(holes[:, 1] - holes[:, 0])[::-1][:_HOLES] / spacing
    statistics["h1"] = np.pad(lifetimes, (0, _HOLES - len(lifetimes)))
    return statistics | _pair_statistics(tree, spacing)


def fidelity_ratios(
    observed: Statistics, samples: Sequence[Statistics], references: Sequence[Statistics]
) -> dict[str, float]:
    """For each family, the samples' mean L1 distance to the observation over that of true samples."""
    return relative_distances(FAMILIES, observed, samples, references)


def uniform_gaps(
    observed: Statistics, samples: Sequence[Statistics], uniform: Sequence[Statistics]
) -> dict[str, float]:
    """For each of `GAPS`, the samples' mean L1 distance to the observation over that of uniform points."""
    return relative_distances(GAPS, observed, samples, uniform)


def relative_distances(
    names: Iterable[str],
    observed: Statistics,
    samples: Sequence[Statistics],
    yardstick: Sequence[Statistics],
) -> dict[str, float]:
    """A name that some pattern lacks, or whose yardstick equals the observation, is left out."""
    ratios = {}
    for name in names:
        if samples and yardstick and all(name in each for each in (observed, *samples, *yardstick)):
            scale = distances_to(observed, yardstick, name).mean()
            if scale > 0:
                ratios[name] = float(distances_to(observed, samples, name).mean() / scale)
    return ratios


def distances_to(observed: Statistics, others: Sequence[Statistics], name: str) -> Array:
    return np.array([np.abs(other[name] - observed[name]).mean() for other in others])


def _quantiles(values: Array) -> Array:
    return np.quantile(values, _LEVELS, axis=0)


def _roundness(offsets: Array) -> Array:
    """√(small / large eigenvalue) of the covariance of each point and its neighbours: 0 on a line."""
    z = offsets[..., 0] + 1j * offsets[..., 1]
    size = z.shape[1] + 1
    total = z.sum(axis=1)
    trace = (np.abs(z) ** 2).sum(axis=1) - np.abs(total) ** 2 / size
    split = np.abs((z**2).sum(axis=1) - total**2 / size)
    return np.sqrt(np.divide(trace - split, trace + split, out=np.zeros(len(z)), where=trace > 0).clip(0))


def _pair_statistics(tree: cKDTree, spacing: float) -> dict[str, Array]:
    k = (tree.count_neighbors(tree, _RADII * spacing) - tree.n) / (tree.n - 1)
    pcf = np.diff(k, prepend=0) / np.diff(np.pi * _RADII**2, prepend=0)
    besag = np.sqrt(k / np.pi)
    return {"pcf": pcf[:_PCF_BINS], "L_short": besag[:_L_SHORT_BINS], "L_long": besag}
