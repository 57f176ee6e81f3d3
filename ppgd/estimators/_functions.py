"""The classical summary functions, within and between types, at the very radii asked for."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ppgd.core import Array, InputError, PointPattern, Window, check, require_type
from ppgd.estimators._neighbours import ball_volume, local, period, probes, void_distances
from ppgd.estimators._pairs import Types, border_effects, pair_sums, rounding

_OF_PAIRS = ("K_none", "K_border", "K_translation", "K_isotropic", "L", "pcf")
_OF_NEAREST = ("G_border", "G_km", "F", "J")
COLUMNS = _OF_PAIRS + _OF_NEAREST
_PLANAR = ("K_border", "K_isotropic")
_USUAL = {"K": "K_translation", "G": "G_km"}
_STOYAN = 0.15
"""The half-width of the pair correlation's kernel, in mean spacings."""
_RAREST = 10
"""A rare type's kernel is at most this many times as wide as the whole pattern's."""


def summary_functions(
    pattern: PointPattern, radii: ArrayLike, names: Iterable[str] | None = None
) -> dict[str, Array]:
    """Summary functions of a pattern, whatever its marks. `ppgd.stats` gives them as a table.

    Args:
        pattern: two points or more, in the plane or in space.
        radii: in the pattern's units, in any order.
        names: K, L, pcf, G, F, J or columns of `ppgd stats`; by default, all the columns.

    Returns:
        Each function's values at the radii, with NaN where it is undefined.

    >>> pair = PointPattern([[0.4, 0.5], [0.6, 0.5]], Window.rectangle(0, 1, 0, 1))
    >>> summary_functions(pair, [0.25], ["K_none", "K"])
    {'K_none': array([1.]), 'K': array([1.25])}
    """
    require_pattern(pattern)
    found = functions_by_type(pattern, radii, names, Types.single(pattern))
    return {name: values[0, 0] for name, values in found.items()}


def summary_function(pattern: PointPattern, name: str, radii: ArrayLike) -> Array:
    """One of `summary_functions`.

    Args:
        pattern: two points or more.
        name: K, L, pcf, G, F, J or a column of `ppgd stats`.
        radii: in the pattern's units, in any order.

    Returns:
        Its values at the radii, with NaN where it is undefined.
    """
    return summary_functions(pattern, radii, [name])[name]


def default_radii(pattern: PointPattern, name: str = "K", count: int = 50) -> Array:
    """Evenly spaced radii that suit a function of this pattern.

    K, L and pcf stop at 1,000 expected neighbours; G, F and J, which level off early, at 2 mean spacings.
    None passes a quarter of the window's shorter side, but K, L and pcf may pass the thickness of a slab.

    Args:
        pattern: its window and its number of points decide.
        name: the function.
        count: how many radii.

    Returns:
        Rising radii, above 0.
    """
    sides, dimension = np.sort(pattern.window.extent), pattern.window.dimension
    if _USUAL.get(name, name) in _OF_NEAREST:
        reach = min(sides[0] / 4, 2 * pattern.spacing)
    else:
        reach = min(sides[-2] / 4, ball_radius(1000, dimension) * pattern.spacing)
    return reach * np.arange(1, count + 1) / count


def functions_by_type(
    pattern: PointPattern, radii: ArrayLike, names: Iterable[str] | None, types: Types
) -> dict[str, Array]:
    """Each indexed [from type, to type, radius]."""
    known = [name for name in COLUMNS if pattern.window.dimension == 2 or name not in _PLANAR]
    columns = {name: _USUAL.get(name, name) for name in (known if names is None else names)}
    for name in columns:
        check(
            "A summary function in 3-D" if name in _PLANAR else "A summary function",
            name,
            Literal[(*_USUAL, *known)],
        )
    ordered, place = np.unique(checked_radii(radii), return_inverse=True)
    wanted = set(columns.values())
    values: dict[str, Array] = {}
    if wanted.intersection(_OF_PAIRS):
        values |= _pair_functions(pattern, ordered, wanted, types)
    if wanted.intersection(_OF_NEAREST):
        values |= _nearest_functions(pattern, ordered, wanted, types)
    return {name: values[column][..., place] for name, column in columns.items()}


def require_pattern(pattern: PointPattern) -> None:
    require_type("The pattern", pattern, PointPattern, "`ppgd.read` makes one from a file or a data frame")
    if pattern.n < 2:
        raise InputError(f"Summary functions need at least 2 points, and there are {pattern.n}.")


def checked_radii(radii: ArrayLike) -> Array:
    message = "Radii must be one or more finite numbers, none below 0."
    try:
        asked = np.atleast_1d(np.asarray(radii, dtype=float))
    except (TypeError, ValueError):
        raise InputError(message) from None
    if asked.ndim != 1 or not len(asked) or not (np.isfinite(asked) & (asked >= 0)).all():
        raise InputError(message)
    return asked


