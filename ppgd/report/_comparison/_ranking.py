"""Intervals over seeds, and the order of a group's settings."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ppgd.evaluation import Score
from ppgd.report._comparison._design import Group, Setting
from ppgd.runs import checksum

Scores = Mapping[Hashable, float]
"""By observation or by seed."""


class Estimate(NamedTuple):
    """A mean and its 95% interval, which is NaN for fewer than two values."""

    n: int = 0
    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Place(NamedTuple):
    setting: Setting
    estimate: Estimate
    rank: int | None = None
    """None for a setting that has no score, or whose samples are copies."""
    behind: Estimate = Estimate()
    """How much worse than the leader it is; `n` counts the pairs. Empty for a setting of rank 1."""


@dataclass(frozen=True)
class Ranking:
    group: Group
    places: list[Place]
    """The best first."""
    twins: list[list[Setting]]
    """Sets of settings that made the same samples."""
    copying: list[Setting]

    @property
    def leaders(self) -> list[Place]:
        return [place for place in self.places if place.rank == 1]

    @property
    def rivals(self) -> list[Place]:
        return [place for place in self.places if place.rank not in (None, 1)]

    @property
    def contenders(self) -> list[Place]:
        """The rivals that the leader is not clearly ahead of."""
        return [place for place in self.rivals if not place.behind.low > 0]

    @property
    def is_decided(self) -> bool:
        # To pass every one of these tests is no likelier than to pass one, so they need no correction.
        return bool(self.rivals) and not self.contenders


def estimate(values: Collection[float]) -> Estimate:
    """Student's interval.

    >>> [round(each, 3) for each in estimate([1.0, 2.0, 3.0])]
    [3, 2.0, -0.484, 4.484]
    """
    if len(values) < 2:
        return Estimate(len(values), *values)
    mean = fmean(values)
    half = _quantile(len(values) - 1) * math.sqrt(_variance_of_mean(values))
    return Estimate(len(values), mean, mean - half, mean + half)


def difference(first: Scores, second: Scores) -> Estimate:
    """`first` less `second`: paired if they share two observations or seeds, and else by Welch's interval."""
    shared = [unit for unit in first if unit in second]
    if len(shared) > 1 or (shared and min(len(first), len(second)) < 2):
        return estimate([first[unit] - second[unit] for unit in shared])
    gap = fmean(first.values()) - fmean(second.values())
    if min(len(first), len(second)) < 2:
        return Estimate(0, gap)
    variances = [(_variance_of_mean(each.values()), len(each)) for each in (first, second)]
    total = sum(variance for variance, _ in variances)
    freedom = total**2 / sum(variance**2 / (n - 1) for variance, n in variances) if total else 1
    half = _quantile(freedom) * math.sqrt(total)
    return Estimate(0, gap, gap - half, gap + half)


def levels(scores: Sequence[Scores]) -> list[float]:
    """Each setting's mean, as if all had met the same observations: one that missed a hard one gains nothing.

    They are the settings' effects in a least-squares fit of score = setting + observation.
    """
    units = list(dict.fromkeys(unit for each in scores for unit in each))
    table = np.array([[each.get(unit, np.nan) for unit in units] for each in scores])
    met, means = np.isfinite(table), np.nanmean(table, axis=1)
    if met.all():
        return means.tolist()
    shares = met / met.sum(axis=1, keepdims=True)
    normal = np.diag(met.sum(axis=0)) - shares.T @ met
    effects = np.linalg.lstsq(normal, np.nansum(table - means[:, None], axis=0), rcond=1e-10)[0]
    return (means - shares @ effects).tolist()


def rank(group: Group, score: Score | None) -> Ranking:
    scores = {each: group.scores(each, score.name) if score else {} for each in group.settings}
    twins = _twins(group.settings)
    copying = [each for each in group.settings if _copies(each)]
    scored = [each for each in group.settings if scores[each]]
    # A copy of the observation would win by any measure of likeness.
    ranked = [each for each in scored if each not in copying] or scored
    costs = {each: {unit: _cost(value, score) for unit, value in scores[each].items()} for each in ranked}
    if ranked:
        ranked.sort(key=dict(zip(ranked, levels(list(costs.values())), strict=True)).__getitem__)
    places: dict[Setting, Place] = {}
    for setting in ranked:
        same = [each for twin in twins if setting in twin for each in twin if each in places]
        tied = [places[each].rank for each in same if _agree(scores[each], scores[setting])]
        number = tied[0] if tied else len(places) + 1
        behind = Estimate() if number == 1 else difference(costs[setting], costs[ranked[0]])
        places[setting] = Place(setting, estimate(scores[setting].values()), number, behind)
    rest = [Place(each, estimate(scores[each].values())) for each in group.settings if each not in places]
    return Ranking(
        group, [*sorted(places.values(), key=lambda place: place.rank or 0), *rest], twins, copying
    )


def _cost(value: float, score: Score | None) -> float:
    best = score.best if score else None
    return abs(value - 1) if best == "one" else -value if best == "high" else value


def _copies(setting: Setting) -> bool:
    verdicts = [run.metrics["novelty/copied"] for run in setting.finished if "novelty/copied" in run.metrics]
    return bool(verdicts) and fmean(verdicts) >= 0.5


def _twins(settings: Sequence[Setting]) -> list[list[Setting]]:
    digest, files = cache(checksum), cache(lambda folder: folder.files("samples/*.csv"))

    def same(first: Setting, second: Setting) -> bool:
        runs = {tuple(run.seeds.values()): run for run in first.finished}
        pairs = (
            pair
            for run in second.finished
            if (other := runs.get(tuple(run.seeds.values())))
            for pair in zip(files(run.folder), files(other.folder), strict=False)
        )
        agreed = (digest(one) == digest(other) for one, other in pairs)
        return next(agreed, False) and all(agreed)

    sets: dict[Setting, list[Setting]] = {}
    first_with: dict[str, Setting] = {}  # By the checksum of a sample, to spare comparing every pair.
    for setting in settings:
        marks = [digest(path) for run in setting.finished for path in files(run.folder)[:1]]
        candidates = dict.fromkeys(first_with[mark] for mark in marks if mark in first_with)
        head = next((each for each in candidates if same(each, setting)), setting)
        sets.setdefault(head, []).append(setting)
        for mark in marks:
            first_with.setdefault(mark, head)
    return [each for each in sets.values() if len(each) > 1]


def _agree(first: Scores, second: Scores) -> bool:
    """The same samples can score apart: in time, or under another evaluator."""
    return all(first[unit] == second[unit] for unit in first if unit in second)


def _variance_of_mean(values: Collection[float]) -> float:
    mean, n = fmean(values), len(values)
    return math.fsum((value - mean) ** 2 for value in values) / (n * (n - 1))


@cache
def _quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
