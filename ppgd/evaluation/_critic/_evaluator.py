"""The critic as an evaluator: which protocol fits the patterns, and what its outcome means in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ppgd.core import Array, InputError, PointPattern, Scene, require_integer, require_number, require_type
from ppgd.evaluation._critic._classifier import Classifier
from ppgd.evaluation._critic._near import Near, telltale
from ppgd.evaluation._critic._trial import Auc, Outcome, by_stripes, trial
from ppgd.evaluation._critic._wide import RADIUS, Wide
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    BaseEvaluator,
    Case,
    Finding,
    Result,
    Summaries,
    Summary,
    about,
)
from ppgd.evaluation._scenes import as_drawn

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_POINTS = 100
_FEWEST_IN_A_PATTERN = 10
_PLAIN = 0.7
"""An AUC that the eye sees at once. A test that could miss it has too few points to tell."""


class Critic(BaseEvaluator):
    """Classifiers that try to tell the samples from real patterns. An AUC of 0.5 means that they cannot.

    Real patterns are the true samples if there are any, else the observations. A lone observation is split
    into stripes.

    Args:
        references: How many true samples to draw.
        samples: The most samples to read.
        views: The most points on each side whose surroundings are used.
        trees: The size of the near critic, which sees each point's 24 nearest neighbours.
        steps: The training of the wide critic, which sees pictures 12 spacings wide; 0 leaves it out.
        shakes: If stripes show no difference, the samples' points are moved by each of these many spacings
            in turn, until the near critic notices. That shows what it could have missed.
    """

    def __init__(
        self, *, references: int, samples: int, views: int, trees: int, steps: int, shakes: Sequence[float]
    ) -> None:
        self.references = require_integer("references", references, at_least=0)
        self.samples = require_integer("samples", samples, at_least=1)
        self.views = require_integer("views", views, at_least=200, at_most=100_000)
        self.trees = require_integer("trees", trees, at_least=1)
        self.steps = require_integer("steps", steps, at_least=0)
        self.shakes = sorted(require_number("shakes", shake, above=0) for shake in shakes)

    def wanted(self) -> dict[str, int]:
        return {SAMPLES: self.samples, REFERENCES: self.references}

    def summarise(self, pattern: PointPattern) -> Summary:
        # A classifier learns from all the patterns at once, so `compare` reads them from the case.
        return {"count": np.array(pattern.n)}

    def compare(self, summaries: Summaries) -> Result:
        if not summaries.get(SAMPLES):
            return Result()
        observed, samples, references = (
            [each for each in self.case.patterns.get(label, []) if each.n >= _FEWEST_IN_A_PATTERN]
            for label in (OBSERVED, SAMPLES, REFERENCES)
        )
        has_truth = len(references) > 1 and bool(observed)
        real = references if has_truth else observed + references
        control = observed[0] if has_truth else None
        fewest = min(sum(map(len, group)) for group in (real, samples))
        outcomes = {
            classifier.name: outcome
            for classifier in _classifiers(self.trees, self.steps, self.case)
            if fewest >= _FEWEST_POINTS and (outcome := self._trial(classifier, real, samples, control))
        }
        if "near" not in outcomes:
            text = f"The classifier test could not be run: {fewest:,} points are too few to learn from."
            return Result(findings=[Finding(None, text)], too_few=True, blind_spot="almost any difference")

        metrics: dict[str, float] = {}
        arrays: dict[str, Array] = {}
        for name, outcome in outcomes.items():
            metrics |= zip((name, *(f"{name}_{end}" for end in Auc._fields[1:])), outcome.auc, strict=True)
            metrics |= {f"{name}_observed": outcome.control} if has_truth else {}
            arrays[name] = outcome.mapped
        findings = [self._finding(name, outcome) for name, outcome in outcomes.items()]
        if self.steps and "wide" not in outcomes:
            reason = "needs more points" if self.case.windows[0].dimension == 2 else "is for planar patterns"
            findings.append(Finding(None, f"The classifier of pictures was not run: it {reason}."))
        differences = [_difference(name, outcome) for name, outcome in outcomes.items() if outcome.differs]

        blind_spot, near = "", outcomes["near"].auc
        if not differences:
            blind_spot = (
                f"a difference that shows in under {near.missed:.0%} of comparisons, where chance gives 50%"
            )
            if by_stripes(real, samples) and self.shakes and near.missed <= _PLAIN:
                metrics["near_shake"] = self._least_shake(real, samples)
                findings.append(Finding(None, f"{self._shake_words(metrics['near_shake'])}."))
        return Result(
            metrics,
            arrays,
            findings,
            _method(real, samples, has_truth),
            differences=differences,
            doubts=[words for outcome in outcomes.values() if (words := _doubt(outcome))][:1],
            blind_spot=blind_spot,
            too_few=not differences and near.missed > _PLAIN,
            figure="critic",
        )

    def _trial(
        self,
        classifier: Classifier,
        real: Sequence[PointPattern],
        samples: Sequence[PointPattern],
        control: PointPattern | None = None,
        shake: float = 0,
    ) -> Outcome | None:
        # Many more views of the samples than of the real patterns would cost time, and teach little.
        most, spacing, seed = min(self.views, 2 * sum(map(len, real))), self.case.spacing, self.case.seed
        return trial(
            classifier, real, samples, spacing=spacing, most=most, seed=seed, control=control, shake=shake
        )

    def _least_shake(self, real: Sequence[PointPattern], samples: Sequence[PointPattern]) -> float:
        """In spacings; infinite if none was noticed."""
        trials = ((shake, self._trial(Near(self.trees), real, samples, shake=shake)) for shake in self.shakes)
        return next((shake for shake, outcome in trials if outcome and outcome.differs), np.inf)

    def _shake_words(self, least: float) -> str:
        unnoticed = [shake for shake in self.shakes if shake < least]
        facts = [f"missed a shift of {self._length(shake)}" for shake in unnoticed[-1:]]
        facts += [f"noticed a shift of {self._length(least)}"] if np.isfinite(least) else []
        return (
            "From one pattern the test is weak: with every point of the samples moved at random, "
            f"it {' and '.join(facts)}"
        )

    def _length(self, spacings: float) -> str:
        return about(spacings * self.case.spacing, self.case.patterns[OBSERVED][0].window)

    def _finding(self, name: str, outcome: Outcome) -> Finding:
        auc = outcome.auc
        shown = "each point's 24 nearest neighbours"
        if name == "wide":
            shown = f"pictures {self._length(2 * RADIUS)} wide"
        figures = (
            f"Given one of each, it picks the sample {auc.value:.0%} of the time, where guessing gives 50% "
            f"(AUC {auc.value:.2f}; 95% interval {auc.low:.2f} to {auc.high:.2f})."
        )
        opening = f"A classifier that sees {shown}"
        if outcome.differs:
            return Finding(False, f"{opening} tells the samples from real patterns. {figures}")
        if auc.low > 0.5:
            return Finding(
                None,
                f"{opening} tells the samples from true samples, but no better than it tells the "
                f"observation from them (AUC {outcome.control:.2f}). {figures}",
            )
        if auc.high < 0.5:
            return Finding(
                None,
                f"{opening} is misled: what it learns in one part is reversed in another. That happens where "
                f"samples match a small pattern's totals, hold copies, or reverse a trend. {figures}",
            )
        if auc.missed > _PLAIN:
            return Finding(None, f"{opening} has too few points to tell. {figures}")
        return Finding(True, f"{opening} found no difference. {figures}")


def critic_pairs(
    observations: Sequence[PointPattern],
    samples: Sequence[PointPattern],
    *,
    wide: bool = True,
    scene: Scene | None = None,
    seed: int = 0,
    views: int = 12_000,
    trees: int = 100,
    steps: int = 1500,
) -> pd.DataFrame:
    """Judge a model by several observations of one process, and one sample of each. Six pairs are usual.

    The critics learn from half the pairs and are scored on the rest, both ways round. Each observation's
    chance features are in its sample too, so only the model's own faults count.

    Args:
        observations: Independent patterns of one process.
        samples: For each observation, a sample of a model fitted to it alone.
        wide: Whether to run the critic of pictures too, which is slower and planar only.
        scene: What the samples were drawn for, if not the observed window.
        seed: For the noise, the choice of views and the classifiers.
        views: The most points on each side whose surroundings are used.
        trees: The size of the near critic.
        steps: The training of the wide critic.

    Returns:
        The rows "near" and "wide", with the columns `auc` (0.5 is no difference), `low` and `high` (its 95%
        interval), and `missed` (the AUC that would be called a difference four times in five).

    >>> from ppgd import Window
    >>> rng, torus = np.random.default_rng(0), Window.unit_torus()
    >>> alike = [PointPattern(torus.uniform(300, rng), torus) for _ in range(8)]
    >>> bool(critic_pairs(alike[:4], alike[4:], wide=False, trees=20).low["near"] < 0.5)
    True
    """
    import pandas as pd

    if len(observations) != len(samples) or len(samples) < 2:
        raise InputError(
            "critic_pairs needs at least two observations, and one sample of each; there are "
            f"{len(observations)} and {len(samples)}. For one observation, call ppgd.evaluate."
        )
    for pattern in (*observations, *samples):
        require_type("Each pattern", pattern, PointPattern, "`ppgd.read` makes one from a file or an array")
        require_integer("Each pattern's count", pattern.n, at_least=_FEWEST_POINTS)
    pairs = [{OBSERVED: [real], SAMPLES: [made]} for real, made in zip(observations, samples, strict=True)]
    drawn = [as_drawn(pair, scene or Scene(), with_held=False) for pair in pairs]
    observations, samples = ([pair[label][0] for pair in drawn] for label in (OBSERVED, SAMPLES))
    case, rows = Case({OBSERVED: observations}), {}
    for classifier in _classifiers(trees, steps * wide, case):
        if outcome := trial(classifier, observations, samples, spacing=case.spacing, most=views, seed=seed):
            rows[classifier.name] = outcome.auc
    return pd.DataFrame.from_dict(rows, orient="index", columns=["auc", "low", "high", "missed"])


def _classifiers(trees: int, steps: int, case: Case) -> list[Classifier]:
    return [Near(trees), Wide(steps)] if steps and case.windows[0].dimension == 2 else [Near(trees)]


def _difference(name: str, outcome: Outcome) -> str:
    if name == "wide":
        return f"a classifier tells pictures of the samples from real ones (AUC {outcome.auc.value:.2f})"
    trait = telltale(outcome.surplus, outcome.lacking)
    text = f"a classifier tells the samples' neighbourhoods from real ones (AUC {outcome.auc.value:.2f})"
    return f"{text}, above all by points that are {trait}" if trait else text


def _doubt(outcome: Outcome) -> str:
    if outcome.auc.high < 0.5:
        return "the classifier was misled, so its silence shows little"
    if outcome.auc.low > 0.5 and not outcome.differs:
        both = "a classifier tells the samples, like the observation itself, from true samples"
        return f"{both} (AUC {outcome.auc.value:.2f})"
    return ""


def _method(real: Sequence[PointPattern], samples: Sequence[PointPattern], has_truth: bool) -> str:
    against = f"{len(real)} {'true samples' if has_truth else 'observed patterns'}"
    held_out = "one stripe in four" if by_stripes(real, samples) else "half of the patterns"
    return f"Against {against if len(real) > 1 else 'the one observation'}, with {held_out} held out in turn"
