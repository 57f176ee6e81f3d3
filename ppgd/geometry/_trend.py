"""The density at large scales, when samples are to keep it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt, gaussian_filter, map_coordinates

from ppgd.core import Array, InputError, PointPattern, Raster, Window, length_text, require_planar
from ppgd.geometry._border import Border
from ppgd.geometry._grid import Grid
from ppgd.geometry._splat import splat, splat_reach

_WIDTH = 2.355
"""A trend's length is the full width, at half its height, of the Gaussian that smooths it."""
_BLUR = 1.5
_SHORTEST, _LONGEST = 6.0, 0.45
"""Chosen lengths lie between so many mean spacings and this share of the window's side."""
_GAP = 3.0
"""In mean spacings: a point's own cluster must not count as evidence of a trend."""
_KEPT_VARIANCE = 0.8
_MOST_MISSING = 0.05


class TrendSurface:
    """A relative density, and the smoothed image of it that samples are held to.

    Args:
        window: the samples'.
        length: the smoothing's width. Finer structure is left to the model.
        density: the relative density at any positions.
        places: points that, with their `masses`, have this density wherever points are drawn.
        masses: in points.
    """

    blur = _BLUR

    def __init__(
        self, window: Window, length: float, density: Callable[[Array], Array], places: Array, masses: Array
    ) -> None:
        self.length, self._density = length, density
        self.grid, self.mass = _grid(window, length), float(masses.sum())
        if not self.mass > 0:
            raise InputError("The trend's density is zero wherever points could be drawn.")
        self.shares = splat(self.grid.to_pixels(places), self.grid.shape, _BLUR, masses / self.mass)
        self.peak = float(density(places).max())

    @classmethod
    def of_pattern(cls, pattern: PointPattern, length: float | None, border: Border) -> TrendSurface:
        """A pattern's own, for points drawn within `border`. Without a `length`, one is chosen."""
        if length is not None and length < pattern.spacing:
            raise InputError(
                f"A trend over {length_text(length, pattern.window)} is finer than the mean distance between "
                f"points, {length_text(pattern.spacing, pattern.window)}: samples would copy them. Give a "
                "longer one, or auto."
            )
        length = min(length or _chosen_length(pattern), 2 * pattern.window.extent.max())
        density, (cells, area) = _SmoothedDensity(pattern, length), _cells(border, length)
        seen, unseen = (
            pattern.positions[border.allows(pattern.positions)],
            cells[~pattern.window.contains(cells)],
        )
        masses = np.concatenate([np.ones(len(seen)), density(unseen) * area * pattern.intensity])
        return cls(border.window, length, density, np.concatenate([seen, unseen]), masses)

    @classmethod
    def of_raster(cls, raster: Raster, spacing: float, border: Border) -> TrendSurface:
        """A raster's, for points drawn within `border`. Its length is that of the raster's own structure."""
        window = border.window
        require_planar(window, "A trend from a raster")
        values = raster.at(window.uniform(10_000, np.random.default_rng(0)))
        if (missing := np.isnan(values).mean()) > _MOST_MISSING or not raster.covers(window):
            raise InputError(
                f"The trend's raster, over {raster.extent}, misses {max(missing, 0.01):.0%} of the window, "
                f"{window}. It must cover the window, in the same coordinates."
            )
        if (least := np.nanmin(raster.values)) < 0:
            raise InputError(
                f"The trend's raster is a relative density, which cannot be negative, but it has {least:g}."
            )
        nearest = distance_transform_edt(np.isnan(raster.values), return_distances=False, return_indices=True)
        filled = Raster(raster.values[tuple(nearest)] / (np.nanmean(values) or 1), raster.extent)
        grid = Grid(window, max(spacing / 2, np.sqrt(window.extent.prod()) / 512))
        image = (np.nan_to_num(filled.at(grid.centres()), nan=1).reshape(grid.shape) - 1) * grid.mask
        for length in _candidates(window, spacing):
            smooth = gaussian_filter(image, length / _WIDTH / grid.pixel[0])
            if np.vdot(smooth, image) >= _KEPT_VARIANCE * np.vdot(image, image):
                break
        cells, area = _cells(border, min(length, 8 * filled.cell.min()))
        return cls(window, float(length), filled.at, cells, filled.at(cells) * area / spacing**2)

    def __call__(self, positions: Array) -> Array:
        """The relative density at these positions; 0 where it is not known."""
        return np.nan_to_num(self._density(positions))

    def balancer(self, places: Array) -> Callable[[Array, int], Array]:
        """A function that rescales masses at these places, for some rounds, toward the trend."""
        pixels, shape = self.grid.to_pixels(places), self.grid.shape
        cells = np.ravel_multi_index(tuple(np.rint(pixels).astype(int).T[::-1]), shape, mode="wrap")
        floor = 1e-3 * self.shares.max()

        def balanced(masses: Array, rounds: int) -> Array:
            for _ in range(rounds):
                image = np.bincount(cells, masses / masses.sum(), self.shares.size).reshape(shape)
                ratio = (self.shares + floor) / (gaussian_filter(image, _BLUR, mode="wrap") + floor)
                masses = masses * ratio.ravel()[cells]
            return masses

        return balanced


