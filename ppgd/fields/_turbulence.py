from typing import Annotated

import numpy as np
import pydantic
from scipy import ndimage

from ppgd.core import (
    Array,
    InputError,
    Integer,
    NonNegative,
    Number,
    Positive,
    Window,
    check,
    checked,
    require_planar,
)
from ppgd.fields._cache import cached
from ppgd.fields._field import Field, grid_shape
from ppgd.fields._navier_stokes import evolve_vorticity

# Raise it whenever the same settings would give another flow, so that older cached ones are not used.
_SOLVER_VERSION = 2
_MIN_PIXELS_A_SIDE = 8


class Turbulence(Field):
    """The vorticity of a decaying periodic Navier–Stokes flow. As an intensity, its positive part.

    It exists only in the plane. Draws are cached on disk, by these settings and the seed.

    Args:
        resolution: The number of pixels along the window's longest side.
        side: The length of that side, in the flow's units.
        viscosity: In the flow's units.
        duration: How long it flows.
        amplitude: The deviation of the white noise that it starts from.
        blur: That noise's blur, in pixels.
        cfl: The time step times the largest |u| + |v|, in pixels.
    """

    @checked
    def __init__(
        self,
        *,
        resolution: Annotated[Integer, pydantic.Field(ge=_MIN_PIXELS_A_SIDE, le=2048)],
        side: Positive,
        viscosity: NonNegative,
        duration: NonNegative,
        amplitude: Annotated[Number, pydantic.Field(gt=0, le=1e6)],
        blur: float,
        cfl: Positive,
    ) -> None:
        self.resolution = resolution
        self.amplitude = amplitude
        self.blur = check("blur", blur, Annotated[Number, pydantic.Field(ge=0, le=resolution)])
        self._flow = {
            "side": side,
            "viscosity": viscosity,
            "duration": duration,
            "cfl": cfl,
        }

    def check(self, window: Window) -> None:
        require_planar(window, "The turbulent flow")
        if (narrowest := min(grid_shape(window, self.resolution))) < _MIN_PIXELS_A_SIDE:
            raise InputError(
                f"The window is {narrowest} of the flow's pixels wide, and a flow needs "
                f"{_MIN_PIXELS_A_SIDE}. Raise the field's resolution."
            )

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        self.check(window)
        shape, seed = grid_shape(window, self.resolution), int(rng.integers(2**63))
        key = {"start": [shape, seed, self.amplitude, self.blur], "solver": _SOLVER_VERSION, **self._flow}
        return cached("flows", key, lambda: self._solve(shape, seed))

    def to_intensity(self, values: Array) -> Array:
        return np.maximum(values, 0)

    def _solve(self, shape: tuple[int, ...], seed: int) -> Array:
        noise = np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)
        start = self.amplitude * ndimage.gaussian_filter(noise, self.blur, mode="wrap")
        return evolve_vorticity(start, **self._flow)
