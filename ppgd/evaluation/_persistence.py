"""Persistence diagrams of a pattern, in its window's metric."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, RunError
from ppgd.estimators import local, once_a_pattern, period, shortest
from ppgd.evaluation._delaunay import triangulate
from ppgd.evaluation._torus_bars import torus_bars

_BYTES_AN_EDGE = 200
"""What gudhi holds for each edge of a Rips graph while it collapses it."""
_SHORTEST_BAR = 1e-6
"""In mean spacings. Shorter bars come from rounding, or from the jitter that breaks ties."""


class Diagrams(NamedTuple):
    """Finite bars as `m × 2` (birth, death) arrays: of pieces, and of loops."""

    h0: Array
    h1: Array


class SpatialDiagrams(NamedTuple):
    """The same in space, where there are cavities too."""

    h0: Array
    h1: Array
    h2: Array


@once_a_pattern
def alpha_diagrams(pattern: PointPattern) -> Diagrams | SpatialDiagrams:
    """The finite bars of the alpha complex: the radii at which each feature is born and dies."""
    if pattern.n == 0:
        return _tidy([np.empty((0, 2))] * pattern.window.dimension, 1)
    if not pattern.window.periodic:
        return _tidy(_open_alpha_bars(local(pattern)), pattern.spacing)
    mesh = triangulate(local(pattern), pattern.window.extent)
    return _tidy(torus_bars(mesh.facets, mesh.entries), pattern.spacing)


def rips_diagrams(pattern: PointPattern, *, memory_mb: float = 2000) -> Diagrams | SpatialDiagrams:
    """The finite bars of the Vietoris–Rips complex, in edge lengths.

    RunError in space, past `memory_mb`, or if holes are too large to be told from the torus's own loops.
    """
    if pattern.window.dimension != 2:
        raise RunError("the Rips complex is too large for the cavities of a 3-D pattern")
    if pattern.n == 0:
        return alpha_diagrams(pattern)
    import gudhi

    box = period(pattern.window)
    points = np.unique(local(pattern), axis=0)
    reach = _last_death(points, box) + 10 * _SHORTEST_BAR * pattern.spacing
    if box is not None and reach >= box.min() / 3:
        raise RunError("holes reach a third of the torus, where Rips mixes them with the torus's own loops")
    tree = cKDTree(points, boxsize=box)
    needed = _BYTES_AN_EDGE * tree.count_neighbors(tree, reach) / 2 / 1e6
    if needed > memory_mb:
        raise RunError(f"Rips would need {needed:,.0f} MB, over the limit of {memory_mb:,g} MB")

    pairs = tree.query_pairs(reach, output_type="ndarray")
    lengths = np.linalg.norm(shortest(points[pairs[:, 0]] - points[pairs[:, 1]], box), axis=1)
    rips = gudhi.SimplexTree()
    rips.insert_batch(np.arange(len(points))[None], np.zeros(len(points)))
    rips.insert_batch(pairs.T, lengths)
    rips.collapse_edges()
    rips.expansion(2)
    return _tidy(_bars(rips, 2), pattern.spacing)


def _last_death(points: Array, box: Array | None) -> float:
    """An edge length by which every finite Rips bar has died."""
    if box is None:
        # Rips has filled a hole by twice the radius at which the discs fill it.
        return 2 * max(_finite(bars).max(initial=0) for bars in _open_alpha_bars(points))
    mesh = triangulate(points, box)
    h0, h1 = torus_bars(
        mesh.facets, [mesh.entries[0], mesh.lengths, mesh.lengths[mesh.facets[2]].max(axis=1)]
    )
    return float(max(h0.max(initial=0), h1[h1[:, 1] > h1[:, 0]].max(initial=0)))


def _open_alpha_bars(points: Array) -> list[Array]:
    import gudhi

    squared = _bars(gudhi.AlphaComplex(points=points).create_simplex_tree(), points.shape[1])
    return [np.sqrt(bars) for bars in squared]


def _bars(simplices: Any, count: int) -> list[Array]:
    simplices.compute_persistence(homology_coeff_field=2, persistence_dim_max=simplices.dimension() < count)
    return [simplices.persistence_intervals_in_dimension(order).reshape(-1, 2) for order in range(count)]


def _finite(bars: Array) -> Array:
    return bars[np.isfinite(bars[:, 1])]


def _tidy(diagrams: Sequence[Array], spacing: float) -> Diagrams | SpatialDiagrams:
    kept = [bars[bars[:, 1] - bars[:, 0] > _SHORTEST_BAR * spacing] for bars in map(_finite, diagrams)]
    return Diagrams(*kept) if len(kept) == 2 else SpatialDiagrams(*kept)
