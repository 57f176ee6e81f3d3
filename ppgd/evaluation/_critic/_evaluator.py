"""The critics as an evaluator of one run, and as the judge of a model over several observations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from ppgd.core import (
    Array,
    Count,
    InputError,
    Integer,
    PointPattern,
    PositiveCount,
    Scene,
    check,
    check_fields,
)
from ppgd.evaluation._critic._near import Near
from ppgd.evaluation._critic._trial import Auc, Classifier, by_stripes, trial
from ppgd.evaluation._critic._wide import Wide
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    Case,
    Finding,
    Result,
    ShippedEvaluator,
    Summaries,
)
from ppgd.evaluation._scenes import as_drawn

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_POINTS = 100
_FEWEST_IN_A_PATTERN = 10


@dataclass(kw_only=True)
class Critic(ShippedEvaluator):
    """Classifiers that try to tell the samples from real patterns. An AUC of 0.5 means that they cannot.

    Real patterns are the true samples if there are any, else the observations. A lone observation is split
    into stripes.

    Args:
        references: How many true samples to draw.
        samples: The most samples to read.
        views: The most points on each side whose surroundings are used.
        trees: The size of the near critic, which sees each point's 24 nearest neighbours.
        steps: The training of the wide critic, which sees pictures 12 spacings wide; 0 leaves it out.
        shakes: Has no effect. The configs in run folders of format 2 hold it.
    """

    references: Count
    samples: PositiveCount
    views: Annotated[Integer, Field(ge=200, le=100_000)]
    trees: PositiveCount
    steps: Count
    shakes: Sequence[float] = ()

    def __post_init__(self) -> None:
        check_fields(self)

    def compare(self, summaries: Summaries) -> Result:
        case = self.case
        observed, samples, references = (
            [each for each in case.patterns.get(label, []) if each.n >= _FEWEST_IN_A_PATTERN]
            for label in (OBSERVED, SAMPLES, REFERENCES)
        )
        has_truth = len(references) > 1 and bool(observed)
        real, control = (references, observed[0]) if has_truth else (observed + references, None)
        if min(sum(map(len, group)) for group in (real, samples)) < _FEWEST_POINTS:
            return Result()
        # Many more views of the samples than of the real patterns would cost time, and teach little.
        most = min(self.views, 2 * sum(map(len, real)))
        metrics: dict[str, float] = {}
        arrays: dict[str, Array] = {}
        for classifier in _classifiers(self.trees, self.steps, case):
            name = classifier.name
            found = trial(
                classifier, real, samples, spacing=case.spacing, most=most, seed=case.seed, control=control
            )
            if found:
                metrics |= zip((name, *(f"{name}_{end}" for end in Auc._fields[1:])), found.auc, strict=True)
                metrics |= {f"{name}_observed": found.control} if has_truth else {}
                arrays[name] = found.mapped
        if "near" not in arrays:
            return Result()
        # The observation's own chance features raise the samples' AUC too.
        findings = [
            Finding(
                None, f"The {name} critic tells the samples from real patterns (AUC {metrics[name]:.2f})."
            )
            for name in arrays
            if metrics[f"{name}_low"] > max(metrics.get(f"{name}_observed", 0), 0.5)
        ]
        return Result(metrics, arrays, findings, _method(real, samples, has_truth), "critic")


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

    >>> import numpy as np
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
        if not isinstance(pattern, PointPattern):
            raise InputError(
                f"Each pattern must be a PointPattern, as from `ppgd.read`, not {pattern!r:.60}."
            )
        check("Each pattern's count", pattern.n, Annotated[Integer, Field(ge=_FEWEST_POINTS)])
    pairs = [{OBSERVED: [real], SAMPLES: [made]} for real, made in zip(observations, samples, strict=True)]
    drawn = [as_drawn(Case(pair, scene or Scene()), with_held=False).patterns for pair in pairs]
    observations, samples = ([pair[label][0] for pair in drawn] for label in (OBSERVED, SAMPLES))
    case, rows = Case({OBSERVED: observations}), {}
    for classifier in _classifiers(trees, steps if wide else 0, case):
        if outcome := trial(classifier, observations, samples, spacing=case.spacing, most=views, seed=seed):
            rows[classifier.name] = outcome.auc
    return pd.DataFrame.from_dict(rows, orient="index", columns=["auc", "low", "high", "missed"])


def _classifiers(trees: int, steps: int, case: Case) -> list[Classifier]:
    return [Near(trees), Wide(steps)] if steps and case.windows[0].dimension == 2 else [Near(trees)]


def _method(real: Sequence[PointPattern], samples: Sequence[PointPattern], has_truth: bool) -> str:
    against = f"{len(real)} {'true samples' if has_truth else 'observed patterns'}"
    held_out = "one stripe in four" if by_stripes(real, samples) else "half of the patterns"
    return f"Against {against if len(real) > 1 else 'the one observation'}, with {held_out} held out in turn"
