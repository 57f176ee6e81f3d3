"""The compound Poisson law with any distribution of weights."""

import math
from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ppgd.core import Array, InputError
from ppgd.fields._bounded_laws import LawLike, as_law
from ppgd.fields._cascade_laws import CascadeLaw

# Moments are sums over quantiles that are evenly spaced in log-odds, out to a chance of e⁻⁴⁰ on each side.
_LOG_ODDS = np.linspace(-40, 40, 8001)
_MOST_ORDERS = 257
_MOST_MULTIPLIERS = 50_000_000


@runtime_checkable
class Distribution(Protocol):
    """What is used of a frozen `scipy.stats` distribution."""

    def ppf(self, share: ArrayLike, /) -> Array: ...

    def isf(self, share: ArrayLike, /) -> Array: ...


class Multipliers(CascadeLaw):
    """A Poisson number of independent multipliers W with any positive law, so that ρ(q) = 1 − E W^q.

    Args:
        weights: The law of W: a number, a pair `[low, high]` for a uniform law, a law of `ppgd.fields`,
            or a frozen `scipy.stats` distribution. Its mean need not be 1.

    >>> from scipy import stats
    >>> Multipliers(stats.expon()).rho([1, 2, 3]).round(6) + 0
    array([ 0., -1., -5.])
    """

    def __init__(self, weights: LawLike | Distribution) -> None:
        shares = special.expit(_LOG_ODDS)
        chances = shares * shares[::-1]
        if isinstance(weights, Distribution):
            self._quantile: Callable[[Array], Array] = weights.ppf
            values = np.where(_LOG_ODDS < 0, weights.ppf(shares), weights.isf(shares[::-1]))
        else:
            law = as_law("weights", weights)
            self._quantile = law.quantile
            values, chances = law.atoms or (law.quantile(shares), chances)
        self._chances = chances / chances.sum()
        if not self._chances[values > 0].sum() > 1 - 1e-9:
            raise InputError(f"weights must be positive, and their law goes down to {values.min():.3g}.")
        self._logs = _log(values)
        self._tails = self._chances < 1e-17

    def rho(self, q: ArrayLike) -> Array:
        orders, places = np.unique(np.asarray(q, dtype=float), return_inverse=True)
        # A smooth kernel asks for very many orders.
        known = orders if len(orders) <= _MOST_ORDERS else np.linspace(orders[0], orders[-1], _MOST_ORDERS)
        with np.errstate(over="ignore", invalid="ignore"):
            terms = self._chances * np.exp(known[:, None] * self._logs)
            moments = terms.sum(axis=1)
            # A moment that still draws on the furthest quantiles is infinite, or as good as.
            moments[terms[:, self._tails].sum(axis=1) > 1e-4 * moments] = np.inf
        values = moments if known is orders else np.nan_to_num(np.interp(orders, known, moments), nan=np.inf)
        return 1 - values[places].reshape(np.shape(q))

    def sample(self, measure: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        pixels = math.prod(shape)
        if measure * pixels > _MOST_MULTIPLIERS:
            raise InputError(
                f"One scale of the cascade would take {measure * pixels:.2g} multipliers, and the limit is "
                f"{_MOST_MULTIPLIERS:.0e}. Lower its density or its resolution."
            )
        count = rng.poisson(measure * pixels)
        logs = _log(self._quantile(rng.random(count)))
        return np.bincount(rng.integers(pixels, size=count), logs, pixels).reshape(shape)


def _log(values: Array) -> Array:
    """A quantile may round to 0 or to infinity."""
    return np.log(np.clip(values, np.finfo(float).tiny, np.finfo(float).max))
