"""A comparison's figures. They are as wide as a page's column or a phone, with their legends below."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ppgd import plotting
from ppgd.core import PointPattern, PpgdError, warn
from ppgd.evaluation import Score
from ppgd.report._comparison._design import Setting, order, spelt
from ppgd.report._comparison._ranking import Ranking

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 5.2
_MOST_RANKED, _MOST_KEYS, _MOST_GROUPS, _MOST_OVERLAID = 24, 8, 6, 7
_MOST_PATTERNS, _MOST_POINTS = 48, 120_000
"""In all the joint figures. The map takes the square of the one, and the diagrams grow with the other."""


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def draw_ranking(ax: Axes, rankings: Sequence[Ranking], score: Score) -> None:
    rows = _ranked_rows(rankings)
    plotting.plot_intervals(
        ax, [name for name, *_ in rows], [row[1] for row in rows], [row[2] for row in rows]
    )
    ax.set_xlabel(_axis_label(score), fontsize=9)


def draw_response(ax: Axes, rankings: Sequence[Ranking], score: Score, key: str) -> None:
    places = [place for ranking in rankings for place in ranking.places if place.estimate.n]
    lines: dict[str, dict[Any, Sequence[float]]] = defaultdict(dict)
    for setting, estimate, *_ in sorted(places, key=lambda place: order(place.setting.values.values())):
        label = spelt(setting.values, [other for other in setting.values if other != key])
        lines[label][setting.values[key]] = estimate[1:]
    plotting.plot_response(ax, lines)
    ax.set_xlabel(plotting.plain(key), fontsize=9)
    ax.set_ylabel(_axis_label(score), fontsize=9)


def score_pictures(rankings: Sequence[Ranking], keys: Sequence[str], score: Score) -> Iterator[Picture]:
    if not (rows := len(_ranked_rows(rankings))):
        return
    is_wordy = any(len(name) > 32 for name, *_ in _ranked_rows(rankings))  # Such names take two lines.
    ax = _new_axes(1.1 + (0.36 if is_wordy else 0.24) * rows)
    draw_ranking(ax, rankings, score)
    scored = sum(place.estimate.n > 0 for ranking in rankings for place in ranking.places)
    caption = "Means and 95% intervals, the best first. Intervals may overlap where the paired gap is clear."
    yield _finished(
        "ranking", "Ranking", caption + f" {rows} of {scored} settings are shown." * (rows < scored), ax
    )
    for key in keys[:_MOST_KEYS]:
        ax = _new_axes(3.2)
        draw_response(ax, rankings, score, key)
        name = "score-" + re.sub(r"[^\w.-]", "_", key)[-100:]
        yield _finished(name, f"Against {key}", "Each dot is a setting's mean over its seeds.", ax)


def joint_pictures(rankings: Sequence[Ranking], spectrum: Any, topology: Any) -> Iterator[Picture]:
    """For each group apart: lengths in one window say nothing of another."""
    drawable = [ranking for ranking in rankings if _overlaid(ranking)]
    for number, ranking in enumerate(drawable[:_MOST_GROUPS], 1):
        settings = _overlaid(ranking)
        groups = _patterns(settings, 1 / min(len(drawable), _MOST_GROUPS))
        looks = plotting.styles(groups)
        remark = ""
        if len(settings) < len(ranking.places):
            which = (
                "the best, and the last"
                if len(settings) == _MOST_OVERLAID
                else "those with samples of their own"
            )
            remark += f" {len(settings)} of {len(ranking.places)} settings are shown: {which}."
        if not any(each.finished for each in settings):
            remark += " None of these runs is finished."
        if number == _MOST_GROUPS < len(drawable):
            remark += f" {len(drawable) - number} more groups are not drawn."
        for name, title, draw in (
            ("spectra", "Power spectra", partial(_spectra, groups, looks, spectrum)),
            ("mds", "Joint MDS", partial(_map, groups, looks, topology)),
            ("losses", "Descent", partial(_losses, settings, looks)),
        ):
            try:
                caption = draw(ax := _new_axes(3.4))
            except PpgdError as error:
                warn(f"The figure {name} is left out. {error}")
                continue
            if caption:
                if ranking.group.label:  # The file's name does not say which group it shows.
                    ax.figure.suptitle(plotting.plain(ranking.group.label), fontsize=9)
                heading = ": ".join(filter(None, [title, ranking.group.label]))
                yield _finished(name + f"-{number}" * (number > 1), heading, caption + remark, ax)


def _new_axes(height: float) -> Axes:
    ax = plotting.new_figure(_WIDTH, height).add_subplot()
    ax.tick_params(labelsize=9)
    return ax


def _finished(name: str, title: str, caption: str, ax: Axes) -> Picture:
    figure: Any = ax.figure
    handles, labels = ax.get_legend_handles_labels()
    if old := ax.get_legend():
        old.remove()
    if labels:
        columns = max(1, min(3, 62 // (max(map(len, labels)) + 6)))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize=9, frameon=False)
    return Picture(name, title, caption, figure)


def _axis_label(score: Score) -> str:
    return "\n".join(map(plotting.plain, [score.name, *filter(None, score.direction.split("; "))]))


def _ranked_rows(rankings: Sequence[Ranking]) -> list[tuple[str, Sequence[float], bool]]:
    """Each setting's name, its mean and interval, and whether it leads a group."""
    rows: list[tuple[str, Sequence[float], bool]] = []
    for ranking in rankings:
        for setting, estimate, rank, _ in ranking.places[: max(2, _MOST_RANKED // len(rankings))]:
            if estimate.n:
                rows.append(
                    (
                        setting.name + " (copies)" * (rank is None),
                        estimate[1:],
                        rank == 1 and bool(ranking.rivals),
                    )
                )
    return rows[:_MOST_RANKED]


def _overlaid(ranking: Ranking) -> list[Setting]:
    """The best few and the last, with one of each set of twins. Unfinished ones only if there is no other."""
    settings = [place.setting for place in ranking.places if any(run.samples for run in place.setting.runs)]
    settings = [each for each in settings if each.finished] or settings
    hidden = {each for twins in ranking.twins for each in twins[1:]}
    settings = [each for each in settings if each not in hidden]
    return settings if len(settings) <= _MOST_OVERLAID else [*settings[: _MOST_OVERLAID - 1], settings[-1]]


def _patterns(settings: Sequence[Setting], share: float) -> dict[str, list[PointPattern]]:
    """The observations, true samples and each setting's samples, a few of each, spread over the seeds."""
    runs = {each.label: [run for run in each.finished or each.runs if run.samples] for each in settings}
    first = next(iter(runs.values()))
    points = first[0].folder.sample(first[0].folder.sample_indices()[0]).n
    most = share * min(_MOST_PATTERNS, _MOST_POINTS / max(points, 1))
    count = int(min(10, max(2, most / (len(settings) + 2))))

    def spread(lists: Sequence[Sequence[tuple[Any, int]]]) -> list[PointPattern]:
        turns = (each for turn in itertools.zip_longest(*lists) for each in turn if each)
        return [pattern for read, index in itertools.islice(turns, count) if (pattern := read(index)).n > 1]

    groups = {}
    # In another window than the samples', the observation's rings and diagrams are not comparable.
    if first[0].windows and len(set(first[0].windows)) == 1:
        groups["observed"] = [
            run.folder.observed() for run in {run.observation: run for run in first[:count]}.values()
        ]
    truths = {run.observation: run.folder for run in first[:count]}.values()
    groups["references"] = spread(
        [[(each.reference, i) for i in each.reference_indices()] for each in truths]
    )
    for label, own in runs.items():
        folders = [run.folder for run in own[:count]]
        groups[label] = spread([[(each.sample, i) for i in each.sample_indices()] for each in folders])
    return {label: patterns for label, patterns in groups.items() if patterns}


def _spectra(groups: dict[str, list[PointPattern]], looks: Any, spectrum: Any, ax: Axes) -> str:
    from ppgd.evaluation import Case, judge

    if not (judgement := judge(spectrum, Case(groups))):
        return ""
    arrays = judgement.result.arrays
    means = {label: rows.mean(axis=0) for label, rows in plotting.groups_of(arrays, "power").items()}
    plotting.plot_spectrum(ax, arrays["k"], means, bands=False, looks=looks)
    return f"Each curve is the mean of up to {max(map(len, groups.values()))} patterns."


def _map(groups: dict[str, list[PointPattern]], looks: Any, topology: Any, ax: Axes) -> str:
    if sum(map(len, groups.values())) < 2:
        return ""
    result = topology.compare(
        {label: list(map(topology.summarise, group)) for label, group in groups.items()}
    )
    plotting.plot_mds(ax, result.arrays["mds"], result.arrays["labels"], metrics=result.metrics, looks=looks)
    return f"One dot a pattern: those with like topology lie close together ({result.method})."


def _losses(settings: Sequence[Setting], looks: Any, ax: Axes) -> str:
    rows = {each.label: (each.finished or each.runs)[0].folder.losses() for each in settings}
    if not (losses := {label: each for label, each in rows.items() if each and label in looks}):
        return ""
    plotting.plot_losses(ax, losses, looks=looks)
    return "The first seed of each setting. Energies compare only between settings that share a descriptor."
