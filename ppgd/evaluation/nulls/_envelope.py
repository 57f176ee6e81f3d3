"""The global envelope test of a summary function."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, require_choice, warn
from ppgd.evaluation._functions import COLUMNS, default_radii, summary_function
from ppgd.evaluation._spectrum import radial_spectrum
from ppgd.evaluation.nulls._ranks import RankTest, rank_test, tested_patterns, warn_if_too_few

Statistic = Callable[[PointPattern, Array], ArrayLike]

_NAMES = ("K", "G", *COLUMNS, "spectrum")
_RINGS = 64
_MOST_RINGS = 1024


@dataclass(frozen=True)
class Envelope(RankTest):
    statistic: str
    radii: Array
    """Those at which the function is defined for every pattern; for the spectrum, its rings."""


def envelope_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    statistic: str | Statistic = "L",
    radii: ArrayLike | None = None,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    matched: Collection[str] = (),
) -> Envelope:
    """Does a summary function of the observation stand out from the samples', at any of the radii?

    Args:
        statistic: K, L, pcf, G, F, J, a column of `ppgd stats`, spectrum, or function(pattern, radii).
        matched: the statistics that the samples were fitted to (`sampler.matched`), to be warned of.
    """
    patterns = tested_patterns(observed, samples)
    name, function = _resolve(statistic)
    if radii is None:
        radii = np.arange(1, _RINGS + 1) if name == "spectrum" else default_radii(observed, name)
    asked = np.unique(np.asarray(radii, dtype=float))
    curves = [np.asarray(function(pattern, asked), dtype=float) for pattern in patterns]
    if any(curve.shape != asked.shape for curve in curves):
        raise InputError(f"The statistic {name} must give one value for each of the {len(asked)} radii.")
    values = np.array(curves)
    defined = np.isfinite(values).all(axis=0)
    if not defined.any():
        raise InputError(
            f"At none of these radii is {name} defined for every pattern. Give smaller ones with --r."
        )
    test = rank_test(values[0, defined], values[1:, defined], level=level, alternative=alternative)

    if not defined.all():
        warn(
            f"{name} is undefined for some pattern at {(~defined).sum()} of the {len(asked)} radii, "
            f"from r = {asked[~defined][0]:.4g}. Those are left out of the test."
        )
    if _family(name) in map(_family, matched):
        warn(
            f"The synthesis matched {name} to the observation, so the samples agree with it by construction, "
            "and this p-value is not a valid test. Test a statistic that it did not match, "
            "or another null model."
        )
    warn_if_too_few(test)
    return Envelope(**vars(test), statistic=name, radii=asked[defined])


def _resolve(statistic: str | Statistic) -> tuple[str, Statistic]:
    if callable(statistic):
        return getattr(statistic, "__name__", "statistic"), statistic
    require_choice("--statistic", statistic, _NAMES)
    name = statistic
    if name == "spectrum":
        return name, _spectrum
    return name, lambda pattern, radii: summary_function(pattern, name, radii)


def _spectrum(pattern: PointPattern, rings: Array) -> Array:
    if not (len(rings) and np.isin(rings, np.arange(1, _MOST_RINGS + 1)).all()):
        raise InputError(f"For the spectrum, --r gives rings: whole numbers from 1 to {_MOST_RINGS:,}.")
    return radial_spectrum(pattern, int(rings.max()))[rings.astype(int) - 1]


def _family(name: str) -> str:
    """Edge corrections of one function hold the same information, as K and L do."""
    return name.partition("_")[0].replace("L", "K")
