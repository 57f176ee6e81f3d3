"""Grids, splatting, neighbours and borders: how points meet pixels, each other and the window."""

from ppgd.geometry._arrays import Batch, library, like, on_host
from ppgd.geometry._border import Border
from ppgd.geometry._canvas import Canvas
from ppgd.geometry._density import Density
from ppgd.geometry._grid import Grid
from ppgd.geometry._neighbours import Nearest, NeighbourLists
from ppgd.geometry._packing import Packing
from ppgd.geometry._splat import splat, splat_adjoint, splat_reach, splat_tensor
from ppgd.geometry._survey import Plot, Survey
from ppgd.geometry._symmetry import Symmetry
from ppgd.geometry._tiles import TileWeights
from ppgd.geometry._trend import Trend

__all__ = [
    "Border",
    "Canvas",
    "Density",
    "Grid",
    "Nearest",
    "NeighbourLists",
    "Packing",
    "Survey",
    "TileWeights",
    "splat",
    "splat_adjoint",
    "splat_reach",
]
