"""A process, a descriptor and an evaluator of one's own."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

import ppgd


@dataclass
class Orchard:
    """Trees on a square grid, each moved a little."""

    rows: int
    wobble: float

    def sample(self, window, rng):
        cells = np.indices((self.rows, self.rows)).reshape(2, -1).T + 0.5
        cells += rng.normal(0, self.wobble, cells.shape)
        positions = window.wrap(window.origin + window.extent * cells / self.rows)
        return ppgd.PointPattern(positions[window.contains(positions)], window)


@dataclass
class Waves:
    """The amplitudes of the plane waves of up to `highest` cycles across the window."""

    highest: int
    gridded = False  # It has no use for a stage's grid or blur.

    def fit(self, observation, context):
        cycles = np.mgrid[-self.highest : self.highest + 1, 1 : self.highest + 1].reshape(2, -1).T
        cycles = np.concatenate([cycles, [(k, 0) for k in range(1, self.highest + 1)]])
        wavevectors = 2 * np.pi * cycles / observation.window.extent
        target = np.abs(np.exp(1j * observation.positions @ wavevectors.T).sum(axis=0))
        return WaveEnergy(wavevectors, target)


@dataclass
class WaveEnergy:
    wavevectors: np.ndarray
    target: np.ndarray
    stochastic = False

    def __call__(self, positions, rng):
        waves = np.exp(1j * positions @ self.wavevectors.T)
        sums = waves.sum(axis=0)
        gap = np.abs(sums) - self.target
        slopes = -(waves * np.exp(-1j * np.angle(sums))).imag
        return 0.5 * gap @ gap, (slopes * gap) @ self.wavevectors


class Crowding:
    """The mean distance to the nearest neighbour, in the samples over the observation."""

    def summarise(self, pattern):
        distances, _ = KDTree(pattern.positions).query(pattern.positions, k=2)
        return {"nearest": distances[:, 1].mean()}

    def compare(self, summaries):
        observed, samples = ([each["nearest"] for each in summaries[key]] for key in ("observed", "samples"))
        return {"ratio": np.mean(samples) / np.mean(observed)}
