"""Patterns, windows and rasters, to and from files."""

from ppgd.io._bytes import source_files
from ppgd.io._formulas import defuse
from ppgd.io._frames import to_geopandas, to_pandas
from ppgd.io._groups import Patterns
from ppgd.io._rasters import read_raster
from ppgd.io._read import READ_OPTIONS, read, read_like, read_patterns
from ppgd.io._saved import read_saved
from ppgd.io._windows import read_window, window_file
from ppgd.io._write import point_columns, write, write_table, write_window

__all__ = [
    "Patterns",
    "defuse",
    "read",
    "read_patterns",
    "read_raster",
    "read_saved",
    "read_window",
    "window_file",
    "write",
    "write_table",
    "write_window",
]
