"""The global envelope test of a summary function."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ppgd._progress import progress
from ppgd.core import Array, InputError, PointPattern, Window, warn
from ppgd.inference._ranks import (
    RankTest,
    rank_test,
    require_test,
    share_a_window,
    tested_patterns,
    warn_if_too_few,
)
from ppgd.inference._result import Drawable
from ppgd.inference._statistics import Chosen, Statistic, choose_statistic, family_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@runtime_checkable
class _Fitted(Protocol):
    matched: Collection[str]


@dataclass(frozen=True, repr=False)
class Envelope(RankTest, Drawable):
    """The result of `envelope_test`: a `RankTest` with one entry a radius, and `plot()`.

    Attributes:
        statistic: The function's name.
        window: The observation's, for its units.
    """

    statistic: str
    radii: Array
    """Those at which the function is defined for every pattern; for the spectrum, its rings."""
    window: Window | None = None
    types: tuple[str, ...] = ()
    """From which type to which, for a function between types."""

    def _columns(self) -> dict[str, Array]:
        return {"r": self.radii} | super()._columns()

    def _findings(self) -> list[str]:
        radii = self.radii
        noun, letter = ("rings", "k") if self.statistic == "spectrum" else ("radii", "r")
        name = self.statistic + (" from {} to {}".format(*self.types) if self.types else "")
        lines = [
            f"Global envelope test of {name} at {len(radii)} {noun}, from {radii[0]:.4g} to {radii[-1]:.4g}"
        ]
        for side, outside in [("above", self.observed > self.upper), ("below", self.observed < self.lower)]:
            edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
            spans = [
                f"{radii[start]:.4g}" + f" to {radii[end - 1]:.4g}" * int(end > start + 1)
                for start, end in edges
            ]
            if spans:
                lines.append(f"  The observation is {side} the envelope at {letter} = {', '.join(spans)}")
        return lines

    def _draw(self, ax: Axes) -> None:
        from ppgd.plotting import plot_envelope

        plot_envelope(ax, self)


def envelope_test(
    observed: PointPattern,
    samples: Iterable[PointPattern],
    statistic: str | Statistic = "L",
    radii: ArrayLike | None = None,
    *,
    level: float = 0.05,
    alternative: str = "two-sided",
    matched: Collection[str] = (),
    mark: str | None = None,
    types: Sequence[str] | None = None,
) -> Envelope:
    """Does a summary function of the observation stand out from the samples', at any of the radii?

    A statistic that the samples were fitted to cannot test them: the result then warns, and is not `valid`.

    Args:
        observed: the pattern to test.
        samples: patterns of the null model, in the same window; 19 or more for a test at 5%.
        statistic: K, L, pcf, G, F, J or a column of `ppgd stats`; spectrum; cross_K, cross_L, cross_pcf,
            cross_G or cross_J; mark_correlation or mark_variogram; or your own function(pattern, radii).
        radii: in the pattern's units; by default 50 that suit the statistic.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        matched: statistics that the samples were fitted to, beyond those that they name themselves.
        mark: the mark that the statistic reads, if the pattern has several.
        types: from which type to which, if there are more than two.

    Returns:
        The `p_value` and the envelope. It prints its finding, and has `plot()` and `to_pandas()`.

    >>> window, rng = Window.rectangle(0, 1, 0, 1), np.random.default_rng(0)
    >>> samples = [PointPattern(window.uniform(50, rng), window) for _ in range(19)]
    >>> envelope_test(PointPattern(window.uniform(50, rng) / 3, window), samples, "L").p_value
    0.05
    """
    require_test(level, alternative)
    patterns = tested_patterns(observed, samples)
    chosen = choose_statistic(statistic, [observed], mark, types)
    name, asked = chosen.name, chosen.radii([observed], radii)
    shown = progress(f"Measuring {name}", patterns, unit="patterns")
    values = np.array([chosen.curve(pattern, asked) for pattern in shown])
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
    fitted = {
        *matched,
        *(each for sample in patterns[1:] if isinstance(sample, _Fitted) for each in sample.matched),
    }
    if fault := _fault(chosen, set(map(family_of, fitted))):
        warn(fault)
    elif chosen.family is None and "marks" in fitted:
        warn(
            f"The samples keep the observed relations between marks. If {name} measures those, this p-value "
            "is not a valid test: `ppgd.interact` tests them."
        )
    warn_if_too_few(test)
    return Envelope(
        **vars(replace(test, valid=share_a_window(patterns) and not fault)),
        statistic=name,
        radii=asked[defined],
        window=observed.window,
        types=chosen.types,
    )


def _fault(chosen: Chosen, fitted: set[str]) -> str | None:
    if (chosen.family or family_of(chosen.name)) not in fitted:
        return None
    if chosen.family == "marks":
        return (
            "The samples keep the observed relations between marks (a shift moves all types together), so "
            f"they match {chosen.name} by construction, and this p-value is not a valid test. For types, use "
            "`ppgd interact`, which draws each alone. For random labels, synthesise with "
            "schedule.marks=shuffle."
        )
    return (
        f"The synthesis matched {chosen.name} to the observation, so the samples agree with it by "
        "construction, and this p-value is not a valid test. Test a statistic that it did not match, or "
        "another null model."
    )
