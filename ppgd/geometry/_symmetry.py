"""Which turns and flips leave the observations' law unchanged, as far as they can tell."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.geometry._neighbours import NeighbourLists

_RANKS = (1, 3, 8, 20, 48)
_ORDERS = (1, 2, 3, 4, 5, 6, 8)
_TILES = 49
"""They count as independent, so a line must seldom cross several."""
_THRESHOLD = 7.5
"""A complex mean counts as non-zero past this squared z-score, which chance exceeds about once in 2,000."""
_REAL_THRESHOLD = 12.0
_MOST_POINTS = 20_000


class Symmetry(NamedTuple):
    """The turns and flips under which a pattern's law is unchanged."""

    turns: int
    """Turns by multiples of 2π/turns are allowed; 0 allows every angle. In space it is 0 or 1."""
    flips: bool

    def __str__(self) -> str:
        if self.turns == 0:
            return "turned by any angle" + " and flipped" * self.flips
        return "never turned" if self.turns == 1 else f"turned in steps of {360 / self.turns:g}°"

    def draw(self, count: int, rng: np.random.Generator, dimension: int = 2) -> Array:
        """Random members of the group, as `count × dimension × dimension` matrices."""
        mirror = rng.choice([1, -1], count) if self.flips else np.ones(count)
        if dimension == 3:
            from scipy.spatial.transform import Rotation

            turns = (
                Rotation.from_quat(rng.normal(size=(count, 4)))
                if self.turns == 0
                else Rotation.identity(count)
            )
            return turns.as_matrix() * mirror[:, None, None]
        angle = math.tau * (
            rng.integers(self.turns, size=count) / self.turns if self.turns else rng.random(count)
        )
        return np.array([[np.cos(angle), -mirror * np.sin(angle)], [np.sin(angle), mirror * np.cos(angle)]]).T


def find_symmetry(patterns: Sequence[PointPattern]) -> Symmetry:
    """A turn by α is ruled out when some angular harmonic of order m has a mean, and e^(imα) is not 1.

    A flip is ruled out by any preferred direction, or by a twist between neighbourhoods of two sizes.
    In space, any preferred axis, or the axes of a cube, rules out every turn.
    """
    ranks = np.array([rank for rank in _RANKS if rank < min(pattern.n for pattern in patterns)])
    every = max(1, sum(pattern.n for pattern in patterns) // _MOST_POINTS)
    surroundings = [_surroundings(pattern, ranks, every) for pattern in patterns]
    direction, whole, tiles = (np.concatenate(parts, axis=-1) for parts in zip(*surroundings, strict=True))
    tiles += np.repeat(2 * _TILES * np.arange(len(patterns)), [len(each[2]) for each in surroundings])

    def means(values: Array) -> Array:
        return np.cumsum(values, axis=0)[ranks - 1] / ranks[:, None] * whole

    def has_mean(values: Array, threshold: float) -> bool:
        sums = np.zeros((tiles.max() + 1, len(values)), complex)
        np.add.at(sums, tiles, values.T)
        return bool(
            (np.abs(sums.sum(axis=0)) ** 2 > threshold * (np.abs(sums) ** 2).sum(axis=0) + 1e-9).any()
        )

    if patterns[0].window.dimension == 3:
        pairs = itertools.combinations_with_replacement(range(3), 2)
        moments = [direction[a] * direction[b] - (a == b) / 3 for a, b in pairs]
        moments.append((direction**4).sum(axis=0) - 3 / 5)
        present = np.abs(direction).sum(axis=0) > 0
        isotropic = not has_mean(np.concatenate([means(each * present) for each in moments]), _REAL_THRESHOLD)
        return Symmetry(0, True) if isotropic else Symmetry(1, False)
    harmonics = {m: means(direction**m) for m in _ORDERS}
    turns = math.gcd(*[m for m in _ORDERS if has_mean(harmonics[m], _THRESHOLD)])
    twists = [(harmonics[m][1:] * harmonics[m][:-1].conj()).imag for m in (1, 2, 3)]
    twists.append((harmonics[1] ** 2 * harmonics[2].conj()).imag)
    return Symmetry(turns, flips=turns == 0 and not has_mean(np.concatenate(twists), _REAL_THRESHOLD))


def _surroundings(pattern: PointPattern, ranks: Array, every: int) -> tuple[Array, Array, Array]:
    """For some points: their neighbours' directions, which neighbourhoods are whole, and a tile."""
    window, centres = pattern.window, pattern.positions[::every]
    nearest = NeighbourLists(window, pattern.spacing, range(2, ranks[-1] + 2))(pattern.positions, centres)
    # Neighbourhoods that the border cuts have a direction of their own.
    whole = nearest.distance[ranks - 1] * pattern.spacing <= window.border_distance(centres)
    across = round(_TILES ** (1 / window.dimension))
    cells = ((centres - window.origin) / window.extent * across).astype(int).clip(0, across - 1)
    return nearest.offset / (nearest.distance + 1e-9), whole, cells @ across ** np.arange(window.dimension)
