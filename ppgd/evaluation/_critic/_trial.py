"""Train a classifier on some views, score it on the others, and say how sure that score is."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import stdtrit

from ppgd.core import Array, PointPattern, stream
from ppgd.estimators import local, probes
from ppgd.evaluation._protocol import OBSERVED, Case
from ppgd.evaluation._surroundings import Surroundings, jittered

_BLUR = 0.02
"""Noise added to every point, in mean spacings: nobody measures exactly, and rounding must not decide."""
_STRIPES = 4
_FEWEST_TO_LEARN = 30
_BLOCKS = 8
"""For each side and fold. Neighbouring views are alike, so an AUC's error is read from whole blocks."""
_LEAST_FREEDOM = 4
"""With two samples, Student's factor would be 13, and hide the plainest fault."""
_MOST_MAPPED = 3000
_REAL, _SAMPLE, _MAPPED, _CONTROL = range(4)


class Classifier(Protocol):
    """One kind of view, and a way to learn from it."""

    name: str
    points_seen: int
    """About how many points one view shows."""

    def gap(self, dimension: int) -> float:
        """How far, in spacings, views that train it must lie from views that score it."""

    def views(self, surroundings: Surroundings, centres: Array, spacing: float) -> Array:
        """A view for each of the points whose indices are `centres`."""

    def scores(self, views: Array, is_sample: Array, unseen: Array, share: float, seed: int) -> Array:
        """Learn from `views`, with `share` of its effort, and say how like a sample each of `unseen` is."""


class Auc(NamedTuple):
    """The chance that a sample's view scores above a real one's.

    Attributes:
        value: The estimate, where 0.5 is no difference.
        low: The lower end of its 95% interval.
        high: The upper end.
        missed: The AUC that would be called a difference four times in five. Smaller ones may be missed.
    """

    value: float
    low: float
    high: float
    missed: float


class Trial(NamedTuple):
    """How one classifier did."""

    auc: Auc
    control: float
    """The AUC of the control pattern against the real ones; 0.5 without one."""
    mapped: Array
    """Points of the first sample: each one's position, then the share of real views that score lower."""


class _Rows(NamedTuple):
    """A row for each view."""

    views: Array
    role: Array
    fold: Array
    trains: Array
    """Whether it may train the classifier of each fold."""
    block: Array


def by_stripes(real: Sequence[PointPattern], samples: Sequence[PointPattern]) -> bool:
    """Whole patterns are held out if each side has two. Else one stripe in four is."""
    return min(len(real), len(samples)) < 2


