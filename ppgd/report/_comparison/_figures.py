"""A comparison's figures. They are as wide as a page's column or a phone, with their legends below."""

from __future__ import annotations

import itertools
import math
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppgd import plotting
from ppgd.core import Array, PointPattern, PpgdError, warn
from ppgd.evaluation import Case, Score, judge
from ppgd.plotting import Picture
from ppgd.report._comparison._design import Run, Setting, order, spelt
from ppgd.report._comparison._ranking import Ranking

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 5.2
_MOST_RANKED, _MOST_KEYS, _MOST_GROUPS, _MOST_OVERLAID, _MOST_PANELS = 24, 8, 6, 8, 48
_MOST_PATTERNS, _MOST_POINTS = 48, 120_000
"""In all the joint figures. The map takes the square of the one, and the diagrams grow with the other."""
_PANEL = 1.8
"""The width of one pattern in samples.pdf, in inches."""


class Panel(NamedTuple):
    """A pattern to show: a setting's sample, or without a setting the observation."""

    setting: Setting | None
    run: Run
    pattern: PointPattern
    observed: PointPattern
    span: Array
    """The extent of the group's largest window, so that all its panels have one scale."""

    @property
    def aspect(self) -> float:
        return float(np.clip(self.span[1] / self.span[0], 0.2, 2))

    def draw(self, ax: Axes) -> None:
        is_sample = self.setting is not None
        plotting.plot_pattern(
            ax,
            self.pattern,
            colour=plotting.COLOURS["samples" if is_sample else "observed"],
            like=self.observed,
            axes=False,
            span=self.span,
            kept=self.run.record["scene"]["fixed"] if is_sample else 0,
        )

    def figure(self) -> Figure:
        figure = plotting.new_figure(2.6, 2.6 * self.aspect)
        self.draw(figure.add_subplot())
        return figure


