"""Fields that the user gives: a function, or an array."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PositiveCount, Window, checked
from ppgd.fields._field import Field, checked_shape, grid_shape, pixel_centres


class Function(Field):
    """A field given by a function of position.

    Args:
        function: Called once, on arrays x and y (and z, in space) of pixel centres in the window's
            units.
        resolution: The number of pixels along the window's longest side.
    """

    is_random = False

    @checked
    def __init__(self, function: Callable[..., ArrayLike], resolution: PositiveCount = 512) -> None:
        if not callable(function):
            raise InputError(f"function must be a function of x and y, not {function!r}.")
        self.function = function
        self.resolution = resolution

    def check(self, window: Window) -> None:
        checked_shape(grid_shape(window, self.resolution))

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        shape = checked_shape(grid_shape(window, self.resolution))
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(*pixel_centres(window, shape)), dtype=float)
            return np.broadcast_to(values, shape).copy()
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The intensity function must take one array for each of the {window.dimension} coordinates, "
                f"and return numbers in the same shape: {error}"
            ) from error


class Pixels(Field):
    """An array stretched over the window's bounding box.

    Args:
        values: Indexed `[y, x]` or `[z, y, x]`, from the lowest coordinates.
    """

    is_random = False

    def __init__(self, values: ArrayLike) -> None:
        try:
            self.values = np.array(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError("An intensity array must hold numbers, in rows of one length.") from None
        if self.values.size == 0:
            raise InputError("The intensity array is empty.")
        checked_shape(self.values.shape)

    def check(self, window: Window) -> None:
        if self.values.ndim != window.dimension:
            raise InputError(
                f"The intensity array needs {window.dimension} axes, like the window; "
                f"its shape is {self.values.shape}."
            )

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        self.check(window)
        return self.values.copy()
