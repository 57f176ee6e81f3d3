"""Distances to a window's border, and keeping points inside it."""

import numpy as np
import shapely
from numba import njit
from scipy.spatial import cKDTree

from ppgd.core import Array, Window
from ppgd.geometry._grid import Grid

_MOST_PIXELS = 4_000_000
_PIXELS_A_SPACING = 3


class Border:
    """The border of a window that holds points this far apart.

    A polygon's distances are read from a grid, so a step costs the same however many vertices it has.
    They are right up to `reach` from the border, and flat beyond.
    """

    def __init__(self, window: Window, spacing: float, reach: float) -> None:
        self.window = window
        self._spacing = spacing
        if not window.is_box:
            pixel = max(spacing / _PIXELS_A_SPACING, np.sqrt(np.prod(window.extent) / _MOST_PIXELS))
            self._grid = Grid(window, pixel, padding=8)
            self._depths = _signed_distances(self._grid, reach + 2 * pixel)

    def depth(self, positions: Array) -> tuple[Array, Array]:
        """The distance inside (negative outside), and the unit vector along which it grows."""
        if not self.window.is_box:
            return _interpolate(self._depths, self._grid.to_pixels(positions))
        inset = positions - self.window.origin
        gaps = np.hstack([inset, self.window.extent - inset])
        side = gaps.argmin(axis=1)
        return gaps[np.arange(len(side)), side], np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])[side]

    def reflect(self, positions: Array, before: Array) -> Array:
        """Escaped points mirrored in the border; those that this leaves outside go back to `before`."""
        if self.window.periodic:
            return self.window.wrap(positions)
        if self.window.is_box:
            extent = self.window.extent
            inset = positions - self.window.origin
            folded = self.window.origin + extent - np.abs(np.mod(inset, 2 * extent) - extent)
            return np.where((inset < 0) | (inset > extent), folded, positions)
        depth, inward = self.depth(positions)
        escaped = np.flatnonzero(depth < 0)
        mirrored = positions[escaped] - 2 * depth[escaped, None] * inward[escaped]
        kept = positions.copy()
        kept[escaped] = np.where(self.depth(mirrored)[0][:, None] >= 0, mirrored, before[escaped])
        return kept

    def settle(self, positions: Array, rng: np.random.Generator) -> Array:
        """Every point exactly inside: `reflect` knows a polygon only to a fraction of a spacing."""
        if self.window.is_box:
            return self.reflect(positions, positions)
        settled = positions.copy()
        shapely.prepare(self.window.shape)
        outside = np.flatnonzero(~shapely.intersects_xy(self.window.shape, positions))
        radius = 0.02 * self._spacing
        while len(outside):
            trials = positions[outside, None] + radius * rng.standard_normal((len(outside), 16, 2))
            inside = shapely.intersects_xy(self.window.shape, trials[..., 0], trials[..., 1])
            found = inside.any(axis=1)
            settled[outside[found]] = trials[found, inside[found].argmax(axis=1)]
            outside, radius = outside[~found], min(1.5 * radius, self.window.extent.max())
        return settled


def _signed_distances(grid: Grid, reach: float) -> Array:
    shape, centres = grid.window.shape, grid.centres()
    shapely.prepare(shape)
    outline = cKDTree(shapely.get_coordinates(shapely.segmentize(shape, grid.pixel[0] / 3)))
    distances = np.minimum(outline.query(centres, distance_upper_bound=reach)[0], reach)
    return np.where(shapely.intersects_xy(shape, centres), distances, -distances).reshape(grid.shape)


@njit(cache=True, nogil=True)
def _interpolate(depths: Array, pixels: Array) -> tuple[Array, Array]:
    rows, columns = depths.shape
    depth, inward = np.empty(len(pixels)), np.zeros((len(pixels), 2))
    for i in range(len(pixels)):
        x, y = min(max(pixels[i, 0], 0.0), columns - 1.001), min(max(pixels[i, 1], 0.0), rows - 1.001)
        column, row = int(x), int(y)
        x, y = x - column, y - row
        lower_slope = depths[row, column + 1] - depths[row, column]
        upper_slope = depths[row + 1, column + 1] - depths[row + 1, column]
        lower, upper = depths[row, column] + x * lower_slope, depths[row + 1, column] + x * upper_slope
        depth[i] = lower + y * (upper - lower)
        slope_x, slope_y = lower_slope + y * (upper_slope - lower_slope), upper - lower
        length = np.hypot(slope_x, slope_y)
        if length > 0:
            inward[i, 0], inward[i, 1] = slope_x / length, slope_y / length
    return depth, inward
