"""Statistics on the unit torus that no energy computes, to judge samples by more than what they match."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

from ppgd import PointPattern
from ppgd.core import Array

_LEVELS = (np.arange(100) + 0.5) / 100


def other_statistics(pattern: PointPattern) -> dict[str, Array]:
    points, n = pattern.positions, pattern.n
    copies = np.concatenate([points + shift for shift in np.indices((3, 3)).reshape(2, -1).T - 1])
    near = np.flatnonzero((np.abs(copies - 0.5) < 0.8).all(axis=1))
    corners = near[Delaunay(copies[near]).simplices]
    corners = corners[(copies[corners].mean(axis=1) // 1 == 0).all(axis=1)]
    sides = (copies[corners] - np.roll(copies[corners], 1, axis=1)) @ [1, 1j] / pattern.spacing
    areas = np.abs((sides[:, 0] * sides[:, 1].conj()).imag) / 2
    least_sines = 2 * areas / np.sort(np.abs(sides), axis=1)[:, 1:].prod(axis=1)
    edges, first = np.unique(corners % n * n + np.roll(corners % n, 1, axis=1), return_index=True)
    tree = minimum_spanning_tree(sparse.csr_array((np.abs(sides).ravel()[first], divmod(edges, n)), (n, n)))
    nearest = cKDTree(points, boxsize=1).query(points, 5)[1][:, 1:]
    mutual = [(nearest[nearest[:, k], : k + 1] == np.arange(n)[:, None]).any(axis=1).mean() for k in range(4)]
    quadrats = [np.histogram2d(*points.T, side, [(0, 1), (0, 1)])[0].var() for side in (4, 8, 16, 32)]
    return {
        "triangle areas": np.quantile(np.sqrt(areas), _LEVELS),
        "triangle angles": np.quantile(np.arcsin(least_sines.clip(0, 1)), _LEVELS),
        "spanning tree": np.quantile(tree.data, _LEVELS),
        "mutual neighbours": np.array(mutual),
        "quadrat variance": np.log(quadrats),
    }
