"""Tables in the formats that a library reads: NumPy, Excel, Parquet, AnnData, LAMMPS and XYZ."""

import io
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ppgd.core import EARTH, Array, InputError, Window, as_positions, crs_name, listed, plain_name
from ppgd.io._bytes import MAX_BYTES, MAX_ROWS, MAX_SHEET_ROWS, reading, require_within
from ppgd.io._layout import HEAD, Row, count_numbers, is_header, table_from_rows
from ppgd.io._table import Column, Table, as_column, quoted, table_from_columns, table_from_object

_LAMMPS = re.compile(r"\s*ITEM: (TIME|UNITS)")
_XYZ = re.compile(r" *(\d{1,9})[ \t]*\n(.*)\n\s*\w+([ \t]+[-+]?[\d.]+([eE][-+]?\d+)?){3}\s")
_SPATIAL = re.compile(r"(?!.*(umap|pca|tsne)).*(spatial|xy|coord|centroid|position|location)")


def load_npy(data: bytes, source: str) -> Array:
    with reading(source, ".npy file"):
        stream, npy = io.BytesIO(data), np.lib.format
        header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.hasobject:
            raise ValueError(
                "it holds pickled Python objects, which could run code. Save an array of numbers"
            )
        if math.prod(shape) * max(dtype.itemsize, 1) > len(data):  # NumPy would allocate it all.
            raise ValueError("it is cut short")
        array = np.load(io.BytesIO(data), allow_pickle=False)
        for column in [array[name] for name in array.dtype.names] if array.dtype.names else [array]:
            if column.dtype.kind == "U":  # Damaged text fails here.
                column.astype(column.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
        return array


def table_from_workbook(data: bytes, source: str, wanted: Sequence[str], sheet: str | None) -> Table:
    import openpyxl

    with reading(source, ".xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = {page.title: page for page in book.worksheets if sheet or page.sheet_state == "visible"}
    if sheet is None:
        sheet = _only_sheet(sheets, source, wanted)
    elif sheet not in sheets:
        raise InputError(f"{source} has no sheet {quoted(sheet)}. It has {listed(map(quoted, sheets))}.")
    place = f"{source}, sheet {quoted(sheet)}, row"
    table = table_from_rows(partial(_rows, sheets[sheet], source), source, place, wanted)
    if len(sheets) > 1:
        table.notes.append(f"Took the sheet {quoted(sheet)}.")
    return table


def _only_sheet(sheets: dict[str, Any], source: str, wanted: Sequence[str]) -> str:
    heads = {name: [row.cells for row in islice(_rows(own, source), HEAD)] for name, own in sheets.items()}
    numeric = [title for title, rows in heads.items() if any(count_numbers(row) > 1 for row in rows)]
    headed = [title for title in numeric if any(is_header(row, wanted) for row in heads[title])]
    candidates = headed or numeric or list(sheets)[:1]
    if not candidates:
        raise InputError(f"{source} has no visible sheet.")
    if len(candidates) > 1:
        raise InputError(
            f"{source} has coordinates on several sheets: {listed(map(quoted, candidates))}. "
            f"Choose one, as in --sheet {quoted(candidates[0])}."
        )
    return candidates[0]


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with reading(source, ".xlsx workbook"):
            batch = list(islice(rows, HEAD))
        if not batch:
            return
        require_within(source, batch[-1][0], MAX_SHEET_ROWS, "rows")
        for number, values in batch:
            cells = ["" if value is None else str(value) for value in values]
            if any(map(str.strip, cells)):
                yield Row(number, cells, "# " if cells[0].startswith("# ") else "")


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
        if geo := json.loads((file.metadata.metadata or {}).get(b"geo", "{}")):  # GeoParquet.
            crs = geo["columns"][geo["primary_column"]].get("crs", EARTH)
            table.crs = crs_name(json.dumps(crs) if isinstance(crs, dict) else crs)

    def column(index: int) -> Column:
        name, kind = file.schema_arrow.names[index], str(file.schema_arrow.types[index])
        # Text that is stored once must not be unpacked for each row, past the limit on size.
        shared = [name] if kind.endswith(("string", "binary")) else []
        with reading(source, "Parquet file"):
            own = parquet.ParquetFile(io.BytesIO(data), read_dictionary=shared).read([name])
            values = own.to_pandas(integer_object_nulls=True, ignore_metadata=True).iloc[:, 0]
        values = values.astype(object).where(values.notna(), None) if shared else values
        return as_column(table.names[index], values, f"{source}, row", 0)

    return replace(table, load=lambda indices: list(map(column, indices)))


def table_from_h5ad(stream: Any, source: str, entry: str | None) -> Table:
    """Only obs and the positions in obsm are read, so the expression matrix may be of any size."""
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
            own = isinstance(file.get("obsm", getlink=True), h5py.HardLink)
            entry = spatial_entry(list(file["obsm"]) if own else [], entry, source)
            total = size(file, "obs") + (size(file["obsm"], entry) if entry else 0)
            require_within(f"{source}, unpacked,", total, MAX_BYTES, "bytes")
            obs, obsm = read_elem(file["obs"]), {entry: read_elem(file["obsm"][entry])} if entry else {}
    return table_from_anndata(obs, obsm, source, entry)


def spatial_entry(entries: list[str], chosen: str | None, source: str) -> str | None:
    """The entry of AnnData's obsm that holds the positions."""
    found = [name for name in entries if _SPATIAL.match(plain_name(name))]
    found = ["spatial"] if "spatial" in found else ["X_spatial"] if "X_spatial" in found else found
    if chosen not in (None, *entries) or (len(found) > 1 and not chosen):
        raise InputError(f"{source} has {listed(map(quoted, entries))} in obsm. Choose one with --layer.")
    return chosen or next(iter(found), None)


def table_from_anndata(obs: Any, obsm: Mapping[str, Any], source: str, entry: str | None) -> Table:
    table = table_from_columns(list(obs.items()) or [("obs_names", obs.index)], source, 0)
    if entry is None:
        return replace(table, source=f"{source} (with no obsm['spatial'], and no --layer)", spatial=False)
    if len(shape := np.shape(obsm[entry])) != 2 or shape[1] not in (2, 3):
        raise InputError(f"{source}: obsm[{entry!r}] must be n × 2 or n × 3; its shape is {shape}.")
    axes = zip("xyz", as_positions(obsm[entry], shape[1]).T, strict=False)
    table.notes.append(f"x and y are obsm[{entry!r}]; the other columns are obs.")
    return table.behind([as_column(axis, values, f"{source}, row", 0) for axis, values in axes], "obs_")


def holds_atoms(text: str) -> bool:
    """Whether it is a LAMMPS dump or an XYZ file, and not a table with a header under a number."""
    xyz = _XYZ.match(text)
    return bool(_LAMMPS.match(text) or (xyz and ("=" in xyz[2] or not is_header(xyz[2].split()[:4], ()))))


def table_from_atoms(text: str, source: str) -> Table:
    """The atoms of every frame of a LAMMPS dump or an XYZ file, in their box."""
    dump = _LAMMPS.match(text)
    with reading(source, "LAMMPS dump" if dump else "file of atoms (XYZ)"):
        from ase.io import extxyz, lammpsrun

        def comment(line: str) -> dict[str, Any]:
            """Under another name, the species need not be elements."""
            info = extxyz.key_val_str_to_dict(line) if re.search("(Lattice|Properties)=", line) else {}
            columns = info.get("Properties", "species:S:1:pos:R:3")
            return info | {"Properties": columns.replace("species:", "kind:")}

        if dump:
            frames = lammpsrun.read_lammps_dump_text(io.StringIO(text), slice(None), order=False)
            if list(map(len, frames)) != list(map(int, re.findall(r"NUMBER OF ATOMS\s+(\d+)", text))):
                raise ValueError("it is cut short")
        else:  # ase gives an empty comment to no parser.
            stream = io.StringIO(re.sub(r"(?m)^( *\d+ *\n)[ \t]*$", r"\1-", text))
            frames = list(extxyz.read_extxyz(stream, slice(None), properties_parser=comment))
        cell, periodic = frames[0].cell.array, frames[0].pbc
        low = np.array(frames[0].info.get("Origin", frames[0].get_celldisp()), float).ravel()
        if not frames[0].cell.orthorhombic or any((frame.cell.array != cell).any() for frame in frames):
            raise InputError(f"{source}: its box is tilted, or changes. Save one frame, in an upright box.")
        columns = {name: np.concatenate([own.arrays[name] for own in frames]) for name in frames[0].arrays}
    positions, _ = columns.pop("positions"), columns.pop("numbers")
    if dump and not re.search(r"ITEM: ATOMS.* xu? ", text):  # ase scales xs, and does not move it.
        positions += low
    if "kind" in columns:
        columns["species"] = columns.pop("kind")
    elif re.search("ITEM: ATOMS.* element", text):
        columns["element"] = np.concatenate([list(frame.symbols) for frame in frames])
    steps = [frame.info.get("timestep", index) for index, frame in enumerate(frames)]
    columns["frame"] = np.repeat(steps, list(map(len, frames)))
    box = None
    if np.diag(cell)[:2].all():
        count = 3 if np.ptp(positions[:, 2]) else 2  # A planar simulation has one z.
        box = Window(tuple(zip(low, low + np.diag(cell), strict=True))[:count], bool(periodic[:count].all()))
        np.copyto(positions[:, :count], box.wrap(positions[:, :count]), where=periodic[:count])
    others = [(name, values) for name, values in columns.items() if values.ndim == 1]
    table = table_from_columns([*zip("xyz", positions.T, strict=True), *others], source, 1, "atom")
    return replace(table, axes=(0, 1), window=box)
