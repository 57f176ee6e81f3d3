"""The WPH energy: the squared gap between a pattern's covariances and the observation's."""

from functools import partial

import numpy as np
from scipy import fft

from ppgd.core import Array
from ppgd.descriptors._contract import Evaluate, WorkspaceEnergy
from ppgd.descriptors._wph._kernel import Kernel, read_out
from ppgd.descriptors._wph._plan import Plan
from ppgd.geometry import Density

_LEAST_VARIANCE = 1e-8


class WPHEnergy(WorkspaceEnergy):
    """½ Σ importance · |K − K(observation)|², with the low-pass variance as the last entry of K.

    The importances are scaled so that an image with no structure has the energy ½.
    `weights` are each scale's averaging weights; `resampling` multiplies them in the observation alone.
    """

    def __init__(
        self,
        plan: Plan,
        density: Density,
        observed: Array,
        weights: Array,
        resampling: Array,
        *,
        compress: float | None,
        normalise: bool,
        threads: int,
    ) -> None:
        self.plan, self.density, self.compress = plan, density, compress
        self._matrix, self._threads = read_out(plan), threads
        self.mask = density.grid.mask.astype(np.float32)
        self.weights, resampled = _summing_to_one(weights), _summing_to_one(weights * resampling)
        self.level = float(np.average(self._tone(observed).ravel(), weights=self.mask.ravel() * resampling))

        kernel, spectrum = Kernel(plan, self._matrix, threads), self._spectrum(self._tone(observed))
        planes = kernel.transform(spectrum)
        self.means = _means(planes, resampled, plan)
        self.target = self._statistics(kernel, spectrum, resampled)[0]
        self.importance = self._importance(planes, resampled, normalise)

    def statistics(self, positions: Array) -> Array:
        """K of these positions: one complex entry for each of the plan's pairs, then the low-pass."""
        kernel, spectrum = Kernel(self.plan, self._matrix), self._spectrum(self._tone(positions))
        kernel.transform(spectrum)
        return self._statistics(kernel, spectrum, self.weights)[0]

    def for_sample(self, start: Array) -> Evaluate:
        return partial(self._evaluate, Kernel(self.plan, self._matrix, self._threads))

    def on_device(self, device: str) -> object:
        from ppgd.descriptors._wph._definition import TorchEnergy

        return TorchEnergy(self, device)

    def _evaluate(self, kernel: Kernel, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        tone = self._tone(positions)
        spectrum = self._spectrum(tone)
        kernel.transform(spectrum)
        statistics, smooth = self._statistics(kernel, spectrum, self.weights)
        gap = statistics - self.target
        pull = self.importance * gap
        on_smooth = np.float32(2 * pull[-1].real) * self.weights[-1].reshape(smooth.shape) * smooth
        on_spectrum = kernel.adjoint(pull[:-1]) + fft.fft2(on_smooth) * self.plan.low_pass
        on_tone = fft.ifft2(on_spectrum, overwrite_x=True).real * self.mask
        on_density = on_tone if self.compress is None else on_tone / (2 * tone)
        return 0.5 * float(np.vdot(gap, pull).real), self.density.adjoint(positions, on_density)

    def _tone(self, positions: Array) -> Array:
        density = self.density(positions)
        return density if self.compress is None else np.sqrt(density + np.float32(self.compress))

    def _spectrum(self, tone: Array) -> Array:
        return fft.fft2(self.mask * (tone - np.float32(self.level)))

    def _statistics(self, kernel: Kernel, spectrum: Array, weights: Array) -> tuple[Array, Array]:
        half = slice(spectrum.shape[1] // 2 + 1)
        smooth = fft.irfft2(spectrum[:, half] * self.plan.low_pass[:, half], spectrum.shape)
        variance = (weights[-1] * smooth.ravel() ** 2).sum(dtype=np.float64)
        return np.append(kernel.covariances(self.means, weights), variance), smooth

    def _importance(self, planes: Array, weights: Array, normalise: bool) -> Array:
        squares = np.abs(self.target) ** 2
        if not normalise:
            return np.full(len(squares), 1 / (squares.sum() + _LEAST_VARIANCE**2))
        variances = np.einsum("jhp,jp->j", planes[:, 0] ** 2, weights) / planes.shape[2] + _LEAST_VARIANCE
        by_scale = 1 / (variances[self.plan.pairs.scale] * variances[self.plan.pairs.scale2])
        by_scale = by_scale / max(by_scale @ squares[:-1], 1.0)
        return np.append(by_scale, 1 / (squares[-1] + _LEAST_VARIANCE**2)) / 2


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
