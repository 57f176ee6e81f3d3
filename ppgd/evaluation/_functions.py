"""The classical summary functions, evaluated at the very radii asked for."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, Window, require_choice
from ppgd.evaluation._neighbours import nearest, probes, tree_of, void_distances
from ppgd.evaluation._pairs import (
    close_pairs,
    isotropic_weights,
    smoothed_sums,
    sums_within,
    translation_weights,
)

_OF_PAIRS = ("K_none", "K_border", "K_translation", "K_isotropic", "L", "pcf")
_OF_NEAREST = ("G_border", "G_km", "F", "J")
COLUMNS = _OF_PAIRS + _OF_NEAREST
_USUAL = {"K": "K_translation", "G": "G_km"}
_STOYAN = 0.15
"""The half-width of the pair correlation's kernel, in mean spacings."""


def summary_functions(
    pattern: PointPattern, radii: ArrayLike, names: Iterable[str] = COLUMNS
) -> dict[str, Array]:
    """The named functions at the radii, in the order given, with NaN where one is undefined.

    >>> pair = PointPattern([[0.4, 0.5], [0.6, 0.5]], Window.rectangle(0, 1, 0, 1))
    >>> summary_functions(pair, [0.25], ["K_none", "K"])
    {'K_none': array([1.]), 'K': array([1.25])}
    """
    columns = {name: _USUAL.get(name, name) for name in names}
    for name in columns:
        require_choice("A summary function", name, (*_USUAL, *COLUMNS))
    if pattern.n < 2:
        raise InputError(f"Summary functions need at least 2 points, and there are {pattern.n}.")
    asked = np.atleast_1d(np.asarray(radii, dtype=float))
    if asked.ndim != 1 or not len(asked) or not (np.isfinite(asked) & (asked >= 0)).all():
        raise InputError("Radii must be one or more finite numbers, none below 0.")
    ordered, place = np.unique(asked, return_inverse=True)
    wanted = set(columns.values())
    values: dict[str, Array] = {}
    if wanted.intersection(_OF_PAIRS):
        values |= _pair_functions(pattern, ordered, wanted)
    if wanted.intersection(_OF_NEAREST):
        values |= _nearest_functions(pattern, ordered)
    return {name: values[column][place] for name, column in columns.items()}


def summary_function(pattern: PointPattern, name: str, radii: ArrayLike) -> Array:
    """One of K, L, pcf, G, F and J, or of `COLUMNS`."""
    return summary_functions(pattern, radii, [name])[name]


def default_radii(pattern: PointPattern, name: str = "K", count: int = 50) -> Array:
    """Evenly spaced radii above 0, to a quarter of the window's shorter side at most.

    K, L and pcf stop at 1,000 expected neighbours; G, F and J, which level off early, at 2 mean spacings.
    """
    spacings = 2 if _USUAL.get(name, name) in _OF_NEAREST else np.sqrt(1000 / np.pi)
    return min(pattern.window.extent.min() / 4, spacings * pattern.spacing) * np.arange(1, count + 1) / count


def kaplan_meier(distances: Array, border: Array, radii: Array) -> Array:
    """The distribution function of distances, of which those past the border's are censored."""
    times, deaths = np.unique(distances[distances <= border], return_counts=True)
    survival = np.cumprod(1 - deaths / _at_least(np.minimum(distances, border), times))
    return 1 - np.append(1.0, survival)[np.searchsorted(times, radii, side="right")]


def quotient(numerator: Array, denominator: Array) -> Array:
    """NaN where the denominator is not positive."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(numerator, denominator, out=np.full(shape, np.nan), where=denominator > 0)


def _pair_functions(pattern: PointPattern, radii: Array, wanted: set[str]) -> dict[str, Array]:
    half_width = _STOYAN * pattern.spacing
    if wanted & {"K_border", "K_isotropic"}:
        border = pattern.window.border_distance(pattern.positions)
    sums = {name: np.zeros(len(radii)) for name in _OF_PAIRS}
    for pairs in close_pairs(pattern, radii[-1] + half_width * ("pcf" in wanted)):
        if "K_none" in wanted:
            sums["K_none"] += sums_within(pairs, radii)
        if "K_border" in wanted:
            sums["K_border"] += _between(pairs.distances, border[pairs.first], radii)
        if "K_isotropic" in wanted:
            sums["K_isotropic"] += sums_within(pairs, radii, isotropic_weights(pattern, pairs, border))
        if wanted & {"K_translation", "L", "pcf"}:
            weights = translation_weights(pattern, pairs)
            sums["K_translation"] += sums_within(pairs, radii, weights)
        if "pcf" in wanted:
            sums["pcf"] += smoothed_sums(pairs, radii, half_width, weights)

    values = {name: total / (pattern.intensity * (pattern.n - 1)) for name, total in sums.items()}
    if "K_border" in wanted:
        values["K_border"] = quotient(sums["K_border"], pattern.intensity * _at_least(border, radii))
    values["L"] = np.sqrt(values["K_translation"] / np.pi)
    values["pcf"] /= _smoothed_circumference(radii, half_width)
    return values


def _nearest_functions(pattern: PointPattern, radii: Array) -> dict[str, Array]:
    distances = nearest(tree_of(pattern), 1)[0][:, 0]
    border = pattern.window.border_distance(pattern.positions)
    g = kaplan_meier(distances, border, radii)
    f = kaplan_meier(void_distances(pattern), _probe_border(pattern.window), radii)
    reduced = quotient(_between(distances, border, radii), _at_least(border, radii))
    return {"G_border": reduced, "G_km": g, "F": f, "J": quotient(1 - g, 1 - f)}


@lru_cache(maxsize=4)
def _probe_border(window: Window) -> Array:
    return window.border_distance(probes(window) + window.origin)


def _at_least(values: Array, radii: Array) -> Array:
    return len(values) - np.searchsorted(np.sort(values), radii)


def _between(lows: Array, highs: Array, radii: Array) -> Array:
    """How many of the closed intervals hold each of the sorted radii."""
    real = lows <= highs
    opened = np.bincount(np.searchsorted(radii, lows[real]), minlength=len(radii) + 1)
    closed = np.bincount(np.searchsorted(radii, highs[real], side="right"), minlength=len(radii) + 1)
    return (opened - closed)[:-1].cumsum()


def _smoothed_circumference(radii: Array, half_width: float) -> Array:
    """2πr under the kernel: 2πr itself past the half-width, and above 0 at r = 0, so that Poisson gives 1."""
    u = np.minimum(radii / half_width, 1)
    return 2 * np.pi * (radii * (2 + 3 * u - u**3) / 4 + half_width * 3 / 16 * (1 - u**2) ** 2)
