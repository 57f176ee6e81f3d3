"""Observations and a scene, worked out: what is measured, where points are drawn, and which of them stay."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import Field

from ppgd.core import (
    Array,
    Condition,
    InputError,
    Integer,
    PointPattern,
    Raster,
    Scene,
    Window,
    length_text,
    require_type,
)
from ppgd.geometry import Canvas, NeighbourLists, Packing, Replicate, Survey, TileWeights, TrendSurface
from ppgd.synthesis._marks import with_marks

LEAST_POINTS = 10
MOST_POINTS = 2_000_000

MarkRule = Literal["arrange", "shuffle"]
Tiles = Annotated[Integer, Field(ge=2, le=64)]

_HELD_RANKS = (1, 6)
_HELD_QUANTILES = (np.linspace(0, 1, 9), np.array([0.15, 0.5, 0.85]))
"""For each rank, the quantiles that part the distances to held points into classes."""
_PRIOR = 0.5
"""Points added to every class, so that none is ruled out by chance."""


class Task:
    """What a model is asked to do. Making one checks the scene, so bad input is refused before any work.

    Args:
        observations: one pattern, or several to pool.
        scene: where samples go; by default, the first pattern's window.
        pack: whether, to redraw one window, the work may be done on a packing of it.

    Attributes:
        window: the samples'. That of the canvas and the observations differs from it only if it is packed.
        survey: what the model learns from. Points of a held type are its replicates' anchors.
        canvas: where it draws.
        scale: the factor on every length, which is 1 unless the scene has a count.
        staying: the first observation's rows that begin every sample.
    """

    def __init__(
        self,
        observations: PointPattern | Sequence[PointPattern],
        scene: Scene | None = None,
        pack: bool = False,
    ) -> None:
        self.observations, self.scene = _checked(observations), scene or Scene()
        require_type("The scene", self.scene, Scene, "write ppgd.Scene(window=...)")
        self.window = _samples_window(self.observations[0].window, self.scene)
        self._packing = Packing.around(self.observations[0]) if pack and self.is_plain else None
        if self._packing:
            self.observations = [self._packing.pack(self.observations[0])]
        first, scene = self.observations[0], self.scene
        window = first.window if self._packing else self.window
        self.packs = pack and self.is_plain
        self._held = _held_rows(self.observations, scene.hold)
        self.staying = np.flatnonzero(self._held[0] | scene.keep)
        patterns = [
            _measured(each, held, window) for each, held in zip(self.observations, self._held, strict=True)
        ]
        _check_count(min(pattern.n for pattern in patterns), "the observation has", scene)
        _check_count(sum(pattern.n for pattern in patterns), "the observations have", scene)
        area_a_point = sum(each.window.area for each in patterns) / sum(each.n for each in patterns)
        spacing = area_a_point ** (1 / window.dimension)

        free = window.area - scene.keep * first.window.area
        if free < 1e-6 * window.area:
            raise InputError(
                f"--keep leaves nothing to draw: --into must reach past the observed window, {first.window}."
            )
        count = scene.count or round(free / area_a_point)
        _check_count(count, "the part to draw would hold", scene)
        self.scale = (free / count / area_a_point) ** (1 / window.dimension) if scene.count else 1.0
        canvas = Canvas(window, spacing * self.scale, count, without=first.window if scene.keep else None)
        canvas = self._with_trend(canvas, patterns[0])
        if canvas.trend and scene.window and not (scene.count or isinstance(scene.trend, Raster)):
            canvas = canvas.with_count(max(round(canvas.trend.mass), LEAST_POINTS))
        replicates = [
            self._replicate(*each, spacing, canvas)
            for each in zip(patterns, self.observations, self._held, strict=True)
        ]
        if scene.hold:
            canvas = replace(
                canvas, anchors=replicates[0].canvas.anchors, held_density=replicates[0].canvas.held_density
            )
        self.canvas = canvas.keeping(first.positions) if scene.keep else canvas
        typical = round(sum(pattern.n for pattern in patterns) / len(patterns))
        self.survey = Survey(replicates, min(typical, self.canvas.count + len(self.canvas.fixed)))

    @property
    def is_plain(self) -> bool:
        """Whether it is only to redraw the window of one observation."""
        return len(self.observations) == 1 and self.scene == Scene()

    def resampled(self, tiles: int, rng: np.random.Generator, keep_count: bool) -> tuple[Survey, Canvas]:
        """A draw of the bootstrap: random weights on `tiles` across the survey, and a canvas that suits them.

        The weights change the intensity. If the count is kept, lengths are scaled instead.

        :meta private:
        """
        patterns = [each.pattern for each in self.survey.replicates]
        across = max(math.ceil(tiles / math.sqrt(len(patterns))), 2)
        canvas = self.canvas
        # Kept points count in every statistic and cannot vary, so the others would have to make up for them.
        moving = canvas.count / (canvas.count + len(canvas.fixed))
        survey = self.survey.weighted(
            [TileWeights(each.window, across, rng, each.positions, moving) for each in patterns]
        )
        share = survey.weighted_share
        if keep_count or self.scene.count:
            return survey, canvas.with_count(canvas.count, scale=share ** (1 / canvas.dimension))
        return survey, canvas.with_count(max(round(canvas.count * share), LEAST_POINTS))

    def pattern(
        self, positions: Array, marks: str, rng: np.random.Generator, survey: Survey | None = None
    ) -> PointPattern:
        """The points that stay, then those drawn, with the observations' marks by the rule `marks`.

        :meta private:
        """
        if survey is None or len(positions) == self.canvas.count:  # With the count, each type's is kept.
            survey = self.survey
        pairs = zip(survey.replicates, self.observations, strict=True)
        shares = [replicate.weight_at(observation.positions) for replicate, observation in pairs]
        points = np.concatenate([self.observations[0].positions[self.staying], positions])
        pattern = PointPattern(points, self.canvas.window)
        pattern = with_marks(
            pattern, self.observations, marks, rng, shares, self.staying, ~np.concatenate(self._held)
        )
        return self._packing.unpack(pattern) if self._packing else pattern

    def whole(self, positions: Array) -> Array:
        """Where all of a sample's points are in its window, given those that move on the canvas.

        :meta private:
        """
        points = np.concatenate([self.observations[0].positions[self.staying], positions])
        return self._packing.unpack_positions(points) if self._packing else points

    def matched_marks(self, rule: str) -> list[str]:
        """`["marks"]` if samples made by this rule keep the observed relations between marks.

        :meta private:
        """
        return ["marks"] if self.observations[0].marks and rule == "arrange" else []

    def describe(self) -> list[str]:
        """What the scene means, in the user's units."""
        scene, canvas, lines = self.scene, self.canvas, []
        if len(self.observations) > 1:
            lines.append(
                f"One model of {len(self.observations)} patterns, with {self.survey.total:,} points in all"
            )
        if len(self.staying):
            kind = f"with {scene.hold}" if scene.hold else "observed"
            lines.append(f"The {len(self.staying):,} points {kind} stay, first in each sample")
        if scene.window or scene.count or lines:
            lines.append(f"{canvas.count:,} points are drawn in {canvas.window}")
        if scene.count:
            lines.append(f"Every length is scaled by {self.scale:.4g}, as the mean spacing is")
        if canvas.trend:
            source = (
                "follows the raster" if isinstance(scene.trend, Raster) else "stays where it was observed"
            )
            lines.append(
                f"Trend: over lengths above {length_text(canvas.trend.length, canvas.window)}, the density "
                f"{source}"
            )
        if self._packing:
            lines.append(
                "The work is done on the window packed into a smaller box: turned, or with its parts closer"
            )
        return lines

    def _with_trend(self, canvas: Canvas, pattern: PointPattern) -> Canvas:
        if (trend := self.scene.trend) is None:
            return canvas
        if not isinstance(trend, Raster):
            length = None if isinstance(trend, str) else trend
            return replace(canvas, trend=TrendSurface.of_pattern(pattern, length, canvas.border))
        found = TrendSurface.of_raster(trend, canvas.spacing, canvas.border)
        return replace(canvas, trend=found, without=_with_empty_cells(canvas, trend))

    def _replicate(
        self, pattern: PointPattern, whole: PointPattern, held: Array, spacing: float, target: Canvas
    ) -> Replicate:
        canvas, trend = Canvas(pattern.window, spacing, pattern.n), self.scene.trend
        if target.trend and not isinstance(trend, Raster):
            length = max(target.trend.length, pattern.spacing)
            canvas = replace(canvas, trend=TrendSurface.of_pattern(pattern, length, canvas.border))
        elif isinstance(trend, Raster) and trend.covers(pattern.window):
            canvas = replace(canvas, trend=target.trend)
        if held.any():
            canvas = replace(canvas, anchors=whole.positions[held])
            canvas = replace(canvas, held_density=HeldDensity(pattern.positions, canvas))
        return Replicate(pattern, canvas)


