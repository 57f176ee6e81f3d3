"""Point processes: `sample(window, rng) -> PointPattern`."""

from ppgd.processes._clusters import Circles, MaternCluster, Thomas
from ppgd.processes._hard_core import HardCore
from ppgd.processes._poisson import Poisson
from ppgd.processes._process import Process, Realization
from ppgd.processes._voronoi import Voronoi, VoronoiWalls

__all__ = [
    "Circles",
    "HardCore",
    "MaternCluster",
    "Poisson",
    "Process",
    "Realization",
    "Thomas",
    "Voronoi",
    "VoronoiWalls",
]
