"""Classical models that need no descent: uniform points, the toroidal shift, and a fitted Thomas process."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import fft, ndimage
from scipy.spatial import cKDTree
from scipy.special import gammainc

from ppgd.core import (
    Array,
    InputError,
    PointPattern,
    Positive,
    Scene,
    Window,
    checked,
    length_text,
    stream,
    warn,
)
from ppgd.geometry import Grid, Replicate
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._sampler import Callback, Sample, Sampler
from ppgd.synthesis._task import MarkRule, Task

_RADII = 128
_MOST_POINTS = 10_000
"""K is estimated from a thinning of larger patterns, which has the same K."""
_TAIL = 4
"""Parents act from this many deviations outside the window."""
_LEAST_CLUSTER = 0.05


class Uniform(Method):
    """A fixed count of independent points: uniform, or at the density of the scene's trend.

    Args:
        marks: "shuffle" gives marks no structure, and "arrange" the observed one.
    """

    @checked
    def __init__(self, marks: MarkRule) -> None:
        self.marks = marks

    def check(self, task: Task, model: Model) -> None:
        _refuse_bootstrap(model, "uniform", "it has no statistics to resample")

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return _UniformSampler(task, model, seed, self.marks)


class _UniformSampler(Sampler):
    def __init__(self, task: Task, model: Model, seed: int, marks: str) -> None:
        super().__init__(task, model, seed, task.matched_marks(marks))
        self.marks = marks

    def describe(self) -> list[str]:
        return self.task.describe() + regardless_of_staying(self.task)

    def sample(self, index: int, callback: Callback | None) -> Sample:
        canvas = self.task.canvas.ignoring_held
        positions = canvas.scatter(canvas.count, stream(self.seed, "start", index))
        pattern = self.task.pattern(positions, self.marks, stream(self.seed, "marks", index))
        return Sample(pattern)


class Shift(Method):
    """The toroidal shift (Lotwick and Silverman, 1982).

    The observation, marks and all, is moved at random and wrapped around its box. Held points stay.
    """

    def check(self, task: Task, model: Model) -> None:
        _refuse_bootstrap(model, "shift", "every sample is the observation itself, moved")
        if len(task.observations) > 1 or task.scene != Scene(hold=task.scene.hold):
            raise InputError(
                "The model shift only moves one observation around its own window, so of the scenes it takes "
                "--hold alone. The models refined, ergodic, thomas_fit and uniform take them all."
            )
        if not task.window.is_box:
            raise InputError(
                "The model shift wraps the pattern around a rectangle, and this window is a polygon. "
                "The models refined, random_search, thomas_fit and uniform work in any window."
            )

    def fit(self, task: Task, model: Model, seed: int) -> Sampler:
        return _ShiftSampler(task, model, seed)


class _ShiftSampler(Sampler):
    def __init__(self, task: Task, model: Model, seed: int) -> None:
        super().__init__(task, model, seed)
        [observation], self.held = task.observations, len(task.staying)
        order = np.concatenate([task.staying, np.setdiff1d(np.arange(observation.n), task.staying)])
        self.observation = observation.select(order)
        self._together = bool(self.observation.marks) and not self.held
        self.matched = () if self.held else ("K", "L", "pcf", "G", "F", "J", "spectrum", "shape")
        if self._together:
            self.matched += ("marks",)

    def describe(self) -> list[str]:
        seams = "" if self.observation.window.periodic else ", with seams where opposite borders meet"
        lines = [f"Each sample is a shifted copy of the observation{seams}"]
        if self.held:
            lines.append(f"The {self.held:,} held points stay, first in each sample")
        if self._together:
            lines.append("All types move together, so this is no null for their relations: see ppgd interact")
        return lines

    def sample(self, index: int, callback: Callback | None) -> Sample:
        positions, window = self.observation.positions.copy(), self.observation.window
        vector = window.extent * stream(self.seed, "shift", index).random(window.dimension)
        positions[self.held :] = window.wrap(positions[self.held :] + vector)
        return Sample(PointPattern(positions, window, self.observation.marks))


class ThomasFit(Method):
    """The Thomas process whose K is nearest the observation's, by minimum contrast (Diggle, 1983).

    Samples have the scene's count; under variability=bootstrap it varies as in the fitted process. With a
    trend, K is the inhomogeneous one, and parents follow the trend.

    Args:
        reach: K is fitted up to this share of the window's shorter side (in space, its middle one).
        exponent: the contrast is the squared gap in K to this power.
        marks: "arrange" gives marks their observed structure, and "shuffle" none.
    """

    @checked
    def __init__(
        self,
        reach: Annotated[Positive, Field(le=0.5)],
        exponent: Annotated[Positive, Field(le=2)],
        marks: MarkRule,
    ) -> None:
        self.reach, self.exponent, self.marks = reach, exponent, marks

    def packs(self, model: Model) -> bool:
        return True

    def fit(self, task: Task, model: Model, seed: int) -> "_ThomasSampler":
        survey, dimension, rng = task.survey, task.canvas.dimension, stream(seed, "thinning")
        longest = self.reach * np.median(
            [np.sort(replicate.canvas.window.extent)[-2] for replicate in survey.replicates]
        )
        steps = np.arange(1, _RADII + 1) / _RADII
        estimates = [_replicate_k(replicate, longest * steps, rng) for replicate in survey.replicates]
        observed = np.average(
            estimates, axis=0, weights=[replicate.pattern.n for replicate in survey.replicates]
        )
        points = (longest / survey.spacing) ** dimension
        bounds = points / survey.total, points / _LEAST_CLUSTER
        parents, sigma = _least_contrast(
            steps, observed / longest**dimension, self.exponent, dimension, *bounds
        )
        if points / parents < 2 * _LEAST_CLUSTER:
            warn("The pattern shows no clustering, so the fitted Thomas process is all but uniform points.")
        free = model.variability == "bootstrap" and not task.scene.count
        return _ThomasSampler(
            task, model, seed, points / parents, sigma * longest * task.scale, free, self.marks
        )


class _ThomasSampler(Sampler):
    def __init__(
        self,
        task: Task,
        model: Model,
        seed: int,
        cluster_size: float,
        sigma: float,
        free_count: bool,
        marks: str,
    ) -> None:
        super().__init__(task, model, seed, ["K", "L", "pcf", *task.matched_marks(marks)])
        self.cluster_size, self.sigma, self.free_count, self.marks = cluster_size, sigma, free_count, marks

    def describe(self) -> list[str]:
        sigma = length_text(self.sigma, self.task.canvas.window)
        line = f"Thomas process: clusters of {self.cluster_size:.3g} points, with a deviation of {sigma}"
        return [*self.task.describe(), line, *regardless_of_staying(self.task)]

    def sample(self, index: int, callback: Callback | None) -> Sample:
        rng, count = stream(self.seed, "start", index), self.task.canvas.count
        points = np.empty((0, 0))
        # Clusters that all but miss the window would need endless draws to fill it.
        while len(points) < max(2, count // 20):
            parents = self._parents(rng)
            points = self._offspring(parents, rng)
        while not self.free_count and len(points) < count:
            points = np.concatenate([points, self._offspring(parents, rng)])
        points = points if self.free_count else points[:count]
        pattern = self.task.pattern(points, self.marks, stream(self.seed, "marks", index))
        return Sample(pattern)

    def _parents(self, rng: np.random.Generator) -> Array:
        canvas, window = self.task.canvas, self.task.canvas.window
        margin, peak = 0 if window.periodic else _TAIL * self.sigma, canvas.trend.peak if canvas.trend else 1
        extent = window.extent + 2 * margin
        count = max(rng.poisson(extent.prod() * canvas.intensity * peak / self.cluster_size), 1)
        parents = window.origin - margin + extent * rng.random((count, window.dimension))
        if canvas.trend is None:
            return parents
        return parents[rng.random(count) * peak < canvas.trend(parents.clip(*np.array(window.bounds).T))]

    def _offspring(self, parents: Array, rng: np.random.Generator) -> Array:
        canvas = self.task.canvas
        centres = rng.choice(parents, rng.poisson(self.cluster_size * len(parents)))
        points = centres + self.sigma * rng.standard_normal(centres.shape)
        points = (
            canvas.window.wrap(points) if canvas.window.periodic else points[canvas.window.contains(points)]
        )
        return points if canvas.without is None else points[canvas.border.allows(points)]


def _replicate_k(replicate: Replicate, radii: Array, rng: np.random.Generator) -> Array:
    pattern, trend = replicate.pattern.thin(_MOST_POINTS, rng), replicate.canvas.trend
    return ripley_k(pattern, radii, None if trend is None else 1 / trend(pattern.positions).clip(0.05))


def ripley_k(pattern: PointPattern, radii: Array, weights: Array | None = None) -> Array:
    """K at increasing radii, with Ohser's edge correction. `weights` are inverse relative densities."""
    window, shares = pattern.window, np.ones(pattern.n) if weights is None else weights
    points = pattern.positions - window.origin
    tree = cKDTree(points % window.extent, boxsize=window.extent) if window.periodic else cKDTree(points)
    pairs = tree.count_neighbors(tree, radii, weights=weights, cumulative=False).astype(float)
    pairs[0] -= shares @ shares
    if not window.periodic:
        pairs /= _overlap(window, radii - np.diff(radii, prepend=0) / 2)
    return pairs.clip(0).cumsum() * window.area / (shares.sum() ** 2 - shares @ shares)


