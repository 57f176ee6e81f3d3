"""Transparent dead leaves, and their Gaussian limit."""

import math
from collections.abc import Iterable
from typing import Annotated

import numpy as np
import pydantic
from scipy import fft

from ppgd.core import Array, InputError, Number, Positive, PositiveCount, Window, checked
from ppgd.fields._bounded_laws import LawLike, as_law
from ppgd.fields._field import Field, canvas_shape, checked_shape, crop, grid_shape
from ppgd.fields._grains import Grain, require_grain

_LEAVES_AT_ONCE = 256
_MAX_LEAVES = 50_000_000
_MAX_PIXEL_VISITS = 2e10
_QUADRATURE_LEAVES = 128


class DeadLeaves(Field):
    """Transparent dead leaves (Galerne and Gousseau): each leaf turns f into α·colour + (1 − α)·f.

    The leaves depend on the random generator and the grain alone, so one seed gives the same leaves at
    every α and precision.

    Args:
        grain: The leaves' shape and size: a `Disc` or a `Polygon`.
        colour: A number, a pair `[low, high]` for a uniform law, or a law.
        alpha: The opacity, in (0, 1], given likewise.
        precision: The largest gap at any pixel from the infinite pile's value. At α = 1 there is none.
        resolution: The number of pixels along the window's longest side.
    """

    @checked
    def __init__(
        self, grain: Grain, *, colour: LawLike, alpha: LawLike, precision: Positive, resolution: PositiveCount
    ) -> None:
        self.grain = require_grain(grain)
        self.colour, self.alpha = as_law("colour", colour), as_law("alpha", alpha)
        if not 0 < self.alpha.low <= self.alpha.high <= 1:
            raise InputError(
                f"alpha must lie in (0, 1], from nearly clear leaves to opaque ones, "
                f"not {self.alpha.low if self.alpha.low <= 0 else self.alpha.high:g}."
            )
        self.precision = precision
        self.resolution = resolution
        brightest = max(abs(self.colour.low), abs(self.colour.high))
        # Below 1, so that even the loosest precision asks for one leaf on each pixel.
        self._threshold = self.precision / max(brightest, 2 * self.precision)

    @property
    def mean(self) -> float:
        """That of the field, which is the colours'."""
        return self.colour.moment(1)

    @property
    def variance(self) -> float:
        """The colours' variance times E α² / (2 E α − E α²): α / (2 − α) if α is fixed."""
        first, second = self.alpha.moment(1), self.alpha.moment(2)
        return second / (2 * first - second) * max(self.colour.moment(2) - self.mean**2, 0)

    def check(self, window: Window) -> None:
        self.grain.check(window)
        pixels = math.prod(checked_shape(grid_shape(window, self.resolution)))
        needed = -math.log(max(self._threshold, 1e-300)) / self.alpha.moment(1)
        # The last pixel to be finished waits for a few more layers than the average one.
        layers = needed + math.log(pixels)
        low, high = self._centre_range(window)
        leaf = self.grain.mean_measure(window.dimension) * self.resolution**window.dimension
        leaves = layers * np.prod(high - low) / max(leaf, 1e-200)
        if leaves > _MAX_LEAVES or layers * pixels > _MAX_PIXEL_VISITS:
            raise InputError(
                f"The field would take about {leaves:.2g} leaves and {layers * pixels:.2g} pixel updates; "
                f"the limits are {_MAX_LEAVES:.0e} and {_MAX_PIXEL_VISITS:.0e}. "
                "Raise alpha, precision or the leaves' size, or lower the resolution."
            )

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        return self._pile(window, int(rng.integers(2**63)))

    def sample_alphas(
        self, window: Window, rng: np.random.Generator, alphas: Iterable[LawLike]
    ) -> list[Array]:
        """The same leaves at each of these transparencies.

        Args:
            window: Where to draw.
            rng: The source of randomness.
            alphas: Each as for `alpha`.

        Returns:
            One field for each.
        """
        seed = int(rng.integers(2**63))
        return [
            DeadLeaves(
                self.grain,
                colour=self.colour,
                alpha=alpha,
                precision=self.precision,
                resolution=self.resolution,
            )._pile(window, seed)
            for alpha in alphas
        ]

    def to_intensity(self, values: Array) -> Array:
        if self.colour.low < 0:
            raise InputError(
                f"An intensity cannot be negative, and the colours go down to {self.colour.low:g}."
            )
        return values

    def _centre_range(self, window: Window) -> tuple[Array, Array]:
        """Where centres fall, in pixels. One margin for all sizes, or large leaves would be too rare."""
        margin = 0 if window.periodic else self.grain.size.high * self.resolution
        return np.full(window.dimension, -margin), np.array(
            grid_shape(window, self.resolution)[::-1]
        ) + margin

    def _pile(self, window: Window, seed: int) -> Array:
        from ppgd.fields._paint import paint

        self.check(window)
        rng, shape = np.random.default_rng(seed), grid_shape(window, self.resolution)
        low, high = self._centre_range(window)
        image, light = np.zeros(shape), np.ones(shape)
        unfinished = image.size
        while unfinished:
            size, angle, colour, alpha = rng.random((4, _LEAVES_AT_ONCE))
            leaves = np.column_stack(
                [
                    rng.uniform(low, high, (_LEAVES_AT_ONCE, window.dimension)),
                    self.resolution * self.grain.size.quantile(size),
                    np.radians(self.grain.angle.quantile(angle)),
                    self.colour.quantile(colour),
                    self.alpha.quantile(alpha),
                ]
            )
            unfinished -= paint(image, light, leaves, self.grain.vertices, window.periodic, self._threshold)
        return image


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
