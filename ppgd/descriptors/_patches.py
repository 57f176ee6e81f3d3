"""Small patches of the density, each pulled toward the most similar one in the observation."""

import numpy as np

from ppgd.core import Array, PointPattern, length_text, require_integer, require_number
from ppgd.descriptors._contract import Context, Evaluate, WorkspaceEnergy
from ppgd.descriptors._patch_bank import PatchBank

_REFRESH = 5
_MEMORY = 0.5
"""The share of their weight that earlier votes keep at each new matching."""


class Patches:
    """Keeps cells closed and circles round, which covariances do not. See `conf/descriptor/patches.yaml`."""

    def __init__(self, pixel: float, size: int) -> None:
        self._pixel = require_number("pixel", pixel, at_least=0.1, at_most=8)
        self._size = require_integer("size", size, at_least=3, at_most=41)

    def describe(self, observation: PointPattern) -> str:
        return (
            f"Patches {length_text(self._size * self._pixel * observation.spacing, observation.window)} wide"
        )

    def fit(self, observation: PointPattern, context: Context) -> "PatchEnergy | None":
        pixel = self._pixel * observation.spacing * 2**context.level
        bank = PatchBank.cut(observation, pixel, self._size, context)
        return None if bank is None else PatchEnergy(bank)


class PatchEnergy(WorkspaceEnergy):
    """The mean squared gap between the image and the votes of the observed patches that it matches."""

    stochastic = True

    def __init__(self, bank: PatchBank) -> None:
        self._bank = bank

    def for_sample(self, start: Array) -> Evaluate:
        bank, calls = self._bank, 0
        tally, target = np.zeros((2, *bank.mask.shape), np.float32), np.ones_like(bank.mask)
        weights = bank.mask / np.float32(bank.mask.sum() * bank.variance)

        def evaluate(positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
            nonlocal calls, tally, target
            tone = bank.tone(positions)
            if calls % _REFRESH == 0:
                tally *= _MEMORY
                # Beyond the border, the image goes on as the earlier votes had it.
                target = bank.vote(target + bank.mask * (tone - target), tally, rng)
            calls += 1
            pull = weights * (tone - target)
            return float(np.vdot(pull, tone - target)), bank.density.adjoint(positions, pull / tone)

        return evaluate
