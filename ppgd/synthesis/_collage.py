"""A start whose density is made of the observation's patches.

Particles cannot close a cell or finish a circle unless mass happens to lie nearby. An image can, so the
layout is settled there: patches vote, and then the observation's spectrum and histogram are put back,
without which the votes fade to an empty image.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates

from ppgd.core import Array, PointPattern, require_choice, require_integer, require_number
from ppgd.descriptors import Context
from ppgd.descriptors._patch_bank import COMPRESS, PatchBank
from ppgd.descriptors._symmetry import SYMMETRY_RULES, symmetry_of
from ppgd.geometry import Grid
from ppgd.synthesis._starts import CoxStart

LEVELS = [(0.7, 15, 0.8, 100), (0.5, 19, 0.8, 60), (0.35, 19, 1.0, 20)]
"""The pixel in mean spacings, the patches' size and blur in pixels, and the rounds of voting."""
_MEMORY = 0.3
_SECTORS = 12
_MOST_GAIN = 25
OPT=dict(sp=1,hist=1,noise=0)

class CollageStart:
    def __init__(self, observation: PointPattern, context: Context, symmetry: str = "auto") -> None:
        self._cox, allowed = CoxStart(observation, context), symmetry_of(observation, symmetry)
        self._levels = []
        for pixel, size, blur, rounds in LEVELS:
            bank = PatchBank.cut(observation, pixel * observation.spacing, size, allowed, replace(context, blur=blur))
            if bank is not None:
                self._levels.append(_Level(bank, observation, context, allowed.turns == 0, rounds))

    def __call__(self, count: int, rng: np.random.Generator) -> Array:
        positions = self._cox(count, rng)
        if not self._levels:
            return positions
        image, grid = self._levels[0].bank.tone(positions), self._levels[0].bank.density.grid
        for level in self._levels:
            coarser, grid = grid, level.bank.density.grid
            image = map_coordinates(image, coarser.to_pixels(grid.centres()).T[::-1], mode="grid-wrap")
            image = level.settle(image.reshape(grid.shape), rng)
        return _spread_evenly((image**2 - COMPRESS).clip(0) + 1e-9, grid, count, rng)


class _Level:
    def __init__(
        self, bank: PatchBank, observation: PointPattern, context: Context, isotropic: bool, rounds: int
    ) -> None:
        self.bank, self._rounds = bank, rounds
        grid, tone = bank.density.grid, bank.tone(observation.positions)
        weights = context.weight_at(grid.centres()).reshape(grid.shape)
        self._inside = bank.mask > 0.5
        self._values = np.quantile(
            tone[self._inside],
            (np.arange(self._inside.sum()) + 0.5) / self._inside.sum(),
            weights=weights[self._inside],
            method="inverted_cdf",
        )
        self._bands = _frequency_bands(grid.shape, 1 if isotropic else _SECTORS)
        self._power = self._band_power(fft.rfft2(self._centred(tone) * np.sqrt(weights)))

    def settle(self, image: Array, rng: np.random.Generator) -> Array:
        tally = np.zeros((2, *image.shape), np.float32)
        for i in range(self._rounds):
            tally *= _MEMORY
            if OPT['noise']: image=image+np.float32(OPT['noise']*(1-i/self._rounds))*rng.standard_normal(image.shape,dtype='f4')
            image = self.bank.vote(image, tally, rng)
            spectrum = fft.rfft2(self._centred(image))
            gain = np.minimum(self._power / self._band_power(spectrum), _MOST_GAIN)**(OPT['sp']/2)
            inside = fft.irfft2(spectrum * gain[self._bands], image.shape)[self._inside]
            inside[np.argsort(inside)] = self._values
            image[self._inside] = inside
        return image

    def _centred(self, image: Array) -> Array:
        return self._inside * (image - image[self._inside].mean())

    def _band_power(self, spectrum: Array) -> Array:
        return np.bincount(self._bands.ravel(), np.abs(spectrum).ravel() ** 2) + 1e-12


def _frequency_bands(shape: tuple[int, int], sectors: int) -> Array:
    """Rings one frequency step wide, cut into sectors. Bands hold many modes, or they would fix the layout."""
    x, y = np.meshgrid(fft.rfftfreq(shape[1]), fft.fftfreq(shape[0]))
    ring = np.rint(np.hypot(x, y) * np.sqrt(np.prod(shape))).astype(int)
    count = (ring // 2).clip(1, sectors)
    return ring * sectors + np.rint(np.arctan2(y, x) / np.pi * count).astype(int) % count


def _spread_evenly(density: Array, grid: Grid, count: int, rng: np.random.Generator) -> Array:
    """Points at equal steps of mass along a Z-order curve: the image already has a pattern's noise."""
    y, x = np.indices(grid.shape).reshape(2, -1)
    bits = range(max(grid.shape).bit_length())
    order = np.argsort(sum(((x >> bit & 1) | (y >> bit & 1) << 1) << 2 * bit for bit in bits))
    mass = np.cumsum((density * grid.mask).ravel()[order], dtype=float)
    pixels = order[np.searchsorted(mass, (np.arange(count) + rng.random()) / count * mass[-1])]
    positions = grid.centres()[rng.permutation(pixels)] + grid.pixel * (rng.random((count, 2)) - 0.5)
    return positions
