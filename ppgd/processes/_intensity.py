"""From any kind of intensity to Poisson points: the step that every micro-structure starts with."""

import functools
import math
from abc import abstractmethod
from numbers import Real
from pathlib import Path

import numpy as np
import shapely

from ppgd.core import Array, InputError, NonNegative, Window, check
from ppgd.fields import Field, as_field, pixel_centres
from ppgd.processes._process import (
    Process,
    Realization,
    observe,
    padded_area,
    require_count,
    require_dimension,
)

_PROBES_A_SIDE = 512


class DrivenProcess(Process):
    """A micro-structure built on a Poisson process.

    `intensity` is a number, a function, an array or a field, in points per unit area. Or it is a number,
    and `field` says where the points go: each draw of it is scaled to that mean over the window.
    """

    def __init__(self, intensity: object, field: object = None) -> None:
        if field is None and not isinstance(intensity, Real | None):
            intensity, field = None, intensity
        self.field: Field | None = None if field is None else as_field(field)
        self.intensity: float | None = None
        if field is None or intensity is not None:
            self.intensity = check("intensity", intensity, NonNegative)

    @property
    def _reach(self) -> float:
        """How far outside the window a Poisson point can still act on the pattern."""
        return 0.0

    @property
    def _points_per_germ(self) -> float:
        return 1.0

    @abstractmethod
    def _build(self, germs: Array, window: Window, rng: np.random.Generator) -> Array:
        """The pattern's positions, from Poisson points in random order."""

    def check(self, window: Window) -> None:
        self._check_settings(window)
        if self.field is not None and not self.field.is_random:
            values = self.field.sample(window, np.random.default_rng(0))
            rates = _rates(self.field.to_intensity(values), window, self.intensity)
            self._require_room(rates.mean() * padded_area(window, 0))

    def inputs(self) -> list[Path]:
        return [] if self.field is None else self.field.inputs()

    def realize(self, window: Window, rng: np.random.Generator) -> Realization:
        self._check_settings(window)
        if self.field is None:
            fields, rates = {}, np.full((1,) * window.dimension, self.intensity)
        else:
            values = self.field.sample(window, rng)
            rates = _rates(self.field.to_intensity(values), window, self.intensity)
            fields = {"intensity": rates, "field": values}
        return Realization(observe(self._build(self._germs(rates, window, rng), window, rng), window), fields)

    def _check_settings(self, window: Window) -> None:
        require_dimension(window)
        if self.intensity:
            self._require_room(self.intensity * padded_area(window, self._reach))
        if self.field is not None:
            self.field.check(window)

    def _require_room(self, points: float) -> None:
        require_count(max(points, points / self._points_per_germ))

    def _germs(self, rates: Array, window: Window, rng: np.random.Generator) -> Array:
        """Poisson points in the bounding box and its margin, which the outermost pixels stretch over."""
        if not rates.any():
            return np.empty((0, window.dimension))
        margin = 0.0 if window.periodic else self._reach
        edges = [
            np.r_[low - margin, np.linspace(low, high, count + 1)[1:-1], high + margin]
            for (low, high), count in zip(window.bounds[::-1], rates.shape, strict=True)
        ]
        mass = np.cumsum(rates * functools.reduce(np.multiply.outer, map(np.diff, edges)))
        self._require_room(mass[-1])
        count = rng.poisson(mass[-1] / self._points_per_germ)
        pixels = np.unravel_index(np.searchsorted(mass, mass[-1] * rng.random(count), "right"), rates.shape)
        axes = [rng.uniform(edge[index], edge[index + 1]) for edge, index in zip(edges, pixels, strict=True)]
        return np.column_stack(axes[::-1])


def _rates(values: Array, window: Window, mean: float | None) -> Array:
    """The intensity in each pixel. Values outside a polygon may be missing or negative: they count as 0."""
    share = _share_inside(window, values.shape)
    unusable = ~(np.isfinite(values) & (values >= 0))
    if (wrong := unusable & (share > 0.5 * share.max())).any():
        first = tuple(np.argwhere(wrong)[0])
        place = ", ".join(f"{axis[first]:.6g}" for axis in pixel_centres(window, values.shape))
        raise InputError(
            f"An intensity cannot be negative, missing or infinite, and this one is {values[first]:.6g} "
            f"at ({place}); {wrong.sum():,} of its {wrong.size:,} pixels are like that."
        )
    rates = np.where(unusable, 0.0, values).astype(float)
    if mean is None:
        return rates
    if not (rates * share).any():
        raise InputError(f"The field is 0 all over the window, so it cannot be scaled to a mean of {mean:g}.")
    rates /= rates.max()
    return rates * (mean / np.average(rates, weights=share))


def _share_inside(window: Window, shape: tuple[int, ...]) -> Array:
    """The share of each pixel that lies in the window."""
    if window.is_box:
        return np.ones(shape)
    rows, columns = (math.ceil(_PROBES_A_SIDE / side) for side in shape)
    shapely.prepare(window.shape)
    inside = shapely.intersects_xy(
        window.shape, *pixel_centres(window, (shape[0] * rows, shape[1] * columns))
    )
    share = inside.reshape(shape[0], rows, shape[1], columns).mean(axis=(1, 3))
    return share if share.any() else np.ones(shape)
