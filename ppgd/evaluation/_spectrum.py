"""The radially averaged power spectrum, computed from the positions."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ppgd.core import Array, PointPattern, Window, require_integer
from ppgd.evaluation._families import relative_distances
from ppgd.evaluation._neighbours import local
from ppgd.evaluation._protocol import OBSERVED, REFERENCES, SAMPLES, Result, Summaries, Summary, stacked


class Spectrum:
    """The power spectrum on rings k = 1 … `rings`, where k counts cycles across the window."""

    def __init__(self, *, rings: int, references: int) -> None:
        self.rings = require_integer("rings", rings, at_least=1, at_most=1023)
        self.references = require_integer("references", references, at_least=0)

    def summarise(self, pattern: PointPattern) -> Summary:
        return {"power": radial_spectrum(pattern, self.rings), "intensity": np.array(pattern.intensity)}

    def compare(self, summaries: Summaries) -> Result:
        arrays = {"k": np.arange(1, self.rings + 1)} | stacked(summaries, "power")
        metrics = {}
        if summaries.get(OBSERVED) and summaries.get(SAMPLES):
            logs = {
                # The floor is far below any random pattern's power, and keeps a lattice's zeros finite.
                label: [{"log": np.log(each["power"] + 1e-3 * each["intensity"])} for each in group]
                for label, group in summaries.items()
            }
            observed = logs[OBSERVED][0]
            mean = np.mean([each["log"] for each in logs[SAMPLES]], axis=0)
            metrics["log_error"] = float(np.abs(mean - observed["log"]).mean())
            if ratio := relative_distances(["log"], observed, logs[SAMPLES], logs.get(REFERENCES, [])):
                metrics["ratio"] = ratio["log"]
        return Result(metrics, arrays)


def radial_spectrum(pattern: PointPattern, rings: int = 127) -> Array:
    """The mean of |Σ exp(−2πi ξ·x)|² / area over each ring ⌊|ξ|·s⌋ = 1 … `rings`.

    s² is the area of the window's box, and ξ runs over the box's own frequencies. In a polygon, the transform
    of even coverage is taken off first, so that the outline does not show as structure.
    """
    window = pattern.window
    grid = _grid(window, rings)
    transform = _transform(local(pattern), np.ones(pattern.n), window, grid)
    if window.is_box:
        return grid.average(np.abs(transform) ** 2 / window.area)
    outline = _polygon_transform(window, rings)
    power = np.abs(transform - pattern.n * outline) ** 2 / window.area
    # Estimating the intensity uses up this share of the variance at each frequency.
    return grid.average(power) / grid.average(1 - np.abs(outline) ** 2)


def ring_averaged_theory(
    theory: Callable[[Array], Array | None], window: Window, rings: int = 127
) -> Array | None:
    """A density in |ξ| averaged over the same frequencies as `radial_spectrum`, if it is known."""
    grid = _grid(window, rings)
    density = theory(np.hypot(*grid.frequencies))
    return None if density is None else grid.average(np.asarray(density, dtype=float))


class _Grid(NamedTuple):
    modes: tuple[int, ...]
    kept: Array
    ring: Array
    frequencies: Array

    def average(self, values: Array) -> Array:
        return np.bincount(self.ring, values) / np.bincount(self.ring)


@lru_cache(maxsize=4)
def _grid(window: Window, rings: int) -> _Grid:
    side = np.sqrt(window.extent.prod())
    reach = np.ceil((rings + 1) * window.extent / side).astype(int)
    axes = [np.arange(-count, count) / length for count, length in zip(reach, window.extent, strict=True)]
    frequencies = np.array(np.meshgrid(*axes, indexing="ij"))
    ring = np.floor(np.hypot(*frequencies) * side + 1e-9).astype(int)
    kept = (ring >= 1) & (ring <= rings)
    return _Grid(kept.shape, kept, ring[kept] - 1, frequencies[:, kept])


def _transform(positions: Array, masses: Array, window: Window, grid: _Grid) -> Array:
    import finufft

    x, y = np.ascontiguousarray((2 * np.pi * positions / window.extent).T)
    return finufft.nufft2d1(x, y, masses.astype(complex), grid.modes, eps=1e-9, isign=-1, nthreads=1)[
        grid.kept
    ]


@lru_cache(maxsize=4)
def _polygon_transform(window: Window, rings: int) -> Array:
    """The mean of exp(−2πi ξ·x) over the polygon, as an integral along its border by Gauss's theorem."""
    grid = _grid(window, rings)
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
        frequency * _transform(positions.reshape(-1, 2), np.outer(normal, weights / 2).ravel(), window, grid)
        for frequency, normal in zip(grid.frequencies, (steps[:, 1], -steps[:, 0]), strict=True)
    )
    return 1j * flux / (2 * np.pi * squares * window.area)
