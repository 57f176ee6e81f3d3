"""Distances to the nearest points: from the points themselves, from empty space, and between types."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ppgd.core import Array, Number, checked
from ppgd.descriptors._contract import Context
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
from ppgd.geometry import Batch, Canvas, Grid, Nearest, Replicate, Survey

_GRIDS = 8
_MOST_PROBES = 100_000
_SOFTENING = 0.01


@dataclass(frozen=True)
class RootDistances(Features):
    """Square roots spread the short distances out, without letting them dominate as logarithms would."""

    ranks: Sequence[int]

    def definition(self, offsets: Batch) -> Batch:
        return ((offsets.square().sum(1) + 1e-18).sqrt() + _SOFTENING).sqrt()

    def __call__(self, nearest: Nearest) -> tuple[Array, PullBack]:
        roots = np.sqrt(nearest.distance + _SOFTENING)
        return roots, lambda pull: nearest.offset * (pull / (2 * roots * (nearest.distance + 1e-9)))


class Neighbours(LocalDescriptor):
    """The joint law of a point's distances to its neighbours.

    Args:
        ranks: which neighbours, 1 being the nearest.
        directions: random slices of the law at each step, beside one along each rank.
        ranks_3d: the ranks in space, where the same distance holds more points. By default, `ranks`.
    """

    matched = ("G", "J")

    @checked
    def __init__(
        self, ranks: Sequence[int], directions: Directions, ranks_3d: Sequence[int] | None = None
    ) -> None:
        self.ranks = checked_ranks("ranks", ranks)
        self.ranks_3d = self.ranks if ranks_3d is None else checked_ranks("ranks_3d", ranks_3d)
        self.directions = directions

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Draws | None:
        ranks = usable_ranks(self.ranks if replicate.canvas.dimension == 2 else self.ranks_3d, survey)
        return RootDistances(ranks).seen(replicate, replicate.pattern.positions) if ranks else None

    def energy(self, statistics: Draws, canvas: Canvas, context: Context) -> LocalEnergy:
        return LocalEnergy(statistics, canvas, self.directions, context)


class Voids(LocalDescriptor):
    """The joint law of the distances from empty space to the nearest points.

    Args:
        ranks: which of the nearest points.
        directions: random slices of the law at each step, beside one along each rank.
        pitch: the distance between the probes of empty space, in mean spacings.
    """

    matched = ("F", "J")

    @checked
    def __init__(
        self, ranks: Sequence[int], directions: Directions, pitch: Annotated[Number, Field(ge=0.2, le=3)]
    ) -> None:
        self.ranks = checked_ranks("ranks", ranks)
        self.directions = directions
        self.pitch = pitch

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Draws | None:
        ranks, probes = usable_ranks(self.ranks, survey), self._probes(replicate.canvas, context.rng)
        if not ranks or probes is None:
            return None
        probes = np.concatenate(
            probes[: max(_MOST_PROBES // round(survey.n / self.pitch ** probes.shape[2]), 1)]
        )
        return RootDistances(ranks).seen(replicate, replicate.pattern.positions, probes)

    def energy(self, statistics: Draws, canvas: Canvas, context: Context) -> LocalEnergy | None:
        if (probes := self._probes(canvas, context.rng)) is None:
            return None
        return LocalEnergy(statistics, canvas, self.directions, context, probes=probes)

    def _probes(self, canvas: Canvas, rng: np.random.Generator) -> Array | None:
        """Several shifted grids, all of one size: one fixed grid would leave its print on the points."""
        window, grid = canvas.window, Grid(canvas.window, self.pitch * canvas.spacing, 2, fast=False)
        steps = np.arange(_GRIDS)[:, None] * [1, 3, 5][: canvas.dimension] / _GRIDS
        centres = grid.centres()
        sets = [centres + shift * grid.pixel for shift in (steps + rng.random(canvas.dimension)) % 1 - 0.5]
        sets = [each[(window.periodic | window.contains(each)) & canvas.is_live(each)] for each in sets]
        # In a slab thinner than the pitch, some grids miss the window.
        sets = [each for each in sets if 2 * len(each) >= max(map(len, sets))]
        if (size := min(map(len, sets))) < 8:
            return None
        return np.array([each[np.sort(rng.permutation(len(each))[:size])] for each in sets])


class Anchors(LocalDescriptor):
    """The laws of the distances between the points and those of a held type. It needs a scene that holds one.

    Args:
        ranks: which of the nearest points of the other type.
        seen_from: "points" looks from each point to the held ones; "anchors", the other way.
    """

    @checked
    def __init__(self, ranks: Sequence[int], seen_from: Literal["points", "anchors"]) -> None:
        self.ranks, self._outward = checked_ranks("ranks", ranks), seen_from == "anchors"

    def measure(self, replicate: Replicate, survey: Survey, context: Context) -> Draws | None:
        points, anchors = replicate.pattern.positions, replicate.canvas.anchors
        if anchors is None or not len(anchors):
            return None
        features = RootDistances(self.ranks)
        if self._outward:
            return features.seen(replicate, points, anchors)
        return features.seen(replicate, anchors, points)

    def energy(self, statistics: Draws, canvas: Canvas, context: Context) -> LocalEnergy | None:
        if canvas.anchors is None:
            return None
        if self._outward:
            return LocalEnergy(statistics, canvas, 0, context, probes=canvas.anchors[None], exact=True)
        return LocalEnergy(statistics, canvas, 0, context, anchors=canvas.anchors, exact=True)
