"""The differentiable map from points to a periodic image (eq 20): definition, kernel and adjoint."""

import math

import numpy as np

from ppgd.core import Array, compiled
from ppgd.geometry._arrays import Batch, library
from ppgd.geometry._grid import Grid

CUT = 4.0
"""The Gaussian is cut this many deviations from its centre."""


def splat_reach(sigma: float) -> int:
    """How far a blurred point reaches.

    Args:
        sigma: The blur, in pixels.

    Returns:
        How many pixels it touches on each side.
    """
    return math.ceil(CUT * sigma)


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
    reach = splat_reach(sigma)
    image = np.zeros((1, *shape[:-1], shape[-1] + 2 * reach - 1)[-3:], np.float32)
    _spread(np.array(pixels, dtype=np.float64, order="C"), mass, image, float(sigma), *_scratch(reach))
    # Rows are padded so that a point's pixels are contiguous; the padding folds back here.
    folded = np.zeros((*image.shape[:2], shape[-1]), np.float32)
    for first in range(0, image.shape[2], shape[-1]):
        piece = image[..., first : first + shape[-1]]
        folded[..., : piece.shape[2]] += piece
    return np.roll(folded, 1 - reach, axis=2).reshape(shape)


def splat_adjoint(pixels: Array, image_gradient: Array, sigma: float) -> Array:
    """The way back through `splat`.

    Args:
        pixels: the positions that were splatted.
        image_gradient: the gradient of some function in the image.
        sigma: the Gaussians' deviation, in pixels.

    Returns:
        That function's gradient in `pixels`.
    """
    reach, columns = splat_reach(sigma), image_gradient.shape[-1]
    image = image_gradient.astype(np.float32, copy=False).reshape((1, *image_gradient.shape)[-3:])
    padded = image.take(np.arange(1 - reach, columns + reach), axis=2, mode="wrap")
    gradient = np.empty(np.shape(pixels))
    _gather(np.array(pixels, dtype=np.float64, order="C"), padded, float(sigma), *_scratch(reach), gradient)
    return gradient


def _scratch(reach: int) -> tuple[Array, Array]:
    """Room for `_profiles`. In the plane, z keeps the value 1, the slope 0 and the layer 0."""
    profiles = np.zeros((2, 3, 2 * reach), np.float32)
    profiles[0, 2, 0] = 1
    return profiles, np.zeros((3, 2 * reach), np.uint64)


@compiled(fastmath=True, error_model="numpy")
def _profiles(
    pixels: Array,
    i: int,
    sizes: tuple[int, int, int],
    sigma: float,
    decay: float,
    profiles: Array,
    cells: Array,
) -> None:
    """For point i and each axis: the Gaussian's values, their slopes, and the pixels that they fall on."""
    width = profiles.shape[2]
    for axis in range(pixels.shape[1]):
        floor, size = math.floor(pixels[i, axis]), sizes[axis]
        offset = 1 - width // 2 - (pixels[i, axis] - floor)
        # A recurrence, which needs two exponentials.
        value = math.exp(-0.5 * (offset / sigma) ** 2) / (math.sqrt(2 * math.pi) * sigma)
        ratio = math.exp(-(offset + 0.5) / sigma**2)
        cell = floor + (1 - width // 2 if axis else 0)
        cell = cell if 0 <= cell < size else cell % size
        for k in range(width):
            profiles[0, axis, k], profiles[1, axis, k], cells[axis, k] = value, value * (offset + k), cell
            value, ratio, cell = value * ratio, ratio * decay, cell + 1 if cell + 1 < size else 0


@compiled(fastmath=True, error_model="numpy")
def _spread(pixels: Array, mass: Array, image: Array, sigma: float, profiles: Array, cells: Array) -> None:
    """A planar image is one layer. Unsigned indices spare numba's test for negative ones."""
    width, decay = cells.shape[1], math.exp(-1 / sigma**2)
    sizes = image.shape[2] - width + 1, image.shape[1], image.shape[0]
    for i in range(len(pixels)):
        _profiles(pixels, i, sizes, sigma, decay, profiles, cells)
        first = cells[0, 0]
        for c in range(width if pixels.shape[1] == 3 else 1):
            for b in range(width):
                weight, z, y = (
                    np.float32(profiles[0, 2, c] * profiles[0, 1, b] * mass[i]),
                    cells[2, c],
                    cells[1, b],
                )
                for a in range(np.uint64(width)):
                    image[z, y, first + a] += weight * profiles[0, 0, a]


@compiled(fastmath=True, error_model="numpy")
def _gather(
    pixels: Array, image: Array, sigma: float, profiles: Array, cells: Array, gradient: Array
) -> None:
    width, decay = cells.shape[1], math.exp(-1 / sigma**2)
    sizes = image.shape[2] - width + 1, image.shape[1], image.shape[0]
    for i in range(len(pixels)):
        _profiles(pixels, i, sizes, sigma, decay, profiles, cells)
        first, pull_x, pull_y, pull_z = cells[0, 0], 0.0, 0.0, 0.0
        for c in range(width if pixels.shape[1] == 3 else 1):
            for b in range(width):
                z, y, level, slope = cells[2, c], cells[1, b], np.float32(0), np.float32(0)
                for a in range(np.uint64(width)):
                    level += image[z, y, first + a] * profiles[0, 0, a]
                    slope += image[z, y, first + a] * profiles[1, 0, a]
                pull_x += profiles[0, 2, c] * profiles[0, 1, b] * slope
                pull_y += profiles[0, 2, c] * profiles[1, 1, b] * level
                pull_z += profiles[1, 2, c] * profiles[0, 1, b] * level
        gradient[i, 0], gradient[i, 1] = pull_x / sigma**2, pull_y / sigma**2
        if pixels.shape[1] == 3:
            gradient[i, 2] = pull_z / sigma**2
