"""Reconstruction by random search on neighbour distances (Tscheschel and Stoyan, 2006).

A point's k-th neighbour is within r just when it has k or more within r. So the search keeps those counts,
and a move changes them only around the two places: nothing is ever sorted or searched again.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numba import njit
from pydantic import Field

from ppgd.core import (
    Array,
    PositiveCount,
    Window,
    checked,
    compiled,
    length_text,
    require_planar,
    stream,
    working_time,
)
from ppgd.descriptors import Draws
from ppgd.geometry import Canvas, NeighbourLists, Survey
from ppgd.synthesis._baselines import regardless_of_staying
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._sampler import Callback, Iteration, Loss, Sample, Sampler, StageResult
from ppgd.synthesis._task import MarkRule, Task, Tiles

_LOOKUP = 4096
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

    @checked
    def __init__(
        self,
        neighbours: Annotated[PositiveCount, Field(le=128)],
        sweeps: Annotated[PositiveCount, Field(le=1_000_000)],
        marks: MarkRule,
        tiles: Tiles,
    ) -> None:
        self.neighbours, self.sweeps, self.marks, self.tiles = neighbours, sweeps, marks, tiles

    def packs(self, model: Model) -> bool:
        return True

    def check(self, task: Task, model: Model) -> None:
        require_planar(task.window, "The model random_search")

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return _SearchSampler(task, model, seed, self)


class _SearchSampler(Sampler):
    def __init__(self, task: Task, model: Model, seed: int, settings: RandomSearch) -> None:
        super().__init__(task, model, seed, ["G", "K", "L", "pcf", *task.matched_marks(settings.marks)])
        self._settings = settings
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
        task, rng, began = self.task, stream(self.seed, "start", index), working_time()
        survey, canvas = task.survey, task.canvas
        if self.model.variability != "none":
            survey, canvas = self.resampled(self._settings.tiles, index)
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
        seconds = working_time() - began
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


class Search(NamedTuple):
    """The state of one search, as arrays for the compiled loop."""

    points: Array
    within: Array
    """Each point's count of neighbours within each radius."""
    gap: Array
    """The points with more than k neighbours within each radius, less the target; indexed [radius, k]."""
    squares: Array
    """The squared radii, then infinity."""
    lookup: Array
    """Where in `squares` to start looking for a squared distance, by equal steps up to the longest."""
    frame: Array
    """Rows: the window's origin, the side of a cell, and the period or zero."""
    heads: Array
    """The first point in each cell, or −1. Cells are no narrower than the longest radius."""
    links: Array
    """The next point in the same cell, or −1."""
    lengths: Array
    """Room for the squared distances around two places."""

    @classmethod
    def start(cls, window: Window, points: Array, radii: Array, target: Array) -> "Search":
        n, squares = len(points), np.append(radii**2, np.inf)
        cells = (window.extent / max(radii[-1], np.sqrt(window.extent.prod() / n) / 2)).astype(int)
        cells[cells < 3] = 1
        search = cls(
            points.copy(),
            np.zeros((n, len(radii)), np.int32),
            np.ascontiguousarray(-target),
            squares,
            np.searchsorted(squares, np.arange(_LOOKUP + 1) * squares[-2] / _LOOKUP * (1 - 1e-12)),
            np.array([window.origin, window.extent / cells, window.extent * window.periodic]),
            np.full(cells, -1, np.int32),
            np.full(n, -1, np.int32),
            np.empty(2 * n),
        )
        _fill(search)
        return search

    def energy(self) -> float:
        """The mean squared gap between the distribution functions."""
        return float(np.mean((self.gap / len(self.points)) ** 2))


