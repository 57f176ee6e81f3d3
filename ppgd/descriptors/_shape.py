"""The shape of each point's neighbourhood, whatever its size."""

from collections.abc import Sequence

import numpy as np

from ppgd.core import Array, NonNegative, Positive, checked, require_memory
from ppgd.descriptors._contract import Context
from ppgd.descriptors._distances import RootDistances
from ppgd.descriptors._local import (
    Directions,
    Features,
    LocalDescriptor,
    LocalEnergy,
    PullBack,
    checked_ranks,
    usable_ranks,
)
from ppgd.descriptors._statistics import Draws
from ppgd.geometry import Batch, Canvas, Nearest, Replicate, Survey, library, like

_LEAST_DISTANCE = 0.02
_ORDERS = (1, 2, 3, 4, 6)
_TINY = 1e-6
_BLOCK = 4096


class Shape(LocalDescriptor):
    """The joint law of the size, thickness and angular harmonics of a point's k nearest, for several k.

    Args:
        ranks: the values of k.
        directions: random slices of the law at each step, beside one along each feature.
        softening: directions fade for pairs closer than this share of the median nearest distance.
        straightness: the factor on the thickness of neighbourhoods, beside the other features.
    """

    matched = ("G", "shape")

    @checked
    def __init__(
        self,
        ranks: Sequence[int],
        directions: Directions,
        softening: Positive,
        straightness: NonNegative = 1.0,
    ) -> None:
        self.ranks = checked_ranks("ranks", ranks, at_least=2)
        self.directions, self.softening, self.straightness = directions, softening, straightness

    def check(self, survey: Survey, canvas: Canvas) -> None:
        each = (130 * self.ranks[-1] + 250 * len(self.ranks) + 16 * self.directions) * (
            canvas.dimension - 1
        ) ** 2
        require_memory(
            canvas.count * each,
            f"The shapes around {canvas.count:,} points",
            "Use model=ergodic, or fewer points",
        )

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Draws | None:
        if not (sizes := usable_ranks(self.ranks, survey)):
            return None
        soft = self.softening * max(float(np.median(survey.nearest)), _LEAST_DISTANCE)
        kind = PlanarShapes if replicate.canvas.dimension == 2 else SpatialShapes
        return kind(sizes, soft, self.straightness).seen(replicate, replicate.pattern.positions)

    def energy(self, statistics: Draws, canvas: Canvas, context: Context) -> LocalEnergy:
        return LocalEnergy(statistics, canvas, self.directions, context)


class _Shapes(Features):
    dimension: int

    def __init__(self, sizes: Sequence[int], soft: float, straightness: float = 1.0) -> None:
        self.ranks, self._sizes, self._soft = range(1, sizes[-1] + 1), np.array(sizes), soft
        self._member = np.arange(sizes[-1]) < self._sizes[:, None]
        self._oriented = min(1, len(sizes) - 1)
        self._straightness = straightness

    def emphasis(self, count: int) -> Array:
        # The thicknesses come after the sizes, one for each axis but the longest.
        group = np.arange(count) // len(self._sizes)
        return np.where((group > 0) & (group < self.dimension), self._straightness, 1)

    def _mean(self, values: Batch, centre: int = 0) -> Batch:
        """Over each neighbourhood, along the last axis but one. With `centre`, the point counts too."""
        return (
            like(self._member / (self._sizes[:, None] + centre), values, "float32").to(values.dtype) @ values
        )

    def _root_sizes(self, offsets: Batch) -> Batch:
        return RootDistances(self.ranks).definition(offsets[:, :, like(self._sizes - 1, offsets)])


