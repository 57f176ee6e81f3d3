"""A test of many shares at once, by exchanging blocks of the window between real patterns and samples.

Each pattern is cut into the same blocks. If the samples came from the real process, and blocks were
independent, every way of dealing out each block's versions would be equally likely. The largest standardised
difference over all the shares is compared with its values under random deals (Westfall and Young's max-T).
Blocks are not quite independent, so each error is first widened by as much as larger regions vary more.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, Window
from ppgd.estimators import probes

LEVEL = 0.05
BLOCKS = 64
_DEALS = 999
_REGIONS = (16, 4, 1)
"""Numbers of larger regions in a pattern, whose variance is compared with that of blocks."""
_SAFETY = 1.35
"""Few regions estimate the dependence roughly. Without this factor, the test exceeds its level."""


class Counts(NamedTuple):
    """Arrays indexed by pattern, block and share."""

    hits: Array
    totals: Array

    def share(self, patterns: Array | slice) -> Array:
        """Over all the blocks of these patterns. It is 0 where they have no points."""
        return self.hits[patterns].sum(axis=(0, 1)) / self.totals[patterns].sum(axis=(0, 1)).clip(1)


class Exchange(NamedTuple):
    """What the test found. The arrays have a value for each share."""

    p_value: float
    real: Array
    samples: Array
    right: tuple[Array, Array]
    """The least and the greatest share that counts as no difference at all."""
    difference: Array
    """How far the samples' share lies outside those."""
    margin: Array
    """The largest difference that chance explains, for all the shares at once."""


def blocks_of(places: Array, window: Window, count: int) -> Array:
    """The block of each place, among a power of two of equal area. Blocks with near numbers lie together."""
    axes, cuts = _halvings(window, count)
    nodes = np.ones(len(places), dtype=int)
    for _ in range(count.bit_length() - 1):
        nodes = 2 * nodes + (places[np.arange(len(places)), axes[nodes]] > cuts[nodes])
    return nodes - count


@lru_cache(maxsize=8)
def _halvings(window: Window, count: int) -> tuple[Array, Array]:
    """The axis and the place of each cut. Part 1 is the window, and part i has the halves 2i and 2i + 1."""
    parts, axes, cuts = {1: probes(window)}, np.zeros(count, dtype=int), np.zeros(count)
    for node in range(1, count):
        spots = parts.pop(node)
        axis = axes[node] = np.ptp(spots, axis=0).argmax()
        lower, upper = parts[2 * node], parts[2 * node + 1] = np.array_split(
            spots[spots[:, axis].argsort()], 2
        )
        cuts[node] = (lower[-1, axis] + upper[0, axis]) / 2
    return axes, cuts


def exchange_test(
    counts: Counts, observed: int, real: int, measure: Array, rng: np.random.Generator
) -> Exchange:
    """Test whether the real patterns and the samples have the same shares.

    Args:
        counts: The observations come first, then the true samples, then the samples.
        observed: How many patterns are observations.
        real: How many are observations or true samples.
        measure: For each share, the number of the measure that it was cut from.
        rng: For the deals.
    """
    patterns, blocks, _ = counts.hits.shape
    residuals = counts.hits - counts.share(slice(None)) * counts.totals
    residuals -= residuals.mean(axis=0)
    variance = (residuals**2).sum(axis=(0, 1)) * real * (patterns - real) / (patterns * (patterns - 1))
    deviation = np.sqrt(variance).clip(1e-9)

    is_real = np.arange(patterns) < real
    deals = rng.permuted(np.broadcast_to(is_real[:, None], (_DEALS, patterns, blocks)), axis=1)
    sums = deals.reshape(_DEALS, -1).astype(float) @ residuals.reshape(patterns * blocks, -1)
    # The slack counts ties, which rounding would otherwise split.
    chance = np.sort(np.abs(sums / deviation).max(axis=1)) + 1e-6
    chance /= _unexplained(chance, blocks * (patterns - 1))

    # The real patterns' sum of residuals is the difference in shares, times this.
    sizes = counts.totals[is_real].sum(axis=(0, 1)), counts.totals[~is_real].sum(axis=(0, 1))
    weight = sizes[0] * sizes[1] / (sizes[0] + sizes[1]).clip(1)
    within = deviation * _unexplained(
        residuals[is_real].sum(axis=(0, 1)) / deviation, blocks * (patterns - 1)
    )
    error = _SAFETY * within * np.sqrt(_dependence(counts, is_real, measure)) / weight.clip(1e-12)
    # A model inherits its observation's chance features, so anything between that and the truth is right.
    truths, made = (counts.share(slice(observed)), counts.share(is_real)), counts.share(~is_real)
    right = np.minimum(*truths), np.maximum(*truths)
    difference = np.abs(made - made.clip(*right))
    p_value = (1 + np.sum(chance >= np.max(difference / error))) / (1 + _DEALS)
    return Exchange(
        float(p_value), truths[1], made, right, difference, chance[-round(LEVEL * (1 + _DEALS))] * error
    )


def _unexplained(z: Array, freedom: int) -> Array:
    """The share of a deviation that is not the difference `z` itself. Dividing by it gives Student's t."""
    return np.sqrt((1 - z**2 / freedom).clip(1e-6))


def _dependence(counts: Counts, is_real: Array, measure: Array) -> Array:
    """How much more a share varies over large regions than its blocks imply. It is at least 1."""
    own = np.where(is_real[:, None, None], counts.share(is_real), counts.share(~is_real))
    residuals = counts.hits - own * counts.totals
    residuals -= residuals.mean(axis=0)
    patterns, blocks, shares = residuals.shape

    def variance(regions: int) -> Array:
        sums = residuals.reshape(patterns, regions, -1, shares).sum(axis=2)
        squares = np.bincount(measure, (sums**2).sum(axis=(0, 1)))[measure]
        return squares * regions / max((patterns - 1) * regions - 1, 1)

    return (np.max([variance(regions) for regions in _REGIONS], axis=0) / variance(blocks).clip(1e-9)).clip(1)
