import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, Window
from ppgd.processes._intensity import DrivenProcess


class Poisson(DrivenProcess):
    """Independent points. On a random field, this is a Cox process."""

    def _build(self, germs: Array, window: Window, rng: np.random.Generator) -> Array:
        return germs

    def theory_spectrum(self, window: Window, frequencies: ArrayLike) -> Array | None:
        return np.full(np.shape(frequencies), self.intensity) if self.field is None else None
