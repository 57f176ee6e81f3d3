"""Persistence diagrams of a pattern, in its window's metric."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, RunError
from ppgd.evaluation._delaunay import torus_bars, triangulate
from ppgd.evaluation._neighbours import local, once_a_pattern, period, shortest

_BYTES_AN_EDGE = 200
"""What gudhi holds for each edge of a Rips graph while it collapses it."""
_SHORTEST_BAR = 1e-6
"""In mean spacings. Shorter bars come from rounding, or from the jitter that breaks ties."""


class Diagrams(NamedTuple):
    """Finite bars as `m × 2` (birth, death) arrays. Bars that never die are left out."""

    h0: Array
    h1: Array


@once_a_pattern
def alpha_diagrams(pattern: PointPattern) -> Diagrams:
    """The alpha complex's bars, as radii of the discs around the points."""
    if not pattern.window.periodic:
        return _tidy(*_planar_alpha_bars(local(pattern)), pattern.spacing)
    mesh = triangulate(local(pattern), pattern.window.extent)
    return _tidy(*torus_bars(mesh, mesh.entries, mesh.radii), pattern.spacing)


def rips_diagrams(pattern: PointPattern, *, memory_mb: float = 2000) -> Diagrams:
    """The Vietoris–Rips complex's bars, as edge lengths.

    Raises `RunError` if that would take more than `memory_mb`, or if the pattern's holes are so large
    that they cannot be told from the torus's own two loops.
    """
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
    return _tidy(*_bars(rips), pattern.spacing)


def _last_death(points: Array, box: Array | None) -> float:
    """An edge length by which every finite Rips bar has died."""
    if box is None:
        # Rips has filled a hole by twice the radius at which the discs fill it.
        h0, h1 = _planar_alpha_bars(points)
        return 2 * max(_finite(h0).max(initial=0), _finite(h1).max(initial=0))
    mesh = triangulate(points, box)
    longest = np.zeros(len(mesh.radii))
    np.maximum.at(longest, mesh.sides, mesh.lengths[:, None])
    h0, h1 = torus_bars(mesh, mesh.lengths, longest)
    return float(max(h0.max(initial=0), h1[h1[:, 1] > h1[:, 0]].max(initial=0)))


def _planar_alpha_bars(points: Array) -> tuple[Array, Array]:
    import gudhi

    h0, h1 = _bars(gudhi.AlphaComplex(points=points).create_simplex_tree())
    return np.sqrt(h0), np.sqrt(h1)


def _bars(simplices: Any) -> tuple[Array, Array]:
    simplices.compute_persistence(homology_coeff_field=2, persistence_dim_max=simplices.dimension() < 2)
    h0, h1 = (simplices.persistence_intervals_in_dimension(d).reshape(-1, 2) for d in (0, 1))
    return h0, h1


def _finite(bars: Array) -> Array:
    return bars[np.isfinite(bars[:, 1])]


def _tidy(h0: Array, h1: Array, spacing: float) -> Diagrams:
    return Diagrams(*(b[b[:, 1] - b[:, 0] > _SHORTEST_BAR * spacing] for b in (_finite(h0), _finite(h1))))
