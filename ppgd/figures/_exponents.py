"""Scaling exponents of fields, indexed [field, y, x]."""

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array

SIDES = np.array([4, 8, 16, 32])
"""Of the boxes, in pixels: the scaling bends near one pixel, and near the largest scale."""


def box_means(fields: Array, side: int) -> Array:
    count, rows, columns = fields.shape[0], fields.shape[1] // side, fields.shape[2] // side
    return (
        fields[:, : rows * side, : columns * side].reshape(count, rows, side, columns, side).mean(axis=(2, 4))
    )


def log_moments(fields: Array, orders: ArrayLike, sides: Array = SIDES) -> Array:
    """log E ε^q, where ε is the mean over a box: a row for each side, and a column for each order q."""
    boxes = (box_means(fields, side) for side in sides)
    return np.log([[np.mean(each**order) for order in np.atleast_1d(orders)] for each in boxes])


def slopes(x: ArrayLike, y: Array) -> Array:
    """Of each column of y."""
    return np.polyfit(np.asarray(x), y, 1)[0]


def measured_tau2(fields: Array) -> float:
    """The slope of the mean squared box average against the box's side."""
    return float(slopes(np.log(SIDES), log_moments(fields, 2))[0])


def ring_spectrum(fields: Array) -> tuple[Array, Array]:
    """The mean power at each whole |k|, up to half the resolution."""
    size = fields.shape[1]
    frequencies = np.fft.fftfreq(size, 1 / size)
    rings = np.rint(np.hypot(frequencies[:, None], frequencies)).astype(int).ravel()
    power = (np.abs(np.fft.fft2(fields, norm="forward")) ** 2).mean(axis=0).ravel()
    return np.arange(1, size // 2), (np.bincount(rings, power) / np.bincount(rings))[1 : size // 2]
