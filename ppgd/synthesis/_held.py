"""The points of a held type, and where they draw the others."""

from collections.abc import Sequence

import numpy as np

from ppgd.core import Array, InputError, PointPattern
from ppgd.geometry import Canvas, NeighbourLists

_RANKS = (1, 6)
_LEVELS = (np.linspace(0, 1, 9), np.array([0.15, 0.5, 0.85]))
"""For each rank, the quantiles that part its distances into classes."""
_PRIOR = 0.5
"""Points added to every class, so that none is ruled out by chance."""


def held_rows(observations: Sequence[PointPattern], hold: str | None) -> list[Array]:
    """For each observation, which points have MARK=VALUE."""
    if hold is None:
        return [np.zeros(pattern.n, bool) for pattern in observations]
    (mark, _, value), first = hold.partition("="), observations[0]
    if mark not in first.marks:
        known = f"its marks are {', '.join(first.marks)}" if first.marks else f"read it with --marks {mark}"
        raise InputError(f"--hold names the mark {mark!r}, which the pattern does not have: {known}.")
    rows = [_texts(pattern.marks[mark]) == value for pattern in observations]
    if not rows[0].any():
        types = ", ".join(np.unique(_texts(first.marks[mark]))[:12])
        raise InputError(f"--hold finds no point whose {mark} is {value!r}. Its values include {types}.")
    return rows


def _texts(column: Array) -> Array:
    return np.char.mod("%.15g", column) if column.dtype.kind == "f" else column.astype(str)


class HeldDensity:
    """The points' relative density as a function of the distances to the canvas's anchors. At most 1."""

    def __init__(self, positions: Array, canvas: Canvas) -> None:
        self._canvas = canvas
        distances = self._distances(positions)
        self._edges = [np.quantile(row, levels) for row, levels in zip(distances, _LEVELS, strict=True)]
        probes = canvas.scatter(max(8 * len(positions), 20_000), np.random.default_rng(0))
        classes = np.prod([len(levels) + 1 for levels in _LEVELS])
        found, by_chance = (
            np.bincount(self._classes(each), minlength=classes) for each in (positions, probes)
        )
        ratios = (found + _PRIOR) / (by_chance * len(positions) / len(probes) + _PRIOR)
        self._ratios = ratios / ratios.max()

    def __call__(self, positions: Array) -> Array:
        return self._ratios[self._classes(positions)]

    def _distances(self, positions: Array) -> Array:
        canvas = self._canvas
        return NeighbourLists(canvas.window, canvas.spacing, _RANKS)(
            np.asarray(canvas.anchors), positions
        ).distance

    def _classes(self, positions: Array) -> Array:
        near, far = map(np.searchsorted, self._edges, self._distances(positions))
        return np.asarray(near * (len(_LEVELS[1]) + 1) + far)
