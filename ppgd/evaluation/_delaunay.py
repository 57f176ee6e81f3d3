"""The Delaunay complex of a torus, in the plane or in space, with its alpha filtration.

gudhi's Python has no periodic alpha complex, and its simplex tree cannot hold the loops and double edges that
sparse or clumped patterns have on a torus.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from ppgd.core import Array, RunError
from ppgd.estimators import lengths

_PROBES = {2: 2500, 3: 15_000}
_MERGE = 1e-6
"""Points closer than this share of the side count as one: Qhull cannot tell them apart."""
_ATTEMPTS = ((1e-9, "Qbb Qz Q0 Q5 Q8"), (1e-9, None), (1e-7, None), (1e-5, None))
"""A jitter, as a share of the side, which breaks a lattice's ties; and Qhull's options. The first attempt
skips Qhull's guards against rounding, which take a third of its time. Every result is checked."""


class Complex(NamedTuple):
    """Lists by dimension: vertices, edges, triangles and, in space, tetrahedra."""

    facets: list[Array]
    """For each simplex, the indices of those of one dimension less that bound it."""
    entries: list[Array]
    """The radius at which each simplex enters the alpha complex."""
    lengths: Array
    """Of the edges."""


def triangulate(positions: Array, box: Array) -> Complex:
    points = _merged(positions, box)
    rng = np.random.default_rng(0)
    for jitter, options in _ATTEMPTS:
        # A random translation keeps a lattice's circumcentres off the border.
        moved = points + box * rng.random(len(box)) + jitter * box.max() * rng.normal(size=points.shape)
        # A slight shear keeps the copies of one point off a common circle.
        shear = np.eye(len(box)) + jitter * rng.normal(size=(len(box), len(box)))
        if (found := _complex(moved % box, box, shear, options)) is not None:
            return found
    raise RunError("The points could not be triangulated on the torus.")


def _merged(positions: Array, box: Array) -> Array:
    quantum = _MERGE * box.max()
    cells = np.ravel_multi_index(
        np.round(positions / quantum).astype(int).T, [round(1 / _MERGE) + 1] * len(box)
    )
    points = positions[np.unique(cells, return_index=True)[1]]
    tree = cKDTree(points, boxsize=box)
    repeats = tree.query_pairs(quantum, output_type="ndarray")[:, 1]
    # In the tree's order, near points are near in memory, which speeds all that follows.
    return points[tree.indices[~np.isin(tree.indices, repeats)]]


def _padding(points: Array, box: Array) -> tuple[Array, Array]:
    """The points, and those of their periodic copies that an empty ball centred in the box could touch.

    Returns which point each is, and by how many periods it is moved.
    """
    counts = np.ceil(box * (_PROBES[len(box)] / box.prod()) ** (1 / len(box))).astype(int)
    probes = (np.indices(counts).reshape(len(box), -1).T + 0.5) * (box / counts)
    reaches = cKDTree(points % box, boxsize=box).query(probes)[0] + lengths(box / counts)
    periods = np.ceil(reaches.max() / box).astype(int)
    shifts = np.indices(2 * periods + 1).reshape(len(box), -1).T - periods
    shifts = shifts[shifts.any(axis=1)]
    copies = points + shifts[:, None] * box
    copy, vertex = np.nonzero(lengths((np.abs(copies - box / 2) - box / 2).clip(0)) <= reaches.max())
    tree, needed = cKDTree(copies[copy, vertex]), np.zeros(len(copy), dtype=bool)
    outer = reaches > np.minimum(probes, box - probes).min(axis=1)
    for touched in tree.query_ball_point(probes[outer], reaches[outer], return_sorted=False):
        needed[touched] = True
    at_home = np.zeros(points.shape, dtype=int)
    return np.append(np.arange(len(points)), vertex[needed]), np.vstack([at_home, shifts[copy[needed]]])


