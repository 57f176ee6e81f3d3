"""A Thomas process, fitted by minimum contrast on Ripley's K (Diggle, 1983)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from ppgd.core import Array, PointPattern, Window, length_text, require_choice, require_number, stream, warn
from ppgd.geometry import Grid
from ppgd.synthesis._marks import MARK_RULES, with_marks
from ppgd.synthesis._model import Model, Progress, Sampler
from ppgd.synthesis._packed import fit_packed
from ppgd.synthesis._sample import Sample

_RADII = 128
_MOST_POINTS = 10_000
"""K is estimated from a thinning of larger patterns, which has the same K."""
_TAIL = 4
"""Parents act from this many deviations outside the window."""
_LEAST_CLUSTER = 0.05


class ThomasFit:
    """`conf/schedule/thomas_fit.yaml` explains each setting.

    Samples have the observation's count; under variability=bootstrap it varies as in the fitted process.
    """

    def __init__(self, reach: float, exponent: float, marks: str) -> None:
        self.reach = require_number("schedule.reach", reach, above=0, at_most=0.5)
        self.exponent = require_number("schedule.exponent", exponent, above=0, at_most=2)
        require_choice("schedule.marks", marks, MARK_RULES)
        self.marks = marks

    def check(self, observation: PointPattern, model: Model) -> None:
        pass

    def fit(self, observation: PointPattern, model: Model, seed: int) -> Sampler:
        return fit_packed(observation, lambda packed: self._fit(packed, model, seed))

    def _fit(self, observation: PointPattern, model: Model, seed: int) -> "ThomasSampler":
        longest = self.reach * observation.window.extent.min()
        steps = np.arange(1, _RADII + 1) / _RADII
        observed = ripley_k(observation.thin(_MOST_POINTS, stream(seed, "thinning")), longest * steps)
        parents, sigma = _least_contrast(
            steps,
            observed / longest**2,
            self.exponent,
            longest**2 / observation.window.area,
            longest**2 * observation.intensity / _LEAST_CLUSTER,
        )
        size = observation.intensity * longest**2 / parents
        if size < 2 * _LEAST_CLUSTER:
            warn("The pattern shows no clustering, so the fitted Thomas process is all but uniform points.")
        free = model.variability == "bootstrap"
        return ThomasSampler(observation, size, sigma * longest, free, self.marks, seed)


@dataclass
class ThomasSampler(Sampler):
    observation: PointPattern
    cluster_size: float
    sigma: float
    free_count: bool
    marks: str
    seed: int
    matched = ("K", "L", "pcf")

    def describe(self) -> list[str]:
        sigma = length_text(self.sigma, self.observation.window)
        return [f"Thomas process: clusters of {self.cluster_size:.3g} points, with a deviation of {sigma}"]

    def sample(self, index: int, progress: Progress) -> Sample:
        rng, window = stream(self.seed, "start", index), self.observation.window
        margin = 0 if window.periodic else _TAIL * self.sigma
        extent = window.extent + 2 * margin
        mean_parents = extent.prod() * self.observation.intensity / self.cluster_size
        points = np.empty((0, 2))
        # Clusters that all but miss the window would need endless draws to fill it.
        while len(points) < max(2, self.observation.n // 20):
            parents = window.origin - margin + extent * rng.random((max(rng.poisson(mean_parents), 1), 2))
            points = self._offspring(parents, rng)
        while not self.free_count and len(points) < self.observation.n:
            points = np.concatenate([points, self._offspring(parents, rng)])
        points = points if self.free_count else points[: self.observation.n]
        pattern = with_marks(points, self.observation, self.marks, stream(self.seed, "marks", index))
        progress(1)
        return Sample(pattern)

    def _offspring(self, parents: Array, rng: np.random.Generator) -> Array:
        window = self.observation.window
        centres = rng.choice(parents, rng.poisson(self.cluster_size * len(parents)))
        points = centres + self.sigma * rng.standard_normal(centres.shape)
        return window.wrap(points) if window.periodic else points[window.contains(points)]


def ripley_k(pattern: PointPattern, radii: Array) -> Array:
    """K at increasing radii, with Ohser's edge correction."""
    window = pattern.window
    points = pattern.positions - window.origin
    tree = cKDTree(points % window.extent, boxsize=window.extent) if window.periodic else cKDTree(points)
    pairs = tree.count_neighbors(tree, radii, cumulative=False).astype(float)
    pairs[0] -= pattern.n
    if not window.periodic:
        pairs /= _overlap(window, radii - np.diff(radii, prepend=0) / 2)
    return pairs.cumsum() * window.area / (pattern.n * (pattern.n - 1))


def _overlap(window: Window, radii: Array) -> Array:
    """The share of the window that it overlaps when moved this far, averaged over directions."""
    pixel = np.sqrt(window.extent.prod()) / 256
    mask = Grid(window, pixel, padding=int(radii[-1] / pixel) + 2).mask
    table = fft.irfft2(np.abs(fft.rfft2(mask)) ** 2, mask.shape) / mask.sum()
    moves = np.outer(radii / pixel, np.exp(1j * np.pi * (np.arange(64) + 0.5) / 64))
    overlaps = ndimage.map_coordinates(table, [moves.imag, moves.real], order=1, mode="grid-wrap")
    return overlaps.mean(axis=1).clip(0.01)


def _least_contrast(
    radii: Array, observed: Array, exponent: float, fewest: float, most: float
) -> tuple[float, float]:
    """The parents' intensity, within bounds, and the deviation. The longest radius is the unit of length."""
    from scipy.optimize import least_squares

    def residuals(logs: Array) -> Array:
        parents, sigma = np.exp(logs)[..., None]
        k = np.pi * radii**2 - np.expm1(-((radii / (2 * sigma)) ** 2)) / parents
        return k**exponent - observed**exponent

    low, high = np.log([[fewest, radii[0] / 8], [most, 2]])
    # The contrast has flat valleys, so the descent starts from the best of a grid.
    trials = np.reshape(np.meshgrid(*np.linspace(low, high, 26)[1:-1].T), (2, -1))
    best = trials[:, (residuals(trials) ** 2).sum(axis=1).argmin()]
    parents, sigma = np.exp(least_squares(residuals, best, bounds=(low, high)).x)
    return float(parents), float(sigma)
