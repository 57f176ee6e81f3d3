"""The planar shape features in NumPy, with their adjoints. `_shape.py` has the definition.

Offsets are complex numbers, and so are gradients in them: ∂/∂x + i·∂/∂y. Each group of features comes
with the function that takes a gradient in it back to the offsets.
"""

import numpy as np

from ppgd.core import Array
from ppgd.descriptors._distances import RootDistances
from ppgd.descriptors._local import PullBack
from ppgd.geometry import Nearest

ORDERS = (1, 2, 3, 4, 6)
TINY = 1e-6


def planar_features(ranks: Array, soft: np.float32, nearest: Nearest) -> tuple[Array, PullBack]:
    member = (np.arange(ranks[-1]) < ranks[:, None]).astype(np.float32)
    sizes, size_back = RootDistances(ranks.tolist())(Nearest(*(rows[ranks - 1] for rows in nearest)))
    thickness, thickness_back = _thickness(member, soft, nearest)
    harmonics, harmonics_back = _harmonics(member, soft, nearest)

    def pull_back(pull: Array) -> Array:
        on_sizes, on_thickness, on_harmonics = np.split(pull, [len(ranks), 2 * len(ranks)])
        on_offsets = thickness_back(on_thickness) + harmonics_back(on_harmonics)
        on_offsets[ranks - 1] += size_back(on_sizes)
        return on_offsets

    return np.concatenate([sizes, thickness, harmonics]), pull_back


def _thickness(member: Array, soft: np.float32, nearest: Nearest) -> tuple[Array, PullBack]:
    """The short axis of a point and its neighbours over their long axis: 0 on a line."""
    z, mean = nearest.offset, member / (member.sum(axis=1, keepdims=True) + 1)
    centre = _mix(mean, z)
    spread = mean @ nearest.distance**2 - np.abs(centre) ** 2 + np.float32(1e-3) * soft**2
    stretch = _mix(mean, z * z) - centre * centre
    amount = np.abs(stretch) + TINY**2
    thickness = np.sqrt(np.maximum(spread - amount, 0) / (spread + amount) + TINY)

    def pull_back(pull: Array) -> Array:
        factor = pull / (thickness * (spread + amount) ** 2)
        on_spread, on_stretch = factor * amount, stretch * (-factor * spread / amount)
        on_centre = -(on_spread * centre + on_stretch * centre.conj())
        return 2 * (_mix(mean.T, on_centre) + z * (mean.T @ on_spread) + _mix(mean.T, on_stretch) * z.conj())

    return thickness, pull_back


def _harmonics(member: Array, soft: np.float32, nearest: Nearest) -> tuple[Array, PullBack]:
    """From c(m), the mean of e^(imθ) over each neighbourhood: its moduli, and three signs of how it lies.

    `bend` tells an arc from the end of a line, `alignment` follows directions from one size to the next,
    and c itself, at one size, keeps any preferred direction.
    """
    mean = member / member.sum(axis=1, keepdims=True)
    inverse = 1 / np.sqrt(nearest.distance**2 + soft**2)
    direction = nearest.offset * inverse
    powers = {1: direction}
    for m in range(2, max(ORDERS) + 1):
        powers[m] = powers[m - 1] * direction
    c = np.stack([_mix(mean, powers[m]) for m in ORDERS])
    moduli, kept = np.abs(c) + TINY, min(1, len(member) - 1)
    bend = (c[0] * c[0] * c[1].conj()).real
    alignment = (c[:2, 1:] * c[:2, :-1].conj()).real
    groups = moduli, bend, alignment, c[:, kept].real, c[:, kept].imag
    count = direction.shape[1]

    def pull_back(pull: Array) -> Array:
        parts = np.split(pull, np.cumsum([group.size // count for group in groups])[:-1])
        on_moduli, on_bend, on_alignment, on_real, on_imaginary = map(
            np.reshape, parts, map(np.shape, groups)
        )
        on_c = c * (on_moduli / moduli)
        on_c[0] += 2 * on_bend * c[0].conj() * c[1]
        on_c[1] += on_bend * c[0] * c[0]
        on_c[:2, 1:] += on_alignment * c[:2, :-1]
        on_c[:2, :-1] += on_alignment * c[:2, 1:]
        on_c[:, kept] += on_real + 1j * on_imaginary
        on_direction = _mix(mean.T, on_c[0])
        for m, on_order in zip(ORDERS[1:], on_c[1:], strict=True):
            on_direction += _mix(m * mean.T, on_order) * powers[m - 1].conj()
        return (on_direction - direction * (on_direction * direction.conj()).real) * inverse

    return np.concatenate([group.reshape(-1, count) for group in groups]), pull_back


def _mix(real: Array, complex_rows: Array) -> Array:
    return (real @ complex_rows.view(np.float32)).view(np.complex64)
