"""The differentiable map from points to a periodic image (eq 20): definition, kernel and adjoint."""

import math

import numpy as np
from numba import njit

from ppgd.core import Array, compiled
from ppgd.geometry._arrays import Batch, library
from ppgd.geometry._grid import Grid
from ppgd.geometry._lanes import LANES, lane_sums, load, spread, store

_CUT = 4.0
"""The Gaussian is cut this many deviations from its centre."""
_SERIES = tuple(1 / math.factorial(k) for k in range(9, -1, -1))


def splat_reach(sigma: float) -> int:
    """How many pixels a point touches on each side, under a blur of `sigma` pixels."""
    return math.ceil(_CUT * sigma)


def splat_tensor(positions: Batch, grid: Grid, sigma: float) -> Batch:
    """The definition of `splat`, in torch.

    Args:
        positions: a `samples × n × dimension` tensor, in the window's units.
        grid: the pixels.
        sigma: the blur, in pixels.

    Returns:
        A float32 image for each sample.
    """
    torch, reach, samples = library(positions), splat_reach(sigma), len(positions)
    values, places = 1, torch.arange(samples, device=positions.device)[:, None, None]
    steps = torch.arange(1 - reach, reach + 1, device=positions.device)
    for axis, size in zip(reversed(range(positions.shape[-1])), grid.shape, strict=True):
        coordinate = ((positions[..., axis] - float(grid.origin[axis])) / float(grid.pixel[axis])).float()
        cells = coordinate.detach().floor()[..., None] + steps
        profile = (-0.5 * ((cells - coordinate[..., None]) / sigma) ** 2).exp() / (
            math.sqrt(math.tau) * sigma
        )
        values = (values * profile[..., None, :]).flatten(2)[..., None]
        places = (places[..., None] * size + (cells.long() % size)[..., None, :]).flatten(2)
    image = coordinate.new_zeros(samples * math.prod(grid.shape))
    # Unlike `scatter_add`, this adds in a fixed order on a GPU.
    return image.index_put((places.flatten(),), values.flatten(), accumulate=True).view(samples, *grid.shape)  # type: ignore[attr-defined]


def splat(pixels: Array, shape: tuple[int, ...], sigma: float, mass: Array | None = None) -> Array:
    """A periodic image of Gaussians.

    Args:
        pixels: `n × dimension` positions, x first, in pixels whose centres are at whole numbers.
        shape: the image's, which is indexed [y, x] or [z, y, x].
        sigma: the Gaussians' deviation, in pixels.
        mass: each point's; 1 by default.

    Returns:
        The image, in float32.
    """
    mass = np.ones(len(pixels)) if mass is None else np.array(mass, dtype=np.float64)
    (profiles, first), columns = _scratch(sigma, len(shape)), shape[-1]
    # Rows are padded, so that a point's pixels are whole vectors. The padding folds back below.
    image = np.zeros((1, *shape[:-1], columns + profiles.shape[2])[-3:], np.float32)
    _spread(np.array(pixels, dtype=np.float64, order="C"), mass, image, splat_reach(sigma), profiles, first)
    folded = image[..., :columns].copy()
    for start in range(columns, image.shape[2], columns):
        piece = image[..., start : start + columns]
        folded[..., : piece.shape[2]] += piece
    return folded.reshape(shape)


def splat_adjoint(pixels: Array, image_gradient: Array, sigma: float) -> Array:
    """The way back through `splat`.

    Args:
        pixels: the positions that were splatted.
        image_gradient: the gradient of some function in the image.
        sigma: the Gaussians' deviation, in pixels.

    Returns:
        That function's gradient in `pixels`.
    """
    (profiles, first), columns = _scratch(sigma, image_gradient.ndim), image_gradient.shape[-1]
    image = image_gradient.astype(np.float32, copy=False).reshape((1, *image_gradient.shape)[-3:])
    padded = image.take(np.arange(columns + profiles.shape[2]), axis=2, mode="wrap")
    gradient = np.empty(np.shape(pixels))
    _gather(
        np.array(pixels, dtype=np.float64, order="C"), padded, splat_reach(sigma), profiles, first, gradient
    )
    return gradient / sigma**2


