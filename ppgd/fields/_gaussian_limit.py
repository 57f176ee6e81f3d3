import math
from typing import Annotated

import numpy as np
import pydantic
from scipy import fft

from ppgd.core import Array, Number, PositiveCount, Window, checked
from ppgd.fields._field import Field, canvas_shape, crop
from ppgd.fields._grains import Grain, require_grain

_QUADRATURE_LEAVES = 128


class GaussianLimit(Field):
    """What normalised dead leaves tend to as α → 0: a Gaussian field of mean 0 and variance 1.

    Its covariance is the grain's mean covariogram over its mean area. As an intensity it is
    exp(`contrast` × field), which makes a log-Gaussian Cox process.

    Args:
        grain: The leaves' shape and size: a `Disc` or a `Polygon`.
        resolution: The number of pixels along the window's longest side.
        contrast: The deviation of the intensity's logarithm.
    """

    @checked
    def __init__(
        self,
        grain: Grain,
        *,
        resolution: PositiveCount,
        contrast: Annotated[Number, pydantic.Field(ge=0, le=50)] = 1.0,
    ) -> None:
        self.grain = require_grain(grain)
        self.resolution = resolution
        self.contrast = contrast
        self._diameter = 2 * self.grain.size.high * self.resolution

    def check(self, window: Window) -> None:
        self.grain.check(window)
        canvas_shape(window, self.resolution, self._diameter)

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        self.check(window)
        shape = canvas_shape(window, self.resolution, self._diameter)
        amplitude = np.sqrt(fft.rfftn(self._covariance(shape)).real.clip(0))
        return crop(
            fft.irfftn(amplitude * fft.rfftn(rng.standard_normal(shape)), shape), window, self.resolution
        )

    def to_intensity(self, values: Array) -> Array:
        return np.exp(self.contrast * values)

    def _covariance(self, shape: tuple[int, ...]) -> Array:
        """The mean autocorrelation of leaves, each drawn on a patch just large enough to hold it."""
        from ppgd.fields._paint import paint

        patch = [min(side, fft.next_fast_len(2 * math.ceil(self._diameter) + 3, real=True)) for side in shape]
        # Evenly spread sizes, angles and positions within a pixel, by an additive recurrence.
        steps = [1 / _QUADRATURE_LEAVES, (math.sqrt(5) - 1) / 2, math.sqrt(2), math.sqrt(3), math.sqrt(7)]
        size, angle, *centre = np.outer(steps[: 2 + len(shape)], np.arange(_QUADRATURE_LEAVES) + 0.5) % 1
        size, angle = (
            self.resolution * self.grain.size.quantile(size),
            np.radians(self.grain.angle.quantile(angle)),
        )
        power = 0
        for leaf in np.column_stack([*centre, size, angle, np.ones((len(size), 2))]):
            image = np.zeros(patch)
            paint(image, np.ones(patch), leaf[None], self.grain.vertices, True, 0.0)
            power += np.abs(fft.rfftn(image)) ** 2
        covariance = np.zeros(shape)
        covariance[np.ix_(*(np.rint(fft.fftfreq(side) * side).astype(int) for side in patch))] = fft.irfftn(
            power, patch
        )
        # Leaves too small to cover any pixel's centre leave white noise.
        covariance.flat[0] = max(covariance.flat[0], 1)
        return covariance / covariance.flat[0]
