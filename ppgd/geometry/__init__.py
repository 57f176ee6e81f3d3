"""Grids, splatting, neighbours and borders: how points meet pixels, each other and the window."""

from ppgd.geometry._border import Border
from ppgd.geometry._density import Density
from ppgd.geometry._grid import Grid
from ppgd.geometry._neighbours import Nearest, NeighbourLists
from ppgd.geometry._packing import Packing
from ppgd.geometry._splat import splat, splat_adjoint, splat_reach
from ppgd.geometry._tiles import TileWeights

__all__ = [
    "Border",
    "Density",
    "Grid",
    "Nearest",
    "NeighbourLists",
    "Packing",
    "TileWeights",
    "splat",
    "splat_adjoint",
    "splat_reach",
]
