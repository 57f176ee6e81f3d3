"""The differentiable map from points to a periodic image (eq 20), and its adjoint."""

import math

import numpy as np
from numba import njit

from ppgd.core import Array

CUT = 4.0
"""The Gaussian is cut this many deviations from its centre."""


def splat_reach(sigma: float) -> int:
    """A point touches this many pixels on each side of it."""
    return math.ceil(CUT * sigma)


def splat(pixels: Array, shape: tuple[int, int], sigma: float, mass: Array | None = None) -> Array:
    """A float32 periodic image of Gaussians of unit mass, or of `mass`.

    `pixels` is `n × 2`, as (x, y) in pixels; the image is indexed [y, x], with pixel centres at integers.
    """
    mass = np.ones(len(pixels)) if mass is None else np.array(mass, dtype=np.float64)
    return _splat(np.array(pixels, dtype=np.float64, order="C"), mass, *shape, sigma, splat_reach(sigma))


def splat_adjoint(pixels: Array, image_gradient: Array, sigma: float) -> Array:
    """The gradient in `pixels` of a function whose gradient in the splatted image is given."""
    reach = splat_reach(sigma)
    padded = np.pad(image_gradient.astype(np.float32), ((reach - 1, reach), (reach - 1, reach)), mode="wrap")
    return _gather(np.array(pixels, dtype=np.float64, order="C"), padded, sigma, reach)


@njit(cache=True, fastmath=True, inline="always")
def _profile(
    x: float, size: int, sigma: float, decay: float, reach: int, weights: Array
) -> tuple[int, float]:
    """Fill in the Gaussian's values around x, by a recurrence that needs two exponentials."""
    floor = math.floor(x)
    offset = (1 - reach) - (x - floor)
    value = math.exp(-0.5 * (offset / sigma) ** 2) / (math.sqrt(2 * math.pi) * sigma)
    ratio = math.exp(-(offset + 0.5) / sigma**2)
    for k in range(2 * reach):
        weights[k] = value
        value *= ratio
        ratio *= decay
    return (floor if 0 <= floor < size else floor % size), offset


@njit(cache=True, fastmath=True, nogil=True)
def _splat(pixels: Array, mass: Array, rows: int, columns: int, sigma: float, reach: int) -> Array:
    width = 2 * reach
    decay = math.exp(-1 / sigma**2)
    padded = np.zeros((rows + width, columns + width), np.float32)
    along_x, along_y = np.empty(width, np.float32), np.empty(width, np.float32)
    for i in range(len(pixels)):
        column, _ = _profile(pixels[i, 0], columns, sigma, decay, reach, along_x)
        row, _ = _profile(pixels[i, 1], rows, sigma, decay, reach, along_y)
        for a in range(width):
            weight = np.float32(along_y[a] * mass[i])
            for b in range(width):
                # Unsigned indices spare numba's test for negative ones.
                padded[np.uint64(row + a), np.uint64(column + b)] += weight * along_x[b]
    image = np.zeros((rows, columns), np.float32)
    folded = (np.arange(columns + width) + 1 - reach) % columns
    for a in range(rows + width):
        line = image[(a + 1 - reach) % rows]
        for b in range(columns + width):
            line[np.uint64(folded[b])] += padded[a, b]
    return image


@njit(cache=True, fastmath=True, nogil=True)
def _gather(pixels: Array, padded: Array, sigma: float, reach: int) -> Array:
    width = 2 * reach
    decay = math.exp(-1 / sigma**2)
    rows, columns = padded.shape[0] - width + 1, padded.shape[1] - width + 1
    along_x, along_y = np.empty(width, np.float32), np.empty(width, np.float32)
    slope_x = np.empty(width, np.float32)
    gradient = np.empty_like(pixels)
    for i in range(len(pixels)):
        column, offset_x = _profile(pixels[i, 0], columns, sigma, decay, reach, along_x)
        row, offset_y = _profile(pixels[i, 1], rows, sigma, decay, reach, along_y)
        for b in range(width):
            slope_x[b] = along_x[b] * (offset_x + b)
        pull_x = pull_y = 0.0
        for a in range(width):
            level = slope = np.float32(0)
            for b in range(width):
                value = padded[np.uint64(row + a), np.uint64(column + b)]
                level += value * along_x[b]
                slope += value * slope_x[b]
            pull_x += along_y[a] * slope
            pull_y += along_y[a] * (offset_y + a) * level
        gradient[i, 0] = pull_x / sigma**2
        gradient[i, 1] = pull_y / sigma**2
    return gradient