class PlanarShapes(_Shapes):
    """With c(m) the mean of e^(imθ) over a neighbourhood: its moduli, and three signs of how it lies.

    `bend` tells an arc from the end of a line, `alignment` follows directions from one size to the next,
    and c itself, at one size, keeps any preferred direction.
    """

    dimension = 2

    def definition(self, offsets: Batch) -> Batch:
        torch, squares = library(offsets), offsets.square().sum(1)
        z = torch.complex(offsets[:, 0], offsets[:, 1])
        centre = self._mean(z, 1)
        spread = self._mean(squares, 1) - centre.abs().square() + 1e-3 * self._soft**2
        stretch = (self._mean(z * z, 1) - centre * centre).abs()
        thickness = ((spread - stretch).clamp_min(0) / (spread + stretch) + _TINY).sqrt()
        powers = [z / (squares + self._soft**2).sqrt()]
        for _ in range(max(_ORDERS) - 1):
            powers.append(powers[-1] * powers[0])
        c = torch.stack([self._mean(powers[m - 1]) for m in _ORDERS], 1)
        bend = (c[:, 0] * c[:, 0] * c[:, 1].conj()).real
        alignment = (c[:, :2, 1:] * c[:, :2, :-1].conj()).real
        oriented = c[:, :, self._oriented]
        groups = (
            self._root_sizes(offsets),
            thickness,
            c.abs() + _TINY,
            bend,
            alignment,
            oriented.real,
            oriented.imag,
        )
        return torch.cat([group.flatten(1, -2) for group in groups], 1)

    def __call__(self, nearest: Nearest) -> tuple[Array, PullBack]:
        def of(block: slice) -> tuple[Array, PullBack]:
            part = Nearest(*(np.ascontiguousarray(rows[:, block]) for rows in nearest))
            return _planar_features(self._sizes, np.float32(self._soft), part)

        if (count := nearest.distance.shape[1]) <= 4 * _BLOCK:
            return of(slice(None))
        # The temporaries of many points would fill the memory. A block's stay in cache, and are made twice.
        blocks = [slice(first, first + _BLOCK) for first in range(0, count, _BLOCK)]
        features = np.hstack([of(block)[0] for block in blocks])
        return features, lambda pull: np.hstack([of(block)[1](pull[:, block]) for block in blocks])


class SpatialShapes(_Shapes):
    """The same in space, from the mean direction c and the mean Q of the directions' outer products.

    Of the covariance of a point and its neighbours, the invariants I₁, I₂, I₃ give a thickness that is 0 on a
    line, and a depth that is 0 on a plane.
    """

    dimension = 3

    def definition(self, offsets: Batch) -> Batch:
        torch, floor = library(offsets), 1e-3 * self._soft**2
        covariance = self._mean(_outer(offsets), 1) - _outer(self._mean(offsets, 1))
        xx, yy, zz, xy, yz, zx = covariance.unbind(1)
        xx, yy, zz = xx + floor, yy + floor, zz + floor
        first, second = xx + yy + zz, xx * yy + yy * zz + zz * xx - xy * xy - yz * yz - zx * zx
        third = xx * (yy * zz - yz * yz) - xy * (xy * zz - 2 * yz * zx) - yy * zx * zx
        second = second.clamp_min(0) + 1e-5 * first.square()
        thickness = (3 * second).sqrt() / first
        depth = (9 * third.clamp_min(0) / (first * second) + 1e-3).sqrt()
        direction = offsets * (offsets.square().sum(1, keepdim=True) + self._soft**2).rsqrt()
        c, q = self._mean(direction), self._mean(_outer(direction))
        q = torch.cat([q[:, :3] - q[:, :3].mean(1, keepdim=True), q[:, 3:] * 2**0.5], 1)
        moduli = [(each.square().sum(1) + _TINY).sqrt() for each in (c, q)]
        bend = (_outer(c) * q * like([1, 1, 1, *[2**0.5] * 3], q, "float32")[:, None, None]).sum(1)
        alignments = [(each[:, :, 1:] * each[:, :, :-1]).sum(1) for each in (c, q)]
        groups = (
            self._root_sizes(offsets),
            thickness,
            depth,
            *moduli,
            bend,
            *alignments,
            q[:, :, self._oriented],
        )
        return torch.cat(groups, 1)


def _outer(vectors: Batch) -> Batch:
    """xx, yy, zz, xy, yz and zx."""
    return library(vectors).cat([vectors.square(), vectors * vectors.roll(-1, 1)], 1)


def _planar_features(ranks: Array, soft: np.float32, nearest: Nearest) -> tuple[Array, PullBack]:
    """`PlanarShapes.definition` in NumPy, with the function that takes a gradient back to the offsets.

    Offsets are complex numbers, and so are gradients in them: ∂/∂x + i·∂/∂y.
    """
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
    amount = np.abs(stretch) + _TINY**2
    thickness = np.sqrt(np.maximum(spread - amount, 0) / (spread + amount) + _TINY)

    def pull_back(pull: Array) -> Array:
        factor = pull / (thickness * (spread + amount) ** 2)
        on_spread, on_stretch = factor * amount, stretch * (-factor * spread / amount)
        on_centre = -(on_spread * centre + on_stretch * centre.conj())
        return 2 * (_mix(mean.T, on_centre) + z * (mean.T @ on_spread) + _mix(mean.T, on_stretch) * z.conj())

    return thickness, pull_back


def _harmonics(member: Array, soft: np.float32, nearest: Nearest) -> tuple[Array, PullBack]:
    """The features that come from c(m), the mean of e^(imθ) over each neighbourhood."""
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
