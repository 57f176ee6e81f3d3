"""Putting points in their window: estimating it, or checking that they fit."""

from dataclasses import replace

import numpy as np

from ppgd.core import Array, InputError, Window
from ppgd.io._table import Column, Table, first

_WRAPPED_MARGIN = 0.01


def estimate_window(table: Table, positions: Array, periodic: bool) -> Window:
    """The bounding box, widened by the gap that n uniform points leave on average at each end."""
    low, high = positions.min(axis=0), positions.max(axis=0)
    if (low == high).any():
        where = "at one place" if (low == high).all() else "on one line" if len(low) == 2 else "in one plane"
        raise InputError(
            f"{table.source}: the points all lie {where}, so no window can be estimated. Give --window."
        )
    margin = (high - low) / (len(positions) - 1)
    window = Window(tuple(zip(low - margin, high + margin, strict=True)), periodic)
    table.notes.append(
        f"No window was given, so it was estimated from the points as {window}. "
        "If you know the true one, give --window: empty margins would count as voids."
    )
    return window


def with_frame(window: Window, table: Table, units: str | None) -> Window:
    """The window, with the units and coordinate system that either it or the points declare."""
    for what, ours, theirs in [("units", units, window.units), ("coordinate systems", table.crs, window.crs)]:
        if ours and theirs and ours != theirs:
            raise InputError(
                f"{table.source} and its window have different {what}: {ours} and {theirs}. Convert one."
            )
    if (window.units or units, window.crs or table.crs) == (window.units, window.crs):
        return window
    return replace(window, units=window.units or units, crs=window.crs or table.crs)


def check_inside(table: Table, positions: Array, window: Window, x: Column) -> None:
    if window.dimension != positions.shape[1]:
        shape = "rectangle" if window.is_box else "polygon"
        raise InputError(
            "The window has three dimensions: name the third coordinate with --z COLUMN."
            if window.dimension == 3
            else f"A {shape} is no window for a 3-D pattern: give --window xmin,xmax,ymin,ymax,zmin,zmax."
        )
    low, high = np.array(window.bounds).T
    if window.periodic:
        margin = _WRAPPED_MARGIN * window.extent
        outside = ((positions < low - margin) | (positions > high + margin)).any(axis=1)
        advice = "Only points within 1% of the edge of a periodic window are wrapped: check --window."
    else:
        outside = ~window.contains(positions)
        advice = "Check --window, or remove those rows."
    if outside.any():
        row, count = first(outside), int(outside.sum())
        if 10 * count > len(positions) and window.contains(positions[:, [1, 0, 2][: len(low)]]).all():
            advice += " They would all fit with --x and --y swapped."
        spans = zip("xyz", positions.min(axis=0), positions.max(axis=0), strict=False)
        raise InputError(
            f"{x.place} {x.lines[row]}: ({', '.join(f'{value:.12g}' for value in positions[row])}) is "
            f"outside the window ({window}). In all, {count:,} of {len(positions):,} points "
            f"{'are' if count > 1 else 'is'} outside; "
            f"{', '.join(f'{axis} runs from {a:.10g} to {b:.10g}' for axis, a, b in spans)}. {advice}"
        )
    if window.periodic and (wrapped := int(((positions < low) | (positions >= high)).any(axis=1).sum())):
        table.notes.append(f"Points on or just past the edge were wrapped round: {wrapped:,}.")
