"""Points as an image of their density, with the way back for gradients."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ppgd.core import Array
from ppgd.geometry._arrays import Batch, like
from ppgd.geometry._grid import Grid
from ppgd.geometry._splat import splat, splat_adjoint, splat_tensor

_LEAST_COVER = 0.1


class Density:
    """The blurred points over the blurred window. Called with positions, it gives that image.

    Args:
        grid: The pixels.
        blur: The deviation of a point's Gaussian, in pixels.
        intensity: That of uniform points whose image is 1 on average.
    """

    def __init__(self, grid: Grid, blur: float, intensity: float) -> None:
        self.grid = grid
        self.blur = blur
        cover = 1.0 if grid.window.periodic else gaussian_filter(grid.mask, blur, mode="wrap")
        per_pixel = intensity * np.prod(grid.pixel)
        self.scale = (1 / (per_pixel * np.maximum(cover, _LEAST_COVER))).astype(np.float32)
        self._scale_on: dict[object, Batch] = {}

    def definition(self, positions: Batch) -> Batch:
        """The same images of a batch of torch positions, which autograd can follow.

        :meta private:
        """
        if positions.device not in self._scale_on:
            self._scale_on[positions.device] = like(self.scale, positions)
        return splat_tensor(positions, self.grid, self.blur) * self._scale_on[positions.device]

    def __call__(self, positions: Array) -> Array:
        return splat(self.grid.to_pixels(positions), self.grid.shape, self.blur) * self.scale

    def adjoint(self, positions: Array, image_gradient: Array) -> Array:
        """Carry a gradient back from the image to the points.

        Args:
            positions: Those that made the image.
            image_gradient: The gradient in its pixels.

        Returns:
            The gradient in the positions.
        """
        pixels = self.grid.to_pixels(positions)
        return splat_adjoint(pixels, image_gradient * self.scale, self.blur) / self.grid.pixel
