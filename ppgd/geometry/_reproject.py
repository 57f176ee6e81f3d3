"""Windows and rasters, brought into another reference system."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ppgd.core import (
    EARTH,
    SKY,
    Array,
    InputError,
    Raster,
    Window,
    crs_name,
    distorts,
    in_degrees,
    is_geographic,
    is_local_plane,
    local_plane,
    own_crs,
    require_memory,
    require_planar,
    same_crs,
    transform,
    unwrapped,
)

_TOLERANCE = 1e-5
"""How far a reprojected border may stray from the true curve, as a share of the window's size."""
_FINER = 4
_CELLS_A_SIDE = 2048


def _traced(window: Window) -> shapely.Geometry:
    """The shape of `window`, with enough vertices on each edge for it to bend in another system."""
    require_planar(window, "A change of reference system")
    return shapely.segmentize(window.shape, window.extent.max() / 256)


def reproject_window(window: Window, crs: str | None, holding: Array | None = None) -> Window:
    """A window in another system.

    Args:
        window: one whose `crs` is None is taken to be in that system already.
        crs: the system wanted.
        holding: positions in `crs`. Those on the true, curved border stay inside the polygon.

    Returns:
        The window, without units if it had to move.
    """
    if same_crs(window.crs, crs):
        return window if window.crs or not crs else replace(window, crs=crs)
    if window.periodic:
        raise InputError(
            "A window that must be projected is no rectangle, and cannot be periodic, unless --crs is planar."
        )
    shape = shapely.transform(_traced(window), partial(transform, source=window.crs, target=crs))
    if not np.isfinite(shapely.get_coordinates(shape)).all():
        raise InputError(f"The window ({window}) lies outside the region of its reference system.")
    shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    slack = _TOLERANCE * np.sqrt(shape.area)
    moved = Window.polygon(shape.simplify(slack), crs=crs)
    if holding is not None and not moved.contains(holding).all():
        return Window.polygon(moved.shape.buffer(10 * slack, join_style="mitre"), crs=crs)
    return moved


def window_like(window: Window, like: Window) -> Window:
    """A window that the user gave, in the system and units of a pattern.

    Args:
        window: if it names no system, it is in the coordinates of the pattern's file.
        like: the pattern's window.

    Returns:
        `window`, moved if need be.
    """
    window = replace(window, crs=_system_of(window, own_crs(like.crs), (like.origin + like.extent / 2)[None]))
    if is_local_plane(like.crs) and not same_crs(window.crs, like.crs):
        both = [transform(_rim(own), own.crs, own_crs(like.crs)) for own in (window, like)]
        local_plane(str(own_crs(like.crs)), np.concatenate(both), "The window")
    return _with_units(reproject_window(window, like.crs), like.units)


def window_on_plane(window: Window) -> Window:
    """The window, on a local plane if its own system distorts lengths."""
    if window.crs is None or window.dimension != 2:
        return window
    return to_plane(_rim(window), window.crs, window.units, window, True, None).window or window


def window_for_user(window: Window) -> Window:
    """The planar `window` in the user's own coordinates, such as degrees."""
    require_planar(window, "An outline")
    if not is_local_plane(window.crs):
        return window
    crs, shape = own_crs(window.crs), shapely.segmentize(window.shape, window.extent.max() / 16)
    return Window.polygon(
        shapely.transform(shape, lambda xy: unwrapped(transform(xy, window.crs, crs))), crs=crs
    )


class Plane(NamedTuple):
    """What `to_plane` gives."""

    positions: Array
    window: Window | None
    crs: str | None
    units: str | None
    distortion: float | None
    """The largest share by which a new plane distorts a length; None if none was made."""


def to_plane(
    positions: Array,
    crs: str | None,
    units: str | None,
    window: Window | None,
    project: bool,
    onto: str | None,
) -> Plane:
    """Points and their window, in one planar system.

    Args:
        positions, crs, units: the points. If they name no system, they are in the window's.
        window: if it names no system, it is in the points'.
        project: whether a system that distorts lengths is left for a local plane.
        onto: a local plane to use, so that they can be compared with a pattern on it.

    Returns:
        The positions, the window, their system and units, and the distortion.
    """
    if window is not None:
        onto = window.crs if is_local_plane(window.crs) else onto
        window = replace(window, crs=_system_of(window, crs, positions))
        crs = crs or window.crs
    target, distortion = onto or crs, None
    if onto is None and project and distorts(crs, positions[:, :2]):
        if positions.shape[1] != 2:
            raise InputError(
                "degrees and distorting projections have no 3-D form. Give x, y and z in one unit of length."
            )
        x = positions[:, 0]
        from_zero = is_geographic(crs) and (x.max() > 180 or (crs == SKY and x.min() >= 0))
        target, distortion = local_plane(str(crs), positions, "the region", from_zero)
        if window is not None:
            rim = transform(_rim(window), window.crs, crs)
            target, distortion = local_plane(str(crs), rim, "the window", from_zero)
    if is_local_plane(target):
        units = "degrees" if own_crs(target) == SKY else "m"
    positions = transform(positions, crs, target)
    window = window and _with_units(reproject_window(window, target, positions), units)
    return Plane(positions, window, target, units, distortion)


def system_beside(positions: Array, window: Window) -> str | None:
    """The system of `positions` that name none: the one under the local plane of `window`, or that plane."""
    crs = own_crs(window.crs)
    possible = positions.shape[1] == 2 and (not is_geographic(crs) or (np.abs(positions) <= (360, 90)).all())
    inside = possible and window.contains(transform(positions, crs, window.crs)).mean() > 0.5
    return crs if inside else window.crs


