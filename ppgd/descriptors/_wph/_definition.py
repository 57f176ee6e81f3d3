"""Equation 19 in torch: the definition that the CPU kernel is held to, and the path for GPUs."""

import math
from collections.abc import Callable

import numpy as np

from ppgd.core import Array
from ppgd.descriptors._wph._analysis import Analysis
from ppgd.descriptors._wph._pieces import phase_harmonic
from ppgd.descriptors._wph._plan import Plan
from ppgd.geometry import Batch, library, like

_PARTS = 32


def covariances(analysis: Analysis, level: float, means: Array, device_of: Batch) -> Callable[[Batch], Batch]:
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
