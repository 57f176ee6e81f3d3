"""Intervals over seeds, and the order of a group's settings."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ppgd.evaluation import LEAD, Score, describe
from ppgd.report._comparison._design import Group, Setting
from ppgd.runs import checksum

Scores = Mapping[Hashable, float]
"""By observation or by seed."""

_IDEALS: dict[str | None, float] = {"one": 1.0, "half": 0.5}
_LEVEL = 0.05
"""How often the verdict says of true samples that they differ, at most."""


class Estimate(NamedTuple):
    """A mean and its 95% interval, which is NaN for fewer than two values."""

    n: int = 0
    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def within(self, least: float, most: float) -> "Estimate":
        """The same, with its interval cut to the values that are possible."""
        if math.isnan(self.low):
            return self
        return self._replace(low=max(self.low, least), high=min(self.high, most))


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
    spared: list[Setting]
    """Their gap to the leader is steady, but no verdict shows that they differ from real patterns."""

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
        return bool(self.rivals) and not self.contenders and not self.is_tied

    @property
    def is_tied(self) -> bool:
        """Whether settings with different samples share the lead."""
        leaders = {place.setting for place in self.leaders}
        return len(leaders) > 1 and not any(leaders <= set(each) for each in self.twins)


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


def mean_score(group: Group, setting: Setting, metric: str) -> Estimate:
    """A setting's mean of one metric, with an interval that stays within the metric's range."""
    return estimate(group.scores(setting, metric).values()).within(*describe(metric).range)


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


def rank(group: Group, score: Score | None, *, chosen: bool = False) -> Ranking:
    """Order a group's settings. `chosen` is whether the user asked for this score, whatever it rewards."""
    twins = _twins(group.settings)
    copying = [each for each in group.settings if _copies(each)]
    if score is None:
        return Ranking(group, [Place(each, Estimate()) for each in group.settings], twins, copying, [])
    means = {each: mean_score(group, each, score.name) for each in group.settings}
    scored = [each for each in group.settings if means[each].n]
    # A copy of the observation would win by any measure of likeness.
    ranked = [each for each in scored if each not in copying] or scored
    errors = {
        each: {unit: _error(value, score) for unit, value in group.scores(each, score.name).items()}
        for each in ranked
    }
    if ranked:
        ranked.sort(key=dict(zip(ranked, levels(list(errors.values())), strict=True)).__getitem__)
    # A model can fit one observation's luck better than the truth does, and no seed averages that away.
    needs_verdict = score.name == LEAD.name or (group.observations == 1 and not chosen)
    possible = [_error(value, score) for value in (*score.range, _IDEALS.get(score.best, score.range[0]))]
    widest = max(possible) - min(possible)
    places: dict[Setting, Place] = {}
    spared = []
    for setting in ranked:
        tied = (place.rank for place in places.values() if _agree(errors[place.setting], errors[setting]))
        number = next(tied, len(places) + 1)
        behind = Estimate()
        if number != 1:
            behind = difference(errors[setting], errors[ranked[0]]).within(-widest, widest)
        if behind.low > 0 and needs_verdict and not _is_shown_to_differ(setting):
            behind = behind._replace(low=0.0)
            spared.append(setting)
        places[setting] = Place(setting, means[setting], number, behind)
    ordered = sorted(places.values(), key=lambda place: place.rank or 0)
    ordered += [Place(each, means[each]) for each in group.settings if each not in places]
    return Ranking(group, ordered, twins, copying, spared)


def _error(value: float, score: Score) -> float:
    """A value of the score, turned so that lower is better."""
    if score.best in _IDEALS:
        return abs(value - _IDEALS[score.best])
    return -value if score.best == "high" else value


def _is_shown_to_differ(setting: Setting) -> bool:
    """Whether its verdicts say `Differs` for more observations than those of the true process would.

    Seeds that share an observation count once, and must all say so.
    """
    from scipy.special import bdtrc

    differs: dict[str | None, bool] = {}
    for run in setting.finished:
        if LEAD.name in run.metrics:
            differs[run.observation] = differs.get(run.observation, True) and run.metrics[LEAD.name] > 0
    count = sum(differs.values())
    return count > 0 and round(bdtrc(count - 1, len(differs), _LEVEL), 9) <= _LEVEL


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
    """Whether two settings tie: they score alike wherever both ran, or always the same."""
    if shared := first.keys() & second.keys():
        return all(first[unit] == second[unit] for unit in shared)
    return len({*first.values(), *second.values()}) == 1


def _variance_of_mean(values: Collection[float]) -> float:
    mean, n = fmean(values), len(values)
    return math.fsum((value - mean) ** 2 for value in values) / (n * (n - 1))


@cache
def _quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
