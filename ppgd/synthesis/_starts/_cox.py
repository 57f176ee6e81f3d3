"""Points with the observations' large-scale unevenness, and a new layout."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from scipy import fft
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.special import ndtri

from ppgd.core import Array, Number, Window, checked, require_memory
from ppgd.descriptors import Context
from ppgd.geometry import Canvas, Density, Grid, Replicate, Survey, shortest, splat
from ppgd.synthesis._starts._contract import Start

Pixel = Annotated[Number, Field(ge=0.1, le=8)]
Blur = Annotated[Number, Field(ge=0.5, le=16)]

_BALANCING_ROUNDS = 12
_COMPACT = 0.92
"""A pattern may be compact if its spread is under this share of that of uniform points."""
_LAYOUTS, _BISECTIONS = 12, 9
_NUGGET, _KRIGING_ROUNDS = 0.02, 30


class CoxStart(Start):
    """The observed density is made Gaussian by rank, given random Fourier phases, and given its values back.

    What a trend or held points explain of it stays where they put it. Beside kept points, it goes on from
    theirs. A pattern that keeps to one part of its window, as a herd does, stays as compact.

    Args:
        pixel: in mean spacings.
        blur: in pixels. Finer structure is left to the descent.
    """

    _BYTES = 400
    """For each square or cube of one mean spacing in the window's bounding box."""

    @checked
    def __init__(self, pixel: Pixel = 0.5, blur: Blur = 2.0) -> None:
        self._pixel, self._blur = pixel, blur

    def check(self, canvas: Canvas) -> None:
        box = canvas.window.extent.prod()
        require_memory(
            self._BYTES * box * canvas.intensity * (canvas.dimension - 1),
            f"The start of {canvas.count:,} points, whose window fills {canvas.window.area / box:.2%} of its "
            "bounding box,",
            "Synthesise its parts one by one, or set schedule.start=uniform",
        )

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Start:
        return cox_field(survey, canvas, self._pixel, self._blur)


def cox_field(survey: Survey, canvas: Canvas, pixel: float, blur: float, clump: float = 1.0) -> Start:
    """A fitted Cox start. If it will place groups, `clump` is the size of the group that a point is in."""

    def grid_of(canvas: Canvas) -> Grid:
        side = (canvas.window.area * canvas.intensity) ** (1 / canvas.dimension)
        return Grid(canvas.window, pixel * canvas.spacing, max(9, math.ceil(side / 8 / pixel)))

    measured = [_measure(each, grid_of(each.canvas), blur) for each in survey.replicates]
    field = _CoxField(measured, canvas, grid_of(canvas), blur, clump)
    field.keep_compact(survey, canvas, blur * pixel)
    return field


class _Measured(NamedTuple):
    densities: Array
    power: Array
    """The spectrum of the Gaussian field, less its explained part."""
    sides: Array
    """The grid's, in mean spacings."""
    slope: float
    """Of the Gaussian field on the logarithm of the canvas's relative density."""


def _measure(replicate: Replicate, grid: Grid, blur: float) -> _Measured:
    inside, gaussian = grid.mask > 0, np.zeros(grid.shape)
    densities = Density(grid, blur, replicate.canvas.intensity)(replicate.pattern.positions)[inside]
    gaussian[inside] = _scores(densities, np.sort(densities))
    gaussian -= np.average(gaussian, weights=grid.mask)
    cause = _cause(replicate.canvas, grid, blur)
    slope = np.vdot(cause * grid.mask, gaussian) / (np.vdot(cause * grid.mask, cause) + 1e-9)
    power = np.abs(fft.fftn((gaussian - slope * cause) * grid.mask)) ** 2 / grid.mask.sum()
    # Centring took the mean away, but a larger window has waves longer than this one.
    power.flat[0] = np.mean([np.roll(power, -1, axis).flat[0] for axis in range(power.ndim)])
    return _Measured(densities, power, grid.pixel * grid.shape[::-1] / replicate.canvas.spacing, float(slope))


def _scores(values: Array, ordered: Array) -> Array:
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") + 1) / 2
    return ndtri(ranks / (len(ordered) + 1))


