"""Tests of association between the points and a raster."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Raster, require_type, warn
from ppgd.evaluation.nulls._ranks import RankTest, rank_test, tested_patterns, warn_if_too_few

_MOST_HABITATS = 50


@dataclass(frozen=True)
class Association(RankTest):
    habitats: Array | None
    """The code of each habitat whose share was tested; None for a covariate's mean."""
    p_values: Array
    """Of each habitat alone, not corrected for there being several."""


def covariate_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    raster: Raster,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    skip_missing: bool = False,
) -> Association:
    """Is the raster's mean under the observed points higher or lower than under the samples' points?

    `skip_missing` leaves out, from every pattern alike, the points where the raster has no value.
    """
    under = _under_points(tested_patterns(observed, samples), raster, skip_missing)
    means = np.array([[values.mean()] for values in under])
    return _association(means, None, level, alternative)


def habitat_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    raster: Raster,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    skip_missing: bool = False,
) -> Association:
    """Does the share of points in any habitat, each a value of the raster, differ from the samples'?

    Of two habitats only the one with the higher code is tested, as the other holds the rest.
    """
    under = _under_points(tested_patterns(observed, samples), raster, skip_missing)
    habitats = np.unique(np.concatenate(under))
    if len(habitats) > _MOST_HABITATS:
        raise InputError(
            f"The raster has {len(habitats):,} different values under the points, and a habitat map at most "
            f"{_MOST_HABITATS}. For a continuous variable, use --covariate."
        )
    habitats = habitats[1:] if len(habitats) == 2 else habitats
    shares = np.array([(values[:, None] == habitats).mean(axis=0) for values in under])
    return _association(shares, habitats, level, alternative)


def _association(values: Array, habitats: Array | None, level: float, alternative: str) -> Association:
    test = rank_test(values[0], values[1:], level=level, alternative=alternative)
    alone = [
        rank_test(column[0], column[1:], level=level, alternative=alternative).p_value for column in values.T
    ]
    warn_if_too_few(test)
    return Association(**vars(test), habitats=habitats, p_values=np.array(alone))


def _under_points(patterns: list[PointPattern], raster: Raster, skip_missing: bool) -> list[Array]:
    """The raster's values at each pattern's points, the observation first."""
    require_type("The map", raster, Raster, "`ppgd.read_raster` makes one from a file or an array")
    under = [raster.at(pattern.positions) for pattern in patterns]
    missing = [int(np.isnan(values).sum()) for values in under]
    observed, window = patterns[0], patterns[0].window
    counts = (
        f"{missing[0]:,} of the {observed.n:,} observed points, and {sum(missing[1:]):,} of the samples' "
        f"{sum(map(len, patterns[1:])):,}"
    )
    kept = [values[~np.isnan(values)] for values in under]
    usable = all(map(len, kept))
    advice = "Use a raster without gaps, or leave such points out with --skip-missing."
    if not raster.covers(window) and not (skip_missing and usable):
        raise InputError(
            f"The raster ({raster.extent}) does not cover the window ({window}): "
            f"it has no value under {counts}. "
            + (advice if usable else "Check that both have the same coordinate system and units.")
        )
    if not usable or (missing[0] and not skip_missing):
        raise InputError(
            f"The raster has missing cells under {counts}. {advice if usable else 'Too few remain.'}"
        )
    if any(missing):
        warn(f"The raster has no value under {counts}. Those points are left out of the test.")
    if len({float(extreme(values)) for values in kept for extreme in (np.min, np.max)}) == 1:
        raise InputError(f"The raster is {kept[0][0]:g} under every point, so there is nothing to test.")
    return kept