def ball_radius(volume: ArrayLike, dimension: int) -> Array:
    """L, given K."""
    return np.power(np.divide(volume, ball_volume(np.ones(()), dimension)), 1 / dimension)


def pcf_half_widths(pattern: PointPattern, types: Types) -> Array:
    """For each pair of types, from the geometric mean of their spacings."""
    spacings = ((pattern.n / types.sizes.clip(1)) ** (1 / pattern.window.dimension)).clip(max=_RAREST)
    return _STOYAN * pattern.spacing * np.sqrt(np.outer(spacings, spacings))


def kaplan_meier(distances: Array, border: Array, radii: Array) -> Array:
    """The distribution function of distances, of which those past the border's are censored."""
    times, deaths = np.unique(distances[distances <= border], return_counts=True)
    survival = np.cumprod(1 - deaths / _at_least(np.minimum(distances, border), times))
    return 1 - np.append(1.0, survival)[np.searchsorted(times, radii, side="right")]


def quotient(numerator: Array, denominator: Array) -> Array:
    """NaN where the denominator is not positive."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(numerator, denominator, out=np.full(shape, np.nan), where=denominator > 0)


def _pair_functions(pattern: PointPattern, radii: Array, wanted: set[str], types: Types) -> dict[str, Array]:
    window, sizes = pattern.window, types.sizes
    widths = pcf_half_widths(pattern, types)
    weighted = bool(wanted & {"K_translation", "L", "pcf"})
    sums = pair_sums(pattern, radii, types, weighted=weighted, half_widths=widths * ("pcf" in wanted))
    density = (np.outer(sizes, sizes) - np.diag(sizes))[..., None] / window.area
    values = {"K_none": quotient(sums.pairs, density), "K_translation": quotient(sums.weight, density)}
    values["L"] = ball_radius(values["K_translation"], window.dimension)
    if "pcf" in wanted:
        shells = _smoothed_shell(radii, widths[..., None], window.dimension)
        values["pcf"] = quotient(sums.smoothed, density * shells)
    if wanted.intersection(_PLANAR):
        border = window.border_distance(pattern.positions)
        dropped, added = border_effects(pattern, radii, types, border)
        border += rounding(window)
        centres = np.array([_at_least(border[types.codes == code], radii) for code in range(len(sizes))])
        values["K_border"] = quotient(sums.pairs - dropped, centres[:, None] * sizes[:, None] / window.area)
        values["K_isotropic"] = quotient(sums.pairs + added, density)
    return values


def _nearest_functions(
    pattern: PointPattern, radii: Array, wanted: set[str], types: Types
) -> dict[str, Array]:
    window, slack, kinds = pattern.window, rounding(pattern.window), len(types.sizes)
    border = window.border_distance(pattern.positions) + slack
    members = [np.flatnonzero(types.codes == code) for code in range(kinds)]
    positions = local(pattern)
    reduced, g, f = np.full((3, kinds, kinds, len(radii)), np.nan)
    for target in np.flatnonzero(types.sizes):
        tree = cKDTree(positions[members[target]], boxsize=period(window), balanced_tree=False)
        for source, rows in enumerate(members):
            rank = 2 if source == target else 1
            if len(rows) and tree.n >= rank and wanted != {"F"}:
                distances, edge = tree.query(positions[rows], [rank])[0][:, 0] - slack, border[rows]
                g[source, target] = kaplan_meier(distances, edge, radii)
                reduced[source, target] = quotient(_between(distances, edge, radii), _at_least(edge, radii))
        if wanted & {"F", "J"}:
            voids = void_distances(pattern) if kinds == 1 else tree.query(probes(window))[0]
            f[:, target] = kaplan_meier(voids - slack, _probe_border(window) + slack, radii)
    if not window.periodic:
        # No ball this wide fits in the window, so an estimate that has not yet reached 1 has only stalled.
        for estimate in (g, f):
            estimate[(radii > window.extent.min() / 2 + slack) & (estimate < 1)] = np.nan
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


def _smoothed_shell(radii: Array, half_width: Array, dimension: int) -> Array:
    """2πr, or 4πr², under the kernel. It is above 0 at r = 0, so that uniform points give 1 there too."""
    # Three Gauss–Legendre nodes are exact, as the integrand is a polynomial of degree 4 at most.
    nodes, weights = np.sqrt(0.6) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 9
    half_range = (1 + np.minimum(radii / half_width, 1))[..., None] / 2
    u = 1 - half_range * (1 - nodes)
    shell = (
        dimension
        * ball_volume(np.ones(()), dimension)
        * (radii[:, None] + half_width[..., None] * u) ** (dimension - 1)
    )
    return (weights * half_range * 0.75 * (1 - u**2) * shell).sum(axis=-1)
