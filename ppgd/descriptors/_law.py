"""Matching the joint law of per-point features, by sliced Wasserstein distances."""

import numpy as np
from numba import njit

from ppgd.core import Array

_POOL = 10
"""The pool holds this many calls' worth of directions."""
_MOST_QUANTILES = 4096
_LEAST_VARIANCE = 0.02
"""Whitening stops here, so that features that repeat each other do not magnify their rounding."""


class Law:
    """The observation's features (`features × points`), as quantiles along many directions.

    Each call looks along every standardised feature, and along `directions` whitened mixtures of them,
    drawn from a pool whose quantiles are sorted once. `least_deviation` stands in for the deviation of
    a feature that hardly varies, as on a lattice.
    """

    def __init__(
        self,
        features: Array,
        weights: Array,
        directions: int,
        least_deviation: float,
        rng: np.random.Generator,
    ) -> None:
        self._directions = directions
        covariance = np.atleast_2d(np.cov(features, aweights=weights, bias=True))
        deviations = np.sqrt(np.diag(covariance) + least_deviation**2)
        variances, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
        whitening = axes / np.sqrt(variances.clip(0) + _LEAST_VARIANCE) @ axes.T
        mixtures = rng.standard_normal((_POOL * directions, len(features)))
        mixtures = mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ whitening
        self._slices = (np.vstack([np.eye(len(features)), mixtures]) / deviations).astype(np.float32)
        count = min(features.shape[1], _MOST_QUANTILES)
        self._quantiles = np.array([_quantiles(row @ features, weights, count) for row in self._slices])

    def __call__(self, features: Array, rng: np.random.Generator) -> tuple[float, Array]:
        """The mean squared distance over slices, and its gradient in the features."""
        own = len(features)
        drawn = own + rng.choice(len(self._slices) - own, self._directions, replace=False)
        used = np.concatenate([np.arange(own), drawn])
        slices = self._slices[used]
        gaps = slices @ features
        keys = _keys(gaps)
        keys.sort(axis=1)
        _subtract_quantiles(gaps, keys.view(np.int64), self._quantiles, used)
        return float(np.vdot(gaps, gaps)) / gaps.size, (slices.T * np.float32(2 / gaps.size)) @ gaps


def _quantiles(values: Array, weights: Array, count: int) -> Array:
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    return values[order[np.searchsorted(shares, (np.arange(count) + 0.5) / count)]].astype(np.float32)


_PLACE_BITS = 2**29 - 1


@njit(cache=True, nogil=True)
def _keys(values: Array) -> Array:
    """Widening a float32 frees 29 low bits. With the place in them, a plain sort does an argsort's work."""
    keys = values.astype(np.float64)
    bits = keys.view(np.int64)
    for row in range(len(keys)):
        for place in range(keys.shape[1]):
            bits[row, place] |= place
    return keys


@njit(cache=True, nogil=True)
def _subtract_quantiles(values: Array, sorted_keys: Array, quantiles: Array, used: Array) -> None:
    count = values.shape[1]
    nearest = ((np.arange(count) + 0.5) * (quantiles.shape[1] / count)).astype(np.uint32)
    for row in range(len(values)):
        line, targets = values[row], quantiles[used[row]]
        for rank in range(count):
            line[np.uint64(sorted_keys[row, rank] & _PLACE_BITS)] -= targets[nearest[rank]]
