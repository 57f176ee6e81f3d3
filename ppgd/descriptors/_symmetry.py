"""Which turns and flips leave an observation's law unchanged, as far as it can tell."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.geometry import NeighbourLists

_RANKS = (1, 3, 8, 20, 48)
_ORDERS = (1, 2, 3, 4, 5, 6, 8)
_TILES = 10
_THRESHOLD = 7.5
"""A mean counts as non-zero past this squared z-score, which chance exceeds about once in 2,000."""
_MOST_POINTS = 20_000


class Symmetry(NamedTuple):
    turns: int
    """Turns by multiples of 2π/turns are allowed; 0 allows every angle."""
    flips: bool

    def __str__(self) -> str:
        if self.turns == 0:
            return "turned by any angle" + " and flipped" * self.flips
        return "never turned" if self.turns == 1 else f"turned in steps of {360 / self.turns:g}°"

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Random members of the group, as `count × 2 × 2` matrices."""
        angle = (
            2
            * np.pi
            * (rng.integers(self.turns, size=count) / self.turns if self.turns else rng.random(count))
        )
        mirror = rng.choice([1, -1], count) if self.flips else np.ones(count)
        return np.array([[np.cos(angle), -mirror * np.sin(angle)], [np.sin(angle), mirror * np.cos(angle)]]).T


def symmetry_of(observation: PointPattern, rule: str) -> Symmetry:
    return _find(observation) if rule == "auto" else _DECLARED[rule]


_DECLARED = {"none": Symmetry(1, False), "isotropic": Symmetry(0, True)}
SYMMETRY_RULES = ("auto", *_DECLARED)


@lru_cache(maxsize=1)
def _find(observation: PointPattern) -> Symmetry:
    """A turn by α is ruled out when some angular harmonic of order m has a mean, and e^(imα) is not 1.

    A flip is ruled out by any preferred direction, or by a twist between neighbourhoods of two sizes.
    """
    ranks = np.array([rank for rank in _RANKS if rank < observation.n])
    every = max(1, observation.n // _MOST_POINTS)
    lists = NeighbourLists(observation.window, observation.spacing, range(2, ranks[-1] + 2))
    centres = observation.positions[::every]
    nearest = lists(observation.positions, centres)
    direction = nearest.offset / (nearest.distance + 1e-9)
    # Neighbourhoods that the border cuts have a direction of their own.
    whole = nearest.distance[ranks - 1] * observation.spacing <= observation.window.border_distance(centres)
    harmonics = {m: np.cumsum(direction**m, axis=0)[ranks - 1] / ranks[:, None] * whole for m in _ORDERS}
    cells = ((centres - observation.window.origin) / observation.window.extent * _TILES).astype(int)
    tiles = cells.clip(0, _TILES - 1) @ [1, _TILES]

    def has_mean(values: Array, threshold: float) -> bool:
        sums = np.zeros((_TILES**2, len(values)), complex)
        np.add.at(sums, tiles, values.T)
        return bool(
            (np.abs(sums.sum(axis=0)) ** 2 > threshold * (np.abs(sums) ** 2).sum(axis=0) + 1e-9).any()
        )

    turns = math.gcd(*[m for m in _ORDERS if has_mean(harmonics[m], _THRESHOLD)])
    twists = [(harmonics[m][1:] * harmonics[m][:-1].conj()).imag for m in (1, 2, 3)]
    twists.append((harmonics[1] ** 2 * harmonics[2].conj()).imag)
    return Symmetry(turns, flips=turns == 0 and not has_mean(np.concatenate(twists), 1.6 * _THRESHOLD))
