"""Whether the observation's marks lie among the samples', next door and at all distances."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import fdtrc, ndtri

from ppgd.core import Array, Window
from ppgd.evaluation._protocol import Finding, about

_TOLERANCE = 0.2
"""The share of the observed structure that samples may miss."""
_LEVEL = 0.02
_FREEDOM = 1.5
"""About how many independent values one curve holds."""
_BAND = 1.96
_FEWEST_FOR_A_BAND = 5


class Curves(NamedTuple):
    """Cross L, indexed [from type, to type, radius]; or the mark correlation of numbers, without types."""

    radii: Array
    types: Array
    observed: Array
    samples: Array
    shuffled: Array
    noise: tuple[float, float]
    """The variances of the observation and of a shuffling, over a sample's."""


class _Departure(NamedTuple):
    """Of one observed curve from the samples'."""

    p_value: float = 1.0
    outside: int = 0
    """At how many radii it leaves their band."""
    is_large: bool = False
    radius: int = 0
    is_above: bool = False


def at_all_distances(mark: str, curves: Curves, window: Window, *, marks: int, fitted: bool) -> Finding:
    """`fitted` samples were made from this very observation, so it should lie in their band."""
    pairs = [pair for pair in np.ndindex(curves.observed.shape[:-1]) if pair == tuple(sorted(pair))]
    level, count, half = _LEVEL / (len(pairs) * marks), len(curves.samples), len(curves.radii) // 2
    departures = {pair: _departure(curves, pair, level) for pair in pairs}

    def outcome(found: _Departure) -> bool | None:
        if found.p_value <= level or (fitted and found.is_large and found.outside > half and count > 2):
            return False
        return None if found.outside > half or (found.is_large and count < _FEWEST_FOR_A_BAND) else True

    pair = max(
        pairs, key=lambda p: ([True, None, False].index(outcome(departures[p])), departures[p].outside)
    )
    worst = departures[pair]
    if passed := outcome(worst):
        reach = about(curves.radii[-1], window)
        return Finding(True, f"No difference was found in how “{mark}” is arranged, out to {reach}.")
    radius = about(curves.radii[worst.radius], window)
    if pair:
        first, second = curves.types[list(pair)]
        amount = "fewer" if worst.is_above else "more"
        text = f"Samples have {amount} “{second}” within {radius} of each “{first}”"
    else:
        amount = "lower" if worst.is_above else "higher"
        text = f"Samples' points {radius} apart have {amount} products of “{mark}”"
    where = f"{worst.outside} of {len(curves.radii)} distances"
    text += f" than the observation, whose curve leaves their band at {where}."
    return Finding(passed, text + " More samples would tell whether that is chance." * (passed is None))


def next_door(mark: str, target: float, likenesses: Array, *, categorical: bool, count: int) -> list[Finding]:
    """`likenesses` are the samples', and `target` is the observation's."""
    if not np.isfinite([target, *likenesses]).all():
        return []
    gap = abs(likenesses.mean() - target)
    # Where the observation has little structure, chance alone moves its likeness by more than the tolerance.
    kept = bool(gap <= max(_TOLERANCE * abs(target), (1 if categorical else 2) / np.sqrt(count)))
    unsure = not kept and len(likenesses) > 1 and gap <= 3 * likenesses.std(ddof=1)
    measure = "share of the same type above chance" if categorical else "correlation"
    text = (
        f"The likeness of nearest neighbours in “{mark}” is {'' if kept else 'not '}kept: "
        f"{likenesses.mean():.3f} against the observation's {target:.3f} ({measure})."
    )
    return [Finding(None, f"{text} But the samples vary about as much.") if unsure else Finding(kept, text)]


def _departure(curves: Curves, pair: tuple[int, ...], level: float) -> _Departure:
    """With an F test of the whole curve, scaled by the samples' spread, or by shuffled marks' if more."""
    rows = np.moveaxis(np.concatenate([curves.observed[None], curves.samples, curves.shuffled]), 0, -2)[pair]
    defined, count = np.flatnonzero(np.isfinite(rows).all(axis=0)), len(curves.samples)
    if not len(defined):
        return _Departure()
    (observed,), samples, shuffled = np.split(rows[:, defined], [1, 1 + count])
    gap, structure = (observed - each.mean(axis=0) for each in (samples, shuffled))
    ours, floor = (each.var(axis=0, ddof=min(len(each) - 1, 1)) for each in (samples, shuffled))
    # The rounding of equal curves must not pass for a gap.
    floor = uniform_filter1d(floor, 8).clip((1e-9 * np.abs(observed).max()) ** 2 + 1e-300) / curves.noise[1]
    variance = np.maximum(ours, floor)
    scores = gap / np.sqrt(np.maximum(uniform_filter1d(variance, 8), floor) * (curves.noise[0] + 1 / count))
    by_chance = -ndtri(level / 2) * np.sqrt(floor * (curves.noise[0] + 1 / count)).mean()
    worst = np.abs(scores).argmax()
    return _Departure(
        float(fdtrc(_FREEDOM, _FREEDOM * (count - 1), np.mean(scores**2))) if count > 1 else 1.0,
        int((np.abs(gap) > _BAND * np.sqrt(variance * max(curves.noise[0], 1))).sum()),
        bool(np.abs(gap).mean() > max(_TOLERANCE * np.abs(structure).mean(), by_chance)),
        int(defined[worst]),
        bool(gap[worst] > 0),
    )
