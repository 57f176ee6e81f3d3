"""The observations that a model learns from: one pattern, or many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.geometry._canvas import Canvas
from ppgd.geometry._neighbours import NeighbourLists
from ppgd.geometry._symmetry import Symmetry, find_symmetry

Weights = Callable[[Array], Array]


class Replicate(NamedTuple):
    """One observed pattern, on the canvas where it was found, whose spacing is that of all the replicates."""

    pattern: PointPattern
    canvas: Canvas
    weights: Weights | None = None
    """Under the bootstrap, the weight of each place in the replicate's averages."""

    def weight_at(self, positions: Array) -> Array:
        return np.ones(len(positions)) if self.weights is None else self.weights(positions)


class Survey:
    """Replicates, with the choices that must be the same in all of them for their statistics to pool.

    Attributes:
        replicates: the observations. Each has its `pattern`.
        spacing: the mean distance between their points.
        fewest: the points of the smallest pattern that the statistics must serve, samples included.
    """

    def __init__(self, replicates: Sequence[Replicate], fewest: int) -> None:
        self.replicates, self.fewest = list(replicates), fewest
        self.window, self.spacing = replicates[0].canvas.window, replicates[0].canvas.spacing
        self.total = sum(replicate.pattern.n for replicate in replicates)
        self.n = round(self.total / len(replicates))
        self._found: list[Symmetry] = []

    @classmethod
    def of(cls, pattern: PointPattern, weights: Weights | None = None) -> Survey:
        """The survey of one pattern.

        :meta private:
        """
        return cls([Replicate(pattern, Canvas.of(pattern), weights)], pattern.n)

    def weighted(self, weights: Sequence[Weights]) -> Survey:
        """The same survey with weights on each replicate: a draw of the bootstrap.

        :meta private:
        """
        other = copy(self)
        other.replicates = [
            replicate._replace(weights=each) for replicate, each in zip(self.replicates, weights, strict=True)
        ]
        return other

    @property
    def weighted_share(self) -> float:
        """The observed points' mean weight: the factor by which a draw of the bootstrap changes their count.

        :meta private:
        """
        return sum(each.weight_at(each.pattern.positions).sum() for each in self.replicates) / self.total

    @cached_property
    def nearest(self) -> Array:
        """Every point's distance to its nearest neighbour, in mean spacings.

        :meta private:
        """
        lists = [
            (NeighbourLists(p.pattern.window, self.spacing, [1]), p.pattern.positions)
            for p in self.replicates
        ]
        return np.concatenate([find(positions).distance[0] for find, positions in lists])

    def symmetry(self, rule: str) -> Symmetry:
        """The turns and flips that `rule` allows: "none", "isotropic", or "auto" to ask the data.

        :meta private:
        """
        if rule != "auto":
            return Symmetry(0, True) if rule == "isotropic" else Symmetry(1, False)
        if not self._found:
            self._found.append(find_symmetry([replicate.pattern for replicate in self.replicates]))
        return self._found[0]
