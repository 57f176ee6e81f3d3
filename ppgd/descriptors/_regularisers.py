"""Penalties on straying from the start (eq 21), which keep a full-scale descriptor from copying."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Array, Integer, NonNegative, checked
from ppgd.descriptors._contract import Context, Definition, Descriptor, Energy, Evaluate
from ppgd.descriptors._statistics import Averages
from ppgd.geometry import Batch, Canvas, Replicate, Survey, like, shortest


class Displacement(Descriptor):
    """Half the mean squared displacement of each point from its own start, in sides of the window.

    Args:
        strength: the factor on it, which is the paper's λ.
    """

    @checked
    def __init__(self, strength: NonNegative) -> None:
        self.strength = strength

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages:
        return Averages({})

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> Energy:
        return _Penalty(canvas, self.strength, None)


class SlicedWasserstein(Displacement):
    """Half the squared sliced Wasserstein distance to the start, in sides of the window.

    Args:
        strength: the factor on it, which is the paper's λ.
        directions: how many slices, evenly spread.
    """

    @checked
    def __init__(self, strength: float, directions: Annotated[Integer, Field(ge=1, le=1024)]) -> None:
        super().__init__(strength)
        self.directions = directions

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> Energy:
        steps = np.arange(self.directions)
        if canvas.dimension == 2:
            turns = np.exp(1j * np.pi * steps / self.directions)
            return _Penalty(canvas, self.strength, np.array([turns.real, turns.imag]))
        # A spiral at the golden angle covers the half sphere evenly.
        heights = (steps + 0.5) / self.directions
        turns = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - 5**0.5) * steps)
        return _Penalty(canvas, self.strength, np.array([turns.real, turns.imag, heights]))


class _Penalty(Energy):
    def __init__(self, canvas: Canvas, strength: float, directions: Array | None) -> None:
        self._window, self._directions = canvas.window, directions
        self._weight = strength / 2 / canvas.window.area ** (2 / canvas.dimension)

    def definition(self, starts: Batch) -> Definition:
        window, weight = self._window, self._weight
        begun = starts - like(window.origin, starts)

        def energies(positions: Batch, rngs: object) -> Batch:
            moves = shortest(positions - starts, window)  # A point that crosses the edge does not jump.
            if self._directions is None:
                return weight * moves.square().sum(2).mean(1)
            now, before = (
                (each @ like(self._directions, each)).mT.sort().values for each in (begun + moves, begun)
            )
            return weight * (now - before).square().mean((1, 2))

        return energies

    def for_sample(self, start: Array) -> Evaluate:
        window, weight, directions = self._window, self._weight, self._directions
        before = start.T if directions is None else np.sort(directions.T @ start.T)

        def evaluate(positions: Array, rng: object) -> tuple[float, Array]:
            moves = shortest(positions - start, window)
            if directions is None:
                return weight * np.vdot(moves, moves) / len(moves), 2 * weight * moves / len(moves)
            gaps = directions.T @ (start + moves).T
            for row, ranked in zip(gaps, before, strict=True):
                row[row.argsort()] -= ranked
            return weight * np.vdot(gaps, gaps) / gaps.size, 2 * weight * (directions @ gaps).T / gaps.size

        return evaluate
