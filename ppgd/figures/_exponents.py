"""Scaling exponents of square fields, indexed [field, y, x]."""

import numpy as np

from ppgd.core import Array

_SIDES = np.array([4, 8, 16, 32])


def measured_tau2(fields: Array) -> float:
    """The slope of the mean squared box average against the box's side, from 4 to 32 pixels."""
    count, size = fields.shape[:2]
    boxes = (
        fields.reshape(count, size // side, side, size // side, side).mean(axis=(2, 4)) for side in _SIDES
    )
    return float(np.polyfit(np.log(_SIDES), [np.log(np.mean(each**2)) for each in boxes], 1)[0])


def ring_spectrum(fields: Array) -> tuple[Array, Array]:
    """The mean power at each whole |k|, up to half the resolution."""
    size = fields.shape[1]
    frequencies = np.fft.fftfreq(size, 1 / size)
    rings = np.rint(np.hypot(frequencies[:, None], frequencies)).astype(int).ravel()
    power = (np.abs(np.fft.fft2(fields, norm="forward")) ** 2).mean(axis=0).ravel()
    return np.arange(1, size // 2), (np.bincount(rings, power) / np.bincount(rings))[1 : size // 2]
