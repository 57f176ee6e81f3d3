"""Decaying turbulence: a pseudo-spectral solution of ∂ω/∂t + u·∇ω = ν Δω in a periodic box."""

from typing import Annotated

import numpy as np
import pydantic
from scipy import fft, ndimage

from ppgd.core import (
    Array,
    InputError,
    Integer,
    NonNegative,
    Number,
    Positive,
    RunError,
    Window,
    check,
    checked,
    require_planar,
)
from ppgd.fields._cache import cached
from ppgd.fields._field import Field, grid_shape

# Raise it whenever the same settings would give another flow, so that older cached ones are not used.
_SOLVER_VERSION = 2
_MIN_PIXELS_A_SIDE = 8
MAX_STEPS = 100_000
# The truncated equations never raise the enstrophy, and a stable step errs by far less than this.
_ENSTROPHY_SLACK = 1.01
# Velocities exist only for a band of rows at a time, which stays in the processor's cache.
_BAND_PIXELS = 2**15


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


@checked
def evolve_vorticity(
    vorticity: Array,
    *,
    side: Positive,
    viscosity: NonNegative,
    duration: NonNegative,
    cfl: Positive = 1.0,
    time_step: Positive | None = None,
) -> Array:
    """Let a periodic two-dimensional flow decay.

    Time stepping is fourth-order Runge–Kutta with an integrating factor, dealiased by the 2/3 rule, in the
    array's precision. The mean is removed.

    Args:
        vorticity: At the start, indexed `[y, x]`, on square pixels.
        side: The length of the box's longer side.
        viscosity: The kinematic viscosity.
        duration: How long it flows.
        cfl: The time step times the largest |u| + |v|, in pixels.
        time_step: A fixed step, in place of that.

    Returns:
        The vorticity at the end.

    Raises:
        RunError: If the flow is unstable.
    """
    remaining = duration
    if vorticity.ndim != 2 or not np.isfinite(vorticity).all():
        raise InputError("The vorticity must be a two-dimensional array of finite numbers.")
    pixel = side / max(vorticity.shape)
    box = _Box(vorticity.shape, pixel, np.result_type(vorticity, np.float32))
    modes = box.keep * box.transform(vorticity)
    lowest = box.enstrophy(modes)
    with np.errstate(all="ignore"):
        while remaining > 1e-12 * duration:
            tendency, speed = box.advect(modes, measure_speed=True)
            step = min(time_step or (cfl * pixel / speed if speed else remaining), remaining)
            if not remaining <= MAX_STEPS * step:
                raise InputError(
                    f"The flow would take over {MAX_STEPS:,} time steps of {step:.3g}, which is the limit. "
                    "Shorten its duration, or lengthen the step."
                )
            modes = _step(box, modes, tendency, viscosity, step)
            remaining -= step
            enstrophy = box.enstrophy(modes)
            if not enstrophy <= _ENSTROPHY_SLACK * lowest + np.finfo(np.float32).tiny:
                raise RunError(
                    f"The flow became unstable at time {duration - remaining:.3g}: its enstrophy grew. "
                    f"Lower {'time_step' if time_step else 'cfl'}; a CFL number of 1 is stable, "
                    f"and this step's was {step * speed / pixel:.3g}."
                )
            lowest = min(lowest, enstrophy)
    return box.invert(modes)


class _Box:
    """The Fourier modes that the 2/3 rule keeps. Columns of higher x-frequency are never stored."""

    def __init__(self, shape: tuple[int, ...], pixel: float, real: np.dtype) -> None:
        rows, self.columns = shape
        my = np.rint(fft.fftfreq(rows) * rows)[:, None]
        mx = np.arange((self.columns + 2) // 3)[None, :]
        kx, ky = 2 * np.pi * mx / (self.columns * pixel), 2 * np.pi * my / (rows * pixel)
        k2 = kx**2 + ky**2
        self.keep = (3 * np.abs(my) < rows) & (k2 > 0)
        self.k2 = k2.astype(real)
        self._to_velocity = 1j * (np.stack(np.broadcast_arrays(ky, -kx)) / np.where(k2, k2, 1)).astype(real)
        self._from_products = (self.keep * np.stack([kx**2 - ky**2, kx * ky])).astype(real)
        self._multiplicity = np.where(mx, 2.0, 1.0)
        self._work = np.empty_like(self._to_velocity)
        self._band = np.zeros(
            (2, max(_BAND_PIXELS // self.columns, 16), self.columns // 2 + 1), self._work.dtype
        )

    def transform(self, values: Array) -> Array:
        return fft.fft(fft.rfft(values)[..., : self.k2.shape[1]], axis=-2)

    def invert(self, modes: Array) -> Array:
        return fft.irfft(fft.ifft(modes, axis=-2), self.columns)

    def advect(self, modes: Array, measure_speed: bool = False) -> tuple[Array, float]:
        """The modes of −u·∇ω, and the largest |u| + |v| if it is asked for.

        Basdevant's form, u·∇ω = (∂x² − ∂y²)(uv) + ∂x∂y(v² − u²), needs four transforms in place of five.
        """
        work = fft.ifft(np.multiply(self._to_velocity, modes, out=self._work), axis=1, overwrite_x=True)
        rows, kept = modes.shape
        speed, height = 0.0, self._band.shape[1]
        for start in range(0, rows, height):
            part = work[:, start : start + height]
            band = self._band[:, : part.shape[1]]
            band[..., :kept] = part
            u, v = velocity = fft.irfft(band, self.columns)
            if measure_speed:
                speed = max(speed, float((np.abs(u) + np.abs(v)).max()))
            velocity[0], velocity[1] = u * v, (v - u) * (v + u)
            part[:] = fft.rfft(velocity)[..., :kept]
        work = fft.fft(work, axis=1, overwrite_x=True)
        work *= self._from_products
        return work[0] + work[1], speed

    def enstrophy(self, modes: Array) -> float:
        return float((self._multiplicity * np.abs(modes) ** 2).sum())


def _step(box: _Box, modes: Array, first: Array, viscosity: float, step: float) -> Array:
    half = np.exp(-viscosity * step / 2 * box.k2)
    decayed = half * modes
    second = box.advect(decayed + step / 2 * half * first)[0]
    third = box.advect(decayed + step / 2 * second)[0]
    fourth = box.advect(half * (decayed + step * third))[0]
    return half * (decayed + step / 6 * (half * first + 2 * (second + third))) + step / 6 * fourth
