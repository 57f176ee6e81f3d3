"""Infinitely divisible laws: what a cascade's random measure gives to a set of control measure 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from ppgd.core import Array, InputError, NonNegative, Number, Positive, ShowsSettings, checked
from ppgd.fields._bounded_laws import LawLike, as_law

# Moments are sums over quantiles that are evenly spaced in log-odds, out to a chance of e⁻⁴⁰ on each side.
_LOG_ODDS = np.linspace(-40, 40, 8001)
_MOST_ORDERS = 257
_MOST_MULTIPLIERS = 50_000_000


class CascadeLaw(ShowsSettings, ABC):
    """An infinitely divisible law G: that of a cascade's mass in a set of control measure 1."""

    @abstractmethod
    def rho(self, q: ArrayLike) -> Array:
        """ρ(q) = −log E exp(qG); −∞ where that moment is infinite.

        Args:
            q: The orders.

        Returns:
            One value for each order.
        """

    @abstractmethod
    def sample(self, measure: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """The masses of disjoint sets that each have this control measure.

        Args:
            measure: That of each set.
            shape: How many sets.
            rng: The source of randomness.

        Returns:
            Independent masses, in that shape.
        """


class Normal(CascadeLaw):
    """The law of the log-normal cascade.

    Args:
        variance: v, in ρ(q) = −vq²/2.
    """

    @checked
    def __init__(self, variance: NonNegative) -> None:
        self.variance = variance

    def rho(self, q: ArrayLike) -> Array:
        return -self.variance * np.square(q) / 2

    def sample(self, measure: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.normal(0, math.sqrt(self.variance * measure), shape)


class CompoundPoisson(CascadeLaw):
    """A Poisson number of multipliers W, with log W normal. `Multipliers` takes any other law.

    Args:
        variance: That of log W. With 0, every multiplier is exp(mean): the log-Poisson cascade.
        mean: That of log W. The default makes E W = 1.
    """

    @checked
    def __init__(self, variance: NonNegative, mean: Number | None = None) -> None:
        self.variance = variance
        self.mean = -self.variance / 2 if mean is None else mean

    def rho(self, q: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return -np.expm1(self.mean * np.asarray(q) + self.variance * np.square(q) / 2)

    def sample(self, measure: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        masses = rng.poisson(measure, shape).astype(float)
        counts = masses[masses > 0]
        masses[masses > 0] = rng.normal(self.mean * counts, np.sqrt(self.variance * counts))
        return masses


class Gamma(CascadeLaw):
    """A multiple of a gamma variable of shape 1.

    Args:
        scale: The factor, below 1. A negative one makes holes in place of peaks.
    """

    @checked
    def __init__(self, scale: Number) -> None:
        self.scale = scale
        if self.scale >= 1:
            raise InputError(f"A gamma cascade has no finite mean unless scale is below 1; it is {scale}.")

    def rho(self, q: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(1 - self.scale * np.asarray(q), 0))

    def sample(self, measure: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.scale * rng.standard_gamma(measure, shape)


class Stable(CascadeLaw):
    """A stable law.

    Args:
        index: From 0.1 to 2, which is the normal law.
        scale: Above 0.
        skewness: Only −1 gives a cascade a finite mean.
    """

    @checked
    def __init__(
        self,
        index: Annotated[Number, Field(ge=0.1, le=2)],
        scale: Positive,
        skewness: Annotated[Number, Field(ge=-1, le=1)] = -1,
    ) -> None:
        self.index = index
        self.scale = scale
        if skewness != -1 and self.index < 2:
            raise InputError(
                f"A stable cascade has no finite mean unless skewness is -1; at {skewness}, "
                "the law's upper tail is too heavy."
            )

    def rho(self, q: ArrayLike) -> Array:
        size = np.abs(q)
        if self.index == 1:
            values = -2 / np.pi * self.scale * special.xlogy(size, size)
        else:
            values = (self.scale * size) ** self.index / math.cos(math.pi * self.index / 2)
        return np.where((np.asarray(q) < 0) & (self.index < 2), -np.inf, values)

    def sample(self, measure: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        # The Chambers–Mallows–Stuck method, for skewness +1, and then mirrored.
        a, scale = self.index, self.scale * measure ** (1 / self.index)
        angle, wait = rng.uniform(-np.pi / 2, np.pi / 2, shape), rng.standard_exponential(shape)
        if a == 1:
            lean = np.pi / 2 + angle
            unit = lean * np.tan(angle) - np.log(np.pi / 2 * wait * np.cos(angle) / lean)
            return -2 / np.pi * scale * (unit + math.log(scale))
        tilt = math.atan(math.tan(math.pi * a / 2))
        unit = np.sin(a * angle + tilt) / (math.cos(tilt) * np.cos(angle)) ** (1 / a)
        return -scale * unit * (np.cos((1 - a) * angle - tilt) / wait) ** (1 / a - 1)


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
