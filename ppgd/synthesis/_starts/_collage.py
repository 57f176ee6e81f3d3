"""A start whose density is made of the observations' patches.

Particles cannot close a cell or finish a circle unless mass happens to lie nearby. An image can, so the
layout is settled there, from coarse to fine. `_mosaic.py` does that on one grid.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.ndimage import map_coordinates

from ppgd.core import Array, InputError, Integer, NonNegative, Number, Share, check, checked
from ppgd.descriptors import Context, PatchBank
from ppgd.geometry import Canvas, Grid, Survey, Symmetry
from ppgd.synthesis._starts._contract import Start
from ppgd.synthesis._starts._copies import fit_copies
from ppgd.synthesis._starts._cox import Blur, CoxStart, Pixel
from ppgd.synthesis._starts._mosaic import Level, Mosaic, smooth, with_mass_of
from ppgd.synthesis._starts._motifs import Motifs
from ppgd.synthesis._starts._neighbourhoods import Look

_LEVELS = {
    2: [Level(0.7, 15, 0.7, 60), Level(0.5, 15, 0.7, 60), Level(0.35, 13, 0.8, 20), Level(0.25, 15, 0.8, 5)],
    3: [Level(0.7, 9, 0.7, 30), Level(0.5, 9, 0.7, 15), Level(0.35, 7, 0.8, 4)],
}
_LEVEL_KINDS = {
    "pixel": Pixel,
    "size": Annotated[Integer, Field(ge=3, le=41)],
    "blur": Annotated[Number, Field(ge=0.25, le=8)],
    "rounds": Annotated[Integer, Field(ge=0, le=10_000)],
}
_GROUPS_STEP = 0.1
_DEBLURRING_ROUNDS = 15
_BALANCING_ROUNDS = 8


class CollageStart(CoxStart):
    """The start that suits the observation.

    A pattern without fine shapes gets a Cox pattern. One that repeats a shape gets whole copies of it. Other
    lines and lattices get a Cox pattern that is reworked by the votes of observed patches. If nearly every
    observed point is in a tight group of a few, whole observed groups are placed.

    Args:
        pixel: the Cox pattern's, in mean spacings.
        blur: the Cox pattern's, in pixels.
        levels: from coarse to fine, each with its `pixel` in mean spacings, the patches' `size` and `blur`
            in pixels, and its `rounds` of voting.
        levels_3d: the same in space.
        memory: the share of their weight that earlier votes keep in each round.
        haze: votes that disagree leave a haze between lines. Up to this share of the local mean is removed.
        least_contrast: patches are used if neighbourhoods are thinner or rounder than uniform points' by
            this much, or if the pattern has a preferred direction. 0 always uses them.
        copies: whether to look for one shape that such a pattern repeats, and place whole copies of it.
    """

    _BYTES = 3000

    @checked
    def __init__(
        self,
        pixel: Pixel = 0.5,
        blur: Blur = 2.0,
        levels: Sequence[Mapping[str, Any]] | None = None,
        levels_3d: Sequence[Mapping[str, Any]] | None = None,
        memory: Share = 0.3,
        haze: Share = 0.4,
        least_contrast: NonNegative = 0.075,
        copies: Literal[True, False] = True,
    ) -> None:
        super().__init__(pixel, blur)
        self._levels = {2: _checked("levels", levels, 2), 3: _checked("levels_3d", levels_3d, 3)}
        self._memory, self._haze, self._least_contrast, self._copies = memory, haze, least_contrast, copies

    def fit(self, survey: Survey, canvas: Canvas, context: Context) -> Start:
        symmetry, held = survey.symmetry(context.symmetry), canvas.anchors is not None
        look = Look.of(survey, symmetry, self._least_contrast)
        # Copies, patches and groups know nothing of held points.
        motifs = None if held else Motifs.find(survey, symmetry)
        if self._copies and not held and (copies := fit_copies(survey, canvas, context, look, motifs)):
            return copies
        mosaics = self._mosaics(survey, canvas, context) if look.patterned and not held else []
        start = _Collage(super().fit(survey, canvas, context), mosaics, motifs, symmetry, self._haze)
        if motifs:  # The groups are whole: they only have to settle, and noise would break them up.
            start.lacks, start.most_step = frozenset({"clusters"}), _GROUPS_STEP
        elif not look.shaped:
            start.lacks = frozenset({"clusters"})
        elif mosaics:
            start.lacks = frozenset({"shapes"})
        return start

    def _mosaics(self, survey: Survey, canvas: Canvas, context: Context) -> list[Mosaic]:
        levels = self._levels[canvas.dimension]
        fitted = (
            Mosaic.fit(survey, canvas, level, self._memory, replace(context, blur=level.blur))
            for level in levels
        )
        mosaics = [mosaic for mosaic in fitted if mosaic]
        # In a window too small for the wide patches, the fine ones alone would make no layout.
        return mosaics if len(mosaics) >= len(levels) - 1 else []


class _Collage(Start):
    def __init__(
        self, cox: Start, mosaics: list[Mosaic], motifs: Motifs | None, symmetry: Symmetry, haze: float
    ) -> None:
        self._cox, self._mosaics, self._motifs = cox, mosaics, motifs
        self._symmetry, self._haze = symmetry, haze

    def varied(self, survey: Survey) -> Start:
        other = copy(self)
        other._mosaics = [mosaic.varied(survey) for mosaic in self._mosaics]
        return other

    def describe(self) -> list[str]:
        parts = ["a collage of observed patches"] if self._mosaics else []
        if self._motifs:
            parts.append(f"observed groups of about {self._motifs.mean_size:.1f} points")
        return [f"Start: {' and '.join(parts)}, {self._symmetry}"] if parts else []

    def draw(self, canvas: Canvas, rng: np.random.Generator) -> Array:
        if self._motifs is None:
            return self._places(canvas.count, canvas, rng)
        groups = self._motifs.draw(canvas.count, rng)
        places = self._places(len(groups), canvas, rng)
        return np.concatenate(groups) * canvas.spacing + np.repeat(
            places, [len(group) for group in groups], axis=0
        )

    def _places(self, count: int, canvas: Canvas, rng: np.random.Generator) -> Array:
        """`count` places on a layout that will hold the canvas's points."""
        positions = self._cox.draw(canvas, rng)
        if not self._mosaics:
            return positions[:count]
        image, grid = self._mosaics[0].image(canvas.with_fixed(positions)), self._mosaics[0].grid
        for mosaic in self._mosaics:
            coarser, grid = grid, mosaic.grid
            image = map_coordinates(image, coarser.to_pixels(grid.centres()).T[::-1], mode="grid-wrap")
            image = mosaic.settle(image.reshape(grid.shape), rng)
        masses = (
            self._sharpened((image**2 - PatchBank.COMPRESS).clip(0), mosaic.level) * mosaic.free
        ).ravel()
        if canvas.trend:
            masses = canvas.trend.balancer(grid.centres())(masses, _BALANCING_ROUNDS)
        return _spread_evenly(masses, grid, count, rng)

    def _sharpened(self, density: Array, level: Level) -> Array:
        """Without its haze, and with the splat's blur undone (Richardson–Lucy). The mass stays put."""
        clear = with_mass_of(
            density, (density - self._haze * smooth(density, 1 / level.pixel)).clip(0), level.pixel
        )
        sharp = clear.copy()
        for _ in range(_DEBLURRING_ROUNDS):
            sharp *= smooth(clear / smooth(sharp, level.blur), level.blur)
        return sharp + 1e-9