class HeldDensity:
    """The points' relative density as a function of the distances to the canvas's anchors. At most 1."""

    def __init__(self, positions: Array, canvas: Canvas) -> None:
        self._canvas = canvas
        distances = self._distances(positions)
        self._edges = [
            np.quantile(row, levels) for row, levels in zip(distances, _HELD_QUANTILES, strict=True)
        ]
        probes = canvas.scatter(max(8 * len(positions), 20_000), np.random.default_rng(0))
        classes = np.prod([len(levels) + 1 for levels in _HELD_QUANTILES])
        found, by_chance = (
            np.bincount(self._classes(each), minlength=classes) for each in (positions, probes)
        )
        ratios = (found + _PRIOR) / (by_chance * len(positions) / len(probes) + _PRIOR)
        self._ratios = ratios / ratios.max()

    def __call__(self, positions: Array) -> Array:
        return self._ratios[self._classes(positions)]

    def _distances(self, positions: Array) -> Array:
        canvas = self._canvas
        return NeighbourLists(canvas.window, canvas.spacing, _HELD_RANKS)(
            np.asarray(canvas.anchors), positions
        ).distance

    def _classes(self, positions: Array) -> Array:
        near, far = map(np.searchsorted, self._edges, self._distances(positions))
        return np.asarray(near * (len(_HELD_QUANTILES[1]) + 1) + far)


