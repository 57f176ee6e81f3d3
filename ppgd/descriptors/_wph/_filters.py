"""Bump steerable wavelets and their low-pass, in the Fourier domain, indexed as images are."""

import itertools
import math

import numpy as np

from ppgd.core import Array

CENTRE = 0.85 * math.pi
"""The finest wavelet peaks at this frequency."""

_GOLDEN = (1 + 5**0.5) / 2
_ICOSAHEDRON = np.array([np.roll([0, sign, _GOLDEN], turn) for turn in range(3) for sign in (1, -1)])


def directions(L: int, dimension: int) -> Array:
    """Half of the wavelets' directions, x first. Their opposites give the conjugate fields.

    In the plane, L/2 even angles. In space, the six axes through an icosahedron's corners, whatever L is.
    """
    if dimension == 3:
        return _ICOSAHEDRON / np.linalg.norm(_ICOSAHEDRON[0])
    angles = 2 * np.pi * np.arange(L // 2) / L
    return np.column_stack([np.cos(angles), np.sin(angles)])


def wavelets(shape: tuple[int, ...], J: int, L: int, stretch: Array | float = 1.0) -> Array:
    """`J × directions` filters: a bump in |ω|, times a power of the cosine to the direction.

    The power is the one whose squares add up to the same in every direction. `stretch` is the pixel that
    the wavelets are meant for, over the grid's.
    """
    axes, H = directions(L, len(shape)), L // 2
    if len(shape) == 2:
        power, norm = H - 1, math.sqrt(H * math.factorial(2 * H - 2)) / (math.factorial(H - 1) * 2 ** (H - 1))
    else:
        power, norm = 2, math.sqrt(6 / 5)
    filters, frequencies = np.zeros((J, len(axes), math.prod(shape))), _frequencies(shape)
    for alias in itertools.product((-2 * np.pi, 0, 2 * np.pi), repeat=len(shape)):
        omega = (frequencies + alias) * stretch
        radius = np.sqrt(np.einsum("ij,ij->i", omega, omega))
        for j in range(J):
            band = np.flatnonzero((radius > 0) & (radius < 2 * CENTRE / 2**j))
            u, cosine = radius[band] * 2**j / CENTRE - 1, axes @ omega[band].T / radius[band]
            bump = np.exp(-(u**2) / (1 - u**2).clip(1e-12))
            filters[j][:, band] += bump * np.where(cosine > 1e-12, cosine**power, 0) / (1.29 * norm)
    return filters.reshape(J, len(axes), *shape)


def low_pass(shape: tuple[int, ...], J: int, stretch: Array | float = 1.0) -> Array:
    deviation = 1 / (0.702 * 2**-0.55 * math.sqrt(2) * CENTRE * 2 ** (1 - J))
    return np.exp(-(deviation**2) * np.square(_frequencies(shape) * stretch).sum(axis=1) / 2).reshape(shape)


def _frequencies(shape: tuple[int, ...]) -> Array:
    """`pixels × dimension`, x first."""
    axes = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(size) for size in shape), indexing="ij")
    return np.column_stack([axis.ravel() for axis in axes[::-1]])
