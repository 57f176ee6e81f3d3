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
from ppgd.descriptors._shape_kernel import ORDERS, TINY, planar_features
from ppgd.descriptors._statistics import Draws
from ppgd.geometry import Batch, Canvas, Nearest, Replicate, Survey, library, like

_LEAST_DISTANCE = 0.02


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
        thickness = ((spread - stretch).clamp_min(0) / (spread + stretch) + TINY).sqrt()
        powers = [z / (squares + self._soft**2).sqrt()]
        for _ in range(max(ORDERS) - 1):
            powers.append(powers[-1] * powers[0])
        c = torch.stack([self._mean(powers[m - 1]) for m in ORDERS], 1)
        bend = (c[:, 0] * c[:, 0] * c[:, 1].conj()).real
        alignment = (c[:, :2, 1:] * c[:, :2, :-1].conj()).real
        oriented = c[:, :, self._oriented]
        groups = (
            self._root_sizes(offsets),
            thickness,
            c.abs() + TINY,
            bend,
            alignment,
            oriented.real,
            oriented.imag,
        )
        return torch.cat([group.flatten(1, -2) for group in groups], 1)

    def __call__(self, nearest: Nearest) -> tuple[Array, PullBack]:
        return planar_features(self._sizes, np.float32(self._soft), nearest)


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
        moduli = [(each.square().sum(1) + TINY).sqrt() for each in (c, q)]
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