def _system_of(window: Window, crs: str | None, beside: Array) -> str | None:
    """GeoJSON that names no system is in degrees by its standard, and planar GeoJSON often claims to be."""
    projected = not is_geographic(crs) and crs_name(crs) and window.dimension == 2
    if window.crs is None and projected and np.abs(window.bounds).max() <= 180 < np.abs(beside[0]).max():
        return EARTH if window.contains(transform(beside[:100], crs, EARTH)).any() else crs
    mislabelled = is_geographic(window.crs) and not in_degrees(window.crs, np.array(window.bounds))
    return crs or window.crs if mislabelled else window.crs or crs


def _rim(window: Window) -> Array:
    return shapely.get_coordinates(_traced(window))


def _with_units(window: Window, units: str | None) -> Window:
    if units and window.units and units != window.units:
        raise InputError(f"the points and their window have different units: {units} and {window.units}.")
    return window if window.units or not units else replace(window, units=units)


def place_raster(
    values: ArrayLike, place: Window | Array, crs: str | None, over: Sequence[Window], top_first: bool = True
) -> Raster:
    """An upright raster, in the system of the windows where it will be used.

    Args:
        values: the cells, by row and column.
        place: their outer edges, or the 3 × 3 matrix that takes (column, row, 1) to (x, y, 1).
        crs: the system of those. None means the coordinates of the file that `over` belongs to.
        over: windows that share a system; perhaps none.
        top_first: whether the first row is the top one, where `place` is the edges.

    Returns:
        The same cells; or, if they were rotated or in another system, cells up to four times finer that
        each have the value under their centre, so that classes stay classes.
    """
    for window in over:
        require_planar(window, "A raster")
    target = over[0].crs if over else crs
    crs = crs or own_crs(target)
    if isinstance(place, Window):
        cells = Raster(values, place).values[:: -1 if top_first else 1]
        if same_crs(crs, target):
            return Raster(cells, place)
        (x, y), (width, height) = place.origin, place.extent / cells.shape[::-1]
        return _resampled(cells, np.array([[width, 0, x], [0, height, y], [0, 0, 1]]), crs, over)
    cells = np.asarray(values)
    rows, columns = cells.shape
    x, y, _ = place @ [[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]]
    extent = Window.rectangle(x.min(), x.max(), y.min(), y.max(), crs=crs)
    if not same_crs(crs, target):
        return _resampled(cells, place, crs, over)
    if place[0, 1] or place[1, 0]:
        return _resampled(cells, place, crs, [extent])
    return Raster(cells[:: int(np.sign(place[1, 1])), :: int(np.sign(place[0, 0]))], extent)


def listed_cells(centres: Array, values: Array) -> Raster | None:
    """The raster whose cells have these `n × 2` centres; None if they are not those of a regular grid."""
    if len(centres) < 4 or not np.isfinite(centres).all() or not (spans := np.ptp(centres, axis=0)).all():
        return None
    counts = np.round(spans / [np.median(np.diff(np.unique(axis))) for axis in centres.T]) + 1
    cell, low = spans / (counts - 1), centres.min(axis=0)
    steps = (centres - low) / cell
    too_sparse = counts.prod() > min(len(centres) ** 1.5, 5 * len(centres))
    if too_sparse or np.abs(steps - steps.round()).max() > 0.05:
        return None
    cells, (columns, rows) = np.full(counts[::-1].astype(int), np.nan), steps.round().astype(int).T
    if len(np.unique(rows * cells.shape[1] + columns)) < len(values):
        return None
    cells[rows, columns] = values
    return Raster(cells, Window(tuple(zip(low - cell / 2, low + spans + cell / 2, strict=True))))


def _resampled(values: Array, grid: Array, crs: str | None, over: Sequence[Window]) -> Raster:
    corners = np.concatenate([np.transpose(window.bounds) for window in over])
    low, high, target = corners.min(axis=0), corners.max(axis=0), over[0].crs
    middle = grid[0] @ [values.shape[1] / 2, values.shape[0] / 2, 1]

    def cells(points: Array) -> Array:
        x, y = transform(points, target, crs).T
        if is_geographic(crs):
            x = x - 360 * np.round((x - middle) / 360)
        return (np.linalg.inv(grid) @ [x, y, np.ones_like(x)])[:2]

    probe = cells(low + (high - low) * np.array([[0.5, 0.5], [0.501, 0.5], [0.5, 0.501]]))
    across = np.nan_to_num(1000 * np.hypot(*(probe[:, 1:] - probe[:, :1])), posinf=1)
    counts = np.clip(_FINER * across, _CELLS_A_SIDE // 4, np.maximum(across, _CELLS_A_SIDE)).astype(int)
    require_memory(24.0 * counts[0] * counts[1], "The raster, over this window,", "Coarsen it")
    xs, ys = (a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in zip(low, high, counts, strict=True))
    strips = []
    for strip in np.array_split(ys, counts.prod() // 1_000_000 + 1):
        column, row = cells(np.stack(np.meshgrid(xs, strip), axis=-1).reshape(-1, 2))
        inside = (column >= 0) & (column < values.shape[1]) & (row >= 0) & (row < values.shape[0])
        strips.append(np.full(len(row), np.nan))
        strips[-1][inside] = values[row[inside].astype(int), column[inside].astype(int)]
    extent = Window(tuple(zip(low, high, strict=True)), units=over[0].units, crs=target)
    return Raster(np.concatenate(strips).reshape(counts[::-1]), extent)
