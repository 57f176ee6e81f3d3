"""The Delaunay triangulation of a torus, and the persistence of its alpha complex.

gudhi has no periodic alpha complex in the plane, and its simplex tree cannot hold the loops and double
edges that sparse or clumped patterns have on a torus. On a surface, two union-find passes do the work.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import Delaunay, cKDTree

from ppgd.core import Array, RunError

_PROBES = 2500
_MERGE = 1e-6
"""Points closer than this share of the side count as one: Qhull cannot tell them apart."""
_JITTERS = (1e-9, 1e-7, 1e-5)
"""Shares of the side. The first breaks a lattice's ties; the others serve if Qhull still wavers."""


class Triangulation(NamedTuple):
    ends: Array
    """The two vertices of each edge."""
    sides: Array
    """The two triangles of each edge."""
    lengths: Array
    entries: Array
    """The radius at which each edge enters the alpha complex."""
    radii: Array
    """Each triangle's circumradius."""


def triangulate(positions: Array, box: Array) -> Triangulation:
    points = _merged(positions, box)
    rng = np.random.default_rng(0)
    for jitter in _JITTERS:
        # A random translation keeps a lattice's circumcentres off the border.
        moved = (points + box * rng.random(2) + jitter * box.max() * rng.normal(size=points.shape)) % box
        if (found := _within_margin(moved, box, _largest_void(moved, box))) is not None:
            return found
    raise RunError("The points could not be triangulated on the torus.")


def torus_bars(mesh: Triangulation, edge_values: Array, triangle_values: Array) -> tuple[Array, Array]:
    """Finite H0 and H1 bars. H1 is H0 of the dual graph, with time running backwards."""
    order = np.argsort(edge_values, kind="stable")
    vertices = np.zeros(len(mesh.radii) // 2)
    h0 = _merge_components(vertices, mesh.ends[order], edge_values[order])
    dual = _merge_components(-triangle_values, mesh.sides[order[::-1]], -edge_values[order[::-1]])
    return h0, -dual[:, ::-1]


def _merged(positions: Array, box: Array) -> Array:
    quantum = _MERGE * box.max()
    points = positions[np.unique(np.round(positions / quantum), axis=0, return_index=True)[1]]
    close = cKDTree(points, boxsize=box).query_pairs(quantum, output_type="ndarray")
    return np.delete(points, close[:, 1], axis=0)


def _largest_void(points: Array, box: Array) -> float:
    """A bound on the radius of any empty circle, and so on how far copies must reach past the border."""
    counts = np.ceil(box * np.sqrt(_PROBES / box.prod())).astype(int)
    grid = np.indices(counts).reshape(2, -1).T * (box / counts)
    return float(cKDTree(points % box, boxsize=box).query(grid)[0].max() + np.hypot(*box / counts) / 2)


def _within_margin(points: Array, box: Array, margin: float) -> Triangulation | None:
    """The triangulation, from periodic copies out to `margin`; or None if rounding has spoilt it."""
    reach = np.ceil(margin / box).astype(int)
    shifts = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1].reshape(2, -1).T
    copies = points + (shifts * box)[:, None]
    copy, vertex = np.nonzero((np.abs(copies - box / 2) <= box / 2 + margin).all(axis=2))
    padded = copies[copy, vertex]
    triangles = Delaunay(padded - box / 2).simplices
    centres, radii = _circumcircles(padded[triangles])
    kept = ((centres >= 0) & (centres < box)).all(axis=1)
    triangles, radii = triangles[kept], radii[kept]
    if len(triangles) != 2 * len(points) or radii.max() > margin:
        return None

    start, end, apex = (np.roll(triangles, turn, axis=1).ravel() for turn in range(3))
    # An edge is known by its vertices and the periods that it crosses, whichever copy shows it.
    crossing = (shifts[copy[end]] - shifts[copy[start]]) @ [4 * reach[1] + 1, 1]
    backward = (vertex[start] > vertex[end]) | ((vertex[start] == vertex[end]) & (crossing < 0))
    keys = np.stack([vertex[start], vertex[end], crossing], axis=1)
    keys[backward] = keys[backward][:, [1, 0, 2]] * [1, 1, -1]
    halves = np.lexsort(keys.T).reshape(-1, 2)
    if (keys[halves[:, 0]] != keys[halves[:, 1]]).any():
        return None

    lengths = np.linalg.norm(padded[start] - padded[end], axis=1)[halves[:, 0]]
    obtuse = ((padded[start] - padded[apex]) * (padded[end] - padded[apex])).sum(axis=1) < 0
    sides = halves // 3
    entries = np.where(obtuse[halves].any(axis=1), radii[sides].min(axis=1), lengths / 2)
    return Triangulation(keys[halves[:, 0], :2], sides, lengths, entries, radii)


def _circumcircles(corners: Array) -> tuple[Array, Array]:
    u, v = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    uu, vv = (u**2).sum(axis=0), (v**2).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = np.stack([v[1] * uu - u[1] * vv, u[0] * vv - v[0] * uu]) / (2 * (u[0] * v[1] - u[1] * v[0]))
    return corners[:, 0] + offset.T, np.hypot(*offset)


@njit(cache=True)
def _merge_components(births: Array, links: Array, times: Array) -> Array:
    """The (birth, death) of each component that a link joins to an elder one."""
    parent = np.arange(len(births))
    bars = np.empty((len(births), 2))
    count = 0
    for link in range(len(links)):
        elder, younger = _root(parent, links[link, 0]), _root(parent, links[link, 1])
        if elder != younger:
            if births[elder] > births[younger]:
                elder, younger = younger, elder
            parent[younger] = elder
            bars[count, 0], bars[count, 1] = births[younger], times[link]
            count += 1
    return bars[:count]


@njit(cache=True)
def _root(parent: Array, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
