"""Which covariances are taken (the set Γ_H), with which filters, shifts and weights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppgd.core import Array
from ppgd.descriptors._wph._filters import low_pass, wavelets


class Pairs(NamedTuple):
    """One entry a covariance: the scale, angle and harmonic of each field, and whether the first moves."""

    scale: Array
    angle: Array
    harmonic: Array
    scale2: Array
    angle2: Array
    harmonic2: Array
    shifted: Array


@dataclass(frozen=True)
class Plan:
    J: int
    L: int
    delta_j: int
    filters: Array
    low_pass: Array
    shifts: Array
    """`J × L × 2` whole pixels (x, y): 2^j along the wavelet's smooth direction."""
    pairs: Pairs

    @classmethod
    def make(cls, shape: tuple[int, int], J: int, L: int, delta_j: int, angle_limit: int | None) -> "Plan":
        delta_j = min(delta_j, J - 1)
        theta = 2 * np.pi * np.arange(L) / L
        along = np.stack([-np.sin(theta), np.cos(theta)], axis=1)
        # Rounding twice sends halves the same way at opposite angles.
        shifts = np.rint(np.round(2.0 ** np.arange(J)[:, None, None] * along, 9)).astype(np.int64)
        filters = wavelets(shape, J, L).astype(np.float32)
        smooth = low_pass(shape, J).astype(np.float32)
        return cls(J, L, delta_j, filters, smooth, shifts, _pairs(J, L, delta_j, angle_limit))

    @property
    def harmonics(self) -> list[int]:
        """The harmonics in use, in the order in which their means are stored."""
        return [0] + [2**gap for gap in range(self.delta_j + 1)]


def _pairs(J: int, L: int, delta_j: int, angle_limit: int | None) -> Pairs:
    angle, angle2 = np.indices((L, L)).reshape(2, -1)
    turn = np.minimum((angle - angle2) % L, (angle2 - angle) % L)
    limit, phases_limit = (L, 2) if angle_limit is None else (angle_limit, angle_limit)
    blocks = []
    for scale in range(J):
        for scale2 in range(scale, min(scale + delta_j + 1, J)):
            with_modulus = [(0, k, limit) for k in ((0, 1) if scale2 == scale else (0, 1, 2))]
            for harmonic, harmonic2, widest in [*with_modulus, (1, 2 ** (scale2 - scale), phases_limit)]:
                kept = turn <= widest
                for shifted in (0, 1):
                    columns = scale, angle[kept], harmonic, scale2, angle2[kept], harmonic2, shifted
                    blocks.append(np.stack(np.broadcast_arrays(*columns)))
    return Pairs(*np.concatenate(blocks, axis=1))
