"""The size of the final jitter, chosen by the spectrum.

A descent on a grid leaves clumps finer than its pixels, the more so the more points a pixel holds. Jitter
removes them, but also blurs true fine structure: no one size suits both a dense flow and thin lines.
"""

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.descriptors import Context, Fourier

_SIZES = np.linspace(0, 1, 21)
"""The candidates, in pixels each way."""
_LOWEST = 0.3
"""The spectrum is compared from this many cycles a pixel, up to one."""
_MOST_RINGS = 512
_SLACK = 1.1
"""The smallest size wins that comes within this factor of the least error: small gains are noise."""


class SpectralJitter:
    """For a sample, the half-width of the jitter that brings its spectrum nearest the observed one."""

    def __init__(self, observation: PointPattern, pixel: float) -> None:
        across = float(np.sqrt(observation.window.extent.prod())) / pixel
        rings = np.arange(1, min(round(across), _MOST_RINGS) + 1)
        self._pixel, self._band = pixel, rings[rings >= _LOWEST * rings[-1]] - 1
        self._spectrum = Fourier(len(rings)).fit(observation, Context())
        self._observed = self._spectrum.target[self._band] / observation.n
        turns = np.exp(0.25j * np.pi * (np.arange(8) + 0.5) / 8)
        phases = 2 * _SIZES[:, None, None] * np.outer((self._band + 1.5) / across, turns)
        self._damping = ((np.sinc(phases.real) * np.sinc(phases.imag)) ** 2).mean(axis=2)

    def __call__(self, positions: Array) -> float:
        # Jitter multiplies a spectrum's departure from uniform points' by its own squared transform.
        excess = self._spectrum.statistics(positions)[self._band] / len(positions) - 1
        errors = np.square(np.log((1 + self._damping * excess) / self._observed)).mean(axis=1)
        return float(self._pixel * _SIZES[np.argmax(errors <= _SLACK * errors.min())])