def _complex(points: Array, box: Array, shear: Array, options: str | None) -> Complex | None:
    """From periodic copies of the points; or None if rounding has spoilt the triangulation."""
    dimension, (vertex, shifts) = len(box), _padding(points, box)
    padded = (points[vertex] + (shifts - 0.5) * box) @ shear
    try:
        simplices = Delaunay(padded, qhull_options=options).simplices
    except QhullError:
        return None
    centres, radii = _circumspheres(padded[simplices])
    # Of the copies of a simplex, exactly one has its centre in the box.
    home = (centres + _middles(padded, simplices)) @ np.linalg.inv(shear)
    kept = (np.abs(home) < box / 2).all(axis=1)
    simplices, radii = simplices[kept], radii[kept]
    if not kept.any():
        return None

    codes = np.random.default_rng(0).integers(2**64, size=len(points) + dimension, dtype=np.uint64)
    names, places = codes[vertex], shifts.astype(np.uint64) @ codes[-dimension:]
    facets: list[Array] = []
    entries = [radii]
    for corners in range(dimension + 1, 2, -1):
        turns = np.stack([np.roll(simplices, turn, axis=1) for turn in range(corners)], axis=1)
        apexes, faces = turns[..., 0].ravel(), turns[..., 1:].reshape(-1, corners - 1)
        distinct, which = np.unique(_keys(names[faces.T], places[faces.T]), return_inverse=True)
        simplices = np.empty((len(distinct), corners - 1), dtype=int)
        simplices[which] = faces
        centres, radii = _circumspheres(padded[simplices])
        # A face whose own sphere holds an apex enters only with the first simplex that it bounds.
        to_apex = padded[apexes] - _middles(padded, faces) - centres[which]
        is_covered = np.bincount(which, lengths(to_apex) < radii[which]) > 0
        earliest = np.full(len(distinct), np.inf)
        np.minimum.at(earliest, which, np.repeat(entries[0], corners))
        facets.insert(0, which.reshape(-1, corners))
        entries.insert(0, np.where(is_covered, earliest, np.minimum(radii, earliest)))
    facets = [np.empty((len(points), 0), dtype=int), vertex[simplices], *facets]
    euler = sum((-1) ** order * len(each) for order, each in enumerate(facets))
    if euler or (np.bincount(facets[-1].ravel()) != 2).any():
        return None
    return Complex(facets, [np.zeros(len(points)), *entries], 2 * radii)


def _middles(points: Array, simplices: Array) -> Array:
    return points.take(simplices.T, axis=0).mean(axis=0)


def _keys(names: Array, places: Array) -> Array:
    """A hash of each face's vertices and the periods between them: the same whichever copy shows it."""
    mixed = names + places * np.uint64(len(names)) - places.sum(axis=0)
    for odd in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(odd)
    return (mixed ^ (mixed >> np.uint64(32))).sum(axis=0)


def _circumspheres(corners: Array) -> tuple[Array, Array]:
    """The least sphere through each simplex's corners: its centre, from their mean, and its radius."""
    sides = corners[:, 1:] - corners[:, :1]
    count, dimension = sides.shape[1:]
    if count == 1:
        return np.zeros_like(sides[:, 0]), lengths(sides[:, 0]) / 2
    # Cramer's rule in space serves every case: a triangle's centre lies in its own plane.
    u, v, *rest = np.pad(sides, ((0, 0), (0, 0), (0, 3 - dimension))).swapaxes(0, 1)
    normal = np.cross(u, v)
    w = rest[0] if rest else normal
    cofactors = (np.cross(v, w), np.cross(w, u), normal)[:count]
    total = sum(lengths(side)[:, None] ** 2 * each for side, each in zip((u, v, w), cofactors, strict=False))
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = (total / (2 * np.einsum("ij,ij->i", w, normal)[:, None]))[:, :dimension]
    return offset - np.ones(count) @ sides / (count + 1), lengths(offset)
