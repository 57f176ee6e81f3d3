"""Small patches of the density, each pulled toward the most similar one in the observation."""

import itertools
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Array, Integer, Number, PositiveCount, Share, checked, length_text
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._patch_bank import PatchBank
from ppgd.descriptors._statistics import Draws
from ppgd.geometry import Batch, Canvas, Density, Replicate, Survey, library, like


class Patches(Descriptor):
    """Keeps cells closed and circles round, which covariances do not.

    Args:
        pixel: in mean spacings, at level 0.
        size: pixels across a patch. In space, a patch has about as many pixels in all.
        refresh: patches are matched anew every so many calls.
        memory: the share of their weight that earlier votes keep at each new matching.
    """

    matched = ("shape",)
    gridded = True

    @checked
    def __init__(
        self,
        pixel: Annotated[Number, Field(ge=0.1, le=8)],
        size: Annotated[Integer, Field(ge=3, le=41)],
        refresh: PositiveCount = 5,
        memory: Share = 0.5,
    ) -> None:
        self._pixel, self._size, self._refresh, self._memory = pixel, size, refresh, memory

    def describe(self, survey: Survey) -> str:
        width = self._across(survey.window.dimension) * self._pixel * survey.spacing
        return f"Patches {length_text(width, survey.window)} wide"

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Draws | None:
        pixel, size = self._pixel * 2**context.level, self._across(replicate.canvas.dimension)
        if (patches := PatchBank.cut(replicate, survey, pixel, size, context)) is None:
            return None
        return Draws(patches.T, np.ones(len(patches)), np.zeros(len(patches), int), np.ones(1))

    def energy(self, statistics: Draws, canvas: Canvas, context: Context) -> "PatchEnergy | None":
        size = self._across(canvas.dimension)
        if (density := PatchBank.density(canvas, self._pixel * 2**context.level, size, context.blur)) is None:
            return None
        bank = PatchBank(statistics.values.T, size, canvas.dimension, context.rng)
        return PatchEnergy(bank, density, self._refresh, self._memory)

    def _across(self, dimension: int) -> int:
        return self._size if dimension == 2 else max(int(1.15 * self._size ** (2 / 3)) | 1, 3)


class PatchEnergy(Energy):
    """The mean squared gap between the image and the votes of the observed patches that it matches.

    Beyond the border, the image that is voted on goes on as the earlier votes had it.
    """

    stochastic = True

    def __init__(self, bank: PatchBank, density: Density, refresh: int, memory: float) -> None:
        self._bank, self._density, self._refresh, self._memory = bank, density, refresh, memory
        self._mask = density.grid.mask.astype(np.float32)
        self._weights = self._mask / np.float32(self._mask.sum() * bank.variance)
        self._inside = np.flatnonzero(self._mask)

    def definition(self, starts: Batch) -> Definition:
        torch, bank, calls = library(starts), self._bank.on_device(starts), itertools.count()
        mask, weights = like(self._mask, starts), like(self._weights, starts)
        tallies, target = mask.new_zeros(len(starts), 2, *mask.shape), torch.ones_like(mask)

        def energies(positions: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            nonlocal target
            tone = (self._density.definition(positions) + PatchBank.COMPRESS).sqrt()
            if next(calls) % self._refresh == 0:
                each = zip(
                    target + mask * (tone.detach() - target), tallies.mul_(self._memory), rngs, strict=True
                )
                target = torch.stack(
                    [
                        self._bank.vote_tensor(bank, image, tally, self._inside, rng)
                        for image, tally, rng in each
                    ]
                )
            return (weights * (tone - target).square()).flatten(1).sum(1)

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        calls, tally, target = (
            itertools.count(),
            np.zeros((2, *self._mask.shape), np.float32),
            np.ones_like(self._mask),
        )

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            nonlocal tally, target
            tone = np.sqrt(self._density(positions) + PatchBank.COMPRESS)
            if next(calls) % self._refresh == 0:
                tally *= self._memory
                target = self._bank.vote(target + self._mask * (tone - target), tally, self._inside, rng)
            pull = self._weights * (tone - target)
            return float(np.vdot(pull, tone - target)), self._density.adjoint(positions, pull / tone)

        return evaluate
