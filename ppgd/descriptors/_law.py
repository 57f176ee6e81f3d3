"""Matching the joint law of per-point features, by sliced Wasserstein distances."""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from ppgd.core import Array, compiled
from ppgd.geometry import Batch, like

_POOL = 10
"""The pool holds this many calls' worth of directions."""
_MOST_QUANTILES, _MOST_DRAWS = 4096, 40_000
_LEAST_VARIANCE = 0.02
"""Whitening stops here, so that features that repeat each other do not magnify their rounding."""
_LEAST_BINS = 2048


class Law:
    """Observed features (`features × points`), as quantiles along many directions, which are called slices.

    Each call looks along the standardised features, and along `directions` whitened mixtures of them,
    drawn from a pool whose quantiles are sorted once. `least_deviation` stands in for the deviation of
    a feature that hardly varies, as on a lattice. `emphasis` multiplies each standardised feature.
    """

    def __init__(
        self,
        features: Array,
        weights: Array,
        directions: int,
        least_deviation: float,
        rng: np.random.Generator,
        emphasis: Array | float = 1.0,
    ) -> None:
        self._directions, self._own = directions, len(features)
        self._kept: Array | slice = slice(None)
        if features.shape[1] > _MOST_DRAWS:
            self._kept = rng.choice(features.shape[1], _MOST_DRAWS, replace=False)
        features, weights = features[:, self._kept], weights[self._kept]
        covariance = np.atleast_2d(np.cov(features, aweights=weights, bias=True))
        deviations = np.sqrt(np.diag(covariance) + least_deviation**2)
        variances, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
        whitening = axes / np.sqrt(variances.clip(0) + _LEAST_VARIANCE) @ axes.T
        mixtures = rng.standard_normal((_POOL * directions, len(features)))
        mixtures = mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ whitening
        self._slices = (np.vstack([emphasis * np.eye(len(features)), mixtures]) / deviations).astype(
            np.float32
        )
        self._features = features.astype(np.float32)
        self._orders = np.array([np.argsort(row) for row in self._slices @ self._features], np.uint16)
        self._quantiles = self._quantiles_under(weights)

    def reweighted(self, weights: Array) -> "Law":
        """The same features under other weights, along the slices that are sorted already."""
        law = copy(self)
        law._quantiles = self._quantiles_under(weights[self._kept])
        return law

    def definition(self, device_of: Batch) -> Callable[[Batch, Sequence[np.random.Generator]], Batch]:
        """From `samples × features × points` to each sample's mean squared distance over its slices."""
        slices, quantiles = like(self._slices, device_of), like(self._quantiles, device_of)

        def distances(features: Batch, rngs: Sequence[np.random.Generator]) -> Batch:
            used = like([self._draw(rng) for rng in rngs], features)
            targets = quantiles[:, like(self._places(features.shape[2]), features, "int64")][used]
            return ((slices[used] @ features).sort().values - targets).square().mean((1, 2))

        return distances

    def __call__(self, features: Array, rng: np.random.Generator) -> tuple[float, Array]:
        """The same for one sample, with its gradient in the features."""
        used, count = self._draw(rng), features.shape[1]
        own, mixtures = np.diagonal(self._slices)[:, None], self._slices[used[self._own :]]
        gaps = np.concatenate([own * features, mixtures @ features])
        work = np.empty(max(count, _LEAST_BINS) + 2, np.uint32), np.empty(count, np.uint32)
        _subtract_quantiles(gaps, gaps.min(1), gaps.max(1), self._quantiles, used, self._places(count), *work)
        share = np.float32(2 / gaps.size)
        pull = (share * own) * gaps[: self._own] + (share * mixtures.T) @ gaps[self._own :]
        return float(np.vdot(gaps, gaps)) / gaps.size, pull

    def _quantiles_under(self, weights: Array) -> Array:
        count = min(len(weights), _MOST_QUANTILES)
        quantiles = np.full((len(self._slices), count + 1), -np.inf, np.float32)
        _place_values(
            self._slices @ self._features, self._orders, weights * (count / weights.sum()), quantiles
        )
        return np.maximum.accumulate(quantiles[:, :count], axis=1)

    def _draw(self, rng: np.random.Generator) -> Array:
        mixtures: Array | list[int] = (
            rng.permutation(len(self._slices) - self._own)[: self._directions] if self._directions else []
        )
        return np.concatenate([np.arange(self._own), np.add(self._own, mixtures)]).astype(np.int64)

    def _places(self, count: int) -> Array:
        return ((np.arange(count) + 0.5) * (self._quantiles.shape[1] / count)).astype(np.uint32)


@compiled(error_model="numpy")
def _place_values(values: Array, orders: Array, weights: Array, quantiles: Array) -> None:
    """Write each value, in ascending order, at the first quantile that the weights before it leave open."""
    for row in range(len(values)):
        total = 0.5
        for i in orders[row]:
            quantiles[row, np.uint64(np.int64(total))] = values[row, i]
            total += weights[i]


@compiled(fastmath=True, error_model="numpy")
def _subtract_quantiles(
    values: Array,
    lows: Array,
    highs: Array,
    quantiles: Array,
    used: Array,
    places: Array,
    starts: Array,
    bins: Array,
) -> None:
    """Ranks by counting into about one bin a value: four times faster than a sort, and as good.

    Values in one bin, which differ by a few thousandths of a deviation, may get each other's ranks.
    """
    count, last = values.shape[1], np.uint32(len(starts) - 2)
    for row in range(len(values)):
        low, scale, target = lows[row], np.float32(last / (highs[row] - lows[row] + 1e-20)), used[row]
        for k in range(np.uint64(len(starts))):
            starts[k] = 0
        for i in range(np.uint64(count)):
            bins[i] = min(np.uint32(np.int32((values[row, i] - low) * scale)), last)
        for i in range(np.uint64(count)):
            starts[bins[i]] += np.uint32(1)
        total = np.uint32(0)
        for k in range(np.uint64(len(starts))):
            starts[k], total = total, np.uint32(total + starts[k])
        for i in range(np.uint64(count)):
            rank = starts[bins[i]]
            starts[bins[i]] = rank + np.uint32(1)
            values[row, i] -= quantiles[np.uint64(target), places[rank]]
