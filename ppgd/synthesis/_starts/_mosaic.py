"""One grid of a collage.

Patches vote, and then the observations' spectrum and histogram are put back, without which the votes fade
to an empty image. Images hold the tone of `PatchBank`.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt, gaussian_filter

from ppgd.core import Array
from ppgd.descriptors import Context, PatchBank
from ppgd.geometry import Canvas, Density, Grid, Survey

_SECTORS = 12
_MOST_GAIN = 25
_BROAD = 2.0
"""Past this many mean spacings, no step may move mass."""


class Level(NamedTuple):
    pixel: float
    size: int
    blur: float
    rounds: int


class _Observed(NamedTuple):
    """One replicate's image, after a vote."""

    replicate: int
    grid: Grid
    tone: Array
    bands: Array


class Mosaic:
    def __init__(
        self,
        survey: Survey,
        canvas: Canvas,
        bank: PatchBank,
        density: Density,
        level: Level,
        memory: float,
        context: Context,
    ) -> None:
        self.level, self.grid = level, density.grid
        self._bank, self._density, self._memory, self._trend = bank, density, memory, canvas.trend
        self._inside = self.grid.mask > 0.5
        self._collared = distance_transform_edt(~self._inside) <= PatchBank.COLLAR / level.pixel / (
            canvas.dimension - 1
        )
        self.free, self._kept, self._among = (
            self.grid.mask,
            np.zeros(self.grid.shape, bool),
            np.flatnonzero(self._collared),
        )
        if canvas.without:
            centres = self.grid.centres()
            depths = canvas.border.depth(centres)[0].reshape(self.grid.shape) / self.grid.pixel[0]
            self.free = self.grid.mask * (depths > -0.5)
            self._kept = self._inside & (depths < -0.5)
            self._among = np.flatnonzero(
                self._collared
                & (distance_transform_edt(self.free == 0) <= level.size / 2 + ~self._inside * 99)
            )
            self._kept_tone = _voted(bank, self._kept_image(canvas), self._kept, level, context.rng)[
                self._kept
            ]
        self._bands, self._observed = self._measured(survey, canvas, context)
        self._values, self._power = self._targets(survey)

    @classmethod
    def fit(
        cls, survey: Survey, canvas: Canvas, level: Level, memory: float, context: Context
    ) -> Mosaic | None:
        """None if the replicates or the canvas have no room for the level's patches."""
        density = PatchBank.density(canvas, level.pixel, level.size, level.blur)
        cuts = (
            PatchBank.cut(replicate, survey, level.pixel, level.size, context)
            for replicate in survey.replicates
        )
        if density is None or not (patches := [each for each in cuts if each is not None]):
            return None
        bank = PatchBank(np.concatenate(patches), level.size, canvas.dimension, context.rng)
        return cls(survey, canvas, bank, density, level, memory, context)

    def varied(self, survey: Survey) -> Mosaic:
        """With the tones and the spectrum of a reweighted survey."""
        other = copy(self)
        other._values, other._power = self._targets(survey)
        return other

    def image(self, positions: Array) -> Array:
        """The tone of these points, with each pixel outside the window taken from across the border."""
        image = np.sqrt(self._density(positions) + PatchBank.COMPRESS)
        if self._inside.all():
            return image
        nearest = distance_transform_edt(~self._inside, return_distances=False, return_indices=True)
        mirrored = np.ravel_multi_index(
            tuple(2 * nearest - np.indices(image.shape)), image.shape, mode="clip"
        )
        return image[tuple(nearest)].ravel()[mirrored]

    def settle(self, image: Array, rng: np.random.Generator) -> Array:
        """Statistics are measured in the window, but a collar around it is treated alike.

        Structures then run across the border; with nothing beyond it, they would line up along it.
        """
        tally, counted = np.zeros((2, *image.shape), np.float32), self._inside & ~self._kept
        counted, sizes = counted if counted.any() else self._inside, np.bincount(self._bands.ravel()).clip(1)
        balanced = self._trend and self._trend.balancer(self.grid.centres()[counted.ravel()])
        for _ in range(self.level.rounds):
            tally *= self._memory
            image = self._keeping(self._bank.vote(self._keeping(image), tally, self._among, rng))
            centred = image - image[self._inside].mean()
            spectrum = fft.rfftn(self._inside * centred)
            power = (
                np.bincount(self._bands.ravel(), np.abs(spectrum).ravel() ** 2) / (sizes * self._inside.sum())
                + 1e-12
            )
            gain = np.sqrt(
                np.minimum(np.where(np.isnan(self._power), 1, self._power / power), _MOST_GAIN),
                dtype=np.float32,
            )
            spectrum = spectrum if self._inside.all() else fft.rfftn(self._collared * centred)
            image = fft.irfftn(spectrum * gain[self._bands], image.shape)
            order = np.argsort(image, axis=None)
            ranks = np.cumsum(counted.ravel()[order]).clip(1) - 0.5
            image.flat[order] = self._values[(ranks * (len(self._values) / counted.sum())).astype(int)]
            if balanced:
                masses = (image[counted] ** 2 - PatchBank.COMPRESS).clip(1e-4)
                image[counted] = np.sqrt(balanced(masses, 1) + PatchBank.COMPRESS)
        return self._keeping(image)

    def _keeping(self, image: Array) -> Array:
        if self._kept.any():
            image[self._kept] = self._kept_tone
        return image

    def _kept_image(self, canvas: Canvas) -> Array:
        """The fixed points' tone, made up for the mass that the seam cuts off."""
        density = self._density(canvas.fixed.reshape(-1, canvas.dimension))
        share = smooth((self.grid.mask - self.free).astype(np.float32), self.level.blur) / smooth(
            self.grid.mask, self.level.blur
        )
        return np.sqrt(density / share.clip(0.3, 1) + PatchBank.COMPRESS, dtype=np.float32)

    def _measured(self, survey: Survey, canvas: Canvas, context: Context) -> tuple[Array, list[_Observed]]:
        """The canvas's bands of frequency, and the images of the replicates that have room for patches."""
        level, sectors = self.level, _SECTORS if survey.symmetry(context.symmetry).turns else 1
        densities = {
            index: density
            for index, each in enumerate(survey.replicates)
            if (density := PatchBank.density(each.canvas, level.pixel, level.size, level.blur))
        }
        sides = [np.prod(each.grid.shape) ** (1 / canvas.dimension) for each in densities.values()]
        side, observed = np.mean(sides) * level.pixel, []
        for index, density in densities.items():
            tone = np.sqrt(density(survey.replicates[index].pattern.positions) + PatchBank.COMPRESS)
            voted = _voted(self._bank, tone, density.grid.mask > 0, level, context.rng)
            bands = _frequency_bands(density.grid, survey.spacing * side, sectors)
            observed.append(_Observed(index, density.grid, voted, bands.ravel()))
        return _frequency_bands(self.grid, canvas.spacing * side, sectors), observed

    def _targets(self, survey: Survey) -> tuple[Array, Array]:
        """The observed tones, sorted, and their mean power in each of the canvas's bands."""
        tones, weights, count = [], [], self._bands.max() + 1
        powers, sizes = np.zeros((2, count))
        for index, grid, tone, bands in self._observed:
            inside = grid.mask > 0.5
            weight = survey.replicates[index].weight_at(grid.centres()).reshape(grid.shape)
            tones.append(tone[inside])
            weights.append(weight[inside])
            spectrum = fft.rfftn(inside * (tone - tone[inside].mean()) * np.sqrt(weight))
            powers += np.bincount(bands, np.abs(spectrum).ravel() ** 2, count)[:count]
            sizes += np.bincount(bands, minlength=count)[:count] * inside.sum()
        levels = min(sum(map(len, tones)), 100_000)
        shares = (np.arange(levels) + 0.5) / levels
        values = np.quantile(
            np.concatenate(tones), shares, weights=np.concatenate(weights), method="inverted_cdf"
        )
        return values, powers / np.where(sizes > 0, sizes, np.nan)


