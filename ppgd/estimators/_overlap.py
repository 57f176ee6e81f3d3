"""The share of a window that it overlaps when moved. One over that is a pair's translation weight."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from ppgd.core import Array, Window
from ppgd.geometry import Packing

_RASTER_CELLS = 2**20


def thickness(window: Window) -> float:
    """The distance past which a box in space holds pairs in some directions only; infinite in the plane."""
    return window.extent.min() / (2 if window.periodic else 1) if window.dimension == 3 else math.inf


@lru_cache(maxsize=2)
def packing_of(window: Window) -> Packing | None:
    """A raster of the whole box would be too coarse for a window that fills little of it."""
    return Packing.of(window, gap=2 * math.sqrt(window.area))


@lru_cache(maxsize=2)
def overlap_table(window: Window) -> Array:
    """For a polygon moved by whole cells of a raster, indexed [y, x], with no move at the centre."""
    counts = np.ceil(window.extent * np.sqrt(_RASTER_CELLS / window.extent.prod())).astype(int)
    counts = np.array([fft.next_fast_len(count, real=True) for count in counts])
    x, y = (
        (np.arange(count) + 0.5) * side / count for count, side in zip(counts, window.extent, strict=True)
    )
    centres = np.stack(np.meshgrid(x, y), axis=-1)
    mask = window.contains(centres.reshape(-1, 2) + window.origin).reshape(centres.shape[:2])
    shape = 2 * counts[::-1]
    table = fft.irfft2(np.abs(fft.rfft2(mask.astype(float), shape)) ** 2, shape)
    return np.pad(fft.fftshift(table / max(table[0, 0], 1)), (0, 1))
