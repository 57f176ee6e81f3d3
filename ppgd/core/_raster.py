from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core._axes import as_positions
from ppgd.core._display import Shown, axes_or_new, plotting
from ppgd.core._errors import InputError
from ppgd.core._types import Array
from ppgd.core._window import Window, require_planar, require_window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SLACK = 1e-3
"""In cells. Raster headers round their corner and cell size."""
_MOST_CELLS_DRAWN = 2000


class Raster(Shown):
    """Values on a grid of cells that tile a rectangle, indexed [y, x] from the lowest y; NaN is missing.

    Args:
        values: a 2-D array. Masked and infinite cells are missing.
        extent: the rectangle of the cells' outer edges.
        classes: for a map of classes, the name that each value stands for.

    >>> Raster([[1, 2], [3, 4]], Window.rectangle(0, 2, 0, 2)).at([[0.5, 1.5], [2, 0], [3, 1]])
    array([ 3.,  2., nan])
    """

    def __init__(self, values: ArrayLike, extent: Window, classes: Mapping[float, str] | None = None) -> None:
        try:
            self.values = np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"A raster's values must be numbers: {error}.") from None
        if self.values.ndim != 2 or not self.values.size:
            raise InputError(
                f"A raster is a 2-D array with at least one cell; the shape is {self.values.shape}."
            )
        require_window(extent)
        if not (extent.is_box and extent.dimension == 2):
            raise InputError(f"A raster's extent is a rectangle, not {extent}.")
        self.values[np.isinf(self.values)] = np.nan
        self.values.flags.writeable = False
        self.extent = extent
        self.classes = dict(classes or {})

    @property
    def cell(self) -> Array:
        """A cell's width and height."""
        return self.extent.extent / self.values.shape[::-1]

    def at(self, positions: ArrayLike) -> Array:
        """Look up values.

        Args:
            positions: `n × 2` coordinates.

        Returns:
            The value of the cell under each; NaN outside the raster.
        """
        if (points := as_positions(positions)).shape[1] != 2:
            raise InputError("A raster exists only in the plane: it takes n × 2 positions.")
        counts = np.array(self.values.shape[::-1])
        cells = (points - self.extent.origin) / self.cell
        inside = ((cells >= -_SLACK) & (cells <= counts + _SLACK)).all(axis=1)
        column, row = cells.clip(0, counts - 1).astype(int).T
        return np.where(inside, self.values[row, column], np.nan)

    def covers(self, window: Window) -> bool:
        """Check that the raster is large enough.

        Args:
            window: A planar window.

        Returns:
            Whether the raster reaches over all of it.
        """
        require_planar(window, "A raster")
        below = self.extent.origin - window.origin
        above = window.origin + window.extent - self.extent.origin - self.extent.extent
        return bool((np.maximum(below, above) <= _SLACK * self.cell).all())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the values, with a colour bar. Missing cells are blank.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.

        Returns:
            The Axes.
        """
        step = max(self.values.shape) // _MOST_CELLS_DRAWN + 1
        plotting().plot_field(ax := axes_or_new(ax), self.values[::step, ::step], self.extent, label="value")
        return ax

    def __repr__(self) -> str:
        rows, columns = self.values.shape
        return f"<Raster: {columns:,} × {rows:,} cells over {self.extent}>"
