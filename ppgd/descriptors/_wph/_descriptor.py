"""The settings of the WPH descriptor, and how they meet an observation."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.fft import next_fast_len

from ppgd.core import (
    Array,
    Count,
    InputError,
    Integer,
    Number,
    Positive,
    PositiveCount,
    checked,
    length_text,
    require_memory,
)
from ppgd.descriptors._contract import Context, Descriptor
from ppgd.descriptors._statistics import Averages
from ppgd.descriptors._wph._energy import Analysis, WPHEnergy
from ppgd.descriptors._wph._plan import Plan
from ppgd.geometry import Canvas, Density, Grid, Replicate, Survey

_OCTAVES_LEFT = {"auto": 3, "wide": 2, "full": 1}
_WAVELENGTH = 1 / 0.425
"""The finest wavelet's, in pixels."""


class WPH(Descriptor):
    """Wavelet phase harmonic covariances (eq 19).

    Args:
        N: pixels across a square, or a cube, as large as the observation's window; or "auto".
        J: the number of scales; or "auto", "wide" or "full", for log₂N less 3, 2 or 1.
        L: angles on the full circle; even. In space there are always 12 directions.
        delta_j: the widest gap between the two scales of a covariance.
        angle_limit: the most angle steps between two fields; None takes the paper's set.
        normalise: divide each scale's fields by the observation's deviation at that scale.
        compress: c, to analyse √(density + c), which evens out dense and sparse parts.
        border: without periodicity, average away from the border ("shrink") or over the whole window
            ("mask").
        auto_pixel: with `N="auto"`, the side of a pixel in mean spacings.
        most_3d: in space, a number given for N is cut down to this.
    """

    matched = ("spectrum", "K", "L", "pcf")
    gridded = True

    @checked
    def __init__(
        self,
        N: Annotated[Integer, Field(ge=8, le=8192)] | Literal["auto"],
        J: PositiveCount | Literal["auto", "wide", "full"],
        L: Annotated[Integer, Field(ge=2, le=64)],
        delta_j: Count,
        angle_limit: Count | None = None,
        normalise: Literal[True, False] = False,
        compress: Positive | None = None,
        border: Literal["shrink", "mask"] = "shrink",
        auto_pixel: Annotated[Number, Field(ge=0.1, le=10)] = 0.7,
        most_3d: Annotated[Integer, Field(ge=8, le=1024)] = 32,
    ) -> None:
        if L % 2:
            raise InputError(f"L must be even, as it counts angles on the full circle, not {L}.")
        self.N, self.J = None if N == "auto" else N, J
        self.L, self.delta_j, self.angle_limit = L, delta_j, angle_limit
        self.normalise, self.compress, self.border = normalise, compress, border
        self.auto_pixel, self.most_3d = auto_pixel, most_3d
        if self.N is not None:
            self._scales(self.N, 2)

    def finest_pixel(self, survey: Survey) -> float:
        side = survey.spacing * survey.n ** (1 / survey.window.dimension)
        return side / self._resolution(survey)[0] / survey.spacing

    def check(self, survey: Survey, canvas: Canvas) -> None:
        J, half = self._resolution(survey)[1], self.L // 2 if canvas.dimension == 2 else 6
        shape = self._grid(canvas, self.finest_pixel(survey), J).shape
        # Filters, fields, planes and their gradients, then the coarser stages and the fit's temporaries.
        pixels = " × ".join(f"{size:,}" for size in shape[::-1])
        require_memory(
            math.prod(shape) * J * half * 36 * 1.8,
            f"WPH on {pixels} pixels",
            "Lower descriptor.N or descriptor.L",
        )

    def describe(self, survey: Survey) -> str:
        (N, J), window = self._resolution(survey), survey.window
        pixel = self.finest_pixel(survey) * survey.spacing
        finest, coarsest = (length_text(2**j * pixel * _WAVELENGTH, window) for j in (0, J - 1))
        size = f"{N} (descriptor.most_3d)" if self.N and self.N > N else N
        return (
            f"WPH at N={size}, J={J}, L={self.L if window.dimension == 2 else 12}: "
            f"pixels of {length_text(pixel, window)}, wavelengths from {finest} to {coarsest}"
        )

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Averages | None:
        scales = self._resolution(survey)[1] - context.level
        # The paper's schedule starts at a blur of 2^(J−2) pixels: more would erase the coarsest wavelet.
        if scales < 1 or context.blur > max(2.0 ** (scales - 2), 1.0 if context.level == 0 else 0.8):
            return None
        choices = {
            "pixel": self.finest_pixel(survey) * 2**context.level,
            "scales": scales,
            "points": survey.n,
        }
        analysis = self._analysis(replicate.canvas, choices["pixel"], scales, context)
        values = analysis.measure(
            replicate.pattern.positions, replicate.weight_at(analysis.density.grid.centres())
        )
        return Averages(values, replicate.canvas.window.area, choices)

    def energy(self, statistics: Averages, canvas: Canvas, context: Context) -> WPHEnergy:
        pixel, scales = statistics.choices["pixel"], statistics.choices["scales"]
        # Each halving of the window's side leaves no room for one more of the coarsest scales.
        halvings = (
            math.log2(statistics.choices["points"] / (canvas.window.area * canvas.intensity))
            / canvas.dimension
        )
        usable = max(scales - max(math.floor(halvings), 0), 1)
        return WPHEnergy(
            self._analysis(canvas, pixel, scales, context), statistics.values, self.normalise, usable
        )

    def _resolution(self, survey: Survey) -> tuple[int, int]:
        """N and J, as given or as chosen from the data."""
        dimension = survey.window.dimension
        if self.N is None:
            wanted = round(survey.n ** (1 / dimension) / self.auto_pixel)
            N = next_fast_len(max(wanted, 32 if dimension == 2 else 16), real=True)
        else:
            N = self.N if dimension == 2 else min(self.N, self.most_3d)
        return N, self._scales(N, dimension)

    def _scales(self, N: int, dimension: int) -> int:
        octaves = round(math.log2(N)) if self.N is None else int(math.log2(N))
        if isinstance(self.J, str):
            # A cube of N pixels a side holds far more coarse wavelets than a square does.
            return max(octaves - max(_OCTAVES_LEFT[self.J] + 2 - dimension, 1), 1)
        if octaves <= self.J:
            raise InputError(
                f"descriptor.J={self.J} is too large for N={N}: J must be at most log2(N) − 1, "
                f"so from 1 to {octaves - 1}."
            )
        return self.J

    def _grid(self, canvas: Canvas, pixel: float, J: int) -> Grid:
        return Grid(canvas.window, pixel * canvas.spacing, padding=max(5, 2**J))

    def _analysis(self, canvas: Canvas, pixel: float, J: int, context: Context) -> Analysis:
        grid = self._grid(canvas, pixel, J)
        # A torus takes whole pixels. Wavelets and blur keep their size, so that any two windows agree.
        stretch = np.round(pixel * canvas.spacing / grid.pixel, 9)
        plan = Plan.make(grid.shape, J, self.L, self.delta_j, self.angle_limit, tuple(stretch))
        density = Density(grid, context.blur * float(stretch.mean()), canvas.intensity)
        return Analysis(plan, density, self._averaging_weights(grid, J), self.compress, context.threads)

    def _averaging_weights(self, grid: Grid, J: int) -> Array:
        mask = grid.mask.ravel()
        if grid.window.periodic or self.border == "mask":
            return np.tile(mask, (J, 1))
        # Section 4.2.2: scale j is averaged 2^j pixels away from the border, as far as the window allows.
        depth = grid.depth().ravel() + 1
        return mask * (depth >= np.minimum(2.0 ** np.arange(J), np.floor(depth.max() / 2))[:, None])