def trial(
    classifier: Classifier,
    real: Sequence[PointPattern],
    samples: Sequence[PointPattern],
    *,
    spacing: float,
    most: int,
    seed: int,
    control: PointPattern | None = None,
) -> Trial | None:
    """Train and score a classifier. None if there are too few points to learn from.

    Each side gives at most `most` views. `control` is scored as if it were a sample, and trains nothing.
    """
    rng, striped = stream(seed, f"critic {classifier.name}"), by_stripes(real, samples)
    in_one_window = Case({OBSERVED: [*real, *samples]}).in_one_window
    parts: list[_Rows] = []

    def look(pattern: PointPattern, role: int, index: int, centres: Array, blocks: int = 1) -> None:
        rivals = [] if in_one_window else [each.window for each in (samples if role == _REAL else real)]
        around = Surroundings(jittered(pattern, spacing * _BLUR, rng), rivals, rng)
        views = classifier.views(around, centres, spacing)
        if striped:
            fold, trains = _stripes(pattern, centres, spacing * classifier.gap(pattern.window.dimension))
        else:
            fold = np.arange(len(centres)) % 2 if role == _CONTROL else np.full(len(centres), index % 2)
            trains = fold[:, None] != np.arange(2)
        block = np.zeros(len(centres), dtype=int)
        for rows in (fold == each for each in np.unique(fold)):
            room = pattern.n * rows.mean() / (2 * classifier.points_seen)
            block[rows] = _blocks(pattern.positions[centres[rows]], int(min(blocks, max(room, 2))))
        roles = np.full(len(centres), role)
        parts.append(_Rows(views, roles, fold, trains & (role <= _SAMPLE), block + _BLOCKS * len(parts)))

    for role, group in ((_REAL, real), (_SAMPLE, samples)):
        share = most / sum(map(len, group))
        blocks = -(-_BLOCKS // (len(group) if striped else len(group) // 2))
        for index, pattern in enumerate(group):
            look(pattern, role, index, rng.permutation(pattern.n)[: max(round(share * pattern.n), 1)], blocks)
    if control is not None:
        look(control, _CONTROL, 0, rng.permutation(control.n)[: most // 2])
    shown = _middle(samples[0])[:_MOST_MAPPED]
    look(samples[0], _MAPPED, 0, shown)

    rows = _Rows(*map(np.concatenate, zip(*parts, strict=True)))
    folds = [fold for fold in range(rows.trains.shape[1]) if _is_usable(rows, fold)]
    if len(folds) < 2:
        return None
    above = np.full(len(rows.role), np.nan)
    for fold in folds:
        train, test = rows.trains[:, fold], rows.fold == fold
        learnt = rows.views[train], rows.role[train] == _SAMPLE
        scores = classifier.scores(*learnt, rows.views[test], 1 / len(folds), int(rng.integers(2**31)))
        above[test] = _share_below(scores, scores[rows.role[test] == _REAL])

    auc = _auc(rows, above, folds, 2 if striped else 2 * len(folds))
    baseline = 0.5 if control is None else float(np.nanmean(above[rows.role == _CONTROL]))
    # A fault must also make up the control's lead, and the shortfall on stripes of samples that match totals.
    handicap = max(baseline - 0.5, (0.5 - auc.value) * striped, 0)
    auc = auc._replace(missed=min(auc.missed + handicap, 1))
    return Trial(auc, baseline, np.column_stack([samples[0].positions[shown], above[rows.role == _MAPPED]]))


def _auc(rows: _Rows, above: Array, folds: Sequence[int], groups: int = 2) -> Auc:
    """DeLong's variance, summed over blocks as Obuchowski does for clustered cases.

    The patterns fall into `groups`: by side, and by fold if whole ones are held out.
    """
    sides = [[(rows.fold == fold) & (rows.role == role) for role in (_REAL, _SAMPLE)] for fold in folds]
    weights = np.array([1 / (1 / real.sum() + 1 / ours.sum()) for real, ours in sides])
    value, variances, freedoms = 0.0, np.zeros(2), np.zeros(2)
    leads = np.full(len(above), np.nan)
    for weight, (real, ours) in zip(weights / weights.sum(), sides, strict=True):
        value += weight * above[ours].mean()
        placements = _share_below(above[real], above[ours]), above[ours]
        for side, (chosen, placed) in enumerate(zip((real, ours), placements, strict=True)):
            leads[chosen] = placed - placed.mean()
            sums = np.bincount(np.unique(rows.block[chosen], return_inverse=True)[1], leads[chosen])
            variances[side] += weight**2 * (sums**2).sum() / len(placed) ** 2 * len(sums) / (len(sums) - 1)
            freedoms[side] += len(sums) - 1
    freedom = variances.sum() ** 2 / (variances**2 / freedoms).sum() if variances.any() else freedoms.min()
    # Each fold's test views train the other folds, which doubles the variance of the folds' mean.
    margin, power = max(
        tuple(np.sqrt(2 * variance) * stdtrit(degrees, [0.975, 0.8]))
        for variance, degrees in ((variances.sum(), freedom), _by_patterns(rows, leads, groups))
    )
    return Auc(*np.clip([value, value - margin, value + margin, 0.5 + margin + power], 0, 1).tolist())


def _by_patterns(rows: _Rows, leads: Array, groups: int) -> tuple[float, int]:
    """An AUC's variance and its degrees of freedom, from how whole patterns differ, which blocks cannot show.

    `leads` are the views' placements less their group's mean. Both sides are taken to vary alike.
    """
    squares, patterns, shares = 0.0, 0, 0.0
    for role in (_REAL, _SAMPLE):
        chosen = (rows.role == role) & np.isfinite(leads)
        _, pattern, views = np.unique(rows.block[chosen] // _BLOCKS, return_inverse=True, return_counts=True)
        squares += np.sum(np.bincount(pattern, leads[chosen]) ** 2 / views) / views.mean()
        patterns, shares = patterns + len(views), shares + np.sum((views / views.sum()) ** 2)
    return squares / max(patterns - groups, 1) * shares, max(patterns - groups, _LEAST_FREEDOM)


def _is_usable(rows: _Rows, fold: int) -> bool:
    return all(
        (rows.trains[:, fold] & side).sum() >= _FEWEST_TO_LEARN
        and len(np.unique(rows.block[(rows.fold == fold) & side])) > 1
        for side in (rows.role == _REAL, rows.role == _SAMPLE)
    )


def _share_below(values: Array, others: Array) -> Array:
    """For each value, the share of `others` below it, with ties counted half."""
    from scipy.stats import ecdf

    return (ecdf(others).cdf.evaluate(values) + ecdf(-others).sf.evaluate(-values)) / 2


def _stripes(pattern: PointPattern, centres: Array, gap: float) -> tuple[Array, Array]:
    """Each centre's stripe, of four of equal area; and whether it lies more than `gap` from each stripe."""
    window = pattern.window
    axis = window.extent.argmax()
    cuts = np.quantile(probes(window)[:, axis], np.linspace(0, 1, _STRIPES + 1))
    cuts[[0, -1]] = 0, window.extent[axis]
    along = local(pattern)[centres, axis]
    apart = np.abs(along[:, None] - (cuts[1:] + cuts[:-1]) / 2)
    if window.periodic:
        apart = np.minimum(apart, window.extent[axis] - apart)
    return np.searchsorted(cuts[1:-1], along), apart > np.diff(cuts) / 2 + gap


def _blocks(positions: Array, count: int) -> Array:
    """Labels of `count` compact groups of equal size."""
    labels = np.zeros(len(positions), dtype=int)
    if count > 1 and len(positions) > 1:
        order = np.argsort(positions[:, np.ptp(positions, axis=0).argmax()])
        first, second = np.split(order, [len(order) * (count // 2) // count])
        labels[first] = _blocks(positions[first], count // 2)
        labels[second] = count // 2 + _blocks(positions[second], count - count // 2)
    return labels


def _middle(pattern: PointPattern) -> Array:
    """The points, from the middle of the window outwards."""
    return np.argsort(np.abs(local(pattern) - pattern.window.extent / 2).max(axis=1))
