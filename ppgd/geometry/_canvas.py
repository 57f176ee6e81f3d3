"""A scene made definite: where points may go, how many, and what they find there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Window
from ppgd.geometry._border import Border
from ppgd.geometry._trend import TrendSurface

_REACH = 8.0
"""The mean spacings to which distances from a border are known."""
_SEAM = 2.5
"""Fixed points within this many mean spacings of the free part have neighbours that move."""
_DEPTHS = np.array([0.4, 0.9, 1.6, 2.6])
"""In mean spacings: the bands of distance from the border, within which neighbourhoods are cut alike."""
_PROBES = 20_000


@dataclass(frozen=True, eq=False)
class Canvas:
    """What an energy or a start knows of where samples go. It knows nothing of the observation.

    ppgd makes it from a `Scene`, and hands it to starts and finishes.

    Attributes:
        window: the samples'.
        spacing: the unit of every length in the statistics.
        count: how many points move.
        fixed: points of the pattern that do not move. Energies get them first, before those that do.
        without: a part of the window that moving points stay out of.
        trend: the density at large scales, if it is kept.
        anchors: points of another type, around which the pattern is drawn.
        held_density: the relative density, at most 1, that the anchors give each place.
    """

    window: Window
    spacing: float
    count: int
    fixed: Array = field(default_factory=lambda: np.empty((0, 0)))
    without: Window | None = None
    trend: TrendSurface | None = None
    anchors: Array | None = None
    held_density: Callable[[Array], Array] | None = None

    @classmethod
    def of(cls, pattern: PointPattern) -> Canvas:
        """The canvas on which a pattern is redrawn in its own window.

        :meta private:
        """
        return cls(pattern.window, pattern.spacing, pattern.n)

    def keeping(self, fixed: Array) -> Canvas:
        """With these fixed points, ordered so that those along the seam come last.

        :meta private:
        """
        return replace(self, fixed=fixed[np.argsort(self.border.depth(fixed)[0], kind="stable")])

    def with_count(self, count: int, scale: float = 1.0) -> Canvas:
        """With another count of moving points, and lengths scaled.

        What has been worked out about the window is kept.

        :meta private:
        """
        copy = replace(self, count=count, spacing=scale * self.spacing)
        vars(copy).update(
            {name: value for name, value in vars(self).items() if name in ("border", "band_areas")}
        )
        return copy

    @cached_property
    def ignoring_held(self) -> Canvas:
        """For a model that takes no notice of held points.

        :meta private:
        """
        return self if self.held_density is None else replace(self, held_density=None)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.window.dimension

    @property
    def intensity(self) -> float:
        """Points in a unit of area, or of volume."""
        return self.spacing**-self.dimension

    @cached_property
    def border(self) -> Border:
        """That of the free part, where points move.

        :meta private:
        """
        return Border(self.window, self.spacing, _REACH * self.spacing, self.without)

    @cached_property
    def idle(self) -> int:
        """How many of the leading points are too far from the free part to be changed by it.

        :meta private:
        """
        return int(np.count_nonzero(~self.is_live(self.fixed))) if len(self.fixed) else 0

    def is_live(self, positions: Array) -> Array:
        """Which places have neighbourhoods that moving points can change.

        :meta private:
        """
        if not len(self.fixed):
            return np.ones(len(positions), bool)
        return self.border.depth(positions)[0] >= -_SEAM * self.spacing

    def with_fixed(self, positions: Array) -> Array:
        """All the pattern's points, given those that move.

        :meta private:
        """
        return np.concatenate([self.fixed, positions]) if len(self.fixed) else positions

    def relative_density(self, positions: Array) -> Array:
        """What the trend and the anchors ask for at each position, as a share of the most.

        :meta private:
        """
        density = np.ones(len(positions)) if self.trend is None else self.trend(positions) / self.trend.peak
        return density if self.held_density is None else density * self.held_density(positions)

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """Draw independent points where moving ones may be, following any trend and held points.

        Args:
            count: How many.
            rng: The source of randomness.

        Returns:
            `count × dimension` positions.
        """
        if self.without is None and self.trend is None and self.held_density is None:
            return self.window.uniform(count, rng)
        return self.accepted(lambda size: self.window.uniform(size, rng), self.relative_density, count, rng)

    def accepted(
        self,
        propose: Callable[[int], Array],
        chance: Callable[[Array], Array],
        count: int,
        rng: np.random.Generator,
    ) -> Array:
        """The first `count` of the proposed points that are in the free part, and that pass their chance.

        :meta private:
        """
        kept, size = np.empty((0, self.dimension)), count + 16
        while len(kept) < count:
            points = propose(size)
            points = points[self.border.allows(points)]
            kept = np.concatenate([kept, points[rng.random(len(points)) < chance(points)]])
            size = min(2 * size, max(count, 1_000_000))
        return kept[:count]

    def settled(self, positions: Array, rng: np.random.Generator, source: str) -> Array:
        """The moving points' positions as `source` gave them, checked and brought inside the free part.

        :meta private:
        """
        if np.shape(positions) != (self.count, self.dimension) or not np.isfinite(positions).all():
            raise InputError(
                f"{source} must give {self.count:,} × {self.dimension} finite positions; the shape is "
                f"{np.shape(positions)}."
            )
        return self.border.settle(np.asarray(positions, float), rng)

    def depth_bands(self, positions: Array) -> Array:
        """Each position's band of distance from the window's border. A torus has only the deepest.

        :meta private:
        """
        if self.window.periodic:
            return np.full(len(positions), len(_DEPTHS))
        return np.digitize(self.outline.depth(positions)[0], _DEPTHS * self.spacing, right=True)

    @cached_property
    def band_areas(self) -> Array:
        """The area of each band of depth in the live part, in mean spacings.

        :meta private:
        """
        probes = self.window.uniform(_PROBES, np.random.default_rng(0))
        counts = np.bincount(self.depth_bands(probes), self.is_live(probes) + 1e-9, len(_DEPTHS) + 1)
        return counts / _PROBES * self.window.area * self.intensity

    @cached_property
    def outline(self) -> Border:
        """The border of the whole window, kept part and all.

        :meta private:
        """
        return (
            self.border if self.without is None else Border(self.window, self.spacing, _REACH * self.spacing)
        )
