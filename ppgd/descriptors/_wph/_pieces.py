"""The pieces of WPH, in torch, from which a descriptor of one's own can be built."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Array, Count, InputError, Integer, Positive, PositiveCount, Window, checked
from ppgd.descriptors._wph._filters import low_pass, wavelets
from ppgd.geometry import Batch, Density, Grid, library, like


@checked
def points_to_image(
    positions: Batch, window: Window, pixel: Positive, blur: Positive = 1.0, padding: Count = 8
) -> Batch:
    """The points' density over its mean, less 1, as an image that autograd can follow.

    Args:
        positions: An `n × dimension` tensor, in the window's units.
        window: Theirs. A periodic one is tiled by whole pixels. Any other lies in a wider image, which is 0
            outside it.
        pixel: The side of a pixel, in the window's units.
        blur: The deviation of each point's Gaussian, in pixels.
        padding: By at least how many pixels that image is wider, so that opposite borders stay apart.

    Returns:
        A float32 tensor, indexed [y, x] or [z, y, x].

    >>> import torch
    >>> points = torch.tensor([[0.25, 0.5], [0.75, 0.5]])
    >>> image = points_to_image(points, Window.unit_torus(), pixel=1 / 16)
    >>> tuple(image.shape), bool(image.mean().abs() < 1e-3)
    ((16, 16), True)
    """
    density = _density(window, pixel, blur, padding)
    relative = density.definition(positions[None])[0] / len(positions)
    return like(density.grid.mask, positions, "float32") * (relative - 1)


@lru_cache(16)
def _density(window: Window, pixel: float, blur: float, padding: int) -> Density:
    return Density(Grid(window, pixel, padding, fast=False), blur, 1 / window.area)


class WaveletBank:
    """Bump steerable wavelets for images of one shape. Called with images, it gives their coefficients.

    Args:
        shape: The images'.
        J: The number of scales. Scale j has a wavelength of 2.35 × 2^j pixels.
        L: The number of angles on the full circle; even. Only the first L/2 are kept, as the others give
            their conjugates. In space there are always 6 directions.

    Attributes:
        filters: The wavelets' Fourier transforms, as a `J × L/2 × shape` array.
        low_pass: That of the Gaussian which holds the coarser scales.

    >>> import torch
    >>> tuple(WaveletBank((32, 32), J=3, L=8)(torch.zeros(32, 32)).shape)
    (3, 4, 32, 32)
    """

    @checked
    def __init__(
        self, shape: tuple[int, ...], J: PositiveCount, L: Annotated[Integer, Field(ge=2, le=64)] = 8
    ) -> None:
        if L % 2:
            raise InputError(f"L must be even, as it counts angles on the full circle, not {L}.")
        self.filters, self.low_pass = _filters(tuple(shape), J, L)

    def __call__(self, images: Batch, scales: slice = slice(None)) -> Batch:
        """The wavelet transform.

        Args:
            images: A tensor of one image or many, `… × shape`.
            scales: Which to take. By default, all.

        Returns:
            Complex coefficients, `… × scales × L/2 × shape`.
        """
        fft, shape = library(images).fft, self.low_pass.shape
        axes = tuple(range(-len(shape), 0))
        spectra = fft.fftn(images, dim=axes).reshape(*images.shape[: -len(shape)], 1, 1, *shape)
        return fft.ifftn(spectra * like(self.filters[scales], images), dim=axes)


@lru_cache(16)
def _filters(shape: tuple[int, ...], J: int, L: int) -> tuple[Array, Array]:
    return wavelets(shape, J, L).astype(np.float32), low_pass(shape, J).astype(np.float32)


@checked
def phase_harmonic(z: Batch, k: Count) -> Batch:
    """The phase harmonic [z]^k = |z|·e^(ik·arg z), whose gradient is finite at 0.

    Args:
        z: A complex tensor, such as wavelet coefficients.
        k: The factor on its phase. 0 gives the modulus, and 1 gives z.

    Returns:
        A complex tensor of the same shape.

    >>> import torch
    >>> phase_harmonic(torch.tensor([2j]), 2).tolist()
    [(-2+0j)]
    """
    modulus = (z.real**2 + z.imag**2 + 1e-30).sqrt()
    phase, power = z / modulus, modulus.to(z.dtype)
    for _ in range(k):
        power = power * phase
    return power
