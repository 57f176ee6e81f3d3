"""Reconstruction by random search on neighbour distances (Tscheschel and Stoyan, 2006)."""

import time

import numpy as np

from ppgd.core import (
    Array,
    length_text,
    require_choice,
    require_integer,
    require_planar,
    stream,
)
from ppgd.descriptors import Draws
from ppgd.geometry import Canvas, NeighbourLists, Survey
from ppgd.synthesis._baselines._checks import regardless_of_staying
from ppgd.synthesis._baselines._moves import Search, try_moves
from ppgd.synthesis._marks import MARK_RULES
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._sampler import Callback, Iteration, Loss, Sample, Sampler, StageResult
from ppgd.synthesis._task import Task

_RADII = 32
_LONGEST = 4
"""In mean spacings: a move costs as much as the neighbours within the longest radius."""


class RandomSearch(Method):
    """Move one point to a random place, and keep the move if the neighbour distances fit no worse.

    Args:
        neighbours: the distances to the first, second... up to this neighbour are matched.
        sweeps: the moves tried for each point.
        marks: "arrange" gives marks their observed structure, and "shuffle" none.
        tiles: the bootstrap's, across the window.
    """

    def __init__(self, neighbours: int, sweeps: int, marks: str, tiles: int) -> None:
        self.neighbours = require_integer("schedule.neighbours", neighbours, at_least=1, at_most=128)
        self.sweeps = require_integer("schedule.sweeps", sweeps, at_least=1, at_most=1_000_000)
        self.tiles = require_integer("schedule.tiles", tiles, at_least=2, at_most=64)
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def packs(self, model: Model) -> bool:
        return True

    def check(self, task: Task, model: Model) -> None:
        require_planar(task.window, "The model random_search")

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return _SearchSampler(task, model, seed, self)


class _SearchSampler(Sampler):
    def __init__(self, task: Task, model: Model, seed: int, settings: RandomSearch) -> None:
        super().__init__(task, model, seed, ["G", "K", "L", "pcf", *task.matched_marks(settings.marks)])
        self._settings, self._bootstrap = settings, model.variability == "bootstrap"
        ranks = range(1, min(settings.neighbours, task.survey.fewest - 1) + 1)
        self._distances = [
            NeighbourLists(canvas.window, canvas.spacing, ranks)(pattern.positions).distance
            for pattern, canvas, _ in task.survey.replicates
        ]
        # Quantiles crowded toward zero, where the nearest neighbour's distances lie.
        levels = 0.98 * (np.arange(1, _RADII + 1) / _RADII) ** 2
        self._radii = np.unique(
            np.quantile(np.hstack(self._distances).astype(float), levels).clip(0.01, _LONGEST)
        )

    def describe(self) -> list[str]:
        task = self.task
        longest = length_text(self._radii[-1] * task.canvas.spacing, task.canvas.window)
        line = f"Random search on the distances to {len(self._distances[0])} neighbours, up to {longest}"
        return [*task.describe(), line, *(regardless_of_staying(task) if task.scene.hold else [])]

    def sample(self, index: int, callback: Callback | None) -> Sample:
        task, rng, began = self.task, stream(self.seed, "start", index), time.perf_counter()
        survey, canvas = task.survey, task.canvas
        if self._bootstrap:
            survey, canvas = task.resampled(self._settings.tiles, stream(self.seed, "bootstrap", index))
        canvas = canvas.ignoring_held
        points = canvas.with_fixed(canvas.scatter(canvas.count, rng))
        search = Search.start(
            canvas.window, points, self._radii * canvas.spacing, self._target(survey, canvas) * len(points)
        )
        sweeps, energies = self.model.budget or self._settings.sweeps, []
        for sweep in range(sweeps + 1):
            if sweep:
                # A fixed point is only ever offered its own place.
                try_moves(search, canvas.with_fixed(canvas.scatter(canvas.count, rng)))
            energies.append(search.energy())
            if callback:
                positions = task.whole(search.points[len(canvas.fixed) :])
                callback(Iteration(index, "search", sweep, energies[-1], positions, sweep / (sweeps + 1)))
        seconds = time.perf_counter() - began
        stage = StageResult("search", "iterations", len(energies) - 1, energies[0], energies[-1], seconds)
        losses = [Loss("search", sweep, "neighbours", value) for sweep, value in enumerate(energies)]
        moved = search.points[len(canvas.fixed) :]
        pattern = task.pattern(moved, self._settings.marks, stream(self.seed, "marks", index), survey)
        return Sample(pattern, [stage], losses, totals=[each._replace(term="total") for each in losses])

    def _target(self, survey: Survey, canvas: Canvas) -> Array:
        """The share of points with more than k neighbours within each radius, indexed [radius, k]."""
        seen = zip(survey.replicates, self._distances, strict=True)
        draws = Draws.pool(
            [Draws.at(replicate.pattern.positions, distances, replicate) for replicate, distances in seen]
        )
        shares = draws.weights_on(canvas)
        counts = [
            np.bincount(bins, shares, len(self._radii) + 1)[:-1]
            for bins in np.searchsorted(self._radii, draws.values)
        ]
        return np.transpose(counts).cumsum(axis=0) / shares.sum()
