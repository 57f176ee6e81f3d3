"""Bump steerable wavelets and their low-pass, in the Fourier domain, indexed [ω_y, ω_x]."""

import itertools
import math

import numpy as np

from ppgd.core import Array

CENTRE = 0.85 * math.pi
"""The finest wavelet peaks at this frequency."""


def wavelets(shape: tuple[int, int], J: int, L: int) -> Array:
    """`J × L/2` filters. The other half of the angles give the conjugate fields, and are never made."""
    H = L // 2
    norm = 1.29 * math.sqrt(H * math.factorial(2 * H - 2)) / (math.factorial(H - 1) * 2 ** (H - 1))
    angles = np.pi * np.arange(H)[:, None] / H
    filters = np.zeros((J, H, *shape))
    omega_x, omega_y = _frequencies(shape)
    for alias_x, alias_y in itertools.product((-2 * np.pi, 0, 2 * np.pi), repeat=2):
        x, y = omega_x + alias_x, omega_y + alias_y
        radius = np.hypot(x, y)
        for j in range(J):
            u = radius * 2**j / CENTRE - 1
            band = np.abs(u) < 1
            cosine = (x[band] * np.cos(angles) + y[band] * np.sin(angles)) / radius[band]
            angular = np.where(cosine > 1e-12, cosine ** (H - 1), 0)
            filters[j][:, band] += np.exp(-(u[band] ** 2) / (1 - u[band] ** 2)) * angular / norm
    return filters


def low_pass(shape: tuple[int, int], J: int) -> Array:
    deviation = 1 / (0.702 * 2**-0.55 * math.sqrt(2) * CENTRE * 2 ** (1 - J))
    omega_x, omega_y = _frequencies(shape)
    return np.exp(-(deviation**2) * (omega_x**2 + omega_y**2) / 2)


def _frequencies(shape: tuple[int, int]) -> tuple[Array, ...]:
    return np.meshgrid(2 * np.pi * np.fft.fftfreq(shape[1]), 2 * np.pi * np.fft.fftfreq(shape[0]))