def _scratch(sigma: float, dimension: int) -> tuple[Array, Array]:
    """Room for one point's Gaussian along each axis, in whole vectors; and for its first pixels.

    [0, axis] takes its values, and [1, axis] those times the offsets. In the plane, z keeps the value 1.
    [2] holds the constants: each pixel's step from the point's own, the peak or 0 past the cut, and 1/(16σ²).
    """
    reach = splat_reach(sigma)
    profiles = np.zeros((3, 3, -(-2 * reach // LANES) * LANES), np.float32)
    profiles[0, 2, 0] = dimension == 2
    profiles[2, 0, : 2 * reach] = np.arange(1 - reach, reach + 1)
    profiles[2, 1, : 2 * reach] = 1 / (math.sqrt(math.tau) * sigma)
    profiles[2, 2] = 1 / (16 * sigma**2)
    return profiles, np.zeros(3, np.int64)


@njit(inline="always")
def _profile(coordinate: float, axis: int, size: int, reach: int, profiles: Array) -> int:
    """Fill in the Gaussian along one axis, and return the first pixel that it falls on."""
    floor = math.floor(coordinate)
    for k in range(0, profiles.shape[2], LANES):
        offset = load(profiles, (2, 0, k)) - spread(coordinate - floor)
        # A vector has no exponential: e^t is its series, and the Gaussian is 1 / (e^t)^8.
        t, power = offset * offset * load(profiles, (2, 2, k)), spread(0)
        for coefficient in _SERIES:
            power = power * t + spread(coefficient)
        for _ in range(3):
            power = power * power
        value = load(profiles, (2, 1, k)) / power
        store(profiles, (0, axis, k), value)
        store(profiles, (1, axis, k), value * offset)
    first = floor + 1 - reach
    return first if 0 <= first < size else first % size


@compiled(fastmath=True, error_model="numpy")
def _spread(pixels: Array, mass: Array, image: Array, reach: int, profiles: Array, first: Array) -> None:
    """A planar image is one layer. Unsigned indices spare numba's test for negative ones."""
    (layers, rows, _), width = image.shape, profiles.shape[2]
    sizes = image.shape[2] - width, rows, layers
    for i in range(len(pixels)):
        for axis in range(pixels.shape[1]):
            first[axis] = _profile(pixels[i, axis], axis, sizes[axis], reach, profiles)
        x, z = first[0], first[2]
        for c in range(np.uint64(2 * reach if pixels.shape[1] == 3 else 1)):
            for a in range(0, width, LANES):
                row, y = load(profiles, (0, 0, a)) * spread(profiles[0, 2, c] * mass[i]), first[1]
                for b in range(np.uint64(2 * reach)):
                    store(image, (z, y, x + a), load(image, (z, y, x + a)) + row * spread(profiles[0, 1, b]))
                    y = y + 1 if y + 1 < rows else 0
            z = z + 1 if z + 1 < layers else 0


@compiled(fastmath=True, error_model="numpy")
def _gather(pixels: Array, image: Array, reach: int, profiles: Array, first: Array, gradient: Array) -> None:
    (layers, rows, _), width = image.shape, profiles.shape[2]
    sizes = image.shape[2] - width, rows, layers
    for i in range(len(pixels)):
        for axis in range(pixels.shape[1]):
            first[axis] = _profile(pixels[i, axis], axis, sizes[axis], reach, profiles)
        x, z = first[0], first[2]
        along_x = along_y = along_z = spread(0)
        for c in range(np.uint64(2 * reach if pixels.shape[1] == 3 else 1)):
            for a in range(0, width, LANES):
                level, slope, y = spread(0), spread(0), first[1]
                for b in range(np.uint64(2 * reach)):
                    row = load(image, (z, y, x + a))
                    level = level + row * spread(profiles[0, 1, b])
                    slope = slope + row * spread(profiles[1, 1, b])
                    y = y + 1 if y + 1 < rows else 0
                values, layer = load(profiles, (0, 0, a)), spread(profiles[0, 2, c])
                along_x = along_x + level * load(profiles, (1, 0, a)) * layer
                along_y = along_y + slope * values * layer
                along_z = along_z + level * values * spread(profiles[1, 2, c])
            z = z + 1 if z + 1 < layers else 0
        sums = lane_sums((along_x, along_y, along_z))
        for axis in range(pixels.shape[1]):
            gradient[i, axis] = sums[axis]
