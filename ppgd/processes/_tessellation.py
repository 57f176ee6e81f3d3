"""Poisson points on the edges or walls of a Voronoi tessellation in a box. Nuclei count from its corner."""

import itertools

import numpy as np
from scipy import spatial

from ppgd.core import Array, Window


def points_on_edges(nuclei: Array, box: Window, intensity: float, rng: np.random.Generator) -> Array:
    """`intensity` is per unit length."""
    starts, steps = edges_in_box(nuclei, box.extent)
    edge = _owners(intensity * np.linalg.norm(steps, axis=1), rng)
    return box.origin + starts[edge] + steps[edge] * rng.random((len(edge), 1))


def points_on_walls(nuclei: Array, box: Window, intensity: float, rng: np.random.Generator) -> Array:
    """`intensity` is per unit area of wall (per unit length in the plane).

    Points fall on a patch of each wall's plane that holds the wall, and those on the wall itself stay.
    """
    extent = box.extent
    vertices, walls, pairs = _walls(nuclei, extent)
    corners = vertices[np.concatenate(walls)]
    firsts = np.cumsum([0, *map(len, walls[:-1])])
    low = np.minimum.reduceat(corners, firsts).clip(0, extent)
    high = np.maximum.reduceat(corners, firsts).clip(0, extent)
    seen = (low < high).all(axis=1)
    low, sides, pairs = low[seen], (high - low)[seen], pairs[seen]
    middles, normals = nuclei[pairs].mean(axis=1), nuclei[pairs[:, 1]] - nuclei[pairs[:, 0]]
    # The patch lies over one face of the wall's bounding box: the face that makes it smallest.
    with np.errstate(divide="ignore"):
        areas = (sides.prod(axis=1) * np.linalg.norm(normals, axis=1))[:, None] / np.abs(sides * normals)
    wall = _owners(intensity * areas.min(axis=1), rng)
    points = low[wall] + sides[wall] * rng.random((len(wall), len(extent)))
    rows, axis = np.arange(len(wall)), areas.argmin(axis=1)[wall]
    points[rows, axis] += ((middles[wall] - points) * normals[wall]).sum(axis=1) / normals[wall, axis]
    on_wall = (spatial.cKDTree(nuclei).query(points)[1][:, None] == pairs[wall]).any(axis=1)
    return box.origin + points[on_wall & ((points >= 0) & (points < extent)).all(axis=1)]


def edges_in_box(nuclei: Array, extent: Array) -> tuple[Array, Array]:
    """The start and the vector of each edge's part in the box."""
    vertices, walls, _ = _walls(nuclei, extent)
    if len(extent) == 2:
        ends = vertices[np.array(walls)]
    else:
        # Qhull lists a wall's corners in their order around it. Three walls share each edge.
        sides = [side for wall in walls for side in itertools.pairwise([*wall, wall[0]])]
        ends = vertices[np.unique(np.sort(sides, axis=1), axis=0)]
    starts, steps = ends[:, 0], ends[:, 1] - ends[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.stack([-starts / steps, (extent - starts) / steps])
    enter = crossings.min(axis=0).max(axis=1).clip(0, 1)
    leave = crossings.max(axis=0).min(axis=1).clip(0, 1)
    seen = enter < leave
    return (starts + enter[:, None] * steps)[seen], ((leave - enter)[:, None] * steps)[seen]


def _walls(nuclei: Array, extent: Array) -> tuple[Array, list[list[int]], Array]:
    """The vertices; then, for each wall between two nuclei, its corners and those nuclei, by index."""
    # Far nuclei close every cell, and are too far to own any of the box.
    scale, axes = max(np.abs(nuclei).max(), extent.max()), np.eye(len(extent))
    diagram = spatial.Voronoi(np.vstack([nuclei / scale, 8 * axes, -8 * axes]))
    inner = (diagram.ridge_points < len(nuclei)).all(axis=1)
    walls = list(itertools.compress(diagram.ridge_vertices, inner))
    return scale * diagram.vertices, walls, diagram.ridge_points[inner]


def _owners(means: Array, rng: np.random.Generator) -> Array:
    """Each index a Poisson number of times, shuffled so that a file's first rows are a fair sample."""
    return rng.permutation(np.repeat(np.arange(len(means)), rng.poisson(means)))
