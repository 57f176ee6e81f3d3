"""Round patches of the observations' density, and their votes on what an image should look like."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import map_coordinates

from ppgd.core import Array, compiled
from ppgd.descriptors._contract import Context
from ppgd.geometry import Batch, Canvas, Density, Grid, Replicate, Survey, like

_BANK, _CANDIDATES, _QUERIES, _BAND = 12_000, 3000, 512, 8192
_COMPONENTS = 62
_OVERLAP = 12
"""About this many patches of one matching lie over each pixel."""
_FAIRNESS = 0.3
_LEAST_PATCHES = 12


class PatchBank:
    """Patches of the tone, √(density + `COMPRESS`), in which dense and sparse parts are about equally noisy.

    Args:
        patches: what `cut` gave for each replicate, put together.
        size: the patches' width in pixels.
        dimension: 2 or 3.
        rng: shuffles them.
    """

    COMPRESS = 0.05
    COLLAR = 4.0
    """The mean spacings of room that images have around a window."""

    def __init__(self, patches: Array, size: int, dimension: int, rng: np.random.Generator) -> None:
        self._steps, self._taper = _disc(size, dimension)
        self._patches = rng.permutation(patches)
        self._mean = patches.mean(axis=0)
        centred = (self._patches - self._mean) * np.sqrt(self._taper)
        some = centred[:_CANDIDATES]
        variances, axes = np.linalg.eigh(some.T @ some / len(some))
        self.variance = float(variances.sum() / self._taper.sum()) + 1e-6
        self._projection = np.sqrt(self._taper)[:, None] * axes[:, ::-1][:, :_COMPONENTS]
        self._codes = centred @ axes[:, ::-1][:, :_COMPONENTS].copy()

    @classmethod
    def density(cls, canvas: Canvas, pixel: float, size: int, blur: float) -> Density | None:
        """The image that patches vote on, with `pixel` in mean spacings. None if a patch would wrap."""
        if canvas.window.periodic and canvas.window.extent.min() < 1.2 * size * pixel * canvas.spacing:
            return None
        padding = max(size, round(2 * cls.COLLAR / pixel / (canvas.dimension - 1)))
        return Density(
            Grid(canvas.window, pixel * canvas.spacing, padding, fast=False), blur, canvas.intensity
        )

    @classmethod
    def cut(
        cls, replicate: Replicate, survey: Survey, pixel: float, size: int, context: Context
    ) -> Array | None:
        """Patches from random places of a replicate, turned as far as the symmetry allows.

        None if there is too little room for whole patches, so that matching would only copy.
        """
        canvas, rng, radius, dimension = (
            replicate.canvas,
            context.rng,
            size * pixel / 2,
            replicate.canvas.dimension,
        )
        alone, ball = len(survey.replicates) == 1, math.pi * radius**2 * (4 / 3 * radius) ** (dimension - 2)
        if (
            survey.total < _LEAST_PATCHES * ball
            or canvas.window.extent.min() < (5 if alone else 2.4) * radius * canvas.spacing
        ):
            return None
        # Turned patches fall between pixels, so they are read from a grid twice as fine.
        grid = Grid(canvas.window, pixel * canvas.spacing / 2, 4, fast=False)
        centres = grid.centres()
        room = canvas.window.periodic | (canvas.border.depth(centres)[0] >= radius * canvas.spacing)
        if room.sum() < grid.mask.sum() / (5 if alone else 12):
            return None
        weights, count = (
            replicate.weight_at(centres) * room,
            math.ceil(_BANK * replicate.pattern.n / survey.total),
        )
        middles = (
            grid.to_pixels(rng.choice(centres, count, p=weights / weights.sum()))
            + rng.random((count, dimension))
            - 0.5
        )
        turns = survey.symmetry(context.symmetry).draw(count, rng, dimension) * (
            pixel * canvas.spacing / grid.pixel
        )
        places = (middles[:, None] + _disc(size, dimension)[0] @ turns).transpose(2, 0, 1)[::-1]
        tone = np.sqrt(
            Density(grid, 2 * context.blur, canvas.intensity)(replicate.pattern.positions) + cls.COMPRESS
        )
        return map_coordinates(np.pad(tone, 2 * size, mode="wrap"), places + 2 * size, order=1)

    def vote(self, image: Array, tally: Array, among: Array, rng: np.random.Generator) -> Array:
        """The image as its best matches have it. `tally` sums votes and their weights, these included.

        Patches are centred on some of the pixels listed in `among`.
        """
        for pixels, first, count in self._queries(image.shape, among, rng):
            codes = (image.ravel()[pixels] - self._mean) @ self._projection
            chosen, homes = _match(codes, self._codes[first : first + count])
            # Observed patches also vote where they fit best, so that rare kinds do not die out.
            for places, patches in ((pixels, chosen), (pixels[homes], np.arange(len(homes)))):
                _add_votes(places, self._patches, first + patches, self._taper, tally.reshape(2, -1))
        return (tally[0] + 1e-3 * image) / (tally[1] + 1e-3)

    def on_device(self, device_of: Batch) -> list[Batch]:
        """What `vote_tensor` needs, on the device of a tensor."""
        return [
            like(each, device_of)
            for each in (self._patches, self._codes, self._mean, self._projection, self._taper)
        ]

    def vote_tensor(
        self, bank: list[Batch], image: Batch, tally: Batch, among: Array, rng: np.random.Generator
    ) -> Batch:
        """The definition of `vote`, in torch."""
        import torch

        patches, codes, mean, projection, taper = bank
        for places, first, count in self._queries(tuple(image.shape), among, rng):
            pixels = like(places, image)
            distances = torch.cdist(
                (image.flatten()[pixels] - mean) @ projection, codes[first : first + count]
            ).square()
            least, homes = distances.min(0)
            chosen = (distances / (least + _FAIRNESS * least.mean() + 1e-9)).argmin(1)
            voters = torch.cat([patches[first + chosen], patches[first : first + count][: len(pixels)]])
            pixels = torch.cat([pixels, pixels[homes[: len(pixels)]]])
            for sums, votes in zip(tally.flatten(1), (taper * voters, taper.expand_as(voters)), strict=True):
                sums.index_put_((pixels,), votes, accumulate=True)
        return (tally[0] + 1e-3 * image) / (tally[1] + 1e-3)

    def _queries(
        self, shape: tuple[int, ...], among: Array, rng: np.random.Generator
    ) -> Iterator[tuple[Array, int, int]]:
        """In lots: the pixels of some of the image's patches, and the run of the bank that they may match."""
        wanted = min(max(_OVERLAP * len(among) // len(self._steps), 64), len(among))
        reach = int(self._steps.max())
        padded = np.pad(np.arange(math.prod(shape), dtype=np.int32).reshape(shape), reach, mode="wrap")
        strides = np.array(padded.strides) // padded.itemsize
        places = np.sort(rng.choice(among, wanted, replace=False))
        centres = strides @ (np.array(np.unravel_index(places, shape)) + reach)
        # Each lot is spread over one band of a large image, so that its pixels stay in the cache.
        for band in np.array_split(centres, -(-wanted // _BAND)):
            lots = -(-len(band) // _QUERIES)
            for some in (band[first::lots] for first in range(lots)):
                count = min(_CANDIDATES, 4 * len(some), len(self._codes))
                pixels = padded.ravel().take(some[:, None] + self._steps @ strides[::-1])
                yield pixels, int(rng.integers(len(self._codes) - count + 1)), count


def _disc(size: int, dimension: int) -> tuple[Array, Array]:
    """The steps from a patch's middle to its pixels, x first, and their weights."""
    steps = np.indices((size,) * dimension)[::-1].reshape(dimension, -1).T - size // 2
    taper = 1 - (steps**2).sum(axis=1) / (size / 2 + 0.5) ** 2
    return steps[taper > 0.1], taper[taper > 0.1].astype(np.float32)


def _match(codes: Array, candidates: Array) -> tuple[Array, Array]:
    """Each code's nearest candidate, and the nearest code of as many candidates.

    Candidates that no code is near are made cheaper, so that all get used.
    """
    left = np.column_stack([codes, np.einsum("ij,ij->i", codes, codes), np.ones(len(codes), np.float32)])
    right = np.column_stack(
        [-2 * candidates, np.ones(len(candidates), np.float32), np.einsum("ij,ij->i", candidates, candidates)]
    )
    distances = left @ right.T
    least = distances.min(axis=0).clip(0)
    homes = (right[: len(codes)] @ left.T).argmin(axis=1)
    distances *= 1 / (least + _FAIRNESS * least.mean() + 1e-9)
    return distances.argmin(axis=1), homes


@compiled()
def _add_votes(pixels: Array, patches: Array, chosen: Array, taper: Array, tally: Array) -> None:
    for i in range(len(pixels)):
        for k in range(np.uint64(len(taper))):
            tally[0, np.uint32(pixels[i, k])] += taper[k] * patches[np.uint64(chosen[i]), k]
            tally[1, np.uint32(pixels[i, k])] += taper[k]
