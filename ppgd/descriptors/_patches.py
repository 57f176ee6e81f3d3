"""Small patches of the density, each pulled toward the most similar one in the observation."""

import numpy as np
from numba import njit
from scipy.ndimage import map_coordinates

from ppgd.core import Array, PointPattern, require_choice, require_integer, require_number
from ppgd.descriptors._contract import Context, Evaluate, WorkspaceEnergy
from ppgd.descriptors._limits import length_text
from ppgd.descriptors._symmetry import Symmetry, find_symmetry
from ppgd.geometry import Density, Grid

_COMPRESS = np.float32(0.3)
_BANK, _CANDIDATES, _QUERIES = 12_000, 4000, 1024
_COMPONENTS = 48
_REFRESH = 5
_MEMORY = 0.5
"""The share of earlier votes that the target image keeps at each new matching."""
_OVERLAP = 12
"""About this many patches of one matching lie over each pixel."""
_FAIR = 0.3


class Patches:
    """Closes cells and rounds circles, which covariances leave open. See `conf/descriptor/patches.yaml`."""

    def __init__(self, pixel: float, size: int, symmetry: str) -> None:
        self.pixel_size = require_number("pixel", pixel, at_least=0.1, at_most=8)
        self.size = require_integer("size", size, at_least=3, at_most=41)
        require_choice("symmetry", symmetry, ("auto", "none", "isotropic"))
        self.symmetry = symmetry

    def describe(self, observation: PointPattern) -> str:
        width = length_text(self.size * self.pixel_size * observation.spacing, observation.window)
        turns, flips = self._symmetry(observation)
        turned = {0: "turned by any angle", 1: "never turned"}.get(
            turns, f"turned in steps of {360 / (turns or 1):g}°"
        )
        return f"Patches {width} wide, {turned}{' and flipped' if flips else ''}"

    def fit(self, observation: PointPattern, context: Context) -> "PatchEnergy | None":
        window, rng = observation.window, context.rng
        pixel = self.pixel_size * observation.spacing * 2**context.level
        radius = self.size * pixel / 2
        if window.extent.min() < 6 * radius:
            return None
        centres = window.uniform(2 * _BANK, rng)
        centres = centres[window.border_distance(centres) >= radius]
        if len(centres) < _BANK / 4:
            return None
        weights = context.weight_at(centres)
        centres = rng.choice(centres, _BANK, p=weights / weights.sum())
        density = Density(Grid(window, pixel, self.size), context.blur, observation.intensity)
        steps = np.indices((self.size, self.size))[::-1].reshape(2, -1).T - self.size // 2
        taper = 1 - (steps**2).sum(axis=1) / (self.size / 2 + 0.5) ** 2
        steps, taper = steps[taper > 0.1], taper[taper > 0.1]
        # Turned patches fall between pixels, so they are read from a grid twice as fine.
        fine = Density(Grid(window, pixel / 2, 2 * self.size), 2 * context.blur, observation.intensity)
        places = centres[:, None] + (steps * density.grid.pixel) @ self._symmetry(observation).draw(
            _BANK, rng
        )
        tone = np.sqrt(fine(observation.positions) + _COMPRESS)
        bank = map_coordinates(tone, fine.grid.to_pixels(places).T[::-1], order=1, mode="grid-wrap").T
        return PatchEnergy(density, steps, taper.astype(np.float32), np.ascontiguousarray(bank))

    def _symmetry(self, observation: PointPattern) -> Symmetry:
        if self.symmetry == "auto":
            return find_symmetry(observation)
        return Symmetry(0, True) if self.symmetry == "isotropic" else Symmetry(1, False)


class PatchEnergy(WorkspaceEnergy):
    """The mean squared gap between the image and the votes of the observed patches that it matches."""

    stochastic = True

    def __init__(self, density: Density, steps: Array, taper: Array, bank: Array) -> None:
        self._density, self._steps, self._taper, self._bank = density, steps, taper, bank
        self._mask = density.grid.mask.astype(np.float32)
        self._inside = np.flatnonzero(self._mask > 0)
        self._mean = bank.mean(axis=0)
        centred = (bank - self._mean) * np.sqrt(taper)
        variances, axes = np.linalg.eigh(centred.T @ centred / len(bank))
        self._variance = float(variances.sum() / taper.sum()) + 1e-6
        self._projection = np.sqrt(taper)[:, None] * axes[:, ::-1][:, :_COMPONENTS]
        self._codes = (bank - self._mean) @ self._projection

    def for_sample(self, start: Array) -> Evaluate:
        votes, counts = np.zeros((2, *self._mask.shape), np.float32)
        target, calls = np.full_like(votes, self._mean.mean()), 0

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            nonlocal calls, target
            tone = np.sqrt(self._density(positions) + _COMPRESS)
            if calls % _REFRESH == 0:
                votes[:], counts[:] = _MEMORY * votes, _MEMORY * counts
                # Beyond the border, the image goes on as the earlier votes had it.
                self._match(target + self._mask * (tone - target), votes, counts, rng)
                target = (votes + np.float32(1e-3) * tone) / (counts + np.float32(1e-3))
            calls += 1
            gap = tone - target
            pull = gap * self._mask / np.float32(self._mask.sum() * self._variance)
            return float(np.vdot(pull, gap)), self._density.adjoint(positions, pull / tone)

        return evaluate

    def _match(self, image: Array, votes: Array, counts: Array, rng: np.random.Generator) -> None:
        wanted = min(max(_OVERLAP * len(self._inside) // len(self._steps), 64), len(self._inside))
        centres = rng.choice(self._inside, wanted, replace=False)
        for some in np.array_split(centres, -(-wanted // _QUERIES)):
            pixels = _pixels_around(some, self._steps, *image.shape)
            codes = (image.ravel()[pixels] - self._mean) @ self._projection
            candidates = rng.choice(len(self._bank), min(_CANDIDATES, 4 * len(some)), replace=False)
            chosen = candidates[_fair_nearest(codes, self._codes[candidates])]
            _vote(pixels, self._bank[chosen], self._taper, votes.ravel(), counts.ravel())


def _fair_nearest(codes: Array, candidates: Array) -> Array:
    """Each code's nearest candidate, with those that no code is near made cheaper, so that all get used."""
    ones = np.ones((max(len(codes), len(candidates)), 1), np.float32)
    left = np.hstack([codes, (codes**2).sum(axis=1, keepdims=True), ones[: len(codes)]])
    right = np.hstack([-2 * candidates, ones[: len(candidates)], (candidates**2).sum(axis=1, keepdims=True)])
    distances = left @ right.T
    least = distances.min(axis=0).clip(0)
    distances *= 1 / (least + np.float32(_FAIR) * least.mean() + np.float32(1e-9))
    return distances.argmin(axis=1)


@njit(cache=True, nogil=True)
def _pixels_around(centres: Array, steps: Array, rows: int, columns: int) -> Array:
    pixels = np.empty((len(centres), len(steps)), np.int64)
    for i in range(len(centres)):
        row, column = divmod(centres[i], columns)
        for k in range(len(steps)):
            x, y = column + steps[k, 0], row + steps[k, 1]
            x += columns * ((x < 0) - (x >= columns))
            y += rows * ((y < 0) - (y >= rows))
            pixels[i, k] = y * columns + x
    return pixels


@njit(cache=True, nogil=True)
def _vote(pixels: Array, patches: Array, taper: Array, votes: Array, counts: Array) -> None:
    for i in range(len(pixels)):
        for k in range(len(taper)):
            votes[pixels[i, k]] += taper[k] * patches[i, k]
            counts[pixels[i, k]] += taper[k]
