"""Tests of association between the points and a raster."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Raster, require_planar, require_type, warn
from ppgd.inference._ranks import RankTest, rank_test, share_a_window, tested_patterns, warn_if_too_few
from ppgd.inference._result import Drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_HABITATS = 50


@dataclass(frozen=True, repr=False)
class Association(RankTest, Drawable):
    """The result of `habitat_test` or `covariate_test`: a `RankTest` of each habitat, with `plot()`."""

    habitats: Array | None
    """The code of each habitat whose share was tested; None for a covariate's mean."""
    p_values: Array
    """Of each habitat alone, not corrected for there being several."""
    subject: str = "the raster"
    """What the raster is called in print and in plots."""

    def _columns(self) -> dict[str, Array]:
        habitats = {} if self.habitats is None else {"habitat": self.habitats}
        return habitats | super()._columns() | {"p_value": self.p_values}

    def _findings(self) -> list[str]:
        if self.habitats is None:
            title, names, form = f"Mean of {self.subject} at the points", ["mean"], ".5g"
        else:
            title, form = f"Share of the points in each habitat of {self.subject}", ".1%"
            names = [f"habitat {code:.10g}" for code in self.habitats]
        rows = zip(names, self.observed, self.samples.T, self.p_values, strict=True)
        return [title] + [
            f"  {name}: observed {observed:{form}}; samples {samples.mean():{form}}, "
            f"from {samples.min():{form}} to {samples.max():{form}}"
            + f"; alone, p = {alone:.4g}"
            * (len(names) > 1)
            for name, observed, samples, alone in rows
        ]

    def _draw(self, ax: Axes) -> None:
        from ppgd.plotting import plot_association

        plot_association(ax, self, self.subject)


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

    Args:
        observed: the pattern to test.
        samples: patterns of the null model, in the same window; 39 or more for a two-sided test at 5%.
        raster: the covariate, from `ppgd.read_raster`.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        skip_missing: leave out, from every pattern alike, the points where the raster has no value.

    Returns:
        The `p_value` and each pattern's mean. It prints its finding, and has `plot()` and `to_pandas()`.
    """
    patterns = tested_patterns(observed, samples)
    under = _under_points(patterns, raster, skip_missing)
    means = np.array([[values.mean()] for values in under])
    return _association(means, None, level, alternative, share_a_window(patterns))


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

    Args:
        observed: the pattern to test.
        samples: patterns of the null model, in the same window; 39 or more for a two-sided test at 5%.
        raster: a map of up to 50 habitats, from `ppgd.read_raster`.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        skip_missing: leave out, from every pattern alike, the points where the raster has no value.

    Returns:
        The `p_value` and each pattern's shares. It prints its finding, and has `plot()` and `to_pandas()`.
    """
    patterns = tested_patterns(observed, samples)
    under = _under_points(patterns, raster, skip_missing)
    habitats = np.unique(np.concatenate(under))
    if len(habitats) > _MOST_HABITATS:
        raise InputError(
            f"The raster has {len(habitats):,} different values under the points, and a habitat map at most "
            f"{_MOST_HABITATS}. For a continuous variable, use --covariate."
        )
    habitats = habitats[1:] if len(habitats) == 2 else habitats
    shares = np.array([(values[:, None] == habitats).mean(axis=0) for values in under])
    return _association(shares, habitats, level, alternative, share_a_window(patterns))


def _association(
    values: Array, habitats: Array | None, level: float, alternative: str, valid: bool
) -> Association:
    test = rank_test(values[0], values[1:], level=level, alternative=alternative)
    alone = [
        rank_test(column[0], column[1:], level=level, alternative=alternative).p_value for column in values.T
    ]
    warn_if_too_few(test)
    return Association(**vars(replace(test, valid=valid)), habitats=habitats, p_values=np.array(alone))


def _under_points(patterns: list[PointPattern], raster: Raster, skip_missing: bool) -> list[Array]:
    """The raster's values at each pattern's points, the observation first."""
    require_type("The map", raster, Raster, "`ppgd.read_raster` makes one from a file or an array")
    require_planar(patterns[0].window, "A test against a raster")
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
