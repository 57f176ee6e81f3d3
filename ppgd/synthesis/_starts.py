"""Where a descent begins."""

import math

import numpy as np
from scipy import fft
from scipy.special import ndtri

from ppgd.core import Array, PointPattern, require_memory
from ppgd.descriptors import Context
from ppgd.geometry import Density, Grid

_PIXEL, _BLUR = 0.5, 2.0
"""In mean spacings, and in pixels."""


class Start:
    """Fitted to an observation, it draws the positions from which a descent begins."""

    _BYTES = 0
    """The memory needed for each square of one mean spacing in the window's bounding box."""

    def __init__(self, observation: PointPattern, context: Context) -> None:
        self._window = observation.window

    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    @classmethod
    def check(cls, observation: PointPattern) -> None:
        pixels = observation.window.extent.prod() / observation.spacing**2
        share = observation.window.area / observation.window.extent.prod()
        require_memory(
            cls._BYTES * pixels,
            f"The start of {observation.n:,} points, whose window fills {share:.2%} of its bounding box,",
            "Synthesise its parts one by one, or set schedule.start=uniform",
        )

    def describe(self) -> list[str]:
        return []


class UniformStart(Start):
    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        return self._window.uniform(count, rng)


class CoxStart(Start):
    """Points with the observation's large-scale unevenness and a new layout.

    The observed density is made Gaussian by rank, given random Fourier phases, and given its values back.
    """

    _BYTES = 400

    def __init__(self, observation: PointPattern, context: Context) -> None:
        super().__init__(observation, context)
        padding = max(9, math.ceil(math.sqrt(observation.n) / 4))
        self._grid = grid = Grid(self._window, _PIXEL * observation.spacing, padding)
        self._inside = grid.mask > 0
        density = Density(grid, _BLUR, observation.intensity)(observation.positions)[self._inside]
        gaussian = np.zeros(grid.shape)
        gaussian[self._inside] = ndtri((_mean_ranks(density) + 0.5) / len(density))
        gaussian -= np.average(gaussian, weights=grid.mask)
        self._amplitudes = np.abs(fft.rfft2(gaussian * grid.mask))
        # Drawing points adds Poisson noise, which the observed density already has: take its share out.
        noise = 1 / (4 * np.pi * (_PIXEL * _BLUR) ** 2)
        kept = math.sqrt(max(0, 1 - noise / max(density.var(), noise)))
        self._values = np.sort(density.mean() + kept * (density - density.mean())).astype(float)

    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        grid = self._grid
        phases = np.angle(fft.rfft2(rng.standard_normal(grid.shape)))
        field = fft.irfft2(self._amplitudes * np.exp(1j * phases), grid.shape)[self._inside]
        intensity = np.empty_like(self._values)
        intensity[np.argsort(field)] = self._values + 1e-9
        centres, points = grid.centres()[self._inside.ravel()], np.empty((0, 2))
        while len(points) < count:
            pixels = rng.choice(len(centres), count, p=intensity / intensity.sum())
            drawn = centres[pixels] + grid.pixel * (rng.random((count, 2)) - 0.5)
            kept = self._window.wrap(drawn) if self._window.periodic else drawn[self._window.contains(drawn)]
            points = np.concatenate([points, kept])
        return points[:count]


def _mean_ranks(values: Array) -> Array:
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") - 1) / 2