@compiled(fastmath={"reassoc", "contract", "arcp"})
def try_moves(search: Search, places: Array) -> None:
    """Try point i at `places[i]`, for each i in turn."""
    points, within, gap = search.points, search.within, search.gap
    n, (radii, ranks) = len(points), gap.shape
    change, own = np.zeros_like(gap), np.zeros(radii + 1, np.int32)
    met, bins = np.empty(2 * n, np.uint32), np.empty(2 * n, np.int32)
    before, after = np.full(n, radii, np.int32), np.full(n, radii, np.int32)
    for i in range(n):
        left = _around(search, points[i, 0], points[i, 1], i, met, bins, 0)
        count = _around(search, places[i, 0], places[i, 1], i, met, bins, left)
        change[:], own[:] = 0, 0
        for k in range(left):
            before[met[k]] = bins[k]
        for k in range(left, count):
            after[met[k]] = bins[k]
            own[bins[k]] += 1
        for k in range(count):
            j = met[k]
            if k >= left and before[j] < radii:
                continue
            # For j, a neighbour goes from one bin of distance to another.
            leaves = int(after[j] > before[j])
            for r in range(min(before[j], after[j]), max(before[j], after[j])):
                rank = within[j, np.uint64(r)] - leaves
                if rank >= ranks:
                    break
                change[np.uint64(r), np.uint64(rank)] += 1 - 2 * leaves
        for r in range(radii):
            own[r + 1] += own[r]
            for rank in range(min(own[r], within[i, r]), min(max(own[r], within[i, r]), ranks)):
                change[r, rank] += 1 if own[r] > within[i, r] else -1
        keep = _cost(gap.ravel(), change.ravel()) <= 0
        for k in range(count):
            j = met[k]
            if keep:
                for r in range(min(before[j], after[j]), max(before[j], after[j])):
                    within[j, r] += 1 if after[j] < before[j] else -1
            before[j] = after[j] = radii
        if keep:
            _unlink(search, i)
            points[i, 0], points[i, 1] = places[i, 0], places[i, 1]
            for r in range(radii):
                within[i, r] = own[r]
                for rank in range(ranks):
                    gap[r, rank] += change[r, rank]
            _link(search, i)


@njit(inline="always")
def _cost(gap: Array, change: Array) -> float:
    cost = 0.0
    for k in range(len(gap)):
        cost += change[k] * (2 * gap[k] + change[k])
    return cost


@compiled()
def _fill(search: Search) -> None:
    n, (radii, ranks) = len(search.points), search.gap.shape
    met, bins = np.empty(n, np.uint32), np.empty(n, np.int32)
    for i in range(n):
        _link(search, i)
    for i in range(n):
        for k in range(_around(search, search.points[i, 0], search.points[i, 1], i, met, bins, 0)):
            for r in range(bins[k], radii):
                search.within[i, r] += 1
        for r in range(radii):
            for rank in range(min(search.within[i, r], ranks)):
                search.gap[r, rank] += 1


@compiled()
def _around(search: Search, x: float, y: float, skip: int, met: Array, bins: Array, count: int) -> int:
    """Append the points within the longest radius of (x, y), and their bins; return the new count."""
    points, _, _, squares, lookup, frame, heads, links, lengths = search
    first = count
    (column, row), (columns, rows), longest = _cell(search, x, y), heads.shape, squares[-2]
    period_x, period_y, steps = frame[2, 0], frame[2, 1], _LOOKUP / longest
    for a in range(min(columns, 3)):
        for b in range(min(rows, 3)):
            j = heads[(column + a - 1) % columns, (row + b - 1) % rows]
            while j >= 0:
                dx, dy = abs(points[np.uint64(j), 0] - x), abs(points[np.uint64(j), 1] - y)
                square = min(dx, abs(period_x - dx)) ** 2 + min(dy, abs(period_y - dy)) ** 2
                # Written always and kept or not: a branch here would be mispredicted half the time.
                met[np.uint64(count)], lengths[np.uint64(count)] = j, square
                count += (square <= longest) & (j != skip)
                j = links[np.uint64(j)]
    for k in range(first, count):
        r = lookup[np.uint64(lengths[k] * steps)]
        while squares[np.uint64(r)] < lengths[k]:
            r += 1
        bins[k] = r
    return count


@njit(inline="always")
def _cell(search: Search, x: float, y: float) -> tuple[int, int]:
    frame, (columns, rows) = search.frame, search.heads.shape
    column, row = int((x - frame[0, 0]) / frame[1, 0]), int((y - frame[0, 1]) / frame[1, 1])
    return min(column, columns - 1), min(row, rows - 1)


@compiled()
def _link(search: Search, i: int) -> None:
    cell = _cell(search, search.points[i, 0], search.points[i, 1])
    search.links[i], search.heads[cell] = search.heads[cell], i


@compiled()
def _unlink(search: Search, i: int) -> None:
    cell = _cell(search, search.points[i, 0], search.points[i, 1])
    j = search.heads[cell]
    if j == i:
        search.heads[cell] = search.links[i]
        return
    while search.links[j] != i:
        j = search.links[j]
    search.links[j] = search.links[i]
