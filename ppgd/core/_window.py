from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ppgd.core._checks import require_type
from ppgd.core._errors import InputError
from ppgd.core._types import Array

_PROPOSALS_AT_ONCE = 2_000_000
_LEAST_ACCEPTANCE = 0.01


@dataclass(frozen=True, repr=False)
class Window:
    """Where a pattern was observed: a box, periodic or not, or a planar region with holes and parts.

    >>> Window.rectangle(0, 4, 0, 2).area
    8.0
    """

    bounds: tuple[tuple[float, float], ...]
    """The lowest and highest coordinate on each axis."""
    periodic: bool = False
    region: shapely.Polygon | shapely.MultiPolygon | None = None
    """None for a box."""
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
        return cls(((xmin, xmax), (ymin, ymax)), periodic, None, units, crs)

    @classmethod
    def box(
        cls, *bounds: float, periodic: bool = False, units: str | None = None, crs: str | None = None
    ) -> Window:
        """A rectangle from xmin, xmax, ymin, ymax, or a box in space with zmin, zmax as well.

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
        return cls.rectangle(0, 1, 0, 1, periodic=True)

    @classmethod
    def polygon(cls, region: Any, *, units: str | None = None, crs: str | None = None) -> Window:
        """From a shapely (multi)polygon or one ring of vertices. An upright rectangle becomes a box."""
        if not isinstance(region, shapely.Geometry):
            ring = np.asarray(region, dtype=float)
            if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3:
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
        return len(self.bounds)

    @property
    def is_box(self) -> bool:
        return self.region is None

    @property
    def origin(self) -> Array:
        return np.array(self.bounds)[:, 0]

    @property
    def extent(self) -> Array:
        return np.diff(self.bounds)[:, 0]

    @cached_property
    def area(self) -> float:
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
        """Which positions are inside. The border counts, to within rounding."""
        points = np.asarray(positions, dtype=float)
        bounds = np.array(self.bounds)
        slack = 1e-12 * self.extent.max() + 4 * np.spacing(np.abs(bounds).max())
        inside = ((points >= bounds[:, 0] - slack) & (points <= bounds[:, 1] + slack)).all(axis=1)
        if self.region is not None:
            shapely.prepare(self.shape)
            missed = np.flatnonzero(inside & ~shapely.intersects_xy(self.shape, points))
            inside[missed] = shapely.dwithin(self.shape, shapely.points(points[missed]), slack)
        return inside

    def border_distance(self, positions: ArrayLike) -> Array:
        """Distance from positions inside the window to its border; infinite on a torus."""
        points = np.asarray(positions, dtype=float)
        if self.periodic:
            return np.full(len(points), np.inf)
        if self.region is None:
            low, high = np.array(self.bounds).T
            return np.minimum(points - low, high - points).min(axis=1).clip(0)
        tree = shapely.STRtree(shapely.linestrings(self.edges))
        return tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)[1]

    def wrap(self, positions: ArrayLike) -> Array:
        """Positions brought into the half-open box by whole periods; those inside keep every bit."""
        points = np.asarray(positions, dtype=float)
        low, high = np.array(self.bounds).T
        wrapped = low + np.mod(points - low, self.extent)
        wrapped = np.where(wrapped < high, wrapped, low)
        return np.where((points >= low) & (points < high), points, wrapped)

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        """Exactly `count` independent uniform positions."""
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
        """This window with every coordinate multiplied by a positive factor."""
        region = None if self.region is None else shapely.transform(self.region, lambda xy: xy * factor)
        return replace(self, bounds=np.multiply(self.bounds, factor).tolist(), region=region)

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
        region = None if data["polygon"] is None else shapely.geometry.shape(data["polygon"])
        return cls(data["bounds"], data["periodic"], region, data["units"], data["crs"])

    def __repr__(self) -> str:
        box = " × ".join(f"[{low:.10g}, {high:.10g}]" for low, high in self.bounds)
        kind = "periodic " if self.periodic else "" if self.region is None else "a polygon within "
        return f"{kind}{box} {self.units or ''}".rstrip()


def length_text(length: float, window: Window) -> str:
    """A length to three figures, in the window's units."""
    return f"{float(f'{length:.3g}'):g} {window.units or ''}".rstrip()


def require_window(window: object) -> None:
    require_type("A window", window, Window, "`ppgd.read_window` makes one from bounds or a file")


def require_planar(window: Window, what: str) -> None:
    """Raise InputError if the window is in space, saying that `what` has no such form."""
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
