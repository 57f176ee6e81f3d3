"""Laws of a leaf's colour, size, angle and transparency. The precision guarantee needs them bounded."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from ppgd.core import Array, InputError, NonNegative, Number, Positive, ShowsSettings, check, checked

_QUADRATURE_NODES = 2**16


class BoundedLaw(ShowsSettings, ABC):
    """A law of numbers from `low` to `high`."""

    low: float
    high: float
    atoms: tuple[Array, Array] | None = None
    """The values and their chances, if there are finitely many."""

    @abstractmethod
    def quantile(self, share: Array) -> Array:
        """The inverse of the distribution function.

        Args:
            share: Numbers from 0 to 1.

        Returns:
            The value below which each share of the law lies.
        """

    def moment(self, order: int) -> float:
        """A moment of the law.

        Args:
            order: The power.

        Returns:
            The mean of the values raised to it.
        """
        return float(
            np.mean(self.quantile((np.arange(_QUADRATURE_NODES) + 0.5) / _QUADRATURE_NODES) ** order)
        )


class Uniform(BoundedLaw):
    """The uniform law.

    Args:
        low: The least value.
        high: The greatest.
    """

    @checked
    def __init__(self, low: Number, high: float) -> None:
        self.low = low
        self.high = check("high", high, Annotated[Number, Field(ge=low)])

    def quantile(self, share: Array) -> Array:
        return self.low + (self.high - self.low) * share


class Beta(BoundedLaw):
    """The beta law, stretched over an interval.

    Args:
        a: The first shape: below 1, values gather at `low`.
        b: The second: below 1, they gather at `high`.
        low: The least value.
        high: The greatest.
    """

    @checked
    def __init__(self, a: Positive, b: Positive, low: Number, high: float) -> None:
        self.a, self.b = a, b
        self.low = low
        self.high = check("high", high, Annotated[Number, Field(ge=low)])

    def quantile(self, share: Array) -> Array:
        return self.low + (self.high - self.low) * special.betaincinv(self.a, self.b, share)


class PowerLaw(BoundedLaw):
    """A density in proportion to value^−exponent.

    Args:
        low: The least value, above 0.
        high: The greatest.
        exponent: Sizes with exponent 3 look alike at every scale; in space, with 4.
    """

    @checked
    def __init__(self, low: Positive, high: float, exponent: Annotated[Number, Field(ge=-20, le=20)]) -> None:
        self.low = low
        self.high = check("high", high, Annotated[Number, Field(gt=low)])
        self.exponent = exponent

    def quantile(self, share: Array) -> Array:
        power = 1 - self.exponent
        return self.low * special.inv_boxcox(share * special.boxcox(self.high / self.low, power), power)


class Discrete(BoundedLaw):
    """A law on a few values.

    Args:
        values: The values.
        weights: Their chances are in proportion to these; equal if None.

    >>> Discrete([0, 1], [3, 1]).moment(1)
    0.25
    """

    def __init__(self, values: Sequence[float], weights: Sequence[float] | None = None) -> None:
        if np.ndim(values) != 1 or not len(values):
            raise InputError(f"values must be a list of at least one number, not {values!r}.")
        weights = [1] * len(values) if weights is None else weights
        if np.shape(weights) != (len(values),) or not any(weights):
            raise InputError(f"weights needs one number for each value, not all 0; it is {weights!r}.")
        numbers = np.array([check("Each value", value, Number) for value in values])
        chances = np.array([check("Each weight", weight, NonNegative) for weight in weights])
        order = [index for index in np.argsort(numbers) if chances[index]]
        self._values, self._chances = numbers[order], chances[order] / chances.sum()
        self.atoms = self._values, self._chances
        self.low, self.high = float(self._values[0]), float(self._values[-1])

    def quantile(self, share: Array) -> Array:
        return self._values[np.searchsorted(np.cumsum(self._chances)[:-1], share, "right")]

    def moment(self, order: int) -> float:
        return float(self._chances @ self._values**order)


LawLike = float | Sequence[float] | BoundedLaw


def as_law(name: str, value: LawLike) -> BoundedLaw:
    """A law from a law, a constant, or a pair `[low, high]` for the uniform law."""
    if isinstance(value, BoundedLaw):
        return value
    if not isinstance(value, list | tuple):
        return Discrete([check(name, value, Number)])
    if len(value) != 2:
        raise InputError(f"{name} must be a number, a pair [low, high] or a law, not {value!r}.")
    low = check(f"The low end of {name}", value[0], Number)
    return Uniform(low, check(f"The high end of {name}", value[1], Annotated[Number, Field(ge=low)]))
