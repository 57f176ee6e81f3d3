"""Ripley's K and the pair correlation, from the autocorrelation of the density on a grid."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import fft

from ppgd.core import Array, Number, check, checked, length_text, require_memory
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._statistics import Averages
from ppgd.geometry import (
    Batch,
    Canvas,
    Grid,
    Replicate,
    Survey,
    library,
    like,
    splat,
    splat_adjoint,
    splat_tensor,
)

_BLUR = 0.7
_WIDEST_SHARE = 0.25
"""Pairs are never counted past this share of the window's side."""
_LEAST_OVERLAP = 0.05
_FLOOR = 0.15
"""Added to every count of neighbours before its root is taken."""


class Pairs(Descriptor):
    """Counts of pairs by distance, at a cost that does not grow with the number of pairs.

    Args:
        reach: the longest distance, in mean spacings.
        pixel: the side of a pixel and the width of a ring, in mean spacings.
    """

    matched = ("K", "L", "pcf")

    @checked
    def __init__(self, reach: float, pixel: Annotated[Number, Field(ge=0.1, le=4)]) -> None:
        self._pixel = pixel
        self._reach = check("reach", reach, Annotated[Number, Field(ge=pixel, le=100)])

    def check(self, survey: Survey, canvas: Canvas) -> None:
        pixels = (canvas.window.extent / canvas.spacing / self._pixel + self._reach / self._pixel).prod()
        require_memory(60 * pixels, f"Counting pairs on {pixels:,.0f} pixels", "Raise the term's pixel")

    def describe(self, survey: Survey) -> str:
        reach = self._rings(survey.fewest, survey.window.dimension) * self._pixel * survey.spacing
        return f"Pairs up to {length_text(reach, survey.window)} apart"

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages:
        count, positions = self._rings(survey.fewest, replicate.canvas.dimension), replicate.pattern.positions
        rings, weights = _Rings(replicate.canvas, self._pixel, count), replicate.weight_at(positions)
        power = rings.spectrum(positions) * rings.spectrum(positions, weights).conj()
        return Averages({"neighbours": rings.neighbours(power / weights.sum())}, weights.sum())

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> "PairEnergy":
        neighbours = statistics.values["neighbours"]
        return PairEnergy(_Rings(canvas, self._pixel, len(neighbours)), neighbours)

    def _rings(self, points: int, dimension: int) -> int:
        return math.ceil(min(self._reach, _WIDEST_SHARE * points ** (1 / dimension)) / self._pixel)


class _Rings:
    """From a power spectrum to the mean count of neighbours by ring, with the translation correction."""

    def __init__(self, canvas: Canvas, pixel: float, count: int) -> None:
        self.grid = grid = Grid(canvas.window, pixel * canvas.spacing, count + 6)
        sides = grid.pixel[::-1] / (pixel * canvas.spacing)
        self.blur = _BLUR / sides.mean()
        steps = [fft.fftfreq(size) * size for size in grid.shape]
        radius = np.sqrt(
            sum(np.square(np.ix_(*steps)[axis] * side) for axis, side in enumerate(sides))
        ).ravel()
        overlap = fft.irfftn(np.abs(fft.rfftn(grid.mask)) ** 2, grid.shape).ravel()
        self.lags = np.flatnonzero(radius < count)
        radius, overlap = radius[self.lags], overlap[self.lags] / overlap[0]
        shares = np.maximum(1 - np.abs(radius - np.arange(count)[:, None]), 0)
        # Lags that leave little of the window are left out, and the others stand in for them.
        kept = shares * (overlap > _LEAST_OVERLAP)
        self.matrix = (kept * (shares.sum(1) / kept.sum(1).clip(1e-9))[:, None] / overlap.clip(1e-9)).astype(
            np.float32
        )
        with_itself = np.exp(-((radius / (2 * _BLUR)) ** 2)) / (4 * np.pi * self.blur**2) ** (
            canvas.dimension / 2
        )
        self.own = self.matrix @ with_itself

    def spectrum(self, positions: Array, masses: Array | None = None) -> Array:
        return fft.rfftn(splat(self.grid.to_pixels(positions), self.grid.shape, self.blur, masses))

    def neighbours(self, power_a_point: Array) -> Array:
        return self.matrix @ fft.irfftn(power_a_point, self.grid.shape).ravel()[self.lags] - self.own


class PairEnergy(Energy):
    """The mean squared gap between the roots of the counts: within each ring, and up to each ring."""

    def __init__(self, rings: _Rings, neighbours: Array) -> None:
        self._rings = rings
        self._sums = np.vstack([np.eye(len(neighbours)), np.tri(len(neighbours))])
        self._target = np.sqrt((self._sums @ neighbours).clip(-_FLOOR / 2) + _FLOOR)

    def definition(self, starts: Batch) -> Definition:
        rings, fourier = self._rings, library(starts).fft
        lags, matrix, own = like(rings.lags, starts), like(rings.matrix, starts), like(rings.own, starts)
        sums, target = like(self._sums, starts), like(self._target, starts)

        def energies(positions: Batch, rngs: object) -> Batch:
            spectrum = fourier.rfftn(splat_tensor(positions, rings.grid, rings.blur), rings.grid.shape)
            pairs = fourier.irfftn(spectrum * spectrum.conj(), rings.grid.shape).flatten(1)[:, lags]
            neighbours = pairs @ matrix.T / positions.shape[1] - own
            return (((neighbours @ sums.T).clip(-_FLOOR / 2) + _FLOOR).sqrt() - target).square().mean(1)

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        return self._evaluate

    def _evaluate(self, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        rings, grid, spectrum = self._rings, self._rings.grid, self._rings.spectrum(positions)
        counts = self._sums @ rings.neighbours(spectrum * spectrum.conj() / len(positions))
        roots = np.sqrt(counts.clip(-_FLOOR / 2) + _FLOOR)
        gaps, on_lags = roots - self._target, np.zeros(grid.shape, np.float32)
        on_lags.flat[rings.lags] = (gaps / (len(gaps) * len(positions) * roots) @ self._sums).astype(
            np.float32
        ) @ rings.matrix
        on_image = fft.irfftn(2 * fft.rfftn(on_lags).real * spectrum, grid.shape)
        return float(np.mean(gaps**2)), splat_adjoint(
            grid.to_pixels(positions), on_image, rings.blur
        ) / grid.pixel
