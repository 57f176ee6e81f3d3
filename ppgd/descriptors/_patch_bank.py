"""Round patches of an observation's density, and their votes on what an image should look like."""

import numpy as np
from numba import njit

from ppgd.core import Array, PointPattern
from ppgd.descriptors._contract import Context
from ppgd.descriptors._symmetry import Symmetry, symmetry_of
from ppgd.geometry import Density, Grid

COMPRESS = np.float32(0.05)
"""Patches are cut from √(density + this), in which dense and sparse parts are about equally noisy."""

COLLAR = 4.0
"""The mean spacings of room that images have around a window."""

_BANK, _CANDIDATES, _QUERIES = 12_000, 3000, 768
_COMPONENTS = 62
_OVERLAP = 12
"""About this many patches of one matching lie over each pixel."""
_FAIRNESS = np.float32(0.3)


class PatchBank:
    """Patches `size` pixels wide, cut at random places, and turned as far as the symmetry allows."""

    def __init__(
        self, density: Density, steps: Array, taper: Array, patches: Array, symmetry: Symmetry
    ) -> None:
        self.symmetry = symmetry
        self.density, self.mask = density, density.grid.mask.astype(np.float32)
        self._steps, self._taper, self._patches = steps, taper, patches
        self._inside = np.flatnonzero(self.mask > 0)
        self._mean = patches.mean(axis=0)
        centred = (patches - self._mean) * np.sqrt(taper)
        variances, axes = np.linalg.eigh(centred[:_CANDIDATES].T @ centred[:_CANDIDATES] / _CANDIDATES)
        self.variance = float(variances.sum() / taper.sum()) + 1e-6
        self._projection = np.sqrt(taper)[:, None] * axes[:, ::-1][:, :_COMPONENTS]
        self._codes = centred @ axes[:, ::-1][:, :_COMPONENTS].copy()

    @classmethod
    def cut(cls, observation: PointPattern, pixel: float, size: int, context: Context) -> "PatchBank | None":
        """None if the window has too little room for whole patches, so that matching would only copy."""
        window, rng, radius = observation.window, context.rng, size * pixel / 2
        if window.extent.min() < 5 * radius or window.area < 12 * np.pi * radius**2:
            return None
        grid = Grid(window, pixel, max(size, round(2 * COLLAR * observation.spacing / pixel)))
        room = grid.depth().ravel() * pixel >= radius
        if room.sum() < grid.mask.sum() / 5:
            return None
        weights = context.weight_at(grid.centres()) * room
        centres = rng.choice(grid.centres(), _BANK, p=weights / weights.sum())
        centres += grid.pixel * (rng.random(centres.shape) - 0.5)
        steps = np.indices((size, size))[::-1].reshape(2, -1).T - size // 2
        taper = 1 - (steps**2).sum(axis=1) / (size / 2 + 0.5) ** 2
        steps, taper = steps[taper > 0.1], taper[taper > 0.1].astype(np.float32)
        # Turned patches fall between pixels, so they are read from a grid twice as fine.
        fine = Density(Grid(window, pixel / 2, 2 * size), 2 * context.blur, observation.intensity)
        symmetry = symmetry_of(observation, context.symmetry)
        turns = grid.pixel[:, None] * symmetry.draw(_BANK, rng) / fine.grid.pixel
        image = np.pad(np.sqrt(fine(observation.positions) + COMPRESS), 2 * size, mode="wrap")
        patches = _read(image, fine.grid.to_pixels(centres) + 2 * size, turns, steps)
        return cls(Density(grid, context.blur, observation.intensity), steps, taper, patches, symmetry)

    def tone(self, positions: Array) -> Array:
        return np.sqrt(self.density(positions) + COMPRESS)

    def vote(self, image: Array, tally: Array, rng: np.random.Generator, among: Array | None = None) -> Array:
        """The image as its best matches have it. `tally` sums votes and their weights, these included.

        Patches are centred on the pixels listed in `among`, or anywhere in the window.
        """
        among = self._inside if among is None else among
        wanted = min(max(_OVERLAP * len(among) // len(self._steps), 64), len(among))
        centres = rng.choice(among, wanted, replace=False)
        for some in np.array_split(centres, -(-wanted // _QUERIES)):
            pixels = _pixels_around(some, self._steps, *image.shape)
            codes = (image.ravel()[pixels] - self._mean) @ self._projection
            count = min(_CANDIDATES, 4 * len(some))
            first = rng.integers(_BANK - count)
            chosen, homes = _match(codes, self._codes[first : first + count])
            # Observed patches also vote where they fit best, so that rare kinds do not die out.
            for places, patches in ((pixels, chosen), (pixels[homes], np.arange(len(homes)))):
                _add_votes(places, self._patches, first + patches, self._taper, tally.reshape(2, -1))
        return (tally[0] + np.float32(1e-3) * image) / (tally[1] + np.float32(1e-3))


def _match(codes: Array, candidates: Array) -> tuple[Array, Array]:
    """Each code's nearest candidate, and the nearest code of as many candidates.

    Candidates that no code is near are made cheaper, so that all get used.
    """
    ones = np.ones((len(candidates), 1), np.float32)
    left = np.hstack([codes, (codes**2).sum(axis=1, keepdims=True), ones[: len(codes)]])
    right = np.hstack([-2 * candidates, ones, (candidates**2).sum(axis=1, keepdims=True)])
    distances = left @ right.T
    least, homes = _column_minima(distances)
    distances *= 1 / (least + _FAIRNESS * least.mean() + np.float32(1e-9))
    return distances.argmin(axis=1), homes[: len(codes)]


@njit(cache=True, fastmath=True, nogil=True)
def _column_minima(values: Array) -> tuple[Array, Array]:
    least, rows = values[0].copy(), np.zeros(values.shape[1], np.int32)
    for row in range(len(values)):
        for column in range(np.uint64(values.shape[1])):
            value, best, place = values[row, column], least[column], rows[column]
            rows[column] = np.int32(row) if value < best else place
            least[column] = value if value < best else best
    return np.maximum(least, np.float32(0)), rows


@njit(cache=True, fastmath=True, nogil=True)
def _read(image: Array, centres: Array, turns: Array, steps: Array) -> Array:
    patches = np.empty((len(centres), len(steps)), np.float32)
    for i in range(len(centres)):
        for k in range(len(steps)):
            x = centres[i, 0] + steps[k, 0] * turns[i, 0, 0] + steps[k, 1] * turns[i, 1, 0]
            y = centres[i, 1] + steps[k, 0] * turns[i, 0, 1] + steps[k, 1] * turns[i, 1, 1]
            column, row = int(x), int(y)
            x, y = x - column, y - row
            lower = image[row, column] * (1 - x) + image[row, column + 1] * x
            upper = image[row + 1, column] * (1 - x) + image[row + 1, column + 1] * x
            patches[i, k] = lower * (1 - y) + upper * y
    return patches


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
def _add_votes(pixels: Array, patches: Array, chosen: Array, taper: Array, tally: Array) -> None:
    for i in range(len(pixels)):
        for k in range(len(taper)):
            tally[0, pixels[i, k]] += taper[k] * patches[chosen[i], k]
            tally[1, pixels[i, k]] += taper[k]