def _overlap(window: Window, radii: Array) -> Array:
    """The share of the window that it overlaps when moved this far, averaged over directions."""
    turns = np.exp(1j * np.pi * (np.arange(64) + 0.5) / 64)
    if window.dimension == 3:
        heights, turns = (each.ravel() for each in np.meshgrid((np.arange(64) + 0.5) / 64, turns[:32]))
        flat = turns * np.sqrt(1 - heights**2)
        moves = radii[:, None, None] * np.column_stack([flat.real, flat.imag, heights])
        return (1 - moves / window.extent).clip(0).prod(axis=2).mean(axis=1).clip(0.01)
    pixel = np.sqrt(window.extent.prod()) / 256
    mask = Grid(window, pixel, padding=int(radii[-1] / pixel) + 2).mask
    table = fft.irfft2(np.abs(fft.rfft2(mask)) ** 2, mask.shape) / mask.sum()
    moves = np.outer(radii / pixel, turns)
    overlaps = ndimage.map_coordinates(table, [moves.imag, moves.real], order=1, mode="grid-wrap")
    return overlaps.mean(axis=1).clip(0.01)


def _least_contrast(
    radii: Array, observed: Array, exponent: float, dimension: int, fewest: float, most: float
) -> tuple[float, float]:
    """The parents' intensity, within bounds, and the deviation. The longest radius is the unit of length."""
    from scipy.optimize import least_squares

    ball = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1) * radii**dimension

    def residuals(logs: Array) -> Array:
        parents, sigma = np.exp(logs)[..., None]
        return (
            ball + gammainc(dimension / 2, (radii / (2 * sigma)) ** 2) / parents
        ) ** exponent - observed**exponent

    low, high = np.log([[fewest, radii[0] / 8], [most, 2]])
    # The contrast has flat valleys, so the descent starts from the best of a grid.
    trials = np.reshape(np.meshgrid(*np.linspace(low, high, 26)[1:-1].T), (2, -1))
    best = trials[:, (residuals(trials) ** 2).sum(axis=1).argmin()]
    parents, sigma = np.exp(least_squares(residuals, best, bounds=(low, high)).x)
    return float(parents), float(sigma)


def _refuse_bootstrap(model: Model, name: str, reason: str) -> None:
    if model.variability == "bootstrap":
        raise InputError(f"variability=bootstrap means nothing for {name}: {reason}. Use variability=none.")


def regardless_of_staying(task: Task) -> list[str]:
    """A line for the user, if the scene keeps or holds points that the model takes no notice of."""
    return ["This model places points without regard to those that stay"] if len(task.staying) else []
