from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ppgd.core._axes import as_positions
from ppgd.core._checks import require_rng, require_type
from ppgd.core._display import Shown, axes_or_new, plotting
from ppgd.core._errors import InputError
from ppgd.core._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROPOSALS_AT_ONCE = 2_000_000
_LEAST_ACCEPTANCE = 0.01


@dataclass(frozen=True, repr=False)
class Window(Shown):
    """Where a pattern was observed: a box, periodic or not, or a planar region with holes and parts.

    `Window.rectangle`, `Window.box`, `Window.polygon` and `ppgd.read_window` make one.

    Args:
        bounds: The lowest and highest coordinate on each axis.
        periodic: Whether the opposite sides of a box are joined, as on a torus.
        region: The polygon; None for a box.
        units: The unit of length, such as "m", for labels and messages.
        crs: The reference system of the coordinates, such as "EPSG:27700".

    >>> Window.rectangle(0, 4, 0, 2).area
    8.0
    """

    bounds: tuple[tuple[float, float], ...]
    periodic: bool = False
    region: shapely.Polygon | shapely.MultiPolygon | None = None
    units: str | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        try:
            bounds = tuple((float(low), float(high)) for low, high in self.bounds)
        except (TypeError, ValueError):
            raise InputError(
                f"A window's bounds are a pair of numbers for each axis, not {self.bounds!r}. "
                "For a rectangle, call Window.rectangle(xmin, xmax, ymin, ymax)."
            ) from None
        object.__setattr__(self, "bounds", bounds)
        if not (np.isfinite(self.bounds).all() and (self.extent > 0).all() and 0 < self.area < np.inf):
            raise InputError(f"A window needs finite bounds, each minimum below its maximum; got {self}.")
        if self.periodic and self.region is not None:
            raise InputError("Only a rectangle can be periodic, and this window is a polygon.")

    @classmethod
    def rectangle(
        cls,
        xmin: float,
        xmax: float,
        ymin: float,
        ymax: float,
        *,
        periodic: bool = False,
        units: str | None = None,
        crs: str | None = None,
    ) -> Window:
        """Make an upright rectangle.

        Args:
            xmin, xmax, ymin, ymax: Its sides.
            periodic, units, crs: As for `Window`.

        Returns:
            The window.
        """
        return cls(((xmin, xmax), (ymin, ymax)), periodic, None, units, crs)

    @classmethod
    def box(
        cls, *bounds: float, periodic: bool = False, units: str | None = None, crs: str | None = None
    ) -> Window:
        """Make a rectangle, or a box in space.

        Args:
            *bounds: xmin, xmax, ymin, ymax, and in space zmin, zmax as well.
            periodic, units, crs: As for `Window`.

        Returns:
            The window.

        >>> Window.box(0, 4, 0, 2, 0, 1).area
        8.0
        """
        if len(bounds) not in (4, 6):
            raise InputError(
                f"A box takes four or six numbers, each axis's least and most; got {len(bounds)}."
            )
        return cls(tuple(zip(bounds[::2], bounds[1::2], strict=True)), periodic, None, units, crs)

    @classmethod
    def unit_torus(cls) -> Window:
        """The periodic unit square, in which the papers' patterns lie."""
        return cls.rectangle(0, 1, 0, 1, periodic=True)

    @classmethod
    def polygon(cls, region: Any, *, units: str | None = None, crs: str | None = None) -> Window:
        """Make a planar window of any shape.

        Args:
            region: A shapely polygon or multipolygon, or one ring of vertices.
            units, crs: As for `Window`.

        Returns:
            The window. An upright rectangle becomes a box.

        >>> Window.polygon([(0, 0), (4, 0), (0, 3)], units="m").area
        6.0
        """
        if not isinstance(region, shapely.Geometry):
            ring = as_positions(region)
            if ring.shape[1] != 2 or len(ring) < 3:
                raise InputError("A polygon needs at least three vertices, each an x and a y.")
            region = shapely.Polygon(ring)
        if not isinstance(region, shapely.Polygon | shapely.MultiPolygon) or region.is_empty:
            raise InputError(f"A window must be a polygon with an area, not this {region.geom_type}.")
        if not region.is_valid:
            raise InputError(f"The window is not a valid polygon: {shapely.is_valid_reason(region)}.")
        xmin, ymin, xmax, ymax = region.bounds
        is_box = region.equals(region.envelope)
        return cls(((xmin, xmax), (ymin, ymax)), False, None if is_box else region, units, crs)

    @property
    def dimension(self) -> int:
        """2 in the plane, and 3 in space."""
        return len(self.bounds)

    @property
    def is_box(self) -> bool:
        """Whether it is an upright rectangle or box, and so fills its bounds."""
        return self.region is None

    @property
    def origin(self) -> Array:
        """The lowest corner of the bounding box."""
        return np.array(self.bounds)[:, 0]

    @property
    def extent(self) -> Array:
        """The length of the bounding box along each axis."""
        return np.diff(self.bounds)[:, 0]

    @cached_property
    def area(self) -> float:
        """The area, or the volume of a box in space."""
        return float(np.prod(self.extent) if self.region is None else self.region.area)

    @cached_property
    def shape(self) -> shapely.Polygon | shapely.MultiPolygon:
        """The window as a shapely geometry: outer rings anticlockwise, holes clockwise."""
        require_planar(self, "An outline")
        (xmin, xmax), (ymin, ymax) = self.bounds
        box = shapely.box(xmin, ymin, xmax, ymax)
        return shapely.orient_polygons(box if self.region is None else self.region)

    @cached_property
    def edges(self) -> Array:
        """The border as `m × 2 × 2` segments, each with the inside on its left."""
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self.shape))]
        segments = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        return segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]

    def contains(self, positions: ArrayLike) -> Array:
        """Find which positions are inside. The border counts, to within rounding.

        Args:
            positions: `n × dimension` coordinates.

        Returns:
            A boolean for each.
        """
        points = as_positions(positions, self.dimension)
        bounds = np.array(self.bounds)
        slack = 1e-12 * self.extent.max() + 4 * np.spacing(np.abs(bounds).max())
        inside = ((points >= bounds[:, 0] - slack) & (points <= bounds[:, 1] + slack)).all(axis=1)
        if self.region is not None:
            shapely.prepare(self.shape)
            missed = np.flatnonzero(inside & ~shapely.intersects_xy(self.shape, points))
            inside[missed] = shapely.dwithin(self.shape, shapely.points(points[missed]), slack)
        return inside

    def border_distance(self, positions: ArrayLike) -> Array:
        """Measure the distance to the border.

        Args:
            positions: `n × dimension` coordinates inside the window.

        Returns:
            A distance for each; infinite on a torus.
        """
        points = as_positions(positions, self.dimension)
        if self.periodic:
            return np.full(len(points), np.inf)
        if self.region is None:
            low, high = np.array(self.bounds).T
            return np.minimum(points - low, high - points).min(axis=1).clip(0)
        tree = shapely.STRtree(shapely.linestrings(self.edges))
        return tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]

    def wrap(self, positions: ArrayLike) -> Array:
        """Bring positions into the half-open box by whole periods.

        Args:
            positions: `n × dimension` coordinates.

        Returns:
            The wrapped positions. Those that were inside keep every bit.
        """
        points = np.asarray(positions, dtype=float)
        low, high = np.array(self.bounds).T
        wrapped = low + np.mod(points - low, self.extent)
        wrapped = np.where(wrapped < high, wrapped, low)
        return np.where((points >= low) & (points < high), points, wrapped)

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        """Draw independent uniform positions.

        Args:
            count: Exactly how many.
            rng: The source of randomness, such as `numpy.random.default_rng(0)`.

        Returns:
            `count × dimension` coordinates.
        """
        require_rng(rng)
        if self.region is None:
            return self.origin + self.extent * rng.random((count, self.dimension))
        shapely.prepare(self.shape)
        share = self.area / np.prod(self.extent)
        if share < _LEAST_ACCEPTANCE:
            return _uniform_by_triangles(self.shape, count, rng)
        kept = np.empty((0, 2))
        while len(kept) < count:
            size = min(int(1.2 * (count - len(kept)) / share) + 16, _PROPOSALS_AT_ONCE)
            proposals = self.origin + self.extent * rng.random((size, 2))
            kept = np.concatenate([kept, proposals[shapely.intersects_xy(self.shape, proposals)]])
        return kept[:count]

    def scaled(self, factor: float) -> Window:
        """Multiply every coordinate.

        Args:
            factor: A positive number.

        Returns:
            The larger or smaller window.
        """
        region = None if self.region is None else shapely.transform(self.region, lambda xy: xy * factor)
        return replace(self, bounds=np.multiply(self.bounds, factor).tolist(), region=region)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the outline, with the inside shaded. Of a box in space, the face across z is drawn.

        Args:
            ax: The matplotlib Axes to draw on. By default, those of a new figure.

        Returns:
            The Axes.
        """
        plotting().plot_window(ax := axes_or_new(ax), self)
        return ax

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON; the polygon is a GeoJSON geometry."""
        return {
            "bounds": [list(axis) for axis in self.bounds],
            "periodic": self.periodic,
            "polygon": None if self.region is None else shapely.geometry.mapping(self.region),
            "units": self.units,
            "crs": self.crs,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Window:
        """Undo `to_dict`.

        Args:
            data: What `to_dict` gave, or a run's `window.json` holds.

        Returns:
            The window.
        """
        region = None if data["polygon"] is None else shapely.geometry.shape(data["polygon"])
        return cls(data["bounds"], data["periodic"], region, data["units"], data["crs"])

    def __repr__(self) -> str:
        box = " × ".join(f"[{low:.10g}, {high:.10g}]" for low, high in self.bounds)
        kind = "periodic " if self.periodic else "" if self.region is None else "a polygon within "
        return f"{kind}{box} {self.units or ''}".rstrip()


def length_text(length: float, window: Window) -> str:
    """Write a length for the user.

    Args:
        length: In the window's units.
        window: Lends its units.

    Returns:
        The length to three figures, such as "12.5 m".
    """
    return f"{float(f'{length:.3g}'):g} {window.units or ''}".rstrip()


def require_window(window: object) -> None:
    """Raise InputError, with the remedy, for anything but a `Window`.

    Args:
        window: What the caller was given.
    """
    require_type("A window", window, Window, "`ppgd.read_window` makes one from bounds or a file")


def require_planar(window: Window, what: str) -> None:
    """Raise InputError if a window is in space.

    Args:
        window: The window.
        what: The thing that has no form in space, as the subject of the message.
    """
    if window.dimension != 2:
        raise InputError(
            f"{what} exists only in the plane, and this window has {window.dimension} dimensions."
        )


def _uniform_by_triangles(shape: shapely.Geometry, count: int, rng: np.random.Generator) -> Array:
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    areas = shapely.area(triangles)
    corners = rng.choice(shapely.get_coordinates(triangles).reshape(-1, 4, 2), count, p=areas / areas.sum())
    shares = rng.dirichlet(np.ones(3), count)
    return corners[:, 0] + np.einsum("ij,ijk->ik", shares[:, 1:], corners[:, 1:3] - corners[:, :1])


def congruent(first: Window, second: Window) -> bool:
    """Whether one window is the other, moved."""
    if (first.periodic, first.is_box, first.dimension) != (second.periodic, second.is_box, second.dimension):
        return False
    if not np.allclose(first.extent, second.extent, rtol=1e-6, atol=0):
        return False
    if first.is_box:
        return True
    ours, theirs = (window.edges - window.origin for window in (first, second))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=1e-6 * first.extent.max())