def _held_rows(observations: Sequence[PointPattern], hold: str | None) -> list[Array]:
    """For each observation, which points have MARK=VALUE."""
    if hold is None:
        return [np.zeros(pattern.n, bool) for pattern in observations]
    condition = Condition.parse(hold, "--hold")
    return [condition.rows(pattern, required=pattern is observations[0]) for pattern in observations]


def _checked(observations: PointPattern | Sequence[PointPattern]) -> list[PointPattern]:
    patterns: list[Any] = list(observations) if isinstance(observations, list | tuple) else [observations]
    if not patterns:
        raise InputError("A model needs at least one observation, and the list is empty.")
    for pattern in patterns:
        require_type(
            "An observation",
            pattern,
            PointPattern,
            "`ppgd.read` makes one from a file, an array or a data frame",
        )
    traits: dict[str, Callable[[PointPattern], object]] = {
        "dimension": lambda pattern: pattern.window.dimension,
        "units": lambda pattern: pattern.window.units,
        "marks": lambda pattern: sorted(pattern.marks),
    }
    for name, trait in traits.items():
        if other := next((each for each in patterns if trait(each) != trait(patterns[0])), None):
            raise InputError(
                f"Pooled patterns must have the same {name}: one has {trait(patterns[0])}, another "
                f"{trait(other)}."
            )
    return patterns


def _check_count(count: int, subject: str, scene: Scene) -> None:
    if not LEAST_POINTS <= count <= MOST_POINTS:
        besides = ", beside the held ones" if scene.hold else ""
        raise InputError(
            f"Synthesis needs at least {LEAST_POINTS} points and takes at most {MOST_POINTS:,}; "
            f"{subject} {count:,}{besides}."
        )


def _samples_window(observed: Window, scene: Scene) -> Window:
    if (window := scene.window) is None:
        return observed
    if window.dimension != observed.dimension:
        raise InputError(
            f"The samples' window has {window.dimension} dimensions, and the observation "
            f"{observed.dimension}."
        )
    periodic = window.periodic or (observed.periodic and window.is_box)
    window = replace(
        window, periodic=periodic, units=window.units or observed.units, crs=window.crs or observed.crs
    )
    if not scene.keep or (window.is_box and window.contains(np.array(observed.bounds).T).all()):
        return window
    if periodic or window.dimension == 3:
        raise InputError(
            f"With --keep, a periodic or 3-D --into must contain the observed window, {observed}."
        )
    return Window.polygon(window.shape.union(observed.shape), units=window.units, crs=window.crs)


def _measured(observation: PointPattern, held: Array, target: Window) -> PointPattern:
    """Without its held points. A torus is cut open if the samples have a border, to learn its effect."""
    cut = observation.window.periodic and not target.periodic
    if not (cut or held.any()):
        return observation
    return PointPattern(
        observation.positions[~held],
        replace(observation.window, periodic=False) if cut else observation.window,
    )


def _with_empty_cells(canvas: Canvas, raster: Raster) -> Window | None:
    """What points stay out of: the kept window, and the raster's cells of zero."""
    edges = np.diff(raster.values == 0, axis=1, prepend=False, append=False)
    rows, columns = (each.reshape(-1, 2) for each in np.nonzero(edges))
    (x, y), (width, height) = raster.extent.origin, raster.cell
    runs = shapely.box(
        x + columns[:, 0] * width,
        y + rows[:, 0] * height,
        x + columns[:, 1] * width,
        y + (rows[:, 0] + 1) * height,
    )
    runs = runs[shapely.intersects(canvas.window.shape, runs)]
    if not len(runs):
        return canvas.without
    return Window.polygon(shapely.union_all([*runs, *([canvas.without.shape] if canvas.without else [])]))
