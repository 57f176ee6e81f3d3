import math
from typing import Annotated

import numpy as np
import pydantic
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from ppgd.core import Array, InputError, Integer, Number, Positive, PositiveCount, Window, check, checked
from ppgd.fields._cascade_kernels import Kernel, as_kernel, evaluate, levels, overlaps
from ppgd.fields._cascade_laws import CascadeLaw
from ppgd.fields._field import Field, canvas_shape, crop

# Scales are cut into this many slices of equal ratio, whatever the resolution: the time grows as n log n.
_SLICES = 40
_MAX_DENSITY = 1e6
# A mass below this zeroes the field anyway, and larger ones would drown the rest in the FFT's rounding.
_LOWEST_MASS = -1e8


class Cascade(Field):
    """An infinitely divisible cascade (Chainais, 2005): a positive multifractal field of mean 1.

    It is exp ∫ f((x − x′)/r) dM(x′, r) over its mean, where the random measure M has the control measure
    density·dx·dr/r^(d+1). The window sets the dimension d.

    Args:
        law: That of M.
        resolution: The number of pixels along the window's longest side.
        largest: The largest scale r, as a fraction of the window's longest side.
        smallest: The smallest; one pixel if None.
        kernel: f: "cone", "square", "bump", "ellipse", or a function of the coordinates on [−½, ½].
        density: 1, unless this or `tau2` is given.
        tau2: A value of τ(2), reached by setting the density.

    >>> from ppgd.fields import Normal
    >>> round(float(Cascade(Normal(0.64 / math.pi), resolution=64, largest=0.5).tau(2)), 6)
    -0.16
    """

    @checked
    def __init__(
        self,
        law: CascadeLaw,
        *,
        resolution: Annotated[Integer, pydantic.Field(ge=2)],
        largest: float,
        smallest: Number | None = None,
        kernel: str | Kernel = "cone",
        density: Positive | None = None,
        tau2: Number | None = None,
    ) -> None:
        if not isinstance(law, CascadeLaw):
            raise InputError(
                f"law must be a cascade law, not {law!r}. Choose one with process/field/law=NAME."
            )
        self.law, self.kernel = law, as_kernel(kernel)
        self.resolution = resolution
        self.smallest = 1 / resolution if smallest is None else smallest
        if self.smallest * resolution < 1 - 1e-9:
            raise InputError(f"smallest must be at least one pixel, 1/{resolution}, not {smallest}.")
        self.largest = check("largest", largest, Annotated[Number, pydantic.Field(gt=self.smallest, le=1)])
        if density is not None and tau2 is not None:
            raise InputError("Give density or tau2, not both: tau2 sets the density.")
        self._density = 1.0 if density is None else density
        self._tau2 = tau2
        if self._tau2 is not None and self._tau2 >= 0:
            raise InputError(f"tau2 must be negative, as it is in every cascade, not {tau2}.")

    def tau(self, q: ArrayLike, dimension: int = 2) -> Array:
        """The exponents in E[(mean over a box of side r)^q] ∝ r^τ(q); −∞ where that moment is infinite.

        τ(q) = density × ∫ ρ(q f) − q ρ(f): for the cone in the plane, density × π/4 × (ρ(q) − q ρ(1)).

        Args:
            q: The orders.
            dimension: That of the window.

        Returns:
            One exponent for each order.
        """
        return self.density(dimension) * self._tau_at_unit_density(q, dimension)

    def density(self, dimension: int = 2) -> float:
        """The factor of the control measure.

        Args:
            dimension: 2 or 3.

        Returns:
            The factor as given, or as `tau2` requires in this dimension.
        """
        if self._tau2 is None:
            return self._density
        unit = float(self._tau_at_unit_density(2, dimension))
        if not -math.inf < unit < 0:
            reason = "is not random" if unit == 0 else "has no finite second moment"
            raise InputError(f"No density gives tau2 = {self._tau2:g}: with this law the cascade {reason}.")
        return self._tau2 / unit

    def log_covariance(self, lags: ArrayLike) -> Array:
        """The covariance of the field's logarithm, which falls as −log |lag| between the cascade's scales.

        Args:
            lags: Vectors (x, y...) along the last axis, in fractions of the window's longest side.

        Returns:
            One value for each vector: infinite or NaN if the logarithm has no finite variance.

        >>> from ppgd.fields import Normal
        >>> field = Cascade(Normal(1), resolution=64, largest=0.5, kernel="square")
        >>> field.log_covariance([0, 0]).round(2)  # log 32
        np.float64(3.47)
        """
        vectors = np.asarray(lags, dtype=float)
        table = overlaps(self.kernel, vectors.shape[-1])
        centre, places = len(table) // 2, vectors.reshape(-1, vectors.shape[-1]).T[::-1]
        depth = math.log(self.largest / self.smallest) / _SLICES
        scales = self.smallest * np.exp(depth * (np.arange(_SLICES) + 0.5))
        shared = sum(
            ndimage.map_coordinates(table, centre * (1 + places / scale), order=1) for scale in scales
        )
        # A set of control measure 1 has the variance −ρ″(0).
        variance = -self.law.rho([-1e-3, 1e-3]).sum() / 1e-6
        return np.reshape(self.density(len(places)) * depth * variance * shared, vectors.shape[:-1])

    def check(self, window: Window) -> None:
        self._canvas(window)
        if not np.isfinite(self.law.rho(levels(self.kernel, window.dimension)[0])).all():
            raise InputError("With this law and this kernel, the cascade has no finite mean.")
        check(
            "The cascade's density",
            self.density(window.dimension),
            Annotated[Number, pydantic.Field(le=_MAX_DENSITY)],
        )

    def sample(self, window: Window, rng: np.random.Generator) -> Array:
        self.check(window)
        shape = self._canvas(window)
        heights, volumes = levels(self.kernel, window.dimension)
        depth = math.log(self.largest / self.smallest) / _SLICES
        cone_measure = self.density(window.dimension) * depth * (np.abs(heights) @ volumes)
        spectrum, log_mean = 0, 0.0
        for scale in self.resolution * self.smallest * np.exp(depth * (np.arange(_SLICES) + 0.5)):
            footprint = self._footprint(shape, scale)
            if not len(weights := footprint[footprint != 0]):
                continue
            # Sharing the slice's exact measure among the pixels keeps the moments right on a small footprint.
            measure = cone_measure / np.abs(weights).sum()
            masses = np.maximum(self.law.sample(measure, shape, rng), _LOWEST_MASS)
            spectrum += fft.rfftn(masses) * fft.rfftn(footprint)
            log_mean -= measure * self.law.rho(weights).sum()
        if np.ndim(spectrum) == 0 or not math.isfinite(log_mean):
            raise InputError("On this grid the kernel is 0 everywhere, or the cascade has no finite mean.")
        return np.exp(crop(fft.irfftn(spectrum, shape), window, self.resolution) - log_mean)

    def _canvas(self, window: Window) -> tuple[int, ...]:
        return canvas_shape(window, self.resolution, self.largest * self.resolution)

    def _footprint(self, shape: tuple[int, ...], scale: float) -> Array:
        """The kernel at a scale in pixels, around the origin of the periodic grid."""
        half = math.ceil(scale / 2) - 1
        offsets = [np.arange(-min(half, side // 2), min(half, (side - 1) // 2) + 1) for side in shape]
        footprint = np.zeros(shape)
        footprint[np.ix_(*offsets)] = evaluate(self.kernel, [axis / scale for axis in offsets])
        return footprint

    @checked
    def _tau_at_unit_density(self, q: ArrayLike, dimension: PositiveCount) -> Array:
        heights, volumes = levels(self.kernel, dimension)
        order = np.asarray(q, dtype=float)[..., None]
        return (self.law.rho(order * heights) - order * self.law.rho(heights)) @ volumes
