"""The WPH energy in torch: the definition that the CPU kernel is held to, and the path for GPUs."""

import math
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from ppgd.geometry import splat_reach

if TYPE_CHECKING:
    from ppgd.descriptors._wph._energy import WPHEnergy


def splat(pixels: Tensor, shape: tuple[int, int], sigma: float) -> Tensor:
    """Eq 20, for `samples × n × 2` positions. A product of profiles, as scattered sums vary on a GPU."""
    reach = splat_reach(sigma)

    def profile(coordinate: Tensor, size: int) -> Tensor:
        cells = coordinate.detach().floor()[..., None] + torch.arange(
            1 - reach, reach + 1, device=pixels.device
        )
        values = torch.exp(-0.5 * ((cells - coordinate[..., None]) / sigma) ** 2)
        return values.new_zeros(*coordinate.shape, size).scatter_add(-1, cells.long() % size, values)

    return profile(pixels[..., 1], shape[0]).mT @ profile(pixels[..., 0], shape[1]) / (2 * math.pi * sigma**2)


def phase_harmonic(z: Tensor, k: int) -> Tensor:
    """[z]^k = |z|·e^(ik·arg z)."""
    modulus = (z.real**2 + z.imag**2 + 1e-30).sqrt()
    phase, power = z / modulus, modulus.to(z.dtype)
    for _ in range(k):
        power = power * phase
    return power


class TorchEnergy:
    """Energies of a batch of samples. Positions are float64, in the observation's units."""

    def __init__(self, energy: "WPHEnergy", device: str, dtype: torch.dtype = torch.float32) -> None:
        def tensor(values: object, kind: torch.dtype = dtype) -> Tensor:
            return torch.tensor(np.asarray(values), dtype=kind, device=device)

        self._energy, self._plan, self._dtype = energy, energy.plan, dtype
        grid, means = energy.density.grid, tensor(energy.means)
        self._origin, self._pixel = tensor(grid.origin, torch.float64), tensor(grid.pixel, torch.float64)
        self._scale, self._mask = tensor(energy.density.scale), tensor(energy.mask)
        self._filters, self._low_pass = tensor(self._plan.filters), tensor(self._plan.low_pass)
        self._weights = tensor(energy.weights).reshape(-1, *grid.shape)
        self._means = torch.complex(means[:, :, 0], means[:, :, 1])[..., None, None]
        self._target, self._importance = tensor(energy.target, dtype.to_complex()), tensor(energy.importance)
        # The plan lists its pairs in blocks that differ only in the two angles.
        pairs = self._plan.pairs
        keys = np.stack([pairs.scale, pairs.harmonic, pairs.scale2, pairs.harmonic2, pairs.shifted], axis=1)
        blocks = np.split(np.arange(len(keys)), np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1)
        self._blocks = [
            (
                keys[rows[0]].tolist(),
                tensor(pairs.angle[rows], torch.long),
                tensor(pairs.angle2[rows], torch.long),
            )
            for rows in blocks
        ]

    def __call__(self, positions: Tensor) -> Tensor:
        gap = self.statistics(positions) - self._target
        return 0.5 * (self._importance * (gap.real**2 + gap.imag**2)).sum(dim=1)

    def statistics(self, positions: Tensor) -> Tensor:
        plan, spectrum = self._plan, torch.fft.fft2(self._image(positions))
        fields = torch.fft.ifft2(spectrum[:, None, None] * self._filters)
        first, second = {}, {}
        for j in range(plan.J):
            for place, k in enumerate(plan.harmonics):
                half = phase_harmonic(fields[:, j], k) - self._means[j, place]
                centred = torch.cat([half, half.conj()], dim=1)
                second[j, k] = (centred * self._weights[j]).flatten(2)
                if k <= 1:
                    shifts = enumerate(plan.shifts[j].tolist())
                    moved = torch.stack([centred[:, a].roll((y, x), (1, 2)) for a, (x, y) in shifts], dim=1)
                    first[j, k, 0], first[j, k, 1] = centred.flatten(2), moved.flatten(2)
        entries = [
            (first[j, k, shifted] @ second[j2, k2].mH)[:, angle, angle2]
            for (j, k, j2, k2, shifted), angle, angle2 in self._blocks
        ]
        smooth = torch.fft.ifft2(spectrum * self._low_pass).real
        return torch.cat([*entries, (self._weights[-1] * smooth**2).sum(dim=(1, 2))[:, None]], dim=1)

    def _image(self, positions: Tensor) -> Tensor:
        energy, pixels = self._energy, ((positions - self._origin) / self._pixel).to(self._dtype)
        density = splat(pixels, energy.density.grid.shape, energy.density.blur) * self._scale
        tone = density if energy.compress is None else (density + energy.compress).sqrt()
        return self._mask * (tone - energy.level)
