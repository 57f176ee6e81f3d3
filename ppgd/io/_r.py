"""R's .rds files, through rdata: data frames, matrices, sf layers, and spatstat's ppp, owin and im."""

import io
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ppgd.core import Array, InputError, Raster, Window, as_unit, crs_name, named_columns
from ppgd.geometry import Ring, masked_region, nested
from ppgd.io._bytes import MAX_CELLS, MAX_RINGS, MAX_VERTICES, reading, require_within
from ppgd.io._table import Table, as_column, table_from_columns, table_from_object

MAGIC = (b"X\n\0\0", b"A\n3\n", b"A\n2\n")


def table_from_rds(data: bytes, source: str) -> Table:
    systems: list[str | None] = [None]
    with reading(source, "saved R object"):
        match found := _load(data, systems):
            case {"v": _, "xrange": _}:
                raise InputError(f"{source} is a spatstat image, which is a raster and has no points.")
            case {"xrange": _, "type": _}:
                return Table.of_window(source, _owin(found, source))
            case {"window": window, "x": _, "y": _}:
                marks = found.get("marks")
                columns = [] if marks is None else named_columns(marks) or [("marks", marks)]
                axes = [as_column(axis, found[axis], f"{source}, row", 1) for axis in "xy"]
                table = table_from_columns(columns, source, 1).behind(axes, "mark_")
                return replace(table, window=_owin(window, source), marks=table.names[2:])
            case [shapely.Geometry(), *_]:
                found = {"geometry": found}
    return replace(table_from_object(found, source, first_row=1), crs=systems[-1])


def raster_from_rds(data: bytes, source: str) -> Raster:
    with reading(source, "saved R object"):
        match _load(data, []):
            case {"v": values, "xrange": xs, "yrange": ys}:
                values, levels = values if isinstance(values, tuple) else (values, [])
                require_within(source, values.size, MAX_CELLS, "cells")
                return Raster(values, Window((xs, ys)), dict(enumerate(map(str, levels), 1)))
    raise InputError(f"{source} is not a spatstat image. In R, make one with as.im.")


def _load(data: bytes, systems: list[str | None]) -> Any:
    """The saved object. `systems` gains the reference system of each sf column."""
    import rdata

    def factor(codes: Array, attributes: Mapping[str, Any]) -> Any:
        return (codes, attributes["levels"]) if codes.ndim == 2 else usual["factor"](codes, attributes)

    def column(shapes: Any, attributes: Mapping[str, Any]) -> Any:
        systems.append(crs_name(attributes["crs"]["wkt"][0]))
        return shapes

    def shape(kind: str, coordinates: Any, attributes: Mapping[str, Any]) -> shapely.Geometry:
        return shapely.geometry.shape({"type": kind, "coordinates": coordinates})

    usual = rdata.conversion.DEFAULT_CLASS_MAP
    classes = {**usual, "factor": factor, "ordered": factor, "sfc": column, "Date": _times, "POSIXct": _times}
    classes |= {kind: partial(shape, kind) for kind in ("POINT", "MULTIPOINT", "POLYGON", "MULTIPOLYGON")}
    return rdata.read_rds(io.BytesIO(data), constructor_dict=classes, default_encoding="utf8")


def _times(numbers: Array, attributes: Mapping[str, Any]) -> Array:
    import pandas as pd

    days, zone = "Date" in attributes["class"], str(attributes.get("tzone", [""])[0]) or "UTC"
    times = pd.to_datetime(np.ma.filled(numbers.astype(float), np.nan), unit="D" if days else "s", utc=True)
    return (
        times.tz_convert(zone).strftime("%Y-%m-%d" if days else "%Y-%m-%d %H:%M:%S").fillna("").to_numpy(str)
    )


def _owin(owin: Mapping[str, Any], source: str) -> Window:
    [unit], [factor] = owin["units"]["plural"], owin["units"].get("multiplier", [1])
    units = None if (unit, factor) == ("units", 1) else str(as_unit(unit) or unit)
    if factor != 1:
        units = f"units of {factor:g} {units}"
    if owin["type"][0] == "rectangle":
        return Window.rectangle(*owin["xrange"], *owin["yrange"], units=units)
    if owin["type"][0] == "polygonal":
        rings = [Ring(np.column_stack([ring["x"], ring["y"]]), source, None) for ring in owin["bdry"]]
        require_within(source, len(rings), MAX_RINGS, "rings")
        require_within(source, sum(len(ring.vertices) for ring in rings), MAX_VERTICES, "vertices")
        return Window.polygon(nested(rings), units=units)
    require_within(
        source, np.diff(mask := np.asarray(owin["m"], bool), axis=1).sum(), MAX_VERTICES, "vertices"
    )
    return Window.polygon(masked_region(mask, owin["xrange"], owin["yrange"]), units=units)
