"""Nulls that need no model: the observed points moved, or their labels shuffled."""

import numpy as np
import shapely

from ppgd.core import Array, PointPattern

_TILE = 8.0
_STEP = (2.0, 4.0)
"""In radii: the side of the tiles that move as wholes, and how far they go."""
_PROBES = 100
"""A polygon counts as filled when so many random places of it are."""


def shifted(pattern: PointPattern, rng: np.random.Generator) -> PointPattern:
    """The points moved as one at random, perhaps half turned, and wrapped round the window's box.

    A moved polygon covers only part of the window, so further moves fill the rest, and the count varies.
    """
    window, turn = pattern.window, rng.choice([-1, 1])

    def moved(positions: Array, step: Array) -> Array:
        return window.origin + (turn * (positions - window.origin) + step) % window.extent

    def covered(positions: Array, steps: Array) -> Array:
        return shapely.contains_xy(window.shape, *moved(positions[:, None], -turn * steps).T).any(axis=0)

    if window.is_box:
        return PointPattern(moved(pattern.positions, window.extent * rng.random(window.dimension)), window)
    shapely.prepare(window.shape)
    (bare, anchors), pieces, steps = np.split(window.uniform(2 * _PROBES, rng), 2), [], np.empty((0, 2))
    while len(bare):
        # Each move brings some place of the window to one that is still bare.
        step = bare[0] - window.origin - turn * (anchors[len(steps)] - window.origin)
        piece = moved(pattern.positions, step)
        piece = piece[shapely.contains_xy(window.shape, piece)]
        pieces.append(piece[~covered(piece, steps)])
        bare, steps = bare[1:][~covered(bare[1:], step[None])], np.vstack([steps, step])
    return PointPattern(np.concatenate(pieces), window)


def one_type_shifted(
    pattern: PointPattern, mark: str, pair: tuple[str, ...], rng: np.random.Generator
) -> PointPattern:
    """The points of the first type as they are, and those of the second `shifted`."""
    first, second = (pattern.select(pattern.marks[mark] == name) for name in pair)
    second = shifted(second, rng)
    labels = np.repeat(pair, [first.n, second.n])
    return PointPattern(np.vstack([first.positions, second.positions]), pattern.window, {mark: labels})


def nudged(pattern: PointPattern, radius: float, rng: np.random.Generator) -> PointPattern:
    """The points cut into tiles, each moved a few radii, so that a broad trend stays."""
    window = pattern.window
    cells = (pattern.positions - window.origin) / (_TILE * radius) + rng.random(window.dimension)
    cells = cells.astype(int).T
    tiles, tile = np.unique(np.ravel_multi_index(tuple(cells), cells.max(axis=1) + 1), return_inverse=True)
    steps = rng.normal(size=(len(tiles), window.dimension))
    steps *= (radius * rng.uniform(*_STEP, len(tiles)) / np.linalg.norm(steps, axis=1))[:, None]
    positions = pattern.positions + steps[tile]
    return PointPattern(positions if window.periodic else positions[window.contains(positions)], window)


def shuffled(pattern: PointPattern, rng: np.random.Generator) -> PointPattern:
    """The observed places, with their marks dealt out at random."""
    order = rng.permutation(pattern.n)
    return PointPattern(
        pattern.positions, pattern.window, {name: values[order] for name, values in pattern.marks.items()}
    )
