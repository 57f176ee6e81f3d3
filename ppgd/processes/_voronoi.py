import itertools
import math

import numpy as np
from scipy import spatial

from ppgd.core import Array, Window, require_number
from ppgd.fields import require_planar
from ppgd.processes._process import Process, Realization, observe, padded_area, require_count

_MAX_CELLS = 500_000
# In mean spacings of the nuclei. A place has no nucleus that near with probability exp(−16π), or 1e-22.
_MARGIN = 4


class Voronoi(Process):
    """A Cox process on the edges of a Poisson–Voronoi tessellation with `cells` cells per unit area.

    Edges carry `line_intensity` points per unit length, which makes 2·√cells·line_intensity per unit area.
    """

    def __init__(self, cells: float, line_intensity: float) -> None:
        self.cells = require_number("cells", cells, above=0)
        self.line_intensity = require_number("line_intensity", line_intensity, at_least=0)
        self._margin = _MARGIN / math.sqrt(self.cells)

    def check(self, window: Window) -> None:
        require_planar(window, "The Voronoi process")
        require_count(self.cells * padded_area(window, self._margin), "cells", _MAX_CELLS)
        require_count(2 * math.sqrt(self.cells) * self.line_intensity * padded_area(window, 0))

    def realize(self, window: Window, rng: np.random.Generator) -> Realization:
        self.check(window)
        starts, steps = _edges_in_box(self._nuclei(window, rng), window.extent)
        counts = rng.poisson(self.line_intensity * np.linalg.norm(steps, axis=1))
        edge = rng.permutation(np.repeat(np.arange(len(counts)), counts))
        positions = window.origin + starts[edge] + steps[edge] * rng.random((len(edge), 1))
        return Realization(observe(positions, window))

    def _nuclei(self, window: Window, rng: np.random.Generator) -> Array:
        """Every nucleus whose cell can meet the bounding box, measured from the box's corner."""
        extent, margin = window.extent, self._margin
        count = rng.poisson(self.cells * padded_area(window, margin))
        if not window.periodic:
            return rng.uniform(-margin, extent + margin, (count, 2))
        shifts = extent * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
        copies = (shifts[:, None] + extent * rng.random((count, 2))).reshape(-1, 2)
        # On a torus narrower than a cell, the nearest nucleus may be further off than in the plane.
        margin = max(margin, _MARGIN**2 * math.pi / (self.cells * extent.min()))
        return copies[((copies > -margin) & (copies < extent + margin)).all(axis=1)]


def _edges_in_box(nuclei: Array, extent: Array) -> tuple[Array, Array]:
    """The start and the vector of each Voronoi edge's part in the box from 0 to `extent`."""
    if len(nuclei) < 2:
        return np.empty((0, 2)), np.empty((0, 2))
    # Four far nuclei close every cell, and are too far to own any of the box.
    scale = max(np.abs(nuclei).max(), extent.max())
    diagram = spatial.Voronoi(np.vstack([nuclei / scale, 8 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])]))
    ridges = np.array(diagram.ridge_vertices)
    ends = scale * diagram.vertices[ridges[(ridges >= 0).all(axis=1)]]
    starts, steps = ends[:, 0], ends[:, 1] - ends[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.stack([-starts / steps, (extent - starts) / steps])
    enter = crossings.min(axis=0).max(axis=1).clip(0, 1)
    leave = crossings.max(axis=0).min(axis=1).clip(0, 1)
    seen = enter < leave
    return (starts + enter[:, None] * steps)[seen], ((leave - enter)[:, None] * steps)[seen]
