"""A Thomas process, fitted by minimum contrast on Ripley's K (Diggle, 1983)."""

import math

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import cKDTree
from scipy.special import gammainc

from ppgd.core import Array, PointPattern, Window, length_text, require_choice, require_number, stream, warn
from ppgd.geometry import Grid, Replicate
from ppgd.synthesis._baselines._checks import regardless_of_staying
from ppgd.synthesis._marks import MARK_RULES
from ppgd.synthesis._model import Method, Model
from ppgd.synthesis._sampler import Callback, Sample, Sampler
from ppgd.synthesis._task import Task

_RADII = 128
_MOST_POINTS = 10_000
"""K is estimated from a thinning of larger patterns, which has the same K."""
_TAIL = 4
"""Parents act from this many deviations outside the window."""
_LEAST_CLUSTER = 0.05


class ThomasFit(Method):
    """Gaussian clusters around Poisson parents, whose K is nearest the observation's.

    Samples have the scene's count; under variability=bootstrap it varies as in the fitted process. With a
    trend, K is the inhomogeneous one, and parents follow the trend.

    Args:
        reach: K is fitted up to this share of the window's shorter side (in space, its middle one).
        exponent: the contrast is the squared gap in K to this power.
        marks: "arrange" gives marks their observed structure, and "shuffle" none.
    """

    def __init__(self, reach: float, exponent: float, marks: str) -> None:
        self.reach = require_number("schedule.reach", reach, above=0, at_most=0.5)
        self.exponent = require_number("schedule.exponent", exponent, above=0, at_most=2)
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def packs(self, model: Model) -> bool:
        return True

    def fit(self, task: Task, model: Model, seed: int) -> "ThomasSampler":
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
        return ThomasSampler(
            task, model, seed, points / parents, sigma * longest * task.scale, free, self.marks
        )


class ThomasSampler(Sampler):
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
