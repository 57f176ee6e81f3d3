"""What a field is, and the grid on which it is drawn."""

import math
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from ppgd.core import Array, InputError, ShowsSettings, Window

MAX_PIXELS = 2**25


class Field(ShowsSettings, ABC):
    """A function of position, random or not, drawn on a grid over a window's bounding box.

    Arrays are indexed `[y, x]` (`[z, y, x]` in space), and each coordinate grows with its index.
    """

    is_random = True

    @abstractmethod
    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        """One draw of the field.

        Args:
            window: Where to draw.
            rng: The source of randomness.

        Returns:
            The value at each pixel of the window's bounding box.
        """

    def check(self, window: Window) -> None:
        """Raise `InputError`, cheaply, if the field cannot be drawn.

        Args:
            window: Where it would be drawn.
        """

    def to_intensity(self, values: Array) -> Array:
        """The non-negative function of a draw to which a process's intensity is proportional.

        Args:
            values: What `sample` returned.

        Returns:
            An array of the same shape.
        """
        return values

    def inputs(self) -> list[Path]:
        """The files that the field reads."""
        return []


def grid_shape(window: Window, resolution: int) -> tuple[int, ...]:
    """`resolution` pixels along the longest side, and nearly square ones."""
    return tuple(max(1, round(resolution * side / window.extent.max())) for side in window.extent[::-1])


def canvas_shape(window: Window, resolution: int, reach: float) -> tuple[int, ...]:
    """A periodic grid whose first corner is the window's, for a field correlated up to `reach` pixels.

    A window with edges gets a margin, so that its opposite sides do not see each other.
    """
    margin = 0 if window.periodic else math.ceil(reach)
    return checked_shape(tuple(side + margin for side in grid_shape(window, resolution)))


def checked_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    if math.prod(shape) > MAX_PIXELS:
        raise InputError(
            f"The field needs a grid of {' × '.join(map(str, shape))} pixels, and the limit is "
            f"{MAX_PIXELS:,} in all. Lower its resolution{': 64 suits a box' if len(shape) == 3 else ''}."
        )
    return shape


def crop(canvas: Array, window: Window, resolution: int) -> Array:
    return np.ascontiguousarray(canvas[tuple(map(slice, grid_shape(window, resolution)))])


def pixel_centres(window: Window, shape: tuple[int, ...]) -> list[Array]:
    """x, y... of every pixel of a grid over the window's bounding box. In `shape`, x is last."""
    axes = [
        low + (high - low) * (np.arange(count) + 0.5) / count
        for (low, high), count in zip(window.bounds[::-1], shape, strict=True)
    ]
    return list(np.meshgrid(*axes, indexing="ij"))[::-1]
