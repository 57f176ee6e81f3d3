"""A spatial bootstrap that leaves the points where they are, and so makes no seams."""

import numpy as np

from ppgd.core import Array, Window
from ppgd.geometry._grid import Grid

_VARIANCE = 1.6
"""With 1, as for independent tiles, K gets 0.8 of its true spread: clusters straddle the tiles' edges."""
_MOST_SPREAD = 0.15
"""The most relative deviation that the weights may give the count: a few tiles are a poor sample."""


class TileWeights:
    """A random weight for each place: gamma, constant on tiles, and 1 on average over the window.

    Called with positions, it gives their weights.

    Args:
        window: What is tiled.
        across: How many tiles span a square of the window's area. In space there are as many tiles in all.
        rng: For the weights, and the tiling's shift.
        points: If a few tiles hold most of them, the weights vary less.
        strength: The factor on the weights' differences from 1.
    """

    def __init__(
        self,
        window: Window,
        across: int,
        rng: np.random.Generator,
        points: Array | None = None,
        strength: float = 1.0,
    ) -> None:
        side = window.area ** (1 / window.dimension) / across ** (2 / window.dimension)
        self._window = window
        self._counts = np.maximum(np.rint(window.extent / side), 1).astype(int)
        self._shift = rng.random(window.dimension)
        grid, variance = Grid(window, side / 8), _VARIANCE
        tiles, cover = self._tiles(grid.centres()), grid.mask.ravel() + 1e-12
        areas = np.bincount(tiles, cover, self._counts.prod()) / cover.sum()
        if points is not None:
            excess = np.bincount(self._tiles(points), minlength=len(areas)) / len(points) - areas
            variance = min(variance, _MOST_SPREAD**2 / (excess @ excess + 1e-12))
        weights = rng.gamma(1 / variance, size=len(areas)) + 1e-9
        self._weights = strength * (weights / (weights @ areas)) + (1 - strength)

    def __call__(self, positions: Array) -> Array:
        return self._weights[self._tiles(positions)]

    def _tiles(self, positions: Array) -> Array:
        tiles = (positions - self._window.origin) / self._window.extent * self._counts + self._shift
        return np.ravel_multi_index(tuple(np.floor(tiles).astype(int).T), tuple(self._counts), mode="wrap")
