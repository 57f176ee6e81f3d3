"""Reconstruction by random search on neighbour distances (Tscheschel and Stoyan, 2006)."""

import time

import numpy as np

from ppgd.core import Array, PointPattern, length_text, require_choice, require_integer, stream
from ppgd.geometry import NeighbourLists, TileWeights
from ppgd.synthesis._baselines._moves import Search, try_moves
from ppgd.synthesis._marks import MARK_RULES, with_marks
from ppgd.synthesis._model import LEAST_POINTS, Model, Progress, Sampler
from ppgd.synthesis._packed import fit_packed
from ppgd.synthesis._sample import Loss, Sample, StageResult

_RADII = 32
_LONGEST = 4
"""In mean spacings: a move costs as much as the neighbours within the longest radius."""


class RandomSearch:
    """Move one point to a uniform place, and keep the move if the neighbour distances fit no worse.

    `conf/schedule/random_search.yaml` explains each setting.
    """

    def __init__(self, neighbours: int, sweeps: int, marks: str, tiles: int) -> None:
        self.neighbours = require_integer("schedule.neighbours", neighbours, at_least=1, at_most=128)
        self.sweeps = require_integer("schedule.sweeps", sweeps, at_least=1, at_most=1_000_000)
        self.tiles = require_integer("schedule.tiles", tiles, at_least=2, at_most=64)
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def check(self, observation: PointPattern, model: Model) -> None:
        pass

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:
        bootstrap = model.variability == "bootstrap"
        return fit_packed(observation, lambda packed: _SearchSampler(packed, self, bootstrap, seed))


class _SearchSampler(Sampler):
    matched = ("G", "K", "L", "pcf")

    def __init__(self, observation: PointPattern, settings: RandomSearch, bootstrap: bool, seed: int) -> None:
        self._observation, self._settings = observation, settings
        self._bootstrap, self._seed = bootstrap, seed
        self.steps = settings.sweeps + 1
        ranks = range(1, min(settings.neighbours, observation.n - 1) + 1)
        neighbours = NeighbourLists(observation.window, observation.spacing, ranks)
        distances = neighbours(observation.positions).distance
        # Quantiles crowded toward zero, where the nearest neighbour's distances lie.
        levels = 0.98 * (np.arange(1, _RADII + 1) / _RADII) ** 2
        radii = np.unique(np.quantile(distances.astype(float), levels).clip(0.01, _LONGEST))
        self._radii, self._bins = radii * observation.spacing, np.searchsorted(radii, distances)

    def describe(self) -> list[str]:
        longest = length_text(self._radii[-1], self._observation.window)
        return [f"Random search on the distances to {len(self._bins)} neighbours, up to {longest}"]

    def sample(self, index: int, progress: Progress) -> Sample:
        observation, window, began = self._observation, self._observation.window, time.perf_counter()
        weights, shares = None, np.ones(observation.n)
        if self._bootstrap:
            weights = TileWeights(window, self._settings.tiles, stream(self._seed, "bootstrap", index))
            shares = weights(observation.positions)
        count, rng = max(round(shares.sum()), LEAST_POINTS), stream(self._seed, "start", index)
        search = Search.start(window, window.uniform(count, rng), self._radii, self._target(shares) * count)
        energies = [search.energy()]
        for _ in range(self._settings.sweeps):
            try_moves(search, window.uniform(count, rng))
            energies.append(search.energy())
            progress(1)
        seconds = time.perf_counter() - began
        stage = StageResult("search", "iterations", len(energies) - 1, energies[0], energies[-1], seconds)
        losses = [Loss("search", sweep, "neighbours", value) for sweep, value in enumerate(energies)]
        marks_rng = stream(self._seed, "marks", index)
        pattern = with_marks(search.points, observation, self._settings.marks, marks_rng, weights)
        progress(1)
        return Sample(pattern, [stage], losses)

    def _target(self, shares: Array) -> Array:
        """The share of points with more than k neighbours within each radius, indexed [radius, k]."""
        counts = [np.bincount(bins, shares, len(self._radii) + 1)[:-1] for bins in self._bins]
        return np.transpose(counts).cumsum(axis=0) / shares.sum()
