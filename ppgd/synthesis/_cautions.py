"""Warnings about an observation, each with what it means for the samples."""

import numpy as np

from ppgd.core import PointPattern, warn
from ppgd.geometry import Density, Grid

_SMALL = 100
_MANY_REPEATS = 0.05
_STRONG_TREND = 0.6
"""The relative deviation of the density, blurred over an eighth of the window, that counts as a trend."""


def warn_about(observation: PointPattern) -> None:
    n = observation.n
    if n < _SMALL:
        warn(
            f"The pattern has only {n} points, so its statistics are noisy: samples reproduce its accidents "
            "as well as its structure, and may resemble it closely."
        )
    repeats = n - len(np.unique(observation.positions @ [1, 1j]))
    if repeats > _MANY_REPEATS * n:
        warn(
            f"{repeats:,} of {n:,} points repeat another's position. Samples will have very close pairs "
            "in their place, but no exact repeats; if the repeats come from rounding, that is an artefact."
        )
    if (unevenness := _unevenness(observation)) > _STRONG_TREND:
        warn(
            f"The pattern looks non-stationary: its density varies by {unevenness:.0%} across the window. "
            "Synthesis treats that trend as chance, so samples put their dense and empty parts elsewhere."
        )


def _unevenness(observation: PointPattern) -> float:
    grid = Grid(observation.window, np.sqrt(np.prod(observation.window.extent)) / 32, padding=16)
    if not grid.mask.any():
        return 0.0
    density = Density(grid, 4.0, observation.intensity)(observation.positions)
    variance = np.average((density - np.average(density, weights=grid.mask)) ** 2, weights=grid.mask)
    by_chance = 1 / (4 * np.pi * 4.0**2 * np.prod(grid.pixel) * observation.intensity)
    return float(np.sqrt(max(variance - 2 * by_chance, 0)))
