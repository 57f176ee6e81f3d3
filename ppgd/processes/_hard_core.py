import math

import numpy as np
from scipy.spatial import cKDTree

from ppgd.core import Array, Positive, Window, checked
from ppgd.processes._intensity import DrivenProcess


class HardCore(DrivenProcess):
    """Matérn's second process: a Poisson proposal is kept unless an older one lies within `distance`.

    Proposals of intensity λ leave (1 − exp(−λv)) / v, where v is the area or volume within `distance`.

    Args:
        intensity: That of the proposals, given as for `Poisson`.
        field: Where the points go, if `intensity` is a number: a field, a function, an array or a
            raster.
        distance: The least distance between two points.
    """

    @checked
    def __init__(self, intensity: object, field: object = None, *, distance: Positive) -> None:
        super().__init__(intensity, field)
        self.distance = distance

    @property
    def _reach(self) -> float:
        return self.distance

    def _build(self, germs: Array, window: Window, rng: np.random.Generator) -> Array:
        # Germs come in random order, so their index serves as their age. Only the oldest of a cell whose
        # diagonal is `distance` can survive: this keeps the pairs to look at linear in the count.
        local, period = germs - window.origin, None
        if window.periodic:
            local, period = np.mod(local, window.extent), window.extent
        side = max(self.distance / math.sqrt(window.dimension), np.finfo(float).eps * window.extent.max())
        oldest = np.sort(np.unique(np.floor(local / side), axis=0, return_index=True)[1])
        pairs = cKDTree(local[oldest], boxsize=period).sparse_distance_matrix(
            cKDTree(local, boxsize=period), self.distance, output_type="ndarray"
        )
        return germs[np.delete(oldest, pairs["i"][pairs["j"] < oldest[pairs["i"]]])]
