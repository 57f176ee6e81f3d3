"""Putting points in their window: which system they are in, which window, and whether they fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ppgd import core, geometry
from ppgd.core import Array, InputError, PointPattern, Window, angle_of, length_text, warn
from ppgd.io._numbers import refuse_sentinels, to_number
from ppgd.io._points import Points
from ppgd.io._table import first, quoted
from ppgd.io._windows import as_given, is_auto, open_window

_WRAPPED_MARGIN = 0.01
_SAVED = {"plane_x_m": core.EARTH, "plane_x_deg": core.SKY}  # As ppgd saves a projected pattern.
_WHICH_SYSTEM = "Give --crs EPSG:4326 for longitude and latitude, another code, or --crs planar for a plane."


def place(points: Points, window: Any, periodic: bool, like: Window | None = None) -> PointPattern:
    """The pattern, on a plane. `like` is the window of a pattern that it must be comparable with."""
    table, auto, planar = points.table, is_auto(window), points.crs == core.PLANAR
    content = None if auto else open_window(table.window if window is None else window)
    # A window that was saved with a pattern settles which system that is in.
    own = like or table.window or getattr(content, "window", None)
    crs, given = _system(points, own), None
    if content is None:
        for column, values in zip(points.coordinates.columns, points.positions.T, strict=True):
            refuse_sentinels(column, values, "give the --window that holds them")
    else:
        given = _fitted(points, as_given(content, periodic, points.decimal, core.is_geographic(crs)))
    plane = next((each for each in (given, like) if each and core.is_local_plane(each.crs)), None)
    if crs is None and plane:
        crs = geometry.system_beside(points.positions, plane)
    elif not (crs or own or planar or table.crs or (given and given.crs)) and _could_be_degrees(points):
        raise InputError(f"{table.source} names no system, and could be in degrees. {_WHICH_SYSTEM}")
    try:
        positions, frame, crs, units, distortion = geometry.to_plane(
            points.positions, crs, points.coordinates.units, given, not planar, plane.crs if plane else None
        )
        if planar and core.distorts(crs, positions):  # Nothing may project it later.
            crs, frame = None, frame and replace(frame, crs=None)
        if auto:
            found = geometry.outline(positions, to_number(window[5:], ".") if window[5:] else None)
            frame = replace(found.window, periodic=periodic, units=units, crs=crs)
        frame = frame or replace(geometry.rectangle(positions, periodic), units=units, crs=crs)
    except InputError as error:
        raise type(error)(f"{table.source}: {error}") from None
    if distortion is not None:
        table.notes.append(
            f"It was projected to a local equal-area plane. Lengths are in {units}, and distorted by at most "
            f"{max(distortion, 1e-5):.3%}. Samples are saved in the file's own system."
        )
    if frame.periodic:
        _check_inside(points, positions, frame, given or frame)
    try:
        pattern = PointPattern(positions, frame, points.marks)
    except InputError:
        _check_inside(points, positions, frame, given or frame)  # It can name the line.
        raise
    if auto:
        tell = warn if found.holes or found.parts > 1 else table.notes.append
        tell(
            f"The window is the outline of the points (parts: {found.parts}, holes: {found.holes}). Gaps of "
            f"radius {length_text(found.scale, frame)} or more count as outside, even if they are real "
            "voids: see it with `ppgd outline`, and change that length with --window auto:LENGTH."
        )
    elif given is None and like is None:
        geometry.check_estimated_window(pattern, table.source)
        table.notes.append(
            f"No window was given, so it was estimated from the points as {frame}. "
            "If you know the true one, give --window: empty margins would count as voids."
        )
    return pattern


def _system(points: Points, own: Window | None) -> str | None:
    """The reference system that the user, the file or the columns' names give to the points."""
    table, positions = points.table, points.positions[:, :2]
    (x, y, *_), sphere = points.coordinates.columns, points.coordinates.sphere
    beyond: Any = (np.abs(positions) > (360, 90)).any(axis=1)
    # Programs label planar layers as degrees by default.
    mislabelled = core.is_geographic(table.crs) and beyond.mean() > 0.5 and np.abs(positions).max() > 360
    crs = None if mislabelled or table.crs == core.PLANAR else table.crs
    if points.crs == core.PLANAR or (points.crs is None and (mislabelled or table.crs == core.PLANAR)):
        return crs
    if points.crs is not None:
        if not core.same_crs(named := core.crs_name(str(points.crs)), crs):
            raise InputError(f"{table.source} says that it is in {crs:.60}: leave out --crs.")
        if (crs := named) is None:
            raise InputError(f"--crs {quoted(str(points.crs))} is unknown. {_WHICH_SYSTEM}")
    elif crs is None and sphere:
        crs = core.EARTH if sphere == "earth" else core.SKY
    elif crs is None and not own and (x.name, y.name) == ("x", "y"):
        saved = [_SAVED[name] for name in table.names if name in _SAVED]
        # GeoJSON's standard says degrees, and points less than 1 apart are no pixels.
        standard = table.geojson and not (beyond.any() or _from_a_corner(positions))
        crs = saved[0] if saved else core.EARTH if standard and np.ptp(positions, axis=0).max() < 1 else None
    if core.is_geographic(crs) and beyond.any():
        raise InputError(
            f"{x.place} {x.lines[first(beyond)]}: {quoted(x.name)} and {quoted(y.name)} are taken to be in "
            f"degrees, with longitude first, but {beyond.sum():,} of {len(beyond):,} points are too large. "
            "Mend them, or name the true system with --crs, which may be planar."
        )
    return crs


