"""Penalties on straying from the start (eq 21), which keep a full-scale descriptor from copying."""

from functools import partial

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_number
from ppgd.descriptors._contract import Context, Evaluate, WorkspaceEnergy


class SlicedWasserstein:
    """`strength` / 2 times the squared sliced Wasserstein distance to the start."""

    gridded = False

    def __init__(self, strength: float, directions: int) -> None:
        self.strength = require_number("strength", strength, at_least=0)
        self.directions = require_integer("directions", directions, at_least=1, at_most=1024)

    def fit(self, observation: PointPattern, context: Context) -> WorkspaceEnergy:
        return _SlicedEnergy(observation, self.strength, self.directions)


class Displacement:
    """`strength` / 2 times the mean squared displacement of each point from its own start."""

    gridded = False

    def __init__(self, strength: float) -> None:
        self.strength = require_number("strength", strength, at_least=0)

    def fit(self, observation: PointPattern, context: Context) -> WorkspaceEnergy:
        return _DisplacementEnergy(observation, self.strength)


class _DisplacementEnergy(WorkspaceEnergy):
    """Lengths are in sides of a square of the window's area, so a strength suits any units."""

    def __init__(self, observation: PointPattern, strength: float) -> None:
        self._window, self._unit = observation.window, np.sqrt(observation.window.area)
        self._strength = strength

    def for_sample(self, start: Array) -> Evaluate:
        return partial(self._evaluate, start)

    def _evaluate(self, start: Array, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        moves, weight = self._moves(start, positions), self._strength / len(start)
        return weight / 2 * float(np.vdot(moves, moves)), weight / self._unit * moves

    def _moves(self, start: Array, positions: Array) -> Array:
        """On a torus, the short way round: a point that crosses the edge does not jump."""
        moves, extent = positions - start, self._window.extent
        return (moves - extent * np.rint(moves / extent) if self._window.periodic else moves) / self._unit


class _SlicedEnergy(_DisplacementEnergy):
    def __init__(self, observation: PointPattern, strength: float, directions: int) -> None:
        super().__init__(observation, strength)
        angles = np.pi * np.arange(directions) / directions
        self._directions = np.column_stack([np.cos(angles), np.sin(angles)])

    def for_sample(self, start: Array) -> Evaluate:
        slices = self._directions @ ((start - self._window.origin) / self._unit).T
        return partial(self._compare, start, slices, np.sort(slices))

    def _compare(
        self, start: Array, slices: Array, goals: Array, positions: Array, rng: np.random.Generator
    ) -> tuple[float, Array]:
        gaps = slices + self._directions @ self._moves(start, positions).T
        for gap, goal in zip(gaps, goals, strict=True):
            gap[gap.argsort()] -= goal
        weight = self._strength / gaps.size
        return weight / 2 * float(np.vdot(gaps, gaps)), weight / self._unit * gaps.T @ self._directions
