"""Ripley's K and the pair correlation, from the autocorrelation of the density on a grid."""

import math

import numpy as np
from scipy import fft, sparse

from ppgd.core import Array, PointPattern, length_text, require_number
from ppgd.descriptors._contract import Context
from ppgd.geometry import Grid, splat, splat_adjoint

_BLUR = 0.7
_WIDEST_SHARE = 0.25
"""Pairs are never counted past this share of √area."""


class Pairs:
    """Counts of pairs by distance, at a cost that does not grow with the number of pairs."""

    matched = ("K", "L", "pcf")
    gridded = False

    def __init__(self, reach: float, pixel: float) -> None:
        self._pixel = require_number("pixel", pixel, at_least=0.1, at_most=4)
        self._reach = require_number("reach", reach, at_least=self._pixel, at_most=100)

    def describe(self, observation: PointPattern) -> str:
        return f"Pairs up to {length_text(self._reach_in(observation), observation.window)} apart"

    def fit(self, observation: PointPattern, context: Context) -> "PairEnergy":
        pixel = self._pixel * observation.spacing
        rings = math.ceil(self._reach_in(observation) / pixel)
        return PairEnergy(observation, Grid(observation.window, pixel, rings + 6), rings, context)

    def _reach_in(self, observation: PointPattern) -> float:
        return min(self._reach * observation.spacing, _WIDEST_SHARE * math.sqrt(observation.window.area))


class PairEnergy:
    """The mean squared gap between the roots of the counts: within each ring, and up to each ring."""

    stochastic = False

    def __init__(self, observation: PointPattern, grid: Grid, rings: int, context: Context) -> None:
        self._grid = grid
        y, x = np.meshgrid(*(fft.fftfreq(size) * size for size in grid.shape), indexing="ij")
        radius = (np.hypot(x * grid.pixel[0], y * grid.pixel[1]) / np.sqrt(grid.pixel.prod())).ravel()
        overlap = fft.irfft2(np.abs(fft.rfft2(grid.mask)) ** 2, grid.shape).ravel()
        # The translation correction, for lags that leave a fair part of the window.
        self._lags = np.flatnonzero((radius < rings) & (overlap > 0.05 * overlap[0]))
        radius, correction = radius[self._lags], overlap[0] / overlap[self._lags] / observation.n
        shares = np.maximum(1 - np.abs(radius - np.arange(rings)[:, None]), 0) * correction
        self._rings = sparse.csr_array(shares)
        self._sums = np.vstack([np.eye(rings), np.tri(rings)])
        image = splat(grid.to_pixels(observation.positions), grid.shape, _BLUR)
        weights = context.weight_at(observation.positions)
        weighted = splat(grid.to_pixels(observation.positions), grid.shape, _BLUR, weights)
        self._target = self._roots(fft.rfft2(image) * fft.rfft2(weighted).conj())

    def __call__(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        grid = self._grid
        pixels = grid.to_pixels(positions)
        spectrum = fft.rfft2(splat(pixels, grid.shape, _BLUR))
        roots = self._roots(spectrum * spectrum.conj())
        gaps = roots - self._target
        on_lags = np.zeros(grid.shape, np.float32)
        on_lags.flat[self._lags] = (gaps / (len(gaps) * roots)) @ self._sums @ self._rings
        on_image = fft.irfft2(2 * fft.rfft2(on_lags).real * spectrum, grid.shape)
        return float(np.mean(gaps**2)), splat_adjoint(pixels, on_image, _BLUR) / grid.pixel

    def _roots(self, power: Array) -> Array:
        counts = self._rings @ fft.irfft2(power, self._grid.shape).flat[self._lags]
        return np.sqrt((self._sums @ counts).clip(0) + 1e-3)
