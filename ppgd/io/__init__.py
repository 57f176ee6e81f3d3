"""Patterns, windows and rasters, to and from files."""

from ppgd.io._bytes import source_files
from ppgd.io._rasters import read_raster
from ppgd.io._read import READ_OPTIONS, Patterns, read, read_like, read_patterns
from ppgd.io._table import defuse
from ppgd.io._windows import read_window, window_file
from ppgd.io._write import read_saved, write, write_table, write_window

__all__ = ["Patterns", "read", "read_patterns", "read_raster", "read_window", "write", "write_window"]
