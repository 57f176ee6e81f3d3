"""The shape of each point's neighbourhood, whatever its size.

Offsets are complex numbers, and so are gradients in them: ∂/∂x + i·∂/∂y. Each group of features comes
with the function that takes a pull on it back to the offsets.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ppgd.core import Array, PointPattern, require_integer, require_memory, require_number
from ppgd.descriptors._contract import Context
from ppgd.descriptors._distances import root_distances
from ppgd.descriptors._local import LocalEnergy, checked_ranks, usable_ranks
from ppgd.geometry import Nearest, NeighbourLists

PullBack = Callable[[Array], Array]

_ORDERS = (1, 2, 3, 4, 6)
_LEAST_DISTANCE = 0.02
_TINY = np.float32(1e-6)


class Shape:
    """The joint law of the size, thickness and angular harmonics of a point's k nearest, for several k."""

    matched = ("G",)
    gridded = False

    def __init__(self, ranks: Sequence[int], directions: int, softening: float) -> None:
        self.ranks = checked_ranks("ranks", ranks, at_least=2)
        self.directions = require_integer("directions", directions, at_least=0, at_most=1024)
        self.softening = require_number("softening", softening, above=0)

    def check(self, observation: PointPattern) -> None:
        needed = observation.n * (130 * self.ranks[-1] + 250 * len(self.ranks) + 16 * self.directions)
        require_memory(
            needed, f"The shapes around {observation.n:,} points", "Use model=ergodic, or fewer points"
        )

    def fit(self, observation: PointPattern, context: Context) -> LocalEnergy | None:
        ranks = usable_ranks(self.ranks, observation)
        if not ranks:
            return None
        nearest = NeighbourLists(observation.window, observation.spacing, [1])(observation.positions)
        soft = np.float32(self.softening * max(float(np.median(nearest.distance)), _LEAST_DISTANCE))
        features = partial(shape_features, np.array(ranks), soft)
        return LocalEnergy(observation, context, features, range(1, ranks[-1] + 1), self.directions)


def shape_features(ranks: Array, soft: np.float32, nearest: Nearest) -> tuple[Array, PullBack]:
    member = (np.arange(ranks[-1]) < ranks[:, None]).astype(np.float32)
    sizes, size_back = root_distances(Nearest(*(rows[ranks - 1] for rows in nearest)))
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
    amount = np.abs(stretch) + _TINY**2
    thickness = np.sqrt(np.maximum(spread - amount, 0) / (spread + amount) + _TINY)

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
    for m in range(2, max(_ORDERS) + 1):
        powers[m] = powers[m - 1] * direction
    c = np.stack([_mix(mean, powers[m]) for m in _ORDERS])
    moduli, kept = np.abs(c) + _TINY, min(1, len(member) - 1)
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
        for m, on_order in zip(_ORDERS[1:], on_c[1:], strict=True):
            on_direction += _mix(m * mean.T, on_order) * powers[m - 1].conj()
        return (on_direction - direction * (on_direction * direction.conj()).real) * inverse

    return np.concatenate([group.reshape(-1, count) for group in groups]), pull_back


def _mix(real: Array, complex_rows: Array) -> Array:
    return (real @ complex_rows.view(np.float32)).view(np.complex64)
