"""The result of a test against nulls: its effect, its words, its figure and its files."""

from __future__ import annotations

import json
import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ppgd import plotting
from ppgd.core import (
    Array,
    PointPattern,
    Raster,
    Window,
    length_text,
)
from ppgd.estimators import Recording
from ppgd.inference._ranks import RankTest
from ppgd.inference._results import (
    Result,
    interval,
    made_with,
    nulls_text,
    radii_text,
    save_results,
    statistic_text,
)
from ppgd.inference._statistics import Statistic

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Effect(NamedTuple):
    """How far the observation lies from the nulls' mean, with an interval that holds for all entries at once.

    Attributes:
        entry: the index of the radius or habitat at which it stands out most.
        observed, expected: its value there, and the nulls' mean.
        difference: the first less the second.
        low, high: the ends of the difference's interval.
    """

    entry: int
    observed: float
    expected: float
    difference: float
    low: float
    high: float


@dataclass(frozen=True, repr=False, kw_only=True)
class NullTest(RankTest, Result):
    """A test against nulls. It prints its finding, and has `plot()`, `to_pandas()` and `save()`.

    Attributes:
        pattern: the observation.
        fault: why the samples cannot test this, and what can; None if they can. `p_value` is then NaN.
        null: the name of the null model, if it is known.
        where: which of the data's points were tested, such as "species=oak".
        run: the id of the run that drew the nulls, if one did.
        question: what tells this test from others that are saved in the same folder.
    """

    pattern: PointPattern
    fault: str | None = None
    null: str = ""
    where: str = ""
    run: str | None = None
    question: dict[str, Any] = field(default_factory=dict)

    @property
    def valid(self) -> bool:
        """False if the samples are known not to test this, as when they were fitted to it."""
        return self.fault is None

    @property
    def effect(self) -> Effect:
        """The effect size, where the observation stands out most."""
        expected, spread = self.samples.mean(axis=0), np.vstack([self.observed, self.samples]).std(axis=0)
        scores = np.abs(self.observed - expected) / np.where(spread > 0, spread, 1)
        entry = int(np.lexsort([scores, self.outside])[-1])
        observed, mean = float(self.observed[entry]), float(expected[entry])
        low, high = observed - self.upper[entry], observed - self.lower[entry]
        return Effect(entry, observed, mean, observed - mean, float(low), float(high))

    @property
    def methods(self) -> str:
        """A sentence for the methods section of a paper. A test that is not valid has none."""
        if not self.valid:
            return ""
        recording = Recording.of(self.pattern).describe(self.pattern.window) if self.null != "labels" else ""
        alike = f", {recording} as the data were" if recording else ""
        return (
            f"{self._measure()} was compared with {nulls_text(self.null, len(self.samples))}{alike}, by a "
            f"{'two' if self.alternative == 'two-sided' else 'one'}-sided {self._test_name()} "
            f"in {made_with()}."
        )

    def to_pandas(self) -> pd.DataFrame:
        """A row for each entry: the observed value, the samples' mean, and the envelope's bounds."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def save(self, folder: str | Path) -> Path:
        """Write the figure as NAME.pdf and .png, the numbers as .csv and .json, and the methods as .txt.

        Args:
            folder: where they go. The answer to another question is never replaced: NAME gets a number.

        Returns:
            The path of the PDF.
        """
        kind, subject, types = self._names()
        side = "" if self.alternative == "two-sided" else self.alternative
        parts = [kind, Path(subject).stem, *types, self.where, side]
        question = {"of": [kind, subject, *types, self.where, side], "level": self.level} | self.question
        name = _free_name(Path(folder).expanduser(), "-".join(part[:40] for part in parts if part), question)
        effect = {key: value if np.isfinite(value) else None for key, value in self.effect._asdict().items()}
        record = {
            "test": kind,
            "subject": subject,
            "types": list(types) or None,
            "where": self.where or None,
            "p_value": self.p_value if self.valid else None,
            "effect": effect if self.valid else None,
            "level": self.level,
            "alternative": self.alternative,
            "rejects": self.rejects,
            "valid": self.valid,
            "null": self.null or None,
            "samples": len(self.samples),
            "samples_needed": self.samples_needed,
            "run": self.run,
            "methods": self.methods or None,
            "question": question,
        }
        figure, text = self.figure(), f"{self}\n{self.methods}".strip()
        files = {"json": record, "txt": text, "csv": self.to_pandas(), "pdf": figure, "png": figure}
        return (
            save_results(folder, {f"{name}.{suffix}": each for suffix, each in files.items()}) / f"{name}.pdf"
        )

    def __repr__(self) -> str:
        if not self.valid:
            return f"No p-value: this is not a valid test. {self.fault}"
        verdict = f"the null model is {'' if self.rejects else 'not '}rejected at level {self.level:g}"
        if not self.has_enough_samples:
            verdict = (
                f"no conclusion at level {self.level:g}, which needs at least {self.samples_needed:,} samples"
            )
        null = nulls_text(self.null, len(self.samples))
        return "\n".join(
            [
                f"Hypothesis: {self._hypothesis()}.",
                f"Null model: {null}.",
                *self._findings(),
                f"p = {self.p_value:.4g} ({self.alternative}): {verdict}.",
            ]
        )

    @property
    def _points(self) -> str:
        return f"the {self.pattern.n:,} points" + (f" with {self.where}" if self.where else "")

    def _columns(self) -> dict[str, Array]:
        bounds = {"lower": self.lower, "upper": self.upper}
        columns = {"observed": self.observed, "mean": self.samples.mean(axis=0)}
        return columns | {side: np.where(np.isinf(bound), np.nan, bound) for side, bound in bounds.items()}

    def _band(self) -> plotting.Band:
        label = f"{100 * (1 - self.level):.6g}% envelope" if self.has_enough_samples else "range of all"
        return plotting.Band(self.observed, self.samples, self.lower, self.upper, label)

    def _title(self) -> str:
        if not self.valid:
            return "not a valid test"
        return f"p = {self.p_value:.3g}" if self.has_enough_samples else "too few nulls for a test"

    @abstractmethod
    def _names(self) -> tuple[str, str, Sequence[str]]: ...

    @abstractmethod
    def _hypothesis(self) -> str: ...

    @abstractmethod
    def _findings(self) -> list[str]: ...

    @abstractmethod
    def _measure(self) -> str: ...

    def _test_name(self) -> str:
        if len(self.observed) == 1:
            return "Monte Carlo test"
        return "global envelope test (extreme rank length; Myllymäki et al., 2017)"


@dataclass(frozen=True, repr=False, kw_only=True)
class Envelope(NullTest):
    """The result of `envelope_test`, with one entry a radius.

    Attributes:
        statistic: The function's name.
        radii: Those at which it is defined for every pattern; for the spectrum, its rings.
        types: From which type to which, for a function between types.
    """

    statistic: str
    radii: Array
    types: tuple[str, ...] = ()
    function: Statistic | None = None
    """The function itself, if it means the same in a part of the window."""

    @cached_property
    def effect(self) -> Effect:
        """The effect size, where the observation stands out most.

        A clumped pattern varies more than uniform nulls do, so the interval is at least as wide as the
        differences between the parts of its window imply.
        """
        from scipy.stats import t

        effect = super().effect
        radius = self.radii[[effect.entry]]
        parts = (
            []
            if self.function is None
            else [self.function(part, radius) for part in _parts(self.pattern, radius[0])]
        )
        values = np.array(parts, dtype=float).ravel()
        values = values[np.isfinite(values)]
        if len(values) < 3:
            return effect
        tail = self.level / 2 if self.alternative == "two-sided" else self.level
        margin = float(t.isf(tail, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values)))
        return effect._replace(
            low=min(effect.low, effect.difference - margin), high=max(effect.high, effect.difference + margin)
        )

    def _names(self) -> tuple[str, str, Sequence[str]]:
        return "envelope", self.statistic, self.types

    def _columns(self) -> dict[str, Array]:
        return {"r": self.radii} | super()._columns()

    def _hypothesis(self) -> str:
        if self.null == "labels":
            return f"the marks of {self._points} were dealt out at random over their places"
        if self.null == "uniform":
            return f"{self._points} lie at random, neither clumped nor evenly spaced"
        if len(set(self.types)) == 2 and self.null == "shift":
            return "{} and {} lie without regard to each other".format(*self.types)
        return f"{statistic_text(self.statistic, self.types)} of {self._points} is like the null model's"

    def _measure(self) -> str:
        at = (
            f"{len(self.radii)} rings"
            if self.statistic == "spectrum"
            else radii_text(self.radii, self.pattern.window)
        )
        return f"{statistic_text(self.statistic, self.types)} of {self._points}, at {at},"

    def _findings(self) -> list[str]:
        effect, letter = self.effect, "k" if self.statistic == "spectrum" else "r"
        lines = [
            f"Effect: at {letter} = {self._radius(effect.entry)}, "
            f"{statistic_text(self.statistic, self.types)} is "
            f"{effect.observed:.4g} where {effect.expected:.4g} is expected, a difference of "
            f"{effect.difference:+.3g} ({interval(effect.low, effect.high, self.level)})."
        ]
        for side, outside in [("above", self.observed > self.upper), ("below", self.observed < self.lower)]:
            edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
            spans = [" to ".join(map(self._radius, sorted({start, end - 1}))) for start, end in edges]
            if spans:
                lines.append(f"  The observation is {side} the envelope at {letter} = {', '.join(spans)}")
        return lines

    def _radius(self, entry: int) -> str:
        radius = self.radii[entry]
        return f"{radius:g}" if self.statistic == "spectrum" else length_text(radius, self.pattern.window)

    def _draw(self, ax: Axes) -> None:
        plotting.plot_envelope(ax, self.radii, self._band(), self.statistic, self.types, self.pattern.window)
        ax.set_title(plotting.plain(", ".join(filter(None, [self.where, self._title()]))), fontsize=10)


@dataclass(frozen=True, repr=False, kw_only=True)
class Association(NullTest):
    """The result of `habitat_test` or `covariate_test`, with one entry a habitat, or one for the mean.

    Attributes:
        raster: The map.
        habitats: The code of each habitat whose share was tested; None for a covariate's mean.
        p_values: Of each habitat alone, not corrected for there being several.
        subject: What the raster is called in print and in plots.
    """

    raster: Raster
    habitats: Array | None
    p_values: Array
    subject: str = "the raster"

    def figure(self) -> Figure:
        """The points on the map, beside the test."""
        figure = plotting.new_figure(7.2, 3.6)
        left, right = figure.subplots(1, 2, width_ratios=[3, 1.5 if len(self.observed) < 4 else 3])
        plotting.plot_raster(
            left, self.raster, self.pattern, self.subject, categories=self.habitats is not None
        )
        left.set_title(plotting.plain(self.where), fontsize=10)
        self._draw(right)
        return figure

    @property
    def _classes(self) -> list[str]:
        codes = [] if self.habitats is None else self.habitats.tolist()
        return [self.raster.classes.get(code, f"{code:.10g}") for code in codes]

    def _names(self) -> tuple[str, str, Sequence[str]]:
        return "covariate" if self.habitats is None else "habitat", self.subject, ()

    def _columns(self) -> dict[str, Array]:
        habitats = {} if self.habitats is None else {"habitat": self.habitats}
        return habitats | super()._columns() | {"p_value": self.p_values}

    def _hypothesis(self) -> str:
        how = "as uniform points would" if self.null == "uniform" else "clumped or spaced as they are"
        return f"{self._points} lie without regard to {self.subject}" + (f", {how}" if self.null else "")

    def _measure(self) -> str:
        if self.habitats is None:
            return f"The mean of {self.subject} at {self._points}"
        return f"The share of {self._points} in each habitat of {self.subject}"

    def _findings(self) -> list[str]:
        effect = self.effect
        if self.habitats is None:
            return [
                f"Effect: the mean at the points is {effect.observed:.5g} where {effect.expected:.5g} is "
                f"expected, a difference of {effect.difference:+.3g} "
                f"({interval(effect.low, effect.high, self.level)})."
            ]
        low, high = 100 * np.clip([effect.low, effect.high], -effect.expected, 1 - effect.expected)
        lines = [
            f"Effect: the share in habitat {self._classes[effect.entry]} is {100 * effect.difference:+.1f} "
            f"percentage points from the expected ({interval(low, high, self.level, '.1f')})."
        ]
        for name, observed, samples, alone in zip(
            self._classes, self.observed, self.samples.T, self.p_values, strict=True
        ):
            lines.append(
                f"  habitat {name}: observed {observed:.1%}; samples {samples.mean():.1%}, from "
                f"{samples.min():.1%} to {samples.max():.1%}"
                + (f"; alone, p = {alone:.4g}" if len(self.habitats) > 1 else "")
            )
        return lines

    def _draw(self, ax: Axes) -> None:
        plotting.plot_association(ax, self._band(), self.subject, self._classes)
        ax.set_title(self._title(), fontsize=10)


def _parts(pattern: PointPattern, radius: float) -> Iterator[PointPattern]:
    """The pattern in each cell of a coarse grid, several radii wide, that has ten points or more."""
    window = pattern.window
    counts = np.clip(window.extent[:2] // (3 * radius), 2, 4).astype(int) if radius else np.array([4, 4])
    for cell in np.ndindex(*counts):
        low, high = (window.origin[:2] + window.extent[:2] * (np.add(cell, end) / counts) for end in (0, 1))
        inside = ((pattern.positions[:, :2] > low) & (pattern.positions[:, :2] < high)).all(axis=1)
        if inside.sum() >= 10:
            if window.is_box:
                part = Window.box(*np.ravel([*zip(low, high, strict=True), *window.bounds[2:]]))
            else:
                part = Window.polygon(shapely.intersection(window.shape, shapely.box(*low, *high)).buffer(0))
            inside &= part.contains(pattern.positions)
            yield PointPattern(pattern.positions[inside], part, pattern.select(inside).marks)


def _free_name(folder: Path, words: str, question: dict[str, Any]) -> str:
    """A file's stem that is unused, or that holds an earlier answer to the same question."""
    stem = re.sub(r"[^\w-]+", "-", words).rstrip("-")
    for number in count(1):
        name = stem if number == 1 else f"{stem}-{number}"
        with suppress(OSError, ValueError, KeyError, TypeError):
            if json.loads((folder / f"{name}.json").read_bytes())["question"] == question:
                break
        if not any((folder / f"{name}.{suffix}").exists() for suffix in ("json", "txt", "csv", "pdf", "png")):
            break
    return name
