from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core._axes import as_positions, named_columns
from ppgd.core._checks import require_mark, require_rng, require_type
from ppgd.core._crs import crs_name, is_local_plane, own_crs, transform
from ppgd.core._display import Shown, axes_or_new, plotting
from ppgd.core._errors import InputError
from ppgd.core._settings import Count, check
from ppgd.core._types import Array
from ppgd.core._window import Window, require_window

if TYPE_CHECKING:
    import geopandas
    import pandas as pd
    from matplotlib.axes import Axes


class PointPattern(Shown):
    """Points in a window, with their marks. `ppgd.read` makes one from a file or a data frame.

    Args:
        positions: `n × 2` or `n × 3` coordinates in the window's units, kept as read-only float64. On a
            periodic window they are wrapped; on any other, they must lie inside. The columns of a data
            frame go by their names.
        window: Where the points were observed.
        marks: A mapping or a data frame of columns. Each is numeric, or categorical (strings).

    >>> PointPattern([[0.2, 1.0], [0.5, 0.5]], Window.unit_torus()).positions[0]
    array([0.2, 0. ])
    """

    def __init__(
        self, positions: ArrayLike, window: Window, marks: Mapping[str, ArrayLike] | None = None
    ) -> None:
        require_window(window)
        if window.dimension not in (2, 3):
            raise InputError(f"A pattern has two or three dimensions, and its window has {window.dimension}.")
        self.window = window
        self.positions = _checked_positions(positions, window)
        self._marks = _checked_marks(marks, self.n)

    @property
    def marks(self) -> Mapping[str, Array]:
        """Each mark's name, and its read-only array of one value for each point."""
        return MappingProxyType(self._marks)

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.positions)

    @property
    def intensity(self) -> float:
        """The number of points per unit area, or volume."""
        return self.n / self.window.area

    @property
    def spacing(self) -> float:
        """The mean spacing, √(area/n) in the plane: the natural unit of length."""
        return float((self.window.area / max(self.n, 1)) ** (1 / self.window.dimension))

    def is_categorical(self, mark: str) -> bool:
        """Tell types from numbers.

        Args:
            mark: The name of a mark.

        Returns:
            Whether its values are strings.
        """
        require_mark(mark, self._marks)
        return self._marks[mark].dtype.kind == "U"

    def select(self, rows: Array) -> PointPattern:
        """Keep some of the points.

        Args:
            rows: A boolean mask, or indices.

        Returns:
            A pattern of those points with their marks, in the same window.

        >>> trees = PointPattern([[1, 1], [2, 1]], Window.box(0, 3, 0, 2), {"species": ["oak", "ash"]})
        >>> trees.select(trees.marks["species"] == "ash").positions
        array([[2., 1.]])
        """
        try:
            positions = self.positions[rows]
        except IndexError as error:
            raise InputError(
                f"select takes indices, or a mask such as `pattern.marks[NAME] == VALUE`: {error}."
            ) from None
        marks = {name: column[rows] for name, column in self._marks.items()}
        return PointPattern(positions, self.window, marks)

    def thin(self, count: int, rng: np.random.Generator) -> PointPattern:
        """Keep points chosen at random.

        Args:
            count: How many.
            rng: The source of randomness, such as `numpy.random.default_rng(0)`.

        Returns:
            A pattern of exactly `count` points, or this one if it has no more.
        """
        check("count", count, Count)
        require_rng(rng)
        return self if self.n <= count else self.select(np.sort(rng.choice(self.n, count, replace=False)))

    def plot(self, ax: Axes | None = None, *, mark: str | bool = True, **style: Any) -> Axes:
        """Draw the points in their window. Of a pattern in space, a slice through the middle is drawn.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.
            mark: The mark that colours the points: its name, True for the first, or False for none.
            **style: Such as `title=` and `colour=`; see `ppgd.plotting.plot_pattern`.

        Returns:
            The Axes.
        """
        name = next(iter(self._marks), None) if mark is True else mark or None
        if name is not None:
            require_mark(name, self._marks)
        ax = axes_or_new(ax)
        plotting().plot_pattern(ax, self, mark=name if self.n else None, **style)
        return ax

    def to_pandas(self) -> pd.DataFrame:
        """A row for each point, as `ppgd.write` saves it: its coordinates as they were read, and its marks.

        >>> PointPattern([[1, 1], [2, 1]], Window.box(0, 3, 0, 2), {"species": ["oak", "ash"]}).to_pandas()
             x    y species
        0  1.0  1.0     oak
        1  2.0  1.0     ash
        """
        return _frame(self)

    def to_geopandas(self) -> geopandas.GeoDataFrame:
        """The points and their marks, in the system that they were read in. It needs the extra `gis`."""
        import geopandas

        table, axes = _frame(self, taken=["geometry"]), list("xyz"[: self.window.dimension])
        points, crs = geopandas.points_from_xy(*table[axes].to_numpy().T), crs_name(own_crs(self.window.crs))
        return geopandas.GeoDataFrame(table.drop(columns=axes), geometry=points, crs=crs)

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        marks = f", marked by {', '.join(self._marks)}" if self._marks else ""
        return f"<{type(self).__name__}: {self.n:,} points in {self.window}{marks}>"


