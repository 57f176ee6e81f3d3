from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, ShowsSettings, Window, require_rng, require_window

MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Realization:
    """A pattern, and the fields behind it.

    Attributes:
        pattern: The points.
        fields: Arrays over the window's bounding box, indexed `[y, x]`, or `[z, y, x]` in space.
    """

    pattern: PointPattern
    fields: dict[str, Array] = field(default_factory=dict)


class Process(ShowsSettings, ABC):
    """A law of point patterns, in the plane or in space: the window says which.

    Lengths are in the window's units, and intensities per unit area or volume. A subclass writes `realize`
    and `check`.
    """

    @abstractmethod
    def realize(self, window: Window, rng: np.random.Generator) -> Realization:
        """One pattern, with the fields that it was drawn from.

        Args:
            window: Where to draw.
            rng: The source of randomness.

        Returns:
            The pattern and its fields.
        """

    @abstractmethod
    def check(self, window: Window) -> None:
        """Raise `InputError`, cheaply, if the process cannot be drawn.

        Args:
            window: Where it would be drawn.
        """

    def sample(self, window: Window, rng: np.random.Generator) -> PointPattern:
        """Draw one pattern.

        Args:
            window: Where to draw.
            rng: The source of randomness, such as `numpy.random.default_rng(0)`.

        Returns:
            The pattern.
        """
        require_window(window)
        require_rng(rng)
        return self.realize(window, rng).pattern

    def theory_spectrum(self, window: Window, frequencies: ArrayLike) -> Array | None:
        """The Bartlett spectrum at |ξ| cycles per unit length, or None if it has no closed form.

        It is the mean of |Σ exp(−2πi ξ·x)|² / area, so a Poisson process's is its intensity.

        Args:
            window: It sets the dimension.
            frequencies: The values of |ξ|.

        Returns:
            One value for each frequency, or None.
        """
        return None

    def inputs(self) -> list[Path]:
        """The files that the process reads."""
        return []


def padded_area(window: Window, margin: float) -> float:
    """The area of the bounding box with the margin from which outside points act. A torus has no outside."""
    with np.errstate(over="ignore"):
        return float(np.prod(window.extent + (0 if window.periodic else 2 * margin)))


def require_dimension(window: Window) -> None:
    if window.dimension not in (2, 3):
        raise InputError(
            f"A process draws in two or three dimensions, and this window has {window.dimension}."
        )


def require_count(count: float, what: str = "points", limit: int = MAX_POINTS) -> None:
    if not count <= limit:
        raise InputError(
            f"The process would draw about {count:.3g} {what}, and the limit is {limit:,}. "
            "Intensities are per unit area or volume, and lengths in the window's units: lower them, "
            "or use a smaller window."
        )


def observe(positions: Array, window: Window) -> PointPattern:
    """What the window shows of some positions: all of them on a torus, and those inside otherwise."""
    return PointPattern(positions if window.periodic else positions[window.contains(positions)], window)