class _SmoothedDensity:
    """A pattern's density, smoothed over `length` and 1 on average. Past the window it fades to 1."""

    def __init__(self, pattern: PointPattern, length: float) -> None:
        self._grid = grid = _grid(pattern.window, length)
        points = splat(grid.to_pixels(pattern.positions), grid.shape, _BLUR) * grid.mask.sum() / pattern.n
        cover = gaussian_filter(grid.mask, _BLUR, mode="wrap")
        self._image = (points + 0.01 * cover.max()) / (cover + 0.01 * cover.max())

    def __call__(self, positions: Array) -> Array:
        mode = "grid-wrap" if self._grid.window.periodic else "nearest"
        return map_coordinates(self._image, self._grid.to_pixels(positions).T[::-1], order=1, mode=mode)


def _chosen_length(pattern: PointPattern) -> float:
    """The smoothing that best predicts each point from those beyond its own surroundings."""
    lengths = _candidates(pattern.window, pattern.spacing)
    grid = Grid(pattern.window, pattern.spacing, int(lengths[0] / pattern.spacing) + 1)
    counts, mean = splat(grid.to_pixels(pattern.positions), grid.shape, 0.5), pattern.n / grid.mask.sum()
    lags = (fft.fftfreq(size) * size * side for size, side in zip(grid.shape, grid.pixel[::-1], strict=True))
    squares = sum(np.square(axis) for axis in np.ix_(*lags))
    spectra = fft.rfftn(counts.astype(float)), fft.rfftn(grid.mask)

    def likelihood(length: float) -> float:
        kernel = fft.rfftn(
            np.exp(-squares * (_WIDTH / length) ** 2 / 2) * (squares > (_GAP * pattern.spacing) ** 2)
        )
        points, cover = (fft.irfftn(spectrum * kernel, grid.shape) for spectrum in spectra)
        rate = (points.clip(0) / cover.clip(1e-9) + 0.05 * mean) / 1.05
        return float(np.vdot(counts, np.log(rate)) - np.vdot(grid.mask, rate))

    return float(max(lengths, key=likelihood))


def _candidates(window: Window, spacing: float) -> Array:
    longest = _LONGEST * np.sqrt(window.area if window.dimension == 2 else np.sort(window.extent)[1:].prod())
    return np.geomspace(max(longest, 2 * spacing), max(min(_SHORTEST * spacing, longest), 2 * spacing), 8)


def _grid(window: Window, length: float) -> Grid:
    return Grid(window, length / _WIDTH / _BLUR, 2 * splat_reach(_BLUR))


def _cells(border: Border, length: float) -> tuple[Array, float]:
    """Even places within a border, several to a length, and the area that each stands for."""
    window = border.window
    wanted = np.clip(window.extent.prod() * (8 / length) ** window.dimension, 20_000, 1_000_000)
    counts = np.ceil(window.extent * (wanted / window.extent.prod()) ** (1 / window.dimension)).astype(int)
    cells = window.origin + (np.indices(counts).reshape(len(counts), -1).T + 0.5) * window.extent / counts
    return cells[border.allows(cells)], float((window.extent / counts).prod())