def own_coordinates(pattern: PointPattern) -> Array:
    """A pattern's positions as the user gave them.

    Args:
        pattern: an observation, or a sample of it.

    Returns:
        Its coordinates in its file's system, such as longitudes and latitudes.
    """
    require_type("The pattern", pattern, PointPattern, "`ppgd.read` makes one")
    return transform(pattern.positions, pattern.window.crs, own_crs(pattern.window.crs))


def plane_names(window: Window) -> list[str]:
    """The columns that keep projected positions, since x and y are saved in the user's coordinates."""
    unit = "m" if window.units == "m" else "deg"
    return [f"plane_x_{unit}", f"plane_y_{unit}"] if is_local_plane(window.crs) else []


def point_columns(pattern: PointPattern, taken: Collection[str] = ()) -> dict[str, Array]:
    """A pattern as a table. A mark named as a coordinate, or as one of `taken`, gets the prefix "mark_"."""
    columns = dict(zip("xyz", own_coordinates(pattern).T, strict=False))
    plane = dict(zip(plane_names(pattern.window), pattern.positions.T, strict=False))
    for name, values in pattern.marks.items():
        while name in (*taken, *columns, *plane):
            name = f"mark_{name}"
        columns[name] = values
    return columns | plane


def _frame(pattern: PointPattern, taken: Collection[str] = ()) -> pd.DataFrame:
    """Types are categorical, so that those named by numbers are read back as types."""
    import pandas as pd

    columns = point_columns(pattern, taken)
    types = {name: "category" for name, values in columns.items() if values.dtype.kind == "U"}
    return pd.DataFrame(columns).astype(types)


def _checked_positions(positions: ArrayLike, window: Window) -> Array:
    points = np.array(as_positions(positions, window.dimension, degrees=False), order="C")
    if points.size == 0:
        points = points.reshape(0, window.dimension)
    if points.shape[1] != window.dimension:
        raise InputError(f"Positions must be an n × {window.dimension} array; the shape is {points.shape}.")
    if not np.isfinite(points).all():
        row = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
        raise InputError(f"Positions must be finite; point {row} is {points[row].tolist()}.")
    if window.periodic:
        points = window.wrap(points)
    elif len(outside := np.flatnonzero(~window.contains(points))):
        raise InputError(
            f"{len(outside):,} of {len(points):,} points lie outside the window ({window}); "
            f"the first is point {outside[0]}, at {points[outside[0]].tolist()}."
        )
    points.flags.writeable = False
    return points


def _checked_marks(marks: Mapping[str, ArrayLike] | None, count: int) -> dict[str, Array]:
    if marks is None:
        return {}
    if (columns := named_columns(marks)) is None:
        raise InputError('Marks must map names to columns, as in {"species": values}, or be a data frame.')
    return {str(name): _checked_mark(name, column, count) for name, column in columns}


def _checked_mark(name: str, values: ArrayLike, count: int) -> Array:
    column = np.array(values)
    if column.shape != (count,):
        raise InputError(f"Mark {name!r} needs one value for each of {count} points; got {column.shape}.")
    if np.ma.is_masked(values):
        raise InputError(f"Mark {name!r} has a masked value.")
    if str(getattr(values, "dtype", "")).lower().startswith("categor"):  # Types, even if they are numbers.
        column = np.array(list(values), object)  # type: ignore[arg-type]
    elif column.dtype.hasobject and all(value is None or isinstance(value, Real) for value in column):
        # Numbers held as objects, as data frames often have them, are still numbers.
        column = np.array([np.nan if value is None else value for value in column])
    if column.dtype.hasobject:
        missing = [value is None or str(value) in ("nan", "<NA>", "NaT") for value in column]
        column = np.where(missing, "NA", column)
    if column.dtype.kind not in "iuf":
        column = column.astype(str)
    elif not np.isfinite(column).all():
        raise InputError(f"Mark {name!r} has a missing or infinite value.")
    column.flags.writeable = False
    return column
