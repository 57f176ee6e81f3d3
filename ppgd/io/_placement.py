"""Putting points in their window: which system they are in, which window, and whether they fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ppgd import geometry
from ppgd.core import Array, InputError, PointPattern, Window, length_text, warn
from ppgd.io._names import is_angle, is_celestial
from ppgd.io._numbers import to_number
from ppgd.io._points import Points
from ppgd.io._table import Table, first, quoted
from ppgd.io._windows import as_given, open_window

_WRAPPED_MARGIN = 0.01


def place(
    points: Points, window: Any, periodic: bool, plane: Window | None = None, quiet: bool = False
) -> PointPattern:
    """`plane` is a projected window, whose plane the points must share."""
    table, given = points.table, None
    crs, project = _system(points)
    auto = isinstance(window, str) and window.partition(":")[0] == "auto"
    if not auto and (window is not None or table.window):
        content = (
            window if isinstance(window, Table) else open_window(table.window if window is None else window)
        )
        given = as_given(content, periodic, points.decimal, geometry.in_degrees(crs, points.positions[:, :2]))
        _require_dimension(given, points.positions.shape[1])
        plane = given if geometry.is_local_plane(given.crs) else plane
    if crs is None and plane is not None:
        crs = geometry.system_beside(points.positions, plane)
    try:
        positions, frame, crs, units, distortion = geometry.to_plane(
            points.positions, crs, points.units, given, project, plane.crs if plane else None
        )
        if auto:
            found = geometry.outline(positions, to_number(window[5:], ".") if window[5:] else None)
            frame = replace(found.window, periodic=periodic, units=units, crs=crs)
        frame = frame or replace(geometry.rectangle(positions, periodic), units=units, crs=crs)
    except InputError as error:
        raise type(error)(f"{table.source}: {error}") from None
    if distortion is not None:
        table.notes.append(
            f"Its degrees were projected to a local equal-area plane. Lengths are in {units}, and distorted "
            f"by at most {max(distortion, 1e-5):.3%}. Samples are saved in degrees."
        )
    if frame.periodic:
        _check_inside(points, positions, frame, given or frame)
    try:
        pattern = PointPattern(positions, frame, points.marks)
    except InputError:
        _check_inside(points, positions, frame, given or frame)  # It can name the line.
        raise
    if auto:
        text = (
            f"The window is the outline of the points (parts: {found.parts}, holes: {found.holes}). Gaps of "
            f"radius {length_text(found.scale, frame)} or more count as outside, even if they are real "
            "voids: see it with `ppgd outline`, and change that length with --window auto:LENGTH."
        )
        if found.holes or found.parts > 1:
            warn(f"{table.source}: {text}")
        else:
            table.notes.append(text)
    elif given is None and not quiet:
        table.notes.append(
            f"No window was given, so it was estimated from the points as {frame}. "
            "If you know the true one, give --window: empty margins would count as voids."
        )
        geometry.warn_of_wrong_rectangle(pattern)
    return pattern


def _system(points: Points) -> tuple[str | None, bool]:
    """The points' reference system, and whether to project them if that is in degrees."""
    table, (x, y, *_), positions = points.table, points.axes, points.positions[:, :2]
    if points.crs is not None:
        if (crs := geometry.crs_name(str(points.crs))) is None:
            raise InputError(f"--crs {quoted(str(points.crs))} is unknown. Give a code such as EPSG:4326.")
        if not geometry.same_crs(crs, table.crs):
            raise InputError(f"{table.source} says that it is in {table.crs:.60}: leave out --crs.")
        if geometry.is_geographic(crs) and not geometry.in_degrees(crs, positions):
            raise InputError(f"{table.source}: --crs {crs:.60} is in degrees, and these are too large.")
        return crs, True
    saved = {"plane_x_m": geometry.EARTH, "plane_x_deg": geometry.SKY}  # As ppgd saves a projected pattern.
    if (x.name, y.name) == ("x", "y") and (own := [saved[name] for name in table.names if name in saved]):
        return own[0], True
    names = f"{quoted(x.name)} and {quoted(y.name)}"
    if not (is_angle(x.name) and is_angle(y.name) and points.units in (None, "degrees")):
        if table.features is not None and not table.crs and (np.abs(positions) <= (180, 90)).all():
            warn(
                f"{table.source} names no system, so its coordinates were taken as planar. If "
                "they are longitudes and latitudes, as is usual in GeoJSON, give --crs EPSG:4326."
            )
        return table.crs, not points.named
    if np.abs(positions).max() > 360:
        table.notes.append(f"{names} are too large to be degrees, and were taken as planar.")
    elif points.named:
        ratio = abs(math.cos(math.radians(positions[:, 1].mean())))
        warn(
            f"{table.source}: {names} are longitude and latitude, and here a degree along x is {ratio:.2f} "
            "times as long as one along y. They were taken as planar, as asked, so distances are distorted "
            "by that much. To project them, leave out --x and --y, or add --crs EPSG:4326."
        )
    else:
        return table.crs or (geometry.SKY if is_celestial(x.name) else geometry.EARTH), True
    return table.crs, False


def _require_dimension(window: Window, dimension: int) -> None:
    if window.dimension > dimension:
        raise InputError("The window has three dimensions: name the third coordinate with --z COLUMN.")
    if window.dimension < dimension:
        shape = "rectangle" if window.is_box else "polygon"
        raise InputError(
            f"A {shape} is no window for a 3-D pattern: give --window xmin,xmax,ymin,ymax,zmin,zmax."
        )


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
        own, x, row, count = points.positions, points.axes[0], first(outside), int(outside.sum())
        if 10 * count > len(own) and given.contains(own[:, [1, 0, 2][: len(low)]]).all():
            advice += " They would all fit with --x and --y swapped."
        if given.crs and not (points.crs or points.table.crs or is_angle(x.name)):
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
