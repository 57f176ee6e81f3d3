"""Warnings about an observation, each with what it means for the samples."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ppgd.core import PointPattern, warn
from ppgd.geometry import Grid, Packing, splat

_SMALL = 100
_MANY_REPEATS = 0.05
_NARROW = 0.3
"""The mean width of a window, in mean spacings, below which it is all but a line."""
_PIXELS, _BLUR = 32, 4.0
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
    if 2 * observation.window.area / observation.window.shape.length < _NARROW * observation.spacing:
        warn(
            "The window is much narrower than the distance between points, so the pattern is nearly "
            "one-dimensional. The statistics are made for the plane, and samples may match poorly."
        )
    if (unevenness := _unevenness(observation)) > _STRONG_TREND:
        warn(
            f"The pattern looks non-stationary: its density varies by {unevenness:.0%} across the window. "
            "Synthesis treats that trend as chance, so samples put their dense and empty parts elsewhere."
        )


def _unevenness(observation: PointPattern) -> float:
    if packing := Packing.around(observation):
        observation = packing.pack(observation)
    window = observation.window
    grid = Grid(window, max(np.sqrt(window.extent.prod()), window.extent.max() / 2) / _PIXELS, padding=16)
    if not (inside := grid.mask > 0).any():
        return 0.0
    cover, narrow_cover = (
        gaussian_filter(grid.mask, blur, mode="wrap")[inside] for blur in (_BLUR, _BLUR / np.sqrt(2))
    )
    per_pixel = observation.n / grid.mask.sum()
    density = splat(grid.to_pixels(observation.positions), grid.shape, _BLUR)[inside] / (per_pixel * cover)
    # Where the blur reaches past the border, as all along a strip, it averages fewer points.
    by_chance = narrow_cover / (4 * np.pi * _BLUR**2 * per_pixel * cover**2)
    excess = np.average((density - 1) ** 2 - 2 * by_chance, weights=grid.mask[inside])
    return float(np.sqrt(max(excess, 0)))
