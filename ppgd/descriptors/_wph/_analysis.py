"""How the points in one window become phase harmonic covariances, on the CPU."""

import numpy as np
from scipy import fft

from ppgd.core import Array
from ppgd.descriptors._wph._kernel import Kernel, read_out
from ppgd.descriptors._wph._plan import Plan
from ppgd.geometry import Density


class Analysis:
    """A plan on one grid. The image is the tone, less its level, inside the window.

    `weights` are each scale's averaging weights, as `J × pixels`.
    """

    def __init__(
        self, plan: Plan, density: Density, weights: Array, compress: float | None, threads: int
    ) -> None:
        self.plan, self.density, self.compress = plan, density, compress
        self.mask, self.weights = density.grid.mask.astype(np.float32), _summing_to_one(weights)
        self._matrix, self._threads = read_out(plan), threads

    def kernel(self) -> Kernel:
        return Kernel(self.plan, self._matrix, self._threads)

    def measure(self, positions: Array, resampling: Array) -> dict[str, Array]:
        """An observation's averages, each pixel counting `resampling` times."""
        kernel, tone, weights = (
            self.kernel(),
            self.tone(positions),
            _summing_to_one(self.weights * resampling),
        )
        level = np.average(tone.ravel(), weights=self.mask.ravel() * resampling)
        spectrum = self.spectrum(tone, level)
        planes = kernel.transform(spectrum)
        means = _means(planes, weights, self.plan)
        return {
            "level": level,
            "means": means,
            "covariances": self.covariances(kernel, spectrum, means, weights)[0],
            "variances": np.einsum("jhp,jp->j", planes[:, 0] ** 2, weights) / planes.shape[2],
        }

    def tone(self, positions: Array) -> Array:
        density = self.density(positions)
        return density if self.compress is None else np.sqrt(density + np.float32(self.compress))

    def spectrum(self, tone: Array, level: float) -> Array:
        return fft.fftn(self.mask * (tone - np.float32(level)))

    def covariances(
        self, kernel: Kernel, spectrum: Array, means: Array, weights: Array
    ) -> tuple[Array, Array]:
        """After `kernel.transform`: the plan's entries, then the low-pass variance; and that image."""
        half = slice(spectrum.shape[-1] // 2 + 1)
        smooth = fft.irfftn(spectrum[..., half] * self.plan.low_pass[..., half], spectrum.shape)
        variance = (weights[-1] * smooth.ravel() ** 2).sum(dtype=np.float64)
        return np.append(kernel.covariances(means, weights), variance), smooth


def _summing_to_one(weights: Array) -> Array:
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _means(planes: Array, weights: Array, plan: Plan) -> Array:
    means = np.zeros((plan.J, len(plan.harmonics), 2, plan.L // 2), np.float32)
    for j, (modulus, real, imaginary) in enumerate(planes):
        means[j, 0, 0] = modulus @ weights[j]
        power = real + 1j * imaginary
        for place in range(1, len(plan.harmonics)):
            means[j, place] = power.real @ weights[j], power.imag @ weights[j]
            power = power * power / modulus
    return means
