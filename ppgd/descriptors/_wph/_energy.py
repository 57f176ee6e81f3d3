"""The WPH energy: the squared gap between a pattern's covariances and the observation's."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import fft

from ppgd.core import Array
from ppgd.descriptors._contract import Definition, Energy, Evaluate
from ppgd.descriptors._wph._analysis import Analysis
from ppgd.descriptors._wph._definition import covariances
from ppgd.descriptors._wph._kernel import Kernel
from ppgd.geometry import Batch, like

_LEAST_VARIANCE = 1e-8


class WPHEnergy(Energy):
    """½ Σ importance · |K − K(observation)|², with the low-pass variance as the last entry of K.

    The importances are scaled so that an image with no structure has the energy ½. Only the first
    `scales` count: a small window has no room for the others.
    """

    replayable = True

    def __init__(
        self, analysis: Analysis, observed: Mapping[str, Array], normalise: bool, scales: int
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
        measure = covariances(self._analysis, self._level, self._means, starts)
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
