"""The WPH energy: the squared gap between a pattern's covariances and the observation's.

`_definition` is equation 19 in torch, which GPUs run. `Analysis` gives the same through the CPU's kernel.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy import fft

from ppgd.core import Array
from ppgd.descriptors._contract import Definition, Energy, Evaluate
from ppgd.descriptors._wph._kernel import Kernel, read_out
from ppgd.descriptors._wph._pieces import phase_harmonic
from ppgd.descriptors._wph._plan import Plan
from ppgd.geometry import Batch, Density, library, like

_PARTS = 32
_LEAST_VARIANCE = 1e-8


class WPHEnergy(Energy):
    """½ Σ importance · |K − K(observation)|², with the low-pass variance as the last entry of K.

    The importances are scaled so that an image with no structure has the energy ½. Only the first
    `scales` count: a small window has no room for the others.
    """

    def __init__(
        self, analysis: "Analysis", observed: Mapping[str, Array], normalise: bool, scales: int
    ) -> None:
        self._analysis, self.plan = analysis, analysis.plan
        self._level, self._means = float(observed["level"]), observed["means"].astype(np.float32)
        self.target = observed["covariances"]
        pairs, squares = self.plan.pairs, np.abs(self.target) ** 2
        if normalise:
            variances = observed["variances"] + _LEAST_VARIANCE
            by_scale = 1 / (variances[pairs.scale] * variances[pairs.scale2])
            by_scale = by_scale / max(by_scale @ squares[:-1], 1.0)
            self.importance = np.append(by_scale, 1 / (squares[-1] + _LEAST_VARIANCE**2)) / 2
        else:
            self.importance = np.full(len(squares), 1 / (squares.sum() + _LEAST_VARIANCE**2))
        self.importance *= np.append(pairs.scale2, self.plan.J - 1) < scales

    def definition(self, starts: Batch) -> Definition:
        measure = _definition(self._analysis, self._level, self._means, starts)
        target, importance = like(self.target, starts, "complex64"), like(self.importance, starts)

        def energies(positions: Batch, rngs: object) -> Batch:
            gap = measure(positions) - target
            return (importance * (gap.real.square() + gap.imag.square())).sum(1) / 2

        return energies

    def statistics(self, positions: Array) -> Array:
        """K of these positions: one complex entry for each of the plan's pairs, then the low-pass."""
        return self._forward(self._analysis.kernel(), self._analysis.tone(positions))[0]

    def for_sample(self, start: Array) -> Evaluate:
        return partial(self._evaluate, self._analysis.kernel())

    def _forward(self, kernel: Kernel, tone: Array) -> tuple[Array, Array]:
        spectrum = self._analysis.spectrum(tone, self._level)
        kernel.transform(spectrum)
        return self._analysis.covariances(kernel, spectrum, self._means, self._analysis.weights)

    def _evaluate(self, kernel: Kernel, positions: Array, rng: np.random.Generator) -> tuple[float, Array]:
        analysis, tone = self._analysis, self._analysis.tone(positions)
        statistics, smooth = self._forward(kernel, tone)
        gap = statistics - self.target
        pull = self.importance * gap
        on_smooth = np.float32(2 * pull[-1].real) * analysis.weights[-1].reshape(smooth.shape) * smooth
        on_spectrum = kernel.adjoint(pull[:-1]) + fft.fftn(on_smooth) * self.plan.low_pass
        on_tone = fft.ifftn(on_spectrum, overwrite_x=True).real * analysis.mask
        on_density = on_tone if analysis.compress is None else on_tone / (2 * tone)
        return 0.5 * float(np.vdot(gap, pull).real), analysis.density.adjoint(positions, on_density)


def _definition(
    analysis: "Analysis", level: float, means: Array, device_of: Batch
) -> Callable[[Batch], Batch]:
    """From a batch of positions to their covariances about these means, and then the low-pass variance."""
    torch, plan, shape = library(device_of), analysis.plan, analysis.mask.shape
    axes, parts = tuple(range(-len(shape), 0)), math.gcd(math.prod(shape), _PARTS)
    mask, weights, filters, low_pass, sources, entries = (
        like(each, device_of)
        for each in (
            analysis.mask,
            analysis.weights,
            plan.filters,
            plan.low_pass,
            _sources(plan),
            _entries(plan),
        )
    )
    centres = like(means[:, :, 0] + 1j * means[:, :, 1], device_of, "complex64")[..., None]

    def measure(positions: Batch) -> Batch:
        density = analysis.density.definition(positions)
        tone = density if analysis.compress is None else (density + analysis.compress).sqrt()
        spectrum = torch.fft.fftn(mask * (tone - level), dim=axes)
        fields = torch.fft.ifftn(spectrum[:, None, None] * filters, dim=axes).flatten(3)
        half = torch.stack([phase_harmonic(fields, k) for k in plan.harmonics], 2) - centres
        centred = torch.cat([half, half.conj()], 3)  # samples × scales × harmonics × angles × pixels
        still = centred[:, :, :2]
        first = torch.stack([still, still.gather(4, sources[:, None].expand_as(still))], 3)
        second = centred * weights[:, None, None]
        # Summing in parts gives a GPU many small products to share out, in place of a single long one.
        first, second = (
            each.flatten(1, -2).unflatten(2, (parts, -1)).transpose(1, 2) for each in (first, second)
        )
        products = (first @ second.mH).sum(1).flatten(1)
        smooth = torch.fft.ifftn(spectrum * low_pass, dim=axes).real.flatten(1)
        return torch.cat([products[:, entries], (weights[-1] * smooth**2).sum(1, keepdim=True)], 1)

    return measure


def _sources(plan: Plan) -> Array:
    """For each scale and angle, the pixel that the shift brings to each pixel."""
    pixels = np.arange(plan.low_pass.size).reshape(-1, plan.low_pass.shape[-1])
    return np.array(
        [[np.roll(pixels, shift[::-1], (0, 1)).ravel() for shift in each] for each in plan.shifts]
    )


def _entries(plan: Plan) -> Array:
    """Where the plan's pairs lie among the products of every first field with every second one."""
    pairs, place = plan.pairs, np.searchsorted(plan.harmonics, plan.pairs.harmonic2)
    return np.ravel_multi_index(
        (pairs.scale, pairs.harmonic, pairs.shifted, pairs.angle, pairs.scale2, place, pairs.angle2),
        (plan.J, 2, 2, plan.L, plan.J, len(plan.harmonics), plan.L),
    )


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
