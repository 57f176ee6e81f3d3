"""A start whose density is made of the observation's patches.

Particles cannot close a cell or finish a circle unless mass happens to lie nearby. An image can, so the
layout is settled there, from coarse to fine: patches vote, and then the observation's spectrum and
histogram are put back, without which the votes fade to an empty image.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt, gaussian_filter, map_coordinates

from ppgd.core import Array, PointPattern
from ppgd.descriptors import Context
from ppgd.descriptors._patch_bank import COLLAR, COMPRESS, PatchBank
from ppgd.descriptors._symmetry import symmetry_of
from ppgd.geometry import Grid
from ppgd.synthesis._motifs import Motifs
from ppgd.synthesis._starts import CoxStart

_LEVELS = [(0.7, 15, 0.7, 60), (0.5, 15, 0.7, 60), (0.35, 13, 0.8, 20), (0.25, 15, 0.8, 5)]
"""The pixel in mean spacings, the patches' size and blur in pixels, and the rounds of voting."""
_MEMORY = 0.3
_SECTORS = 12
_MOST_GAIN = 25
_HAZE = 0.4
"""Votes that disagree leave a haze between lines, of up to this share of the local mean."""
_DEBLURRING_ROUNDS = 15
_BROAD = 2.0
"""Past this many mean spacings, no step may move mass."""


class CollageStart(CoxStart):
    _BYTES = 5000

    def __init__(self, observation: PointPattern, context: Context) -> None:
        super().__init__(observation, context)
        self._levels: list[_Level] = []
        for pixel, size, blur, rounds in _LEVELS:
            bank = PatchBank.cut(observation, pixel * observation.spacing, size, replace(context, blur=blur))
            if bank is not None:
                self._levels.append(_Level(bank, observation, context, rounds))
        # In a window too small for the wide patches, the fine ones alone would make no layout.
        if len(self._levels) < len(_LEVELS) - 1:
            self._levels = []
        self._symmetry = symmetry_of(observation, context.symmetry)
        self._motifs = Motifs.find(observation, self._symmetry)

    def describe(self) -> list[str]:
        parts = ["a collage of observed patches"] if self._levels else []
        if self._motifs:
            parts.append(f"observed groups of about {self._motifs.mean_size:.1f} points")
        return [f"Start: {' and '.join(parts)}, {self._symmetry}"] if parts else []

    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        if self._motifs is None:
            return self._places(count, count, rng)
        groups = self._motifs.draw(count, rng)
        places = self._places(len(groups), count, rng)
        return np.concatenate(groups) + np.repeat(places, [len(group) for group in groups], axis=0)

    def _places(self, count: int, points: int, rng: np.random.Generator) -> Array:
        """`count` places on a layout that will hold this many points."""
        positions = super().__call__(points, rng)
        if not self._levels:
            return positions[:count]
        first = self._levels[0]
        image, grid = first.continued(first.bank.tone(positions)), first.bank.density.grid
        for level in self._levels:
            coarser, grid = grid, level.bank.density.grid
            image = map_coordinates(image, coarser.to_pixels(grid.centres()).T[::-1], mode="grid-wrap")
            image = level.settle(image.reshape(grid.shape), rng)
        density = _sharpened((image**2 - COMPRESS).clip(0), self._levels[-1].bank.density.blur)
        return _spread_evenly(density * grid.mask, grid, count, rng)


