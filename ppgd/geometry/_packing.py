"""Windows that fill little of their bounding box, moved into a smaller one: grids cost as much as the box."""

from typing import NamedTuple

import numpy as np
import shapely

from ppgd.core import Array, PointPattern, Window

_LEAST_GAIN, _LEAST_GAIN_BY_TURNING = 3, 2
_GAP = 10
"""In mean spacings: past the reach of every local statistic."""


class _Squeeze(NamedTuple):
    """The cuts part an axis into stretches, and each stretch moves back by its shift."""

    cuts: Array
    shifts: Array

    @classmethod
    def of(cls, lows: Array, highs: Array, gap: float) -> "_Squeeze":
        order = np.argsort(lows)
        starts, ends = lows[order], np.maximum.accumulate(highs[order])
        excess = starts[1:] - ends[:-1] - gap
        return cls((ends[:-1] + gap / 2)[excess > 0], np.append(0, excess[excess > 0].cumsum()))

    def apply(self, values: Array) -> Array:
        return values - self.shifts[np.searchsorted(self.cuts, values)]

    def undo(self, values: Array) -> Array:
        return values + self.shifts[np.searchsorted(self.cuts - self.shifts[:-1], values)]


class Packing:
    """A window turned by `angle`, with every empty stripe between its parts narrowed to `gap`.

    Distances up to `exact_within` are kept, and so is the order of the parts along each axis.

    Args:
        window: A planar window that fills little of its bounding box.
        gap: The width left between its parts.
        angle: In radians.
    """

    def __init__(self, window: Window, gap: float, angle: float) -> None:
        self._original = window
        self._turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        bounds = shapely.bounds(shapely.get_parts(shapely.transform(window.shape, self._turned)))
        self._x, self._y = (_Squeeze.of(bounds[:, axis], bounds[:, axis + 2], gap) for axis in (0, 1))
        self.exact_within = gap if len(self._x.cuts) or len(self._y.cuts) else np.inf
        # The empty buffer mends rings that touched, and that rounding has made cross.
        region = shapely.transform(window.shape, self.pack_positions).buffer(0)
        is_box = region.area > (1 - 1e-9) * region.envelope.area
        self.window = Window.polygon(region.envelope if is_box else region, units=window.units)

    @classmethod
    def of(cls, window: Window, gap: float) -> "Packing | None":
        """Find a packing that is worth its while.

        Args:
            window: Any window.
            gap: The width to leave between its parts.

        Returns:
            The packing; None unless the bounding box would shrink several times over.
        """
        if window.is_box or window.extent.prod() < _LEAST_GAIN * window.area:
            return None
        corners = shapely.get_coordinates(shapely.oriented_envelope(window.shape))
        x, y = corners[1] - corners[0]
        upright, turned = cls(window, gap, 0.0), cls(window, gap, float(np.arctan2(y, x)))

        def box(of: Window) -> float:
            return float((of.extent + gap).prod())

        best = turned if _LEAST_GAIN_BY_TURNING * box(turned.window) < box(upright.window) else upright
        return best if _LEAST_GAIN * box(best.window) < box(window) else None

    @classmethod
    def around(cls, pattern: PointPattern) -> "Packing | None":
        """Pack with a gap that neither neighbours nor wavelets reach across.

        Args:
            pattern: It gives the window and the spacing.

        Returns:
            The packing, or None, as for `of`.
        """
        return cls.of(pattern.window, max(_GAP * pattern.spacing, np.sqrt(pattern.window.area) / 4))

    def pack(self, pattern: PointPattern) -> PointPattern:
        """Move a pattern into the packed window.

        Args:
            pattern: In the original window.

        Returns:
            The same points and marks, in the packed one.
        """
        return _placed(self.pack_positions(pattern.positions), self.window, pattern)

    def unpack(self, pattern: PointPattern) -> PointPattern:
        """Undo `pack`.

        Args:
            pattern: In the packed window.

        Returns:
            The same points and marks, in the original one.
        """
        return _placed(self.unpack_positions(pattern.positions), self._original, pattern)

    def pack_positions(self, positions: Array) -> Array:
        """As `Packing.pack`, for an array of coordinates."""
        x, y = self._turned(positions).T
        return np.column_stack([self._x.apply(x), self._y.apply(y)])

    def unpack_positions(self, positions: Array) -> Array:
        """As `Packing.unpack`, for an array of coordinates."""
        x, y = positions.T
        return np.column_stack([self._x.undo(x), self._y.undo(y)]) @ self._turn.T + self._original.origin

    def _turned(self, positions: Array) -> Array:
        return (positions - self._original.origin) @ self._turn


def _placed(positions: Array, window: Window, like: PointPattern) -> PointPattern:
    """Rounding can carry a point on the border just over it."""
    outside = ~window.contains(positions)
    ways_back = shapely.shortest_line(window.shape, shapely.points(positions[outside]))
    positions[outside] = shapely.get_coordinates(ways_back)[::2]
    return PointPattern(positions, window, like.marks)
