"""Cox processes on the edges or the walls of a Poisson–Voronoi tessellation."""

import itertools
import math
from abc import abstractmethod

import numpy as np

from ppgd.core import Array, NonNegative, Positive, Window, checked
from ppgd.processes._process import (
    Process,
    Realization,
    observe,
    padded_area,
    require_count,
    require_dimension,
)
from ppgd.processes._tessellation import points_on_edges, points_on_walls

# Each of these is by dimension.
_MAX_CELLS = {2: 500_000, 3: 100_000}
# In mean spacings of the nuclei. A place has no nucleus that near with probability exp(−16π), or 1e-22.
_MARGIN = {2: 4, 3: 2.29}
# The edges' length and the walls' area in a unit volume, at one cell per unit volume.
_EDGES = {2: 2, 3: 16 / 15 * (3 / 4) ** (1 / 3) * math.pi ** (5 / 3) * math.gamma(4 / 3)}
_WALLS = {2: 2, 3: (256 * math.pi / 3) ** (1 / 3) * math.gamma(5 / 3) / 2}


class _OnTessellation(Process):
    @checked
    def __init__(self, cells: Positive) -> None:
        self.cells = cells

    @abstractmethod
    def _intensity(self, dimension: int) -> float:
        """The mean number of points per unit area or volume."""

    @abstractmethod
    def _scatter(self, nuclei: Array, window: Window, rng: np.random.Generator) -> Array:
        """The positions in the window's bounding box."""

    def check(self, window: Window) -> None:
        require_dimension(window)
        cells = self.cells * padded_area(window, self._margin(window))
        require_count(cells, "cells", _MAX_CELLS[window.dimension])
        require_count(self._intensity(window.dimension) * padded_area(window, 0))

    def realize(self, window: Window, rng: np.random.Generator) -> Realization:
        self.check(window)
        nuclei = self._nuclei(window, rng)
        positions = self._scatter(nuclei, window, rng) if len(nuclei) > 1 else nuclei[:0]
        return Realization(observe(positions, window))

    def _margin(self, window: Window) -> float:
        return _MARGIN[window.dimension] / math.pow(self.cells, 1 / window.dimension)

    def _nuclei(self, window: Window, rng: np.random.Generator) -> Array:
        """Every nucleus whose cell can meet the bounding box, measured from the box's corner."""
        extent, margin, dimension = window.extent, self._margin(window), window.dimension
        shape = rng.poisson(self.cells * padded_area(window, margin)), dimension
        if not window.periodic:
            return rng.uniform(-margin, extent + margin, shape)
        shifts = extent * np.array(list(itertools.product((-1, 0, 1), repeat=dimension)))
        copies = (shifts[:, None] + extent * rng.random(shape)).reshape(-1, dimension)
        # On a torus that is narrower than a cell along some axes, the nearest nucleus may be further off.
        for narrow, section in enumerate(np.sort(extent).cumprod()[:-1], start=1):
            margin = max(margin, (16 * math.pi / (self.cells * section)) ** (1 / (dimension - narrow)))
        return copies[((copies > -margin) & (copies < extent + margin)).all(axis=1)]


class Voronoi(_OnTessellation):
    """Poisson points on the edges of a Poisson–Voronoi tessellation. In space they make a web of filaments.

    The intensity is 2·√cells·line_intensity in the plane, and 5.832·cells^⅔·line_intensity in space.

    Args:
        cells: The mean number of cells per unit area or volume.
        line_intensity: The mean number of points per unit length of edge.
    """

    @checked
    def __init__(self, cells: float, line_intensity: NonNegative) -> None:
        super().__init__(cells)
        self.line_intensity = line_intensity

    def _intensity(self, dimension: int) -> float:
        return _EDGES[dimension] * math.pow(self.cells, 1 - 1 / dimension) * self.line_intensity

    def _scatter(self, nuclei: Array, window: Window, rng: np.random.Generator) -> Array:
        return points_on_edges(nuclei, window, self.line_intensity, rng)


class VoronoiWalls(_OnTessellation):
    """Poisson points on the walls between the cells of a Poisson–Voronoi tessellation: a foam.

    The pattern's intensity is 2.910·∛cells·wall_intensity in space. In the plane the walls are the edges.

    Args:
        cells: The mean number of cells per unit volume.
        wall_intensity: The mean number of points per unit area of wall.
    """

    @checked
    def __init__(self, cells: float, wall_intensity: NonNegative) -> None:
        super().__init__(cells)
        self.wall_intensity = wall_intensity

    def _intensity(self, dimension: int) -> float:
        return _WALLS[dimension] * math.pow(self.cells, 1 / dimension) * self.wall_intensity

    def _scatter(self, nuclei: Array, window: Window, rng: np.random.Generator) -> Array:
        return points_on_walls(nuclei, window, self.wall_intensity, rng)