def _voted(bank: PatchBank, tone: Array, where: Array, level: Level, rng: np.random.Generator) -> Array:
    """Votes bridge the chance gaps along a line. Held to the raw image, a collage makes too few lines."""
    tally, voted = np.zeros((2, *tone.shape), np.float32), tone
    for _ in range(2 * where.any()):
        voted = bank.vote(tone, tally, np.flatnonzero(where), rng)
    return np.sqrt(with_mass_of(tone**2, voted**2, level.pixel))


def with_mass_of(model: Array, image: Array, pixel: float) -> Array:
    """The image, rescaled to have the model's mass at broad scales."""
    return image * (smooth(model, _BROAD / pixel) / smooth(image, _BROAD / pixel))


def smooth(image: Array, blur: float) -> Array:
    return gaussian_filter(image, blur, mode="wrap") + np.float32(1e-9)


def _frequency_bands(grid: Grid, side: float, sectors: int) -> Array:
    """Rings one cycle across `side` wide, cut into sectors. Single modes would fix the layout."""
    cycles = grid.frequencies() * side
    ring = np.rint(np.linalg.norm(cycles, axis=0)).astype(int).clip(1)
    count = (ring // 2).clip(1, sectors)
    if len(cycles) == 3:
        return ring * sectors + np.abs(cycles).argmax(axis=0) % count
    return ring * sectors + np.rint(np.arctan2(cycles[1], cycles[0]) / np.pi * count).astype(int) % count
