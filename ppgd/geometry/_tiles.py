"""A spatial bootstrap that leaves the points where they are, and so makes no seams."""

import numpy as np

from ppgd.core import Array, Window
from ppgd.geometry._grid import Grid

_VARIANCE = 1.6
"""With 1, as for independent tiles, K gets 0.8 of its true spread: clusters straddle the tiles' edges."""


class TileWeights:
    """A random weight for each place: gamma, constant on tiles, and 1 on average over the window.

    Called with positions, it gives their weights.

    Args:
        window: What is tiled.
        across: How many tiles span a square of the window's area. In space there are as many tiles in all.
        rng: For the weights, and the tiling's shift.
    """

    def __init__(self, window: Window, across: int, rng: np.random.Generator) -> None:
        side = window.area ** (1 / window.dimension) / across ** (2 / window.dimension)
        self._window = window
        self._counts = np.maximum(np.rint(window.extent / side), 1).astype(int)
        self._shift = rng.random(window.dimension)
        self._weights = rng.gamma(1 / _VARIANCE, size=self._counts) + 1e-9
        grid = Grid(window, side / 8)
        self._weights /= np.average(self(grid.centres()), weights=grid.mask.ravel() + 1e-12)

    def __call__(self, positions: Array) -> Array:
        tiles = (positions - self._window.origin) / self._window.extent * self._counts + self._shift
        return self._weights[tuple((np.floor(tiles).astype(int) % self._counts).T)]