def _cause(canvas: Canvas, grid: Grid, blur: float) -> Array:
    """The logarithm of the density that the scene asks for, blurred as the points are, and centred."""
    if canvas.trend is None and canvas.held_density is None:
        return np.zeros(grid.shape)
    asked = canvas.relative_density(grid.centres()).reshape(grid.shape)
    smooth, cover = (gaussian_filter(each, blur, mode="wrap") for each in (asked * grid.mask, grid.mask))
    logs = np.log(smooth / cover.clip(1e-9) + 0.05 * np.average(asked, weights=grid.mask))
    return logs - np.average(logs, weights=grid.mask)


def _without_noise(densities: Array, noise: float) -> Array:
    """Sorted densities, less the variance that drawing points will add again. Empty places stay empty."""
    wanted = max(densities.var() / densities.mean() ** 2 - noise, 0)
    powers, some = np.linspace(0, 1, 21), densities[:: max(len(densities) // 5000, 1)]
    raised = some ** powers[:, None]
    return densities ** np.interp(wanted, raised.var(axis=1) / raised.mean(axis=1) ** 2, powers) + 1e-9


def _by_rank(field: Array, values: Array) -> Array:
    """The sorted values, laid out in the order of the field."""
    masses = np.empty_like(values)
    masses[np.argsort(field)] = values
    return masses


def _spread(positions: Array, masses: Array, window: Window) -> float:
    """The root mean square distance from the centre of mass, which on a torus is a circular mean."""
    if window.periodic:
        turns = 2 * np.pi / window.extent
        centre = np.angle(masses @ np.exp(1j * positions * turns)) / turns
    else:
        centre = np.average(positions, axis=0, weights=masses)
    return math.sqrt(np.average(np.square(shortest(positions - centre, window)).sum(axis=1), weights=masses))


class _CoxField(Start):
    def __init__(
        self, measured: list[_Measured], canvas: Canvas, grid: Grid, blur: float, clump: float
    ) -> None:
        self._grid, self._inside, self._spacing = grid, grid.mask > 0, canvas.spacing
        shares = np.array([len(each.densities) for each in measured]) / sum(
            len(each.densities) for each in measured
        )
        cycles = np.moveaxis(grid.frequencies() * canvas.spacing, 0, -1)
        self._power = sum(
            share
            * map_coordinates(
                each.power, np.moveaxis(cycles * each.sides, -1, 0)[::-1], order=1, mode="grid-wrap"
            )
            for share, each in zip(shares, measured, strict=True)
        )
        self._mean = (shares @ [each.slope for each in measured]) * _cause(canvas, grid, blur)
        densities = np.sort(np.concatenate([each.densities for each in measured])).astype(float)
        cells = (4 * np.pi * (blur * grid.pixel.mean() / canvas.spacing) ** 2) ** (canvas.dimension / 2)
        area = len(densities) * grid.pixel.prod() * canvas.intensity
        # The variance that independent points or groups would give, and then some for its own error.
        noise = clump / cells * (1 + 1.5 * math.sqrt(cells / area))
        places = ((np.arange(self._inside.sum()) + 0.5) * len(densities) / self._inside.sum()).astype(int)
        self._values = _without_noise(densities, noise)[places]
        self._spread: float | None = None
        self._widening = 1.0
        centres = grid.centres()[self._inside.ravel()]
        self._free = (
            canvas.border.depth(centres)[0] > -grid.pixel.max()
            if canvas.without
            else np.ones(len(centres), bool)
        )
        self._centres = centres[self._free]
        self._fine = (
            np.ones(len(self._centres))
            if canvas.held_density is None
            else self._blurred_held_density(canvas, blur)
        )
        self._known = self._kept_field(canvas, blur, densities) if len(canvas.fixed) else None

    def keep_compact(self, survey: Survey, canvas: Canvas, blur: float) -> None:
        """Hold draws to the observed spread, if the pattern keeps closer together than random layouts do."""
        (pattern, own, _), *others = survey.replicates
        placed = canvas.trend or canvas.without or canvas.anchors is not None
        if others or placed or not np.allclose(own.window.extent, canvas.window.extent):
            return
        spread = max(_spread(pattern.positions, np.ones(pattern.n), pattern.window), blur * own.spacing / 2)
        if spread > _COMPACT * _spread(self._centres, self._fine, canvas.window):
            return
        fields = (self._field(np.random.default_rng(seed)) for seed in range(_LAYOUTS))
        usual = [_spread(self._centres, _by_rank(field, self._values), canvas.window) for field in fields]
        if spread < np.mean(usual) - 1.5 * np.std(usual):
            self._spread = spread / canvas.spacing
            self._widening = math.sqrt(1 + canvas.dimension * (blur * own.spacing / spread) ** 2)

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        grid, field = self._grid, self._field(rng)
        masses = _by_rank(field, self._values) if self._spread is None else self._gathered(field, canvas)
        masses = masses[self._free]
        if canvas.trend:
            masses = (
                canvas.trend.balancer(self._centres)(
                    masses * (cover := grid.mask[self._inside][self._free]), _BALANCING_ROUNDS
                )
                / cover
            )
        shares = masses / self._fine

        def propose(count: int) -> Array:
            points = rng.choice(self._centres, count, p=shares / shares.sum())
            points += grid.pixel * (rng.random(points.shape) - 0.5)
            return canvas.window.wrap(points) if canvas.window.periodic else points

        return canvas.accepted(
            propose, canvas.held_density or (lambda points: np.ones(len(points))), canvas.count, rng
        )

    def _field(self, rng: np.random.Generator) -> Array:
        """A Gaussian field with the observed spectrum, in the window's pixels."""
        grid = self._grid
        phases = np.exp(1j * np.angle(fft.rfftn(rng.standard_normal(grid.shape))))
        field = self._mean + fft.irfftn(np.sqrt(self._power * grid.mask.size) * phases, grid.shape)
        if self._known is not None:
            field += self._kriged(self._known - field)
        return field[self._inside]

    def _gathered(self, field: Array, canvas: Canvas) -> Array:
        """The masses of the field in a bowl around its peak, steep enough to give the observed spread."""
        assert self._spread is not None
        window, spread = canvas.window, self._spread * canvas.spacing
        # The occupied area follows this sample's lengths, and loses what the blur added to it.
        stretch = (canvas.spacing / self._spacing / self._widening) ** canvas.dimension
        ranks = np.arange(len(self._values))
        values = np.interp(ranks / stretch, ranks, self._values[::-1])[::-1]
        bowl = np.square(shortest(self._centres - self._centres[field.argmax()], window) / spread).sum(axis=1)
        low, high = -8.0, 4.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            masses = _by_rank(field - math.exp(middle) * bowl, values)
            low, high = (middle, high) if _spread(self._centres, masses, window) > spread else (low, middle)
        return masses

    def _blurred_held_density(self, canvas: Canvas, blur: float) -> Array:
        """The part of the held density that the field already holds, which must not be added again."""
        held_density = canvas.held_density(self._grid.centres()).reshape(self._grid.shape)  # type: ignore[misc]
        return gaussian_filter(held_density, blur, mode="wrap")[self._inside][self._free]

    def _kept_field(self, canvas: Canvas, blur: float, densities: Array) -> Array:
        """The Gaussian field of the fixed points where they lie, and NaN elsewhere."""
        grid = self._grid
        kept = ~canvas.border.allows(
            canvas.window.wrap(grid.centres()) if canvas.window.periodic else grid.centres()
        )
        kept = kept.reshape(grid.shape) * grid.mask * (grid.mask > 0.99)
        cover = gaussian_filter(kept, blur, mode="wrap") * grid.pixel.prod() * canvas.intensity
        density = splat(grid.to_pixels(canvas.fixed), grid.shape, blur) / cover.clip(1e-9)
        return np.where(kept > 0, _scores(density, densities), np.nan)

    def _kriged(self, gaps: Array) -> Array:
        """The likeliest field that takes these values where they are known."""
        from scipy.sparse.linalg import LinearOperator, cg

        known, image = ~np.isnan(gaps), np.zeros(gaps.shape)

        def spread(weights: Array) -> Array:
            image[known] = weights
            return fft.irfftn(fft.rfftn(image) * self._power, image.shape)

        nugget = _NUGGET * np.max(self._power)
        covariance = LinearOperator(
            (known.sum(),) * 2, lambda weights: spread(weights)[known] + nugget * weights, dtype=float
        )
        return spread(cg(covariance, gaps[known], maxiter=_KRIGING_ROUNDS)[0])
