"""What the arrangement of marks sees of the positions: pairs by range, and points by local density."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ppgd.core import Array, PointPattern
from ppgd.geometry import NeighbourLists, Symmetry

_NEAR_BANDS = np.array([0, 1, 1, 2, 2, 2, 2, 2])
"""The band of a point's first, second... neighbour."""
_FAR_LAGS = (6, 24, 96, 384, 1536)
"""A far band pairs points that are between one of these and the next apart along a space-filling curve."""
_DENSITY_RANKS = (1, 4, 16)
_DENSITY_LEVELS = 5
_CURVE_BITS = 20


class Graph(NamedTuple):
    """Statistics come in layers: one for each band of pairs, and then one for each measure of density."""

    starts: Array
    """Point i's pairs are entries starts[i] to starts[i + 1] of the next two. Each is listed twice."""
    others: Array
    bands: Array
    levels: Array
    """Each point's quantile class in each measure of density."""
    layers: int


class Sites:
    """Patterns that are to be compared give the same `fewest`, the smaller count, and get the same layers."""

    def __init__(self, pattern: PointPattern, fewest: int) -> None:
        self._positions = pattern.positions
        ranks = np.minimum(np.arange(1, max(_DENSITY_RANKS) + 1), fewest - 1).tolist()
        nearest = NeighbourLists(pattern.window, pattern.spacing, ranks)(pattern.positions)
        self._near = nearest.point[: len(_NEAR_BANDS)].astype(np.int32)
        self._lags = [lag for lag in _FAR_LAGS if lag <= fewest / 2]
        distances = nearest.distance[np.array(_DENSITY_RANKS) - 1].T
        self._levels = distances.argsort(axis=0, kind="stable").argsort(axis=0) * _DENSITY_LEVELS // pattern.n
        far = max(len(self._lags) - 1, 0)
        self.layer_weights = np.array([4.0, 1.0, 1.0] + [1.0] * far + [1.0] * len(_DENSITY_RANKS))

    def graph(self, rng: np.random.Generator) -> Graph:
        """Every point with its nearest neighbours, and with two points at random in each far band."""
        n, partners, bands = len(self._positions), [*self._near], [*_NEAR_BANDS]
        for order in (curve_order(self._positions, rng) for _ in range(2)):
            for band, (low, high) in enumerate(zip(self._lags, self._lags[1:], strict=False)):
                partners.append(np.empty(n, np.int32))
                partners[-1][order] = order[(np.arange(n) + rng.integers(low, high, n)) % n]
                bands.append(_NEAR_BANDS[-1] + 1 + band)
        lists = _both_ways(np.stack(partners, axis=1), np.array(bands))
        return Graph(*lists, np.ascontiguousarray(self._levels), len(self.layer_weights))


def curve_order(positions: Array, rng: np.random.Generator) -> Array:
    """The points in the order in which a space-filling curve, turned, scaled and moved at random, meets them.

    It is Hilbert's in the plane, and the Z-order in space.
    """
    if len(positions) < 2:
        return np.arange(len(positions))
    dimension = positions.shape[1]
    points = (positions - positions[0]) @ Symmetry(0, False).draw(1, rng, dimension)[0]
    points -= points.min(axis=0)
    unit = points / (points.max() or 1) * rng.uniform(0.25, 0.5) + rng.uniform(0, 0.5, dimension)
    cells = (unit * 2**_CURVE_BITS).astype(np.int64)
    if dimension == 2:
        return np.argsort(_hilbert(cells), kind="stable")
    return np.argsort(
        sum((cells >> bit & 1) @ [1, 2, 4] << 3 * bit for bit in range(_CURVE_BITS)), kind="stable"
    )


def _hilbert(cells: Array) -> Array:
    keys, (x, y) = np.zeros(len(cells), np.int64), cells.T.astype(np.int32)
    for bit in reversed(range(_CURVE_BITS)):
        right, up = (x >> bit) & 1, (y >> bit) & 1
        keys = 4 * keys + ((3 * right) ^ up)
        turn = (x ^ y ^ -right) & (up - 1)  # The lower quadrants swap x and y, and the right one flips both.
        x, y = x ^ turn, y ^ turn
    return keys


def _both_ways(partners: Array, bands: Array) -> tuple[Array, Array, Array]:
    n, width = partners.shape
    pairs = np.column_stack([np.arange(n, dtype=np.int32).repeat(width), partners.ravel()])
    # Row k holds pair k's two ends, so column i lists the pairs of point i.
    ends = sparse.csr_array((pairs[:, ::-1].ravel(), pairs.ravel(), np.arange(0, pairs.size + 1, 2))).tocsc()
    return (
        ends.indptr.astype(np.int64),
        ends.data.view(np.uint32),
        bands.astype(np.uint8)[ends.indices % width],
    )
