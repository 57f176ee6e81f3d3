import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, Window
from ppgd.processes._intensity import DrivenProcess


class Poisson(DrivenProcess):
    """Independent points. On a random field, this is a Cox process.

    Args:
        intensity: The mean number of points per unit area or volume. Or a field, a function, an array
            or a raster, taken as the intensity itself.
        field: Where the points go, if `intensity` is a number: a field, a function, an array or a
            raster.

    >>> Poisson(lambda x, y: 400 * (x < 0.5)).sample(Window.unit_torus(), np.random.default_rng(0)).n < 250
    True
    """

    def _build(self, germs: Array, window: Window, rng: np.random.Generator) -> Array:
        return germs

    def theory_spectrum(self, window: Window, frequencies: ArrayLike) -> Array | None:
        return np.full(np.shape(frequencies), self.intensity) if self.field is None else None
