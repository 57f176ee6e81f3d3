"""Wavelet scattering moments of the first and second order, built from the pieces of WPH."""

from dataclasses import dataclass

import torch

from ppgd.descriptors import WaveletBank, phase_harmonic, points_to_image


@dataclass
class Scattering:
    N: int  # pixels across the observation
    J: int  # scales
    L: int  # angles on the full circle

    def statistics(self, positions, window, context):
        scales, pixel = self.J - context.level, context.side / self.N * 2**context.level
        if scales < 2:
            return None  # This stage's grid is too coarse, so the stage is left out.
        image = points_to_image(positions, window, pixel, context.blur)
        bank = WaveletBank(image.shape, scales, self.L)
        first = phase_harmonic(bank(image), 0).real  # scales × angles × rows × columns
        fields = [first, *(bank(first[j], slice(j + 1, None)).abs() for j in range(scales - 1))]
        sums = [field.flatten(-window.dimension).sum(-1).flatten() for field in fields]
        return torch.cat(sums) * pixel**window.dimension / window.area  # Averages suit any window.
