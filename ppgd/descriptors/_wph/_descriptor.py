"""The settings of the WPH descriptor, and how they meet an observation."""

import math

import numpy as np

from ppgd.core import (
    Array,
    InputError,
    PointPattern,
    length_text,
    require_choice,
    require_integer,
    require_memory,
    require_number,
)
from ppgd.descriptors._contract import Context
from ppgd.descriptors._wph._energy import WPHEnergy
from ppgd.descriptors._wph._plan import Plan
from ppgd.geometry import Density, Grid

_OCTAVES_LEFT = {"auto": 3, "full": 1}
_AUTO_PIXEL = 0.7
"""With `N: auto`, a pixel is about this many mean spacings."""


class WPH:
    """Wavelet phase harmonic covariances (eq 19). `conf/descriptor/wph.yaml` explains each setting."""

    matched = ("spectrum", "K", "L", "pcf")

    def __init__(
        self,
        N: int | str,
        J: int | str,
        L: int,
        delta_j: int,
        angle_limit: int | None = None,
        normalise: bool = False,
        compress: float | None = None,
        border: str = "shrink",
    ) -> None:
        for name, value, words in (("N", N, ["auto"]), ("J", J, list(_OCTAVES_LEFT))):
            if isinstance(value, str):
                require_choice(f"descriptor.{name}, if not a whole number,", value, words)
        self.N = None if N == "auto" else require_integer("descriptor.N", N, at_least=8, at_most=8192)
        self.J = J if J in tuple(_OCTAVES_LEFT) else require_integer("descriptor.J", J, at_least=1)
        self.L = require_integer("descriptor.L", L, at_least=2, at_most=64)
        if self.L % 2:
            raise InputError(f"descriptor.L counts angles on the full circle, so it must be even, not {L}.")
        self.delta_j = require_integer("descriptor.delta_j", delta_j, at_least=0)
        if angle_limit is not None:
            require_integer("descriptor.angle_limit", angle_limit, at_least=0)
        if compress is not None:
            require_number("descriptor.compress", compress, above=0)
        require_choice("descriptor.normalise", normalise, (True, False))
        require_choice("descriptor.border", border, ("shrink", "mask"))
        self.angle_limit, self.normalise = angle_limit, normalise
        self.compress, self.border = compress, border
        if self.N is not None:
            self._scales(self.N)

    def resolution(self, observation: PointPattern) -> tuple[int, int]:
        """N and J of the finest grid."""
        N = self.N or max(32, 2 ** round(math.log2(math.sqrt(max(observation.n, 1)) / _AUTO_PIXEL)))
        return N, self._scales(N)

    def pixel(self, observation: PointPattern) -> float:
        return math.sqrt(observation.window.area) / self.resolution(observation)[0]

    def check(self, observation: PointPattern) -> None:
        N, J = self.resolution(observation)
        rows, columns = self._grid(observation, N, J).shape
        # Filters, fields, planes and their gradients, then the coarser stages and the fit's temporaries.
        needed = rows * columns * J * (self.L // 2) * 36 * 1.8
        require_memory(needed, f"WPH on {columns:,} × {rows:,} pixels", "Lower descriptor.N or descriptor.L")

    def describe(self, observation: PointPattern) -> str:
        N, J = self.resolution(observation)
        pixel = self.pixel(observation)
        finest, coarsest = (length_text(2**j * pixel / 0.425, observation.window) for j in (0, J - 1))
        return (
            f"WPH at N={N}, J={J}, L={self.L}: pixels of {length_text(pixel, observation.window)}, "
            f"wavelengths from {finest} to {coarsest}"
        )

    def fit(self, observation: PointPattern, context: Context) -> WPHEnergy | None:
        N, J = self.resolution(observation)
        scales = J - context.level
        # The paper's schedule starts at a blur of 2^(J−2) pixels: more would erase the coarsest wavelet.
        if scales < 1 or context.blur > max(2.0 ** (scales - 2), 1.0 if context.level == 0 else 0.8):
            return None
        grid = self._grid(observation, N / 2**context.level, scales)
        return WPHEnergy(
            Plan.make(grid.shape, scales, self.L, self.delta_j, self.angle_limit),
            Density(grid, context.blur, observation.intensity),
            observation.positions,
            self._averaging_weights(grid, scales),
            context.weight_at(grid.centres()),
            compress=self.compress,
            normalise=self.normalise,
            threads=context.threads,
        )

    def _scales(self, N: int) -> int:
        octaves = int(math.log2(N))
        if isinstance(self.J, str):
            return max(octaves - _OCTAVES_LEFT[self.J], 1)
        if octaves <= self.J:
            raise InputError(
                f"descriptor.J={self.J} is too large for N={N}: J must be at most log2(N) − 1, "
                f"so from 1 to {octaves - 1}."
            )
        return self.J

    def _grid(self, observation: PointPattern, N: float, J: int) -> Grid:
        return Grid(observation.window, math.sqrt(observation.window.area) / N, padding=max(5, 2**J))

    def _averaging_weights(self, grid: Grid, J: int) -> Array:
        if grid.window.periodic or self.border == "mask":
            return np.tile(grid.mask.ravel(), (J, 1))
        # Section 4.2.2: scale j is averaged 2^j pixels away from the border, as far as the window allows.
        depth = grid.depth() + 1
        margins = np.minimum(2.0 ** np.arange(J), np.floor(depth.max() / 2))
        return (grid.mask * (depth >= margins[:, None, None])).reshape(J, -1)
