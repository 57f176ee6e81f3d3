"""Compiled passes between spectra, complex fields and real planes. Complex arrays are seen as floats."""

import numpy as np
from numpy import uint64

from ppgd.core import Array, compiled

_compiled = compiled(fastmath=True, error_model="numpy")
_TINY = np.float32(1e-15)


@_compiled
def apply_filters(filters: Array, spectrum: Array, fields: Array) -> None:
    for h in range(fields.shape[0]):
        for p in range(uint64(filters.shape[1])):
            real, imaginary = uint64(2) * p, uint64(2) * p + uint64(1)
            fields[h, real], fields[h, imaginary] = (
                filters[h, p] * spectrum[real],
                filters[h, p] * spectrum[imaginary],
            )


@_compiled
def sum_filtered(filters: Array, fields: Array, spectrum: Array) -> None:
    """Add the adjoint of `apply_filters` to `spectrum`."""
    for h in range(fields.shape[0]):
        for p in range(uint64(filters.shape[1])):
            real, imaginary = uint64(2) * p, uint64(2) * p + uint64(1)
            both = filters[h, p] * fields[h, real], filters[h, p] * fields[h, imaginary]
            spectrum[real], spectrum[imaginary] = spectrum[real] + both[0], spectrum[imaginary] + both[1]


@_compiled
def split(fields: Array, planes: Array) -> None:
    """Complex fields, seen as `H × 2·pixels` floats, into one scale's planes."""
    for h in range(fields.shape[0]):
        for p in range(uint64(fields.shape[1] // 2)):
            real, imaginary = fields[h, uint64(2) * p], fields[h, uint64(2) * p + uint64(1)]
            planes[0, h, p] = np.sqrt(real * real + imaginary * imaginary) + _TINY
            planes[1, h, p], planes[2, h, p] = real, imaginary


@_compiled
def merge(planes: Array, pulls: Array, fields: Array) -> None:
    """The adjoint of `split`."""
    for h in range(fields.shape[0]):
        for p in range(uint64(fields.shape[1] // 2)):
            radial = pulls[0, h, p] / planes[0, h, p]
            fields[h, uint64(2) * p] = pulls[1, h, p] + radial * planes[1, h, p]
            fields[h, uint64(2) * p + uint64(1)] = pulls[2, h, p] + radial * planes[2, h, p]
