"""Grids, neighbours, borders, outlines and map projections: how points meet pixels and the window."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    "Border",
    "Canvas",
    "Density",
    "Grid",
    "Nearest",
    "NeighbourLists",
    "Outline",
    "Packing",
    "Survey",
    "TileWeights",
    "outline",
    "splat",
    "splat_adjoint",
]
