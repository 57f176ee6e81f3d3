"""The families of statistics by which patterns are compared. Lengths are in mean spacings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ppgd.core import Array, PointPattern, Window, stream
from ppgd.estimators import (
    ball_radius,
    ball_volume,
    lengths,
    nearest_offsets,
    probes,
    summary_function,
    void_distances,
)
from ppgd.evaluation._persistence import alpha_diagrams
from ppgd.evaluation._scenes import for_pairs, framed, thinned
from ppgd.evaluation._surroundings import Surroundings, scatter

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
"""The families that every pattern has, by name."""
RATIOS = FAMILIES | {
    "flat6": "flatness of 6 neighbours",
    "flat12": "flatness of 12 neighbours",
    "h2": "lifetimes of cavities",
}
"""With those that only patterns in space have."""
GAPS = {
    "nn1": "nearest-neighbour distances",
    "nn3": "distances to the 3rd neighbour",
    "nn8": "distances to the 8th neighbour",
    "void": "sizes of voids",
    "L_short": "L at short range",
    "L_long": "L at all ranges",
}
"""The statistics of `uniform_gaps`, by name."""

LEVELS = (np.arange(100) + 0.5) / 100
RADII = {2: np.arange(1, 25) / 4, 3: np.arange(1, 25) / 8}
"""By dimension. The last takes in 113 neighbours in both."""
_PCF_BINS = 20
_L_SHORT_BINS = 6
_HOLES = 400
_MOST_PLACES, _PLACES_AT_ONCE = 10_000, 500

Statistics = Mapping[str, Array]


def fidelity_statistics(pattern: PointPattern) -> dict[str, Array]:
    """A vector for each family, with no edge correction, since a fault at the border should count."""
    return measured(pattern)


def measured(
    pattern: PointPattern, rivals: Sequence[Window] = (), frame: Window | None = None, most: int | None = None
) -> dict[str, Array]:
    """`fidelity_statistics`, from round at most `most` points.

    If windows differ, `rivals` are those to be compared with, and `frame` is a shape that fits in all.
    """
    around, spacing = Surroundings(pattern, rivals, stream(pattern.n, "rivals")), pattern.spacing
    is_whole = not rivals and (most is None or pattern.n <= most)
    centres = around.rng.permutation(around.tree.data)[:most]
    offsets = (nearest_offsets(pattern, 16) if is_whole else around.nearest(centres, 16, skip=1))[0]

    def distances(k: int) -> Array:
        return _quantiles(lengths(offsets[:, k - 1]) / spacing)

    statistics = {f"nn{k}": distances(k) for k in (1, 3, 8) if k < pattern.n}
    statistics["nn"] = statistics["nn1"]
    if pattern.n > 16:
        statistics["knn"] = np.concatenate([distances(4), distances(16)])
    voids = lengths(around.nearest(probes(pattern.window), 1)[0][:, 0]) if rivals else void_distances(pattern)
    statistics["void"] = _quantiles(voids / spacing)
    for k in (k for k in (3, 6, 12) if k < pattern.n):
        shares = _roundness(offsets[:, :k])
        statistics[f"lin{k}"] = _quantiles(shares[:, -1])
        if pattern.window.dimension == 3 and k > 3:
            statistics[f"flat{k}"] = _quantiles(shares[:, 0])
    part = thinned(framed(pattern, frame) if frame else pattern, most)
    for order, bars in enumerate(alpha_diagrams(part)[1:], 1):
        lifetimes = np.sort(bars[:, 1] - bars[:, 0])[::-1][:_HOLES] / spacing
        statistics[f"h{order}"] = np.pad(lifetimes, (0, _HOLES - len(lifetimes)))
    return statistics | _pair_statistics(pattern, around, most)


def fidelity_ratios(
    observed: Statistics, samples: Sequence[Statistics], references: Sequence[Statistics]
) -> dict[str, float]:
    """By family, the samples' mean L1 distance to the observation over the true samples'."""
    return relative_distances(RATIOS, observed, samples, references)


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


def pooled(statistics: Sequence[Statistics], counts: Sequence[int]) -> dict[str, Array]:
    """Of several patterns as one, each weighing as many points as it has."""
    found = {}
    for name in dict.fromkeys(name for each in statistics for name in each):
        rows = np.array([each[name] for each in statistics if name in each])
        weights = np.array([count for each, count in zip(statistics, counts, strict=True) if name in each])
        if name.startswith(("h", "pcf", "L_")):
            found[name] = np.average(rows, axis=0, weights=weights)
        else:
            laws = np.hstack(list(rows.reshape(len(rows), -1, len(LEVELS))))
            shares = weights.repeat(len(LEVELS))
            found[name] = np.quantile(laws, LEVELS, axis=1, weights=shares, method="inverted_cdf").T.ravel()
    return found


def _quantiles(values: Array) -> Array:
    return np.quantile(np.sort(values), LEVELS)


def _roundness(offsets: Array) -> Array:
    """Each neighbourhood's lesser widths over its length. On a line all are 0, and on a plane the first."""
    widths = np.sqrt(np.linalg.eigvalsh(scatter(offsets)).clip(0))
    return widths[:, :-1] / np.where(widths[:, -1:] > 0, widths[:, -1:], 1)


def _pair_statistics(pattern: PointPattern, around: Surroundings, most: int | None) -> dict[str, Array]:
    dimension = pattern.window.dimension
    radii = RADII[dimension]
    if around.rivals:
        # No edge correction can restore pairs that lie further apart than a thin window is wide.
        places = around.rng.permutation(around.tree.data)[: most or _MOST_PLACES]
        counts = np.zeros(len(radii))
        for batch in np.array_split(places, -(-len(places) // _PLACES_AT_ONCE)):
            distances = lengths(around.within(batch, radii[-1] * pattern.spacing)[1])
            counts += np.searchsorted(np.sort(distances), radii * pattern.spacing, "right")
        k = (counts / len(places) - 1).clip(0) * pattern.n / (pattern.n - 1)
    else:
        k = (
            summary_function(for_pairs(pattern, most), "K_none", radii * pattern.spacing)
            / pattern.spacing**dimension
        )
    pcf = np.diff(k, prepend=0) / np.diff(ball_volume(radii, dimension), prepend=0)
    besag = ball_radius(k, dimension)
    return {"pcf": pcf[:_PCF_BINS], "L_short": besag[:_L_SHORT_BINS], "L_long": besag}
