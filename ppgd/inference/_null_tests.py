"""Tests of one pattern against samples of a null model: by a summary function, or against a raster."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppgd._progress import progress
from ppgd.core import (
    Array,
    InputError,
    PointPattern,
    Raster,
    checked,
    require_planar,
    require_type,
    warn,
)
from ppgd.estimators import null_fault, recorded_like
from ppgd.inference._null_results import Association, Envelope
from ppgd.inference._ranks import Alternative, Level, rank_test, require_samples
from ppgd.inference._statistics import Chosen, Statistic, choose_statistic

_MOST_HABITATS = 50


@checked
def envelope_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    statistic: str | Statistic = "L",
    radii: ArrayLike | None = None,
    *,
    level: Level = 0.05,
    alternative: Alternative = "two-sided",
    matched: Collection[str] = (),
    mark: str | None = None,
    types: Sequence[str] | None = None,
) -> Envelope:
    """Does a summary function of the observation stand out from the samples', at any of the radii?

    The samples are first rounded and tied as the observation is. A statistic that they were fitted to cannot
    test them: the result then warns, is not `valid`, and has no p-value. `null_test` draws suitable ones.

    Args:
        observed: the pattern to test.
        samples: patterns of the null model, in the same window; 19 or more for a test at 5%.
        statistic: K, L, pcf, G, F, J or a column of `ppgd stats`; spectrum; cross_K, cross_L, cross_pcf,
            cross_G or cross_J; mark_correlation or mark_variogram; or your own function(pattern, radii).
        radii: in the pattern's units; by default 50, which for K and L are closer at short range.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        matched: statistics that the samples were fitted to, beyond those that they name themselves.
        mark: the mark that the statistic reads, if the pattern has several.
        types: from which type to which, if there are more than two.

    Returns:
        The `p_value`, the `effect` and the envelope. It prints its finding, and has `plot()` and `save()`.

    >>> from ppgd import Window
    >>> window, rng = Window.rectangle(0, 1, 0, 1), np.random.default_rng(0)
    >>> samples = [PointPattern(window.uniform(50, rng), window) for _ in range(19)]
    >>> envelope_test(PointPattern(window.uniform(50, rng) / 3, window), samples, "L").p_value
    0.05
    """
    samples = _checked_samples(observed, samples)
    chosen = choose_statistic(statistic, [observed], mark, types)
    fault = null_fault(observed, samples, chosen.name, types=chosen.types, matched=matched)
    if chosen.family is None and observed.marks and null_fault(observed, samples, "cross_K", matched=matched):
        warn(
            f"The samples keep the observed relations between marks, so {chosen.name} must not measure those."
        )
    return envelope(observed, samples, chosen, radii, level=level, alternative=alternative, fault=fault)


@checked
def covariate_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    raster: Raster,
    *,
    level: Level = 0.05,
    alternative: Alternative = "two-sided",
    skip_missing: bool = False,
) -> Association:
    """Is the raster's mean under the observed points higher or lower than under the samples' points?

    Args:
        observed: the pattern to test.
        samples: patterns of the null model, in the same window; 39 or more for a two-sided test at 5%.
        raster: the covariate, from `ppgd.read_raster`. The test is of the part of the window that it covers.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        skip_missing: leave out observed points where the raster has no value, which are otherwise an error.

    Returns:
        The `p_value` and the `effect`. It prints its finding, and has `plot()`, `to_pandas()` and `save()`.
    """
    samples = _checked_samples(observed, samples)
    fault = null_fault(observed, samples, raster, raster_flag="--covariate RASTER")
    return association(
        observed, samples, raster, False, skip_missing, level=level, alternative=alternative, fault=fault
    )


@checked
def habitat_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    raster: Raster,
    *,
    level: Level = 0.05,
    alternative: Alternative = "two-sided",
    skip_missing: bool = False,
) -> Association:
    """Does the share of points in any habitat, each a value of the raster, differ from the samples'?

    Of two habitats only the one with the higher code is tested, as the other holds the rest.

    Args:
        observed: the pattern to test.
        samples: patterns of the null model, in the same window; 39 or more for a two-sided test at 5%.
        raster: a map of up to 50 habitats, from `ppgd.read_raster`. The test is of the part that it covers.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        skip_missing: leave out observed points where the raster has no value, which are otherwise an error.

    Returns:
        The `p_value` and the `effect`. It prints its finding, and has `plot()`, `to_pandas()` and `save()`.
    """
    samples = _checked_samples(observed, samples)
    fault = null_fault(observed, samples, raster, raster_flag="--habitat RASTER")
    return association(
        observed, samples, raster, True, skip_missing, level=level, alternative=alternative, fault=fault
    )


def envelope(
    observed: PointPattern,
    samples: Sequence[PointPattern],
    chosen: Chosen,
    radii: ArrayLike | None,
    *,
    level: float,
    alternative: Alternative,
    fault: str | None,
) -> Envelope:
    """`envelope_test`, given the samples' `null_fault`."""
    name, asked = chosen.name, chosen.radii([observed], radii)
    if radii is None and name.removeprefix("cross_")[0] in "KL" and chosen.family is not None:
        # Ranks count radii, so among even ones a hard core would weigh less than any slow drift.
        asked = asked**2 / asked[-1]
    shown = progress(f"Measuring {name}", [observed, *recorded_like(observed, samples)], unit="patterns")
    values = np.array([chosen.curve(pattern, asked) for pattern in shown])
    defined = np.isfinite(values).all(axis=0)
    if not defined.any():
        raise InputError(
            f"At none of these radii is {name} defined for every pattern. Give smaller ones with --r."
        )
    if not defined.all():
        warn(
            f"{name} is undefined for some pattern at {(~defined).sum()} of the {len(asked)} radii, "
            f"from r = {asked[~defined][0]:.4g}. Those are left out of the test."
        )
    test = _ranked(values[:, defined], level, alternative, fault)
    function = None if chosen.family in (None, "spectrum") else chosen.function
    return Envelope(
        **test, function=function, pattern=observed, statistic=name, radii=asked[defined], types=chosen.types
    )