def sample_panels(rankings: Sequence[Ranking]) -> list[tuple[Ranking, list[Panel]]]:
    """For each group, an observation and then each setting's first sample of it, the best first."""
    found = []
    room = max(2, _MOST_PANELS // len(rankings) - 1)
    for ranking in rankings[: _MOST_PANELS // 2]:
        settings = [place.setting for place in ranking.places if _with_samples(place.setting)][:room]
        if not settings:
            continue
        counts = Counter(run.observation for each in settings for run in _with_samples(each))
        runs = [max(_with_samples(each), key=lambda run: counts[run.observation]) for each in settings]
        first = max(runs, key=lambda run: counts[run.observation])
        observed = first.folder.observed()
        samples = [run.folder.sample(run.folder.sample_indices()[0]) for run in runs]
        span = np.max([each.window.extent for each in (observed, *samples)], axis=0)
        shown = [(None, first, observed), *zip(settings, runs, samples, strict=True)]
        found.append((ranking, [Panel(*each, observed, span) for each in shown]))
    return found


def samples_figure(groups: Sequence[tuple[Ranking, list[Panel]]]) -> Figure:
    """The panels in a grid, in which each group begins a row."""
    most = max(len(panels) for _, panels in groups)
    columns = most if most <= 5 else 3 if most in (6, 9) else 4
    rows = [
        (ranking, panels[0], panels[start : start + columns])
        for ranking, panels in groups
        for start in range(0, len(panels), columns)
    ]
    heights = [_PANEL * first.aspect + 0.35 for _, first, _ in rows]
    figure = plotting.new_figure(_PANEL * columns, sum(heights))
    grid = figure.add_gridspec(len(rows), columns, height_ratios=heights)
    for row, (ranking, first, panels) in enumerate(rows):
        for column, panel in enumerate(panels):
            title = panel.setting.label if panel.setting else f"observation {ranking.group.label}"
            if panel.run.observation != first.run.observation:
                title += " (of another observation)"
            panel.draw(ax := figure.add_subplot(grid[row, column]))
            ax.set_title("", loc="right")  # That of a slice through space would lie under this one.
            ax.set_title(textwrap.fill(plotting.plain(title), 26), fontsize=8)
    return figure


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
    if rows < scored:
        caption += f" {rows} of {scored} settings are shown."
    yield _finished("ranking", "Ranking", caption, ax)
    yield from _cost_picture(rankings, score)
    for key in keys[:_MOST_KEYS]:
        ax = _new_axes(3.2)
        draw_response(ax, rankings, score, key)
        name = "score-" + re.sub(r"[^\w.-]", "_", key)[-100:]
        yield _finished(name, f"Against {key}", "Each dot is a setting's mean over its seeds.", ax)


def _cost_picture(rankings: Sequence[Ranking], score: Score) -> Iterator[Picture]:
    """The score against one sample's seconds, and against its iterations."""
    places = [place for each in rankings for place in each.places if place.estimate.n]
    costs = {
        label: [place.setting.cost(name) for place in places]
        for name, label in (("seconds_per_sample", "seconds a sample"), ("iterations", "iterations a sample"))
    }
    if not any(map(math.isfinite, costs["seconds a sample"])):
        return
    looks = _looks([place.setting.name for place in places[:_MOST_OVERLAID]])
    axes = plotting.new_figure(_WIDTH, 3.2).subplots(1, 2, sharey=True)
    for ax, (label, values) in zip(axes, costs.items(), strict=True):
        for cost, (setting, estimate, *_) in zip(values, places, strict=True):
            name, colour, marker, _ = looks.get(setting.name, (None, "#B0B0B0", ".", ""))
            ax.plot(cost, estimate.mean, marker, color=colour, label=name, zorder=3 if name else 2)
            ax.vlines(cost, estimate.low, estimate.high, colour, linewidth=1)
        most = np.nanmax(values) or 1
        ax.set_xlim(-0.05 * most, 1.08 * most)
        ax.set_xlabel(label, fontsize=9)
        ax.locator_params(axis="x", nbins=4)
        ax.tick_params(labelsize=9)
    axes[0].set_ylabel(_axis_label(score), fontsize=9)
    caption = "Mean scores with 95% intervals, at median costs. Seconds depend on the machine and its load."
    yield _finished("cost", "Score against cost", caption, axes[0])


def joint_pictures(rankings: Sequence[Ranking], spectrum: Any, topology: Any) -> Iterator[Picture]:
    """For each group apart: lengths in one window say nothing of another."""
    drawable = [ranking for ranking in rankings if _overlaid(ranking)]
    for number, ranking in enumerate(drawable[:_MOST_GROUPS], 1):
        settings = _overlaid(ranking)
        groups = _patterns(settings, 1 / min(len(drawable), _MOST_GROUPS))
        looks = _looks(list(groups))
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
                yield _finished(name if number == 1 else f"{name}-{number}", heading, caption + remark, ax)


def _looks(labels: Sequence[str]) -> dict[str, Any]:
    """A colour and a marker for each label. The markers all differ, for print in grey."""
    markers = iter("o^DvP<X>")
    return {
        label: style if label in ("observed", "references") else style._replace(marker=next(markers))
        for label, style in plotting.styles(["observed", "references", *labels]).items()
    }


def _with_samples(setting: Setting) -> list[Run]:
    """Its runs that hold samples: the finished ones, if there are any."""
    return [run for run in setting.finished or setting.runs if run.samples]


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
                name = setting.name if rank else f"{setting.name} (copies)"
                rows.append((name, estimate[1:], rank == 1 and bool(ranking.rivals)))
    return rows[:_MOST_RANKED]


def _overlaid(ranking: Ranking) -> list[Setting]:
    """The best few and the last, with one of each set of twins. Unfinished ones only if there is no other."""
    settings = [place.setting for place in ranking.places if _with_samples(place.setting)]
    settings = [each for each in settings if each.finished] or settings
    hidden = {each for twins in ranking.twins for each in twins[1:]}
    settings = [each for each in settings if each not in hidden]
    return settings if len(settings) <= _MOST_OVERLAID else [*settings[: _MOST_OVERLAID - 1], settings[-1]]


def _patterns(settings: Sequence[Setting], share: float) -> dict[str, list[PointPattern]]:
    """The observations, true samples and each setting's samples, a few of each, spread over the seeds."""
    runs = {each.label: _with_samples(each) for each in settings}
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
