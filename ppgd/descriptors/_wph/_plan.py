"""Which covariances are taken (the set Γ_H), with which filters, shifts and weights."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ppgd.core import Array
from ppgd.descriptors._wph._filters import directions, low_pass, wavelets


class FieldPairs(NamedTuple):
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
    """`J × L × 2` whole pixels, as columns and rows: 2^j along a direction in which the wavelet is smooth.

    In space that direction lies in the plane of x and z, and the layers' rows are counted one after another.
    """
    pairs: FieldPairs

    @classmethod
    @lru_cache(2)  # The observation's grid is often the samples' too, and each resampled fit's.
    def make(
        cls,
        shape: tuple[int, ...],
        J: int,
        L: int,
        delta_j: int,
        angle_limit: int | None,
        stretch: tuple[float, ...] | float = 1.0,
    ) -> "Plan":
        delta_j, half = min(delta_j, J - 1), directions(L, len(shape))
        axes = np.concatenate([half, -half])
        along = np.column_stack([-axes[:, -1], axes[:, 0]])
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        # Rounding twice sends halves the same way at opposite angles.
        shifts = np.rint(np.round(2.0 ** np.arange(J)[:, None, None] * along, 9)).astype(np.int64)
        shifts[..., 1] *= math.prod(shape[1:-1])
        filters, smooth = (
            wavelets(shape, J, L, np.array(stretch)).astype(np.float32),
            low_pass(shape, J, np.array(stretch)).astype(np.float32),
        )
        return cls(J, len(axes), delta_j, filters, smooth, shifts, _pairs(J, axes, delta_j, angle_limit))

    @property
    def harmonics(self) -> list[int]:
        """The harmonics in use, in the order in which their means are stored."""
        return [0] + [2**gap for gap in range(self.delta_j + 1)]


def _pairs(J: int, axes: Array, delta_j: int, angle_limit: int | None) -> FieldPairs:
    angle, angle2 = np.indices((len(axes), len(axes))).reshape(2, -1)
    # Directions are so many steps apart as there are smaller angles between any two.
    turn = np.unique(np.round(-axes @ axes.T, 9).ravel() + 0.0, return_inverse=True)[1]
    limit, phases_limit = (
        (len(axes), 4 - axes.shape[1]) if angle_limit is None else (angle_limit, angle_limit)
    )
    blocks = []
    for scale in range(J):
        for scale2 in range(scale, min(scale + delta_j + 1, J)):
            with_modulus = [(0, k, limit) for k in ((0, 1) if scale2 == scale else (0, 1, 2))]
            for harmonic, harmonic2, widest in [*with_modulus, (1, 2 ** (scale2 - scale), phases_limit)]:
                kept = turn <= widest
                for shifted in (0, 1):
                    columns = scale, angle[kept], harmonic, scale2, angle2[kept], harmonic2, shifted
                    blocks.append(np.stack(np.broadcast_arrays(*columns)))
    return FieldPairs(*np.concatenate(blocks, axis=1))