def values_under(observed: PointPattern, raster: Raster, habitats: bool, skip_missing: bool) -> Array:
    """The raster's values at the observed points. InputError if it cannot be tested there."""
    require_type("The map", raster, Raster, "`ppgd.read_raster` makes one from a file or an array")
    require_planar(observed.window, "A test against a raster")
    values = raster.at(observed.positions)
    missing = np.isnan(values)
    if missing.all() or (missing.any() and not skip_missing):
        problem = "has missing cells"
        if not raster.covers(observed.window):
            problem = f"({raster.extent}) does not cover the window ({observed.window})"
        advice = "Use a raster without gaps, or leave such points out with --skip-missing."
        if missing.all():
            advice = "Check that both have the same coordinate system and units."
        raise InputError(
            f"The raster {problem}: it has no value under {missing.sum():,} of the {observed.n:,} observed "
            f"points. {advice}"
        )
    if np.nanmin(raster.values) == np.nanmax(raster.values):
        raise InputError(f"The raster is {np.nanmin(values):g} everywhere, so there is nothing to test.")
    if habitats:
        _habitats([values[~missing]])
    return values[~missing]


def association(
    observed: PointPattern,
    samples: Sequence[PointPattern],
    raster: Raster,
    of_habitats: bool,
    skip_missing: bool,
    *,
    level: float,
    alternative: Alternative,
    fault: str | None,
) -> Association:
    """`habitat_test` or `covariate_test`, given the samples' `null_fault`."""
    own = values_under(observed, raster, of_habitats, skip_missing)
    drawn = [raster.at(sample.positions) for sample in recorded_like(observed, samples)]
    # A compact sample may lie wholly off the raster, and then says nothing of it.
    under = [own, *(values[~np.isnan(values)] for values in drawn if not np.isnan(values).all())]
    if (lost := sum(map(len, drawn)) - sum(map(len, under[1:]))) or len(own) < observed.n:
        warn(
            f"The raster has no value under {observed.n - len(own):,} of the {observed.n:,} observed points, "
            f"and {lost:,} of the samples' {sum(map(len, drawn)):,}. The test is of the part that it covers."
        )
    if not np.ptp(np.concatenate(under)):
        raise InputError(f"The raster is {own[0]:g} under every point, so there is nothing to test.")
    if of_habitats:
        habitats = _habitats(under)
        values = np.array([(each[:, None] == habitats).mean(axis=0) for each in under])
    else:
        habitats, values = None, np.array([[each.mean()] for each in under])
    test = _ranked(values, level, alternative, fault)
    alone = [rank_test(each[0], each[1:], level=level, alternative=alternative).p_value for each in values.T]
    p_values = np.array(alone) if fault is None else np.full(len(alone), np.nan)
    return Association(**test, pattern=observed, raster=raster, habitats=habitats, p_values=p_values)


def _habitats(under: Sequence[Array]) -> Array:
    codes = np.unique(np.concatenate(under))
    if len(codes) > _MOST_HABITATS:
        raise InputError(
            f"The raster has {len(codes):,} different values under the points, and a habitat map at most "
            f"{_MOST_HABITATS}. For a continuous variable, use --covariate."
        )
    return codes[1:] if len(codes) == 2 else codes


def _checked_samples(observed: PointPattern, samples: Iterable[PointPattern]) -> list[PointPattern]:
    if not isinstance(samples, Iterable | PointPattern):
        raise InputError(f"The samples must be patterns, not {samples!r}: see `model.fit(observed).draw`.")
    listed: list[PointPattern] = [samples] if isinstance(samples, PointPattern) else list(samples)
    for pattern in (observed, *listed):
        require_type("Each pattern", pattern, PointPattern, "`ppgd.read` makes one from a file or an array")
    require_samples(len(listed))
    if len({pattern.window.dimension for pattern in (observed, *listed)}) > 1:
        raise InputError("Of the observation and the samples, some are planar and some are in space.")
    return listed


def _ranked(values: Array, level: float, alternative: Alternative, fault: str | None) -> dict[str, Any]:
    """The fields of a rank test of the first row, with no p-value if there is a fault."""
    test = rank_test(values[0], values[1:], level=level, alternative=alternative)
    if fault is not None:
        warn(f"This is not a valid test. {fault}")
        test = replace(test, p_value=np.nan)
    elif not test.has_enough_samples:
        warn(
            f"Too few samples for a test at level {level:g}: with {len(test.samples):,} it can never "
            f"reject, and it needs at least {test.samples_needed:,}. Draw them with "
            f"-n {test.samples_needed} or more; the samples already drawn are kept."
        )
    return vars(test) | {"fault": fault}
