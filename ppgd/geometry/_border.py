"""Distances to a window's border, and keeping points inside it. Positions are arrays or tensors."""

import math

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ppgd.core import Array, Window
from ppgd.geometry._arrays import Batch, library, like
from ppgd.geometry._grid import Grid

_MOST_PIXELS = 4_000_000
_PIXELS_A_SPACING = 3


def shortest(offsets: Batch, window: Window) -> Batch:
    """Differences of positions, the short way round a periodic window.

    Args:
        offsets: an array or a tensor, whose last axis holds the coordinates.
        window: another than a periodic one leaves them as they are.

    Returns:
        The same kind of array.
    """
    if not window.periodic:
        return offsets
    extent = like(window.extent, offsets)
    return offsets - extent * (offsets / extent).round()


class Border:
    """The border of a window.

    A polygon's distances are read from a grid, so a step costs the same however many vertices it has.

    Args:
        window: the window.
        spacing: the mean distance between its points, which sets the precision.
        reach: a polygon's distances are right up to this, and flat beyond.
        without: a part of the window that points must stay out of.
    """

    def __init__(self, window: Window, spacing: float, reach: float, without: Window | None = None) -> None:
        self.window = window
        self._spacing, self._origin, self._extent = spacing, window.origin, window.extent
        self._without = None if without is None else Border(without, spacing, reach)
        if not window.is_box:
            pixel = max(spacing / _PIXELS_A_SPACING, np.sqrt(np.prod(window.extent) / _MOST_PIXELS))
            self._grid = Grid(window, pixel, padding=2 * math.ceil(reach / pixel) + 8)
            self._depths = {"numpy": _signed_distances(self._grid, reach + 2 * pixel)}

    def depth(self, positions: Batch) -> tuple[Batch, Batch]:
        """Measure how far inside positions are.

        Args:
            positions: An array or a tensor of coordinates.

        Returns:
            The distance inside (negative outside), and the unit vector along which it grows.
        """
        xp, measure = library(positions), self._box_depth if self.window.is_box else self._polygon_depth
        if self._without is None:
            return measure(positions)
        if self.window.periodic:
            middle = like(self._without._origin + self._without._extent / 2, positions)
            barred, outward = self._without.depth(middle + shortest(positions - middle, self.window))
            return -barred, -outward
        (depth, inward), (barred, outward) = measure(positions), self._without.depth(positions)
        return xp.minimum(depth, -barred), xp.where((depth < -barred)[..., None], inward, -outward)

    def reflect(self, positions: Batch, before: Batch) -> Batch:
        """Mirror escaped points in the border.

        Args:
            positions: After a step.
            before: Before it, all inside.

        Returns:
            The new positions. Those that the mirror leaves outside go back to `before`.
        """
        xp, folded = library(positions), self._folded(positions)
        if self.window.is_box and self._without is None:
            return folded
        depth, inward = self.depth(folded)
        mirrored = self._folded(folded - 2 * depth.clip(max=0)[..., None] * inward)
        return xp.where((self.depth(mirrored)[0] >= 0)[..., None], mirrored, before)

    def allows(self, positions: Array) -> Array:
        """Which positions are exactly inside.

        :meta private:
        """
        if self.window.is_box:
            inside = self.window.contains(positions)
        else:
            shapely.prepare(self.window.shape)
            inside = shapely.intersects_xy(self.window.shape, positions)
        return inside if self._without is None else inside & ~self._without.window.contains(positions)

    def settle(self, positions: Array, rng: np.random.Generator) -> Array:
        """Bring every point exactly inside: `reflect` knows a polygon only to a fraction of a spacing.

        Args:
            positions: Coordinates inside the window, or close to it.
            rng: For the small moves.

        Returns:
            The new positions.
        """
        settled = np.array(self._folded(positions))
        outside, radius = np.flatnonzero(~self.allows(settled)), 0.02 * self._spacing
        while len(outside):
            trials = settled[outside, None] + radius * rng.standard_normal(
                (len(outside), 16, settled.shape[1])
            )
            inside = self.allows(trials.reshape(-1, settled.shape[1])).reshape(-1, 16)
            found = inside.any(axis=1)
            settled[outside[found]] = trials[found, inside[found].argmax(axis=1)]
            outside, radius = outside[~found], min(1.5 * radius, self._extent.max())
        return settled

    def _folded(self, positions: Batch) -> Batch:
        """Wrapped around a periodic box, or mirrored in the sides of another."""
        if not self.window.is_box:
            return positions
        xp, origin, extent = library(positions), like(self._origin, positions), like(self._extent, positions)
        inset, span = positions - origin, extent * (1 if self.window.periodic else 2)
        within = inset - span * xp.floor(inset / span)
        moved = origin + (within if self.window.periodic else extent - abs(within - extent))
        return xp.where((inset < 0) | (inset > extent), moved, positions)

    def _box_depth(self, positions: Batch) -> tuple[Batch, Batch]:
        xp, half = library(positions), like(self._extent / 2, positions)
        from_middle = positions - like(self._origin, positions) - half
        gaps = half - abs(from_middle)
        depth = gaps[..., 0]
        for axis in range(1, gaps.shape[-1]):
            depth = xp.minimum(depth, gaps[..., axis])
        return depth, -xp.sign(from_middle) * (gaps == depth[..., None])

    def _polygon_depth(self, positions: Batch) -> tuple[Batch, Batch]:
        xp, grid, (rows, columns) = library(positions), self._grid, self._grid.shape
        if (device := "numpy" if xp is np else str(positions.device)) not in self._depths:
            self._depths[device] = like(self._depths["numpy"], positions)
        pixels = (positions - like(grid.origin, positions)) / float(grid.pixel[0])
        x, y = pixels[..., 0].clip(0, columns - 1.001), pixels[..., 1].clip(0, rows - 1.001)
        column, row = xp.floor(x), xp.floor(y)
        place, depths = row * columns + column, self._depths[device]
        corner, x, y = place.astype(int) if xp is np else place.long(), x - column, y - row
        lower, upper = depths[corner], depths[corner + columns]
        lower_slope, upper_slope = depths[corner + 1] - lower, depths[corner + columns + 1] - upper
        lower, upper = lower + x * lower_slope, upper + x * upper_slope
        slope_x, slope_y = lower_slope + y * (upper_slope - lower_slope), upper - lower
        length = xp.sqrt(slope_x**2 + slope_y**2) + 1e-300
        return lower + y * slope_y, xp.stack([slope_x / length, slope_y / length], -1)


def _signed_distances(grid: Grid, reach: float) -> Array:
    shape, centres = grid.window.shape, grid.centres()
    shapely.prepare(shape)
    outline = cKDTree(shapely.get_coordinates(shapely.segmentize(shape, grid.pixel[0] / 3)))
    distances = np.minimum(outline.query(centres, distance_upper_bound=reach)[0], reach)
    return np.where(shapely.intersects_xy(shape, centres), distances, -distances)
