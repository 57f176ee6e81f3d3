"""Equation 19 in torch: the definition that the CPU kernel is held to, and the path for GPUs."""

from collections.abc import Callable

import numpy as np

from ppgd.core import Array
from ppgd.descriptors._wph._analysis import Analysis
from ppgd.geometry import Batch, library, like


def phase_harmonic(z: Batch, k: int) -> Batch:
    """[z]^k = |z|·e^(ik·arg z)."""
    modulus = (z.real**2 + z.imag**2 + 1e-30).sqrt()
    phase, power = z / modulus, modulus.to(z.dtype)
    for _ in range(k):
        power = power * phase
    return power


def covariances(analysis: Analysis, level: float, means: Array, device_of: Batch) -> Callable[[Batch], Batch]:
    """From a batch of positions to their covariances about these means, and then the low-pass variance."""
    torch, plan, shape = library(device_of), analysis.plan, analysis.mask.shape
    axes, pairs = tuple(range(-len(shape), 0)), plan.pairs
    mask, weights, filters, low_pass = (
        like(each, device_of) for each in (analysis.mask, analysis.weights, plan.filters, plan.low_pass)
    )
    centres = like(means[:, :, 0] + 1j * means[:, :, 1], device_of, "complex64")[..., None]
    # The plan lists its pairs in blocks that differ only in the two angles.
    keys = np.stack([pairs.scale, pairs.harmonic, pairs.scale2, pairs.harmonic2, pairs.shifted], axis=1)
    blocks = [
        (keys[rows[0]].tolist(), like(pairs.angle[rows], device_of), like(pairs.angle2[rows], device_of))
        for rows in np.split(np.arange(len(keys)), np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1)
    ]

    def moved(fields: Batch, j: int) -> Batch:
        images = fields.unflatten(2, (-1, shape[-1])).unbind(1)
        shifts = zip(images, plan.shifts[j].tolist(), strict=True)
        return torch.stack(
            [image.roll((rows, columns), (1, 2)) for image, (columns, rows) in shifts], 1
        ).flatten(2)

    def measure(positions: Batch) -> Batch:
        density = analysis.density.definition(positions)
        tone = density if analysis.compress is None else (density + analysis.compress).sqrt()
        spectrum = torch.fft.fftn(mask * (tone - level), dim=axes)
        fields = torch.fft.ifftn(spectrum[:, None, None] * filters, dim=axes).flatten(3)
        first, second = {}, {}
        for j in range(plan.J):
            for place, k in enumerate(plan.harmonics):
                half = phase_harmonic(fields[:, j], k) - centres[j, place]
                centred = torch.cat([half, half.conj()], 1)
                second[j, k] = centred * weights[j]
                if k <= 1:
                    first[j, k, 0], first[j, k, 1] = centred, moved(centred, j)
        entries = [
            (first[j, k, shifted] @ second[j2, k2].mH)[:, angle, angle2]
            for (j, k, j2, k2, shifted), angle, angle2 in blocks
        ]
        smooth = torch.fft.ifftn(spectrum * low_pass, dim=axes).real.flatten(1)
        return torch.cat([*entries, (weights[-1] * smooth**2).sum(1, keepdim=True)], 1)

    return measure
