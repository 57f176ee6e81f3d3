"""Tables in Parquet, AnnData and R's .rds, each read by its own library."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ppgd.core import InputError, Window
from ppgd.io._arrays import as_column, table_from_object
from ppgd.io._bytes import reading
from ppgd.io._limits import MAX_BYTES, MAX_RINGS, MAX_ROWS, MAX_VERTICES, require_within
from ppgd.io._names import as_unit, key
from ppgd.io._rings import Ring, nested
from ppgd.io._table import Column, Table


def table_from_parquet(data: bytes, source: str) -> Table:
    """Only the columns in use are unpacked."""
    with reading(source, "Parquet file"):
        from pyarrow import parquet

        file = parquet.ParquetFile(io.BytesIO(data))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        require_within(source, sum(group.num_rows for group in groups), MAX_ROWS, "rows")
        require_within(
            f"{source}, unpacked,", sum(group.total_byte_size for group in groups), MAX_BYTES, "bytes"
        )
        table = table_from_object(next(file.iter_batches(100), file.schema_arrow.empty_table()), source)

    def column(index: int) -> Column:
        name, kind = file.schema_arrow.names[index], str(file.schema_arrow.types[index])
        # Text that is stored once must not be unpacked for each row, past the limit on size.
        shared = [name] if kind.endswith(("string", "binary")) else []
        with reading(source, "Parquet file"):
            own = parquet.ParquetFile(io.BytesIO(data), read_dictionary=shared).read([name])
            values = own.to_pandas(integer_object_nulls=True, ignore_metadata=True).iloc[:, 0]
        values = values.astype(object).where(values.notna(), None) if shared else values
        return as_column(table.names[index], values, np.arange(len(values)), f"{source}, row")

    return replace(table, load=lambda indices: list(map(column, indices)))


def table_from_h5ad(stream: Any, source: str) -> Table:
    """Only obs and obsm["spatial"] are read, so the expression matrix may be of any size."""
    with reading(source, "AnnData file"):
        import h5py
        from anndata.io import read_elem

        def size(group: Any, name: str) -> int:
            linked = not isinstance(group.get(name, getlink=True), h5py.HardLink)
            if not linked and isinstance(item := group[name], h5py.Group):
                return sum(size(item, child) for child in item)
            if linked or item.external or item.is_virtual:
                raise ValueError(f"its {name} is absent, or refers to another file")
            require_within(source, max(item.shape, default=0), MAX_ROWS, "rows")
            return item.nbytes

        with h5py.File(stream) as file:
            own = isinstance(file.get("obsm", getlink=True), h5py.HardLink) and "spatial" in file["obsm"]
            total = size(file, "obs") + (size(file["obsm"], "spatial") if own else 0)
            require_within(f"{source}, unpacked,", total, MAX_BYTES, "bytes")
            obs, spatial = read_elem(file["obs"]), read_elem(file["obsm/spatial"]) if own else None
    return table_from_anndata(obs, spatial, source)


def table_from_anndata(obs: Any, spatial: Any, source: str) -> Table:
    if spatial is None:
        return table_from_object(
            dict(obs.items()) or {"obs_names": obs.index}, f"{source} (with no obsm['spatial'])"
        )
    if np.ndim(spatial) != 2 or np.shape(spatial)[1] not in (2, 3):
        raise InputError(
            f"{source}: obsm['spatial'] must be n × 2 or n × 3; its shape is {np.shape(spatial)}."
        )
    axes = dict(zip("xyz", np.asarray(spatial).T, strict=False))
    others = {f"obs_{name}" if key(str(name)) in axes else name: column for name, column in obs.items()}
    note = "x and y are obsm['spatial']; the other columns are obs."
    return replace(table_from_object(axes | others, source), axes=(0, 1), notes=[note])


def table_from_rds(data: bytes, source: str) -> Table:
    """A data frame, a matrix, or spatstat's ppp or owin."""
    with reading(source, "saved R object"):
        import pandas as pd
        import rdata

        match found := rdata.read_rds(io.BytesIO(data), default_encoding="utf8"):
            case {"xrange": _, "type": _}:
                return Table.of_window(source, _owin(found, source))
            case {"window": window, "x": x, "y": y}:
                marks = found.get("marks")
                marks = (
                    dict(marks.items())
                    if isinstance(marks, pd.DataFrame)
                    else {}
                    if marks is None
                    else {"marks": marks}
                )
                table = table_from_object({"x": x, "y": y} | marks, source, first_row=1)
                return replace(table, axes=(0, 1), window=_owin(window, source))
            case object(to_pandas=convert):  # A matrix with names.
                found = convert()
    return table_from_object(found, source, first_row=1)


def _owin(owin: Mapping[str, Any], source: str) -> Window:
    [unit], [factor] = owin["units"]["plural"], owin["units"].get("multiplier", [1])
    units = (
        None
        if (unit, factor) == ("units", 1)
        else f"units of {factor:g} " * int(factor != 1) + str(as_unit(unit) or unit)
    )
    if owin["type"][0] == "rectangle":
        return Window.rectangle(*owin["xrange"], *owin["yrange"], units=units)
    if owin["type"][0] == "polygonal":
        rings = [Ring(np.column_stack([ring["x"], ring["y"]]), source, None) for ring in owin["bdry"]]
        require_within(source, len(rings), MAX_RINGS, "rings")
        require_within(source, sum(len(ring.vertices) for ring in rings), MAX_VERTICES, "vertices")
        return Window.polygon(nested(rings), units=units)
    row, column = np.nonzero(np.diff(np.asarray(owin["m"], bool), axis=1, prepend=False, append=False))
    require_within(source, len(row), MAX_VERTICES, "vertices")
    ys = np.linspace(owin["yrange"][0], owin["yrange"][1], owin["m"].shape[0] + 1)
    xs = np.linspace(owin["xrange"][0], owin["xrange"][1], owin["m"].shape[1] + 1)
    runs = shapely.box(xs[column[::2]], ys[row[::2]], xs[column[1::2]], ys[row[::2] + 1])
    return Window.polygon(shapely.union_all(runs).simplify(0), units=units)
