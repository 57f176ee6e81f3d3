"""The random shapes of dead leaves. Sizes are fractions of the window's longest side."""

import math
from typing import Annotated

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pydantic import Field

from ppgd.core import (
    Array,
    InputError,
    Integer,
    Number,
    ShowsSettings,
    Window,
    check,
    checked,
    require_planar,
)
from ppgd.fields._bounded_laws import LawLike, as_law

_MAX_VERTICES = 1000


class Grain(ShowsSettings):
    """A shape in the unit disc, scaled by a random `size` and turned by a random `angle`, in degrees."""

    def __init__(self, vertices: Array, size: LawLike, angle: LawLike) -> None:
        self.vertices = vertices
        self.size, self.angle = as_law("size", size), as_law("angle", angle)
        if not (self.size.low >= 0 and 0 < self.size.high <= 1):
            raise InputError(
                "size is a radius as a fraction of the window's longest side, so it must lie in (0, 1]; "
                f"it goes from {self.size.low:g} to {self.size.high:g}."
            )

    @property
    def mean_area(self) -> float:
        """The mean area of a leaf in the plane."""
        unit = shapely.Polygon(self.vertices).area if len(self.vertices) else math.pi
        return unit * self.size.moment(2)

    def mean_measure(self, dimension: int) -> float:
        """The mean area of a leaf if `dimension` is 2, and the mean volume of a ball if it is 3.

        :meta private:
        """
        return self.mean_area if dimension == 2 else 4 / 3 * math.pi * self.size.moment(3)

    def check(self, window: Window) -> None:
        """Raise `InputError` if such leaves cannot fall.

        Args:
            window: Where they would fall.
        """
        if len(self.vertices):
            require_planar(window, "A polygon leaf")
        if window.dimension not in (2, 3):
            raise InputError(f"A field of leaves needs 2 or 3 dimensions, not {window.dimension}.")
        room = window.extent.min() / window.extent.max() / 2
        if window.periodic and self.size.high > room:
            raise InputError(
                f"A leaf of size {self.size.high:g} would wrap around this torus onto itself: "
                f"size must be at most {room:.3g}."
            )

    @checked
    def lay(
        self,
        image: ArrayLike,
        *,
        colour: Number,
        alpha: Annotated[Number, Field(gt=0, le=1)],
        centre: tuple[float, float] = (0.5, 0.5),
        angle: float = 0.0,
    ) -> Array:
        """Lay one leaf of the largest size on an image.

        Args:
            image: Indexed `[y, x]`.
            colour: The leaf's.
            alpha: Its opacity.
            centre: (x, y), in fractions of the image's longer side.
            angle: In degrees.

        Returns:
            A copy, with α·colour + (1 − α)·image under the leaf.

        >>> Disc(0.2).lay(np.zeros((3, 3)), colour=1, alpha=0.5)[1]
        array([0. , 0.5, 0. ])
        """
        from ppgd.fields._paint import paint_under

        below = np.asarray(image, dtype=float)
        if below.ndim != 2:
            raise InputError(f"The image must have two axes; its shape is {below.shape}.")
        place = max(below.shape) * np.array([*centre, self.size.high])
        leaf = np.array([[*place, math.radians(angle), colour, alpha]])
        top, light = np.zeros(below.shape), np.ones(below.shape)
        paint_under(top, light, leaf, self.vertices, False, 0.0)
        return top + light * below


class Disc(Grain):
    """A disc, or a ball in space.

    Args:
        size: The radius, as a fraction of the window's longest side: a number, a pair `[low, high]` or
            a law.
    """

    def __init__(self, size: LawLike) -> None:
        super().__init__(np.empty((0, 2)), size, 0)


class Polygon(Grain):
    """A polygon, centred on its centroid. It exists only in the plane.

    Args:
        vertices: A count, for a regular polygon; or those of any simple one, as `[[x, y], ...]`.
        size: The distance from the centroid to the furthest vertex, given as a disc's radius is.
        angle: How far it is turned, in degrees, given likewise.
    """

    def __init__(self, vertices: int | ArrayLike, size: LawLike, angle: LawLike = (0, 360)) -> None:
        super().__init__(_unit_outline(vertices), size, angle)


def _unit_outline(vertices: int | ArrayLike) -> Array:
    if not isinstance(vertices, list | tuple | np.ndarray):
        count = check("vertices", vertices, Annotated[Integer, Field(ge=3, le=_MAX_VERTICES)])
        turns = 2 * np.pi * (np.arange(count) + 0.5) / count
        return np.column_stack([np.sin(turns), -np.cos(turns)])
    try:
        ring = np.array(vertices, dtype=float)
    except (TypeError, ValueError):
        ring = np.empty(0)
    if ring.shape[1:] != (2,) or not 3 <= len(ring) <= _MAX_VERTICES or not np.isfinite(ring).all():
        raise InputError(f"vertices must be a count, or 3 to {_MAX_VERTICES:,} pairs [x, y] of numbers.")
    polygon = shapely.Polygon(ring)
    if not polygon.is_valid:
        raise InputError(f"The vertices do not make a simple polygon: {shapely.is_valid_reason(polygon)}.")
    ring -= shapely.get_coordinates(polygon.centroid)
    return np.ascontiguousarray(ring / np.linalg.norm(ring, axis=1).max())


def require_grain(grain: object) -> Grain:
    if not isinstance(grain, Grain):
        raise InputError(
            f"grain must be a Disc or a Polygon, not {grain!r}. Choose one with process/field/grain=NAME."
        )
    return grain