def _could_be_degrees(points: Points) -> bool:
    """Whether coordinates of no known system may be angles, with lengths that a plane would distort."""
    table, (columns, positions, units, _, _) = points.table, points.coordinates
    positions = np.degrees(positions) if units == "radians" else positions
    if positions.shape[1] > 2 or (np.abs(positions) > (180 if table.geojson else 360, 90)).any():
        return False
    if table.geojson or np.abs(positions[:, 1]).max() < 8:  # Near the equator, degrees are square.
        return table.geojson
    if units in ("degrees", "radians") or (not units and any(angle_of(own.name) for own in columns)):
        return True
    if table.features is not None:
        return not _from_a_corner(positions)
    return units is None and len(positions) >= 10 and np.ptp(positions, axis=0).max() < 0.5


def _from_a_corner(positions: Array) -> bool:
    """Whether they are measured from a corner near by, as in a plot or an image."""
    low = positions.min(axis=0)
    return bool(((low >= 0) & (low <= np.ptp(positions, axis=0))).all())


def _fitted(points: Points, window: Window) -> Window:
    """The window, which must have the points' dimension; in degrees, if it came in their hours or radians."""
    dimension, factors = points.positions.shape[1], points.coordinates.factors
    if window.dimension > dimension:
        raise InputError("The window has three dimensions: name the third coordinate with --z COLUMN.")
    if window.dimension < dimension:
        shape = "rectangle" if window.is_box else "polygon"
        raise InputError(f"A {shape} is no window in space: give --window xmin,xmax,ymin,ymax,zmin,zmax.")
    if (factors == 1).all() or window.crs or window.contains(points.positions / factors).mean() < 0.5:
        return window
    shape = shapely.transform(window.shape, lambda xy: xy * factors)
    return replace(Window.polygon(shape), periodic=window.periodic)


def _check_inside(points: Points, positions: Array, window: Window, given: Window) -> None:
    """The message speaks in the user's coordinates."""
    low, high = np.array(window.bounds).T
    if window.periodic:
        margin = _WRAPPED_MARGIN * window.extent
        outside = ((positions < low - margin) | (positions > high + margin)).any(axis=1)
        advice = "Only points within 1% of the edge of a periodic window are wrapped: check --window."
    else:
        outside = ~window.contains(positions)
        advice = "Check --window, or remove those rows."
    if outside.any():
        (x, *_), own, _, sphere, _ = points.coordinates
        row, count = first(outside), int(outside.sum())
        if 10 * count > len(own) and given.contains(own[:, [1, 0, 2][: len(low)]]).all():
            advice += " They would all fit with --x and --y swapped."
        if given.crs and not (points.crs or points.table.crs or sphere):
            advice += f" The window is in {given.crs:.40}: if the points are not, name theirs with --crs."
        spans = zip("xyz", own.min(axis=0), own.max(axis=0), strict=False)
        raise InputError(
            f"{x.place} {x.lines[row]}: ({', '.join(f'{value:.12g}' for value in own[row])}) is outside the "
            f"window ({given}). In all, {count:,} of {len(own):,} points {'are' if count > 1 else 'is'} "
            f"outside; {', '.join(f'{axis} runs from {a:.10g} to {b:.10g}' for axis, a, b in spans)}. "
            + advice
        )
    if window.periodic and (wrapped := int(((positions < low) | (positions >= high)).any(axis=1).sum())):
        points.table.notes.append(f"Points on or just past the edge were wrapped round: {wrapped:,}.")
