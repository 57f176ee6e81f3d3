"""Processes on the unit torus that `refined` was not designed around. Each draws complex positions."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

from ppgd.core import Array

PIXEL = 1 / 128


def _uniform(rng: Generator, mean: float) -> Array:
    return rng.random((rng.poisson(mean), 2)) @ [1, 1j]


def _turns(rng: Generator, count: int) -> Array:
    return np.exp(2j * np.pi * rng.random(count))


def _on_grains(rng: Generator, grains: float, each: float, curve: Callable[[Array], Array]) -> Array:
    centres = _uniform(rng, grains)
    grain = rng.integers(len(centres), size=rng.poisson(len(centres) * each))
    return centres[grain] + _turns(rng, len(centres))[grain] * curve(rng.random(len(grain)))


def squares(rng: Generator) -> Array:
    return _on_grains(rng, 60, 35, lambda t: 0.035 * 1j ** (4 * t // 1) * (1 + 1j * (8 * t % 2 - 1)))


def spirals(rng: Generator) -> Array:
    return _on_grains(rng, 40, 50, lambda t: 0.06 * t**0.5 * np.exp(10j * t**0.5))


def crosses(rng: Generator) -> Array:
    return _on_grains(rng, 90, 22, lambda t: 0.04 * 1j ** (4 * t // 1) * (4 * t % 1))


def pixel_rings(rng: Generator) -> Array:
    return _on_grains(rng, 250, 8, lambda t: PIXEL * np.exp(2j * np.pi * t))


def pixel_rods(rng: Generator) -> Array:
    """Three points in a row, a pixel long, among as many single points."""
    centres = _uniform(rng, 330)
    rods = centres[:, None] + np.outer(_turns(rng, len(centres)), [-PIXEL / 2, 0, PIXEL / 2])
    return np.concatenate([rods.ravel(), _uniform(rng, 1000)])


def stripes(rng: Generator) -> Array:
    z = _uniform(rng, 5300)
    phase = 2 * np.pi * (9 * z.real + 4 * z.imag + rng.random()) + 2 * np.sin(
        2 * np.pi * (2 * z.imag + rng.random())
    )
    return z[rng.random(len(z)) < np.cos(phase / 2) ** 4]


def walks(rng: Generator) -> Array:
    starts = _uniform(rng, 70)
    headings = np.exp(1j * np.cumsum(0.35 * rng.standard_normal((len(starts), 28)), axis=1))
    return (starts[:, None] + 0.009 * np.cumsum(_turns(rng, len(starts))[:, None] * headings, axis=1)).ravel()


def relaxed(rng: Generator) -> Array:
    """Lloyd's algorithm, stopped early: regular, but no lattice."""
    z, probes = _uniform(rng, 1500), _uniform(rng, 60_000)
    for _ in range(4):
        tree = cKDTree(np.column_stack([z.real, z.imag]) % 1, boxsize=1)
        owner = tree.query(np.column_stack([probes.real, probes.imag]))[1]
        offset = (probes - z[owner]) - np.rint(probes - z[owner])
        sums = np.bincount(owner, offset.real, len(z)) + 1j * np.bincount(owner, offset.imag, len(z))
        z = z + sums / np.bincount(owner, minlength=len(z)).clip(1)
    return z


def _stamped(rng: Generator, motif: Array, turned: bool) -> Array:
    """Exact copies of a motif of radius 1, which never touch, with about 2,000 points in all."""
    count = round(2000 / len(motif))
    radius, centres = 0.28 / count**0.5, np.empty(0, complex)
    for z in _uniform(rng, 8 * count):
        if np.abs(centres - z - np.rint(centres - z)).min(initial=1) > 2.4 * radius:
            centres = np.append(centres, z)
    centres = centres[:count]
    return (centres[:, None] + radius * np.outer(_turns(rng, len(centres)) ** turned, motif)).ravel()


def chevrons(rng: Generator) -> Array:
    t = np.linspace(-1, 1, 9)
    return _stamped(rng, 0.8 * t + 1j * (0.6 - 1.2 * np.abs(t)), turned=False)


def spokes(rng: Generator) -> Array:
    return _on_grains(rng, 70, 28, lambda t: 0.055 * np.exp(2j * np.pi * (3 * t // 1) / 3) * (3 * t % 1))


def ellipses(rng: Generator) -> Array:
    return _on_grains(rng, 80, 25, lambda t: 0.04 * np.cos(2 * np.pi * t) + 0.018j * np.sin(2 * np.pi * t))


LATER = {draw.__name__: draw for draw in (chevrons, spokes, ellipses)}
"""Invented after the defaults of `faithful` were fixed."""
OTHERS = {
    draw.__name__: draw
    for draw in (squares, spirals, crosses, pixel_rings, pixel_rods, stripes, walks, relaxed)
} | LATER