class _Level:
    def __init__(self, bank: PatchBank, observation: PointPattern, context: Context, rounds: int) -> None:
        self.bank, self._rounds = bank, rounds
        grid, tone = bank.density.grid, bank.tone(observation.positions)
        # Votes bridge the chance gaps along a line. Held to the raw image, they would make too few lines.
        tally = np.zeros((2, *grid.shape), np.float32)
        bank.vote(tone, tally, context.rng)
        voted = bank.vote(tone, tally, context.rng)
        # At large scales, though, nothing may be lost.
        voted = np.sqrt(_with_mass_of(tone**2, voted**2, _BROAD * observation.spacing / grid.pixel[0]))
        weights = context.weight_at(grid.centres()).reshape(grid.shape)
        self._inside = inside = bank.mask > 0.5
        self._collared = distance_transform_edt(~inside) <= COLLAR * observation.spacing / grid.pixel[0]
        shares = (np.arange(inside.sum()) + 0.5) / inside.sum()
        self._values = np.quantile(voted[inside], shares, weights=weights[inside], method="inverted_cdf")
        self._bands = _frequency_bands(grid.shape, 1 if bank.symmetry.turns == 0 else _SECTORS)
        self._power = self._band_power(fft.rfft2(self._centred(voted) * np.sqrt(weights)))

    def continued(self, image: Array) -> Array:
        """The image with each pixel outside the window taken from across the border."""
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
        tally, among = np.zeros((2, *image.shape), np.float32), np.flatnonzero(self._collared)
        for _ in range(self._rounds):
            tally *= _MEMORY
            image = self.bank.vote(image, tally, rng, among)
            power = self._band_power(fft.rfft2(self._centred(image)))
            gain = np.sqrt(np.minimum(self._power / power, _MOST_GAIN), dtype=np.float32)
            spectrum = fft.rfft2(self._collared * (image - image[self._inside].mean()))
            image = fft.irfft2(spectrum * gain[self._bands], image.shape)
            order = np.argsort(image, axis=None)
            ranks = np.cumsum(self._inside.ravel()[order]).clip(1) - 1
            image.flat[order] = self._values[ranks]
        return image

    def _centred(self, image: Array) -> Array:
        return self._inside * (image - image[self._inside].mean())

    def _band_power(self, spectrum: Array) -> Array:
        return np.bincount(self._bands.ravel(), np.abs(spectrum).ravel() ** 2) + 1e-12


def _with_mass_of(model: Array, image: Array, blur: float) -> Array:
    return image * (_smooth(model, blur) / _smooth(image, blur))


def _smooth(image: Array, blur: float) -> Array:
    return gaussian_filter(image, blur, mode="wrap") + np.float32(1e-9)


def _frequency_bands(shape: tuple[int, int], sectors: int) -> Array:
    """Rings one frequency step wide, cut into sectors. Single modes would fix the layout."""
    x, y = np.meshgrid(fft.rfftfreq(shape[1]), fft.fftfreq(shape[0]))
    ring = np.rint(np.hypot(x, y) * np.sqrt(np.prod(shape))).astype(int)
    count = (ring // 2).clip(1, sectors)
    return ring * sectors + np.rint(np.arctan2(y, x) / np.pi * count).astype(int) % count


def _sharpened(density: Array, blur: float) -> Array:
    """Without its haze, and with the splat's blur undone (Richardson–Lucy). The mass stays where it was."""
    spacing = 1 / _LEVELS[-1][0]
    clear = _with_mass_of(density, (density - _HAZE * _smooth(density, spacing)).clip(0), _BROAD * spacing)
    sharp = clear.copy()
    for _ in range(_DEBLURRING_ROUNDS):
        sharp *= _smooth(clear / _smooth(sharp, blur), blur)
    return sharp + 1e-9


def _spread_evenly(density: Array, grid: Grid, count: int, rng: np.random.Generator) -> Array:
    """Points at equal steps of mass along a Z-order curve: the image already has a pattern's noise.

    They stay in that order, which keeps neighbours near each other in memory.
    """
    y, x = np.indices(grid.shape).reshape(2, -1)
    bits = range(max(grid.shape).bit_length())
    order = np.argsort(sum(((x >> bit & 1) | (y >> bit & 1) << 1) << 2 * bit for bit in bits))
    mass = np.cumsum(density.ravel()[order], dtype=float)
    pixels = order[np.searchsorted(mass, (np.arange(count) + rng.random()) / count * mass[-1])]
    return grid.centres()[pixels] + grid.pixel * (rng.random((count, 2)) - 0.5)