def _spread_evenly(masses: Array, grid: Grid, count: int, rng: np.random.Generator) -> Array:
    """Points at equal steps of mass along a Z-order curve: the image already has a pattern's noise.

    They stay in that order, which keeps neighbours near each other in memory.
    """
    dimension, bits = len(grid.shape), np.arange(max(grid.shape).bit_length())
    spread = [
        (np.arange(size)[:, None] >> bits & 1) @ (1 << dimension * bits + axis)
        for axis, size in enumerate(grid.shape)
    ]
    order = np.argsort(sum(np.ix_(*spread)), axis=None)
    total = np.cumsum(masses[order], dtype=float)
    pixels = order[np.searchsorted(total, (np.arange(count) + rng.random()) / count * total[-1])]
    return grid.to_positions(
        np.array(np.unravel_index(pixels, grid.shape))[::-1].T + rng.random((count, dimension)) - 0.5
    )


def _checked(name: str, levels: Sequence[Mapping[str, Any]] | None, dimension: int) -> list[Level]:
    if levels is None:
        return _LEVELS[dimension]
    if not isinstance(levels, list | tuple) or not all(
        isinstance(each, Mapping) and set(each) == set(Level._fields) for each in levels
    ):
        raise InputError(f"{name} must be a list of mappings, each with {', '.join(Level._fields)}.")
    return [
        Level(**{key: check(f"{name}.{key}", each[key], kind) for key, kind in _LEVEL_KINDS.items()})
        for each in levels
    ]
