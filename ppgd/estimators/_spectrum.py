"""The radially averaged power spectrum, computed from the positions."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern, Window, congruent, require_memory
from ppgd.estimators._neighbours import local

USUAL_RINGS = {2: 127, 3: 39}
"""By dimension. In space the work grows as the cube, and points are fewer along each side."""
_BYTES_A_MODE = 250


def radial_spectrum(pattern: PointPattern, rings: int | None = None) -> Array:
    """The power spectrum, averaged over directions.

    In a polygon, the transform of even coverage is taken off first, so that the outline does not show.

    Args:
        pattern: Points in the plane or in space.
        rings: How many rings; by default 127, or 39 in space.

    Returns:
        The mean of |Σ exp(−2πi ξ·x)|² / area over each ring ⌊|ξ|·s⌋ = 1 … `rings`, where ξ runs over the
        frequencies of the window's box and s is the box's mean side. Uniform points give their intensity.
    """
    return spectrum_on_rings(pattern, pattern.window, rings or USUAL_RINGS[pattern.window.dimension])


def ring_averaged_theory(
    theory: Callable[[Array], Array | None], window: Window, rings: int | None = None
) -> Array | None:
    """Average a known spectrum over the same frequencies as `radial_spectrum`.

    Args:
        theory: The power as a function of |ξ|, which may return None.
        window: The patterns' window.
        rings: As in `radial_spectrum`.

    Returns:
        A value for each ring, or None if `theory` gave None.
    """
    grid = _grid(window, rings or USUAL_RINGS[window.dimension])
    density = theory(np.linalg.norm(grid.frequencies, axis=0))
    return None if density is None else grid.average(np.asarray(density, dtype=float))


class _Grid(NamedTuple):
    sides: Array
    kept: Array
    ring: Array
    frequencies: Array

    def average(self, values: Array) -> Array:
        return np.bincount(self.ring, values) / np.bincount(self.ring)


def spectrum_on_rings(pattern: PointPattern, ruler: Window, rings: int) -> Array:
    """At the frequencies of `ruler`'s box; NaN for waves that are longer than the pattern's own box."""
    window, grid = pattern.window, _grid(ruler, rings)
    transform = _transform(local(pattern), np.ones(pattern.n), grid)
    if window.is_box and congruent(window, ruler):
        return grid.average(np.abs(transform) ** 2 / window.area)
    outline = _window_transform(window, ruler, rings)
    power = np.abs(transform - pattern.n * outline) ** 2 / window.area
    fits = np.arange(2, rings + 2) * _side(window) > _side(ruler)
    # Estimating the intensity uses up this share of the variance at each frequency.
    return grid.average(power) / np.where(fits, grid.average(1 - np.abs(outline) ** 2), np.nan)


def _side(window: Window) -> float:
    return float(window.extent.prod() ** (1 / window.dimension))


@lru_cache(maxsize=4)
def _grid(window: Window, rings: int) -> _Grid:
    reach = np.ceil((rings + 1) * window.extent / _side(window) - 1e-9).astype(int)
    require_memory(_BYTES_A_MODE * np.prod(2.0 * reach), f"A spectrum of {rings} rings", "Ask for fewer")
    axes = [np.arange(-count, count) / length for count, length in zip(reach, window.extent, strict=True)]
    frequencies = np.array(np.meshgrid(*axes, indexing="ij"))
    ring = np.floor(np.linalg.norm(frequencies, axis=0) * _side(window) + 1e-9).astype(int)
    kept = (ring >= 1) & (ring <= rings)
    return _Grid(window.extent, kept, ring[kept] - 1, frequencies[:, kept])


def _transform(positions: Array, masses: Array, grid: _Grid) -> Array:
    import finufft

    angles = np.ascontiguousarray((2 * np.pi * (positions / grid.sides % 1)).T)
    transform: Callable[..., Array] = finufft.nufft2d1 if len(angles) == 2 else finufft.nufft3d1
    return transform(*angles, masses.astype(complex), grid.kept.shape, eps=1e-9, isign=-1, nthreads=1)[
        grid.kept
    ]


@lru_cache(maxsize=4)
def _window_transform(window: Window, ruler: Window, rings: int) -> Array:
    """The mean of exp(−2πi ξ·x) over the window: for a polygon, along its border by Gauss's theorem."""
    grid = _grid(ruler, rings)
    if window.is_box:
        cycles = grid.frequencies * window.extent[:, None]
        return np.exp(-1j * np.pi * cycles.sum(axis=0)) * np.sinc(cycles).prod(axis=0)
    starts, steps = window.edges[:, 0] - window.origin, window.edges[:, 1] - window.edges[:, 0]
    squares = (grid.frequencies**2).sum(axis=0)
    # Eight Gauss nodes integrate a piece of one wavelength to ten digits.
    pieces = np.ceil(np.hypot(*steps.T) * np.sqrt(squares.max())).astype(int)
    edge = np.repeat(np.arange(len(pieces)), pieces)
    along = np.arange(len(edge)) - np.repeat(pieces.cumsum() - pieces, pieces)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    steps = (steps / pieces[:, None])[edge]
    positions = starts[edge, None] + (along[:, None] + (nodes + 1) / 2)[..., None] * steps[:, None]
    flux = sum(
        frequency * _transform(positions.reshape(-1, 2), np.outer(normal, weights / 2).ravel(), grid)
        for frequency, normal in zip(grid.frequencies, (steps[:, 1], -steps[:, 0]), strict=True)
    )
    return 1j * flux / (2 * np.pi * squares * window.area)
