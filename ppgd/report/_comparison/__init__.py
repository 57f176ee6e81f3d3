"""From many runs to a conclusion: which setting is best, and whether the seeds can tell."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppgd import plotting
from ppgd.core import InputError, replacing
from ppgd.evaluation import Score, describe, lead_among
from ppgd.report import _html as html
from ppgd.report._comparison import _figures, _page, _tables, _words
from ppgd.report._comparison._design import Design, Run, Source, design_of, read_runs
from ppgd.report._comparison._ranking import rank

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FIGURES = ".figures"
"""Lists the figures that were written, so that the next comparison in the folder leaves none stale."""


def compare(
    runs: Source | Iterable[Source],
    out: str | Path | None = None,
    *,
    metric: str | None = None,
    sweep: str | None = None,
) -> Comparison:
    """Rank the settings of some runs, and say whether their seeds can tell which is best.

    Runs that differ only by their seed are one setting. Those that failed or are unfinished are named, and
    never averaged in. Settings of different processes, files or windows are ranked apart.

    Args:
        runs: Run folders, or paths with runs under them.
        out: A folder to write the tables and figures in, as `Comparison.save` does.
        metric: The score to rank by. By default the lead score, or the objective of a search.
        sweep: Keep only the runs of the sweep with this name.

    Returns:
        The comparison. Print it, plot it, or take its data frames.

    Example:
        ::

            found = ppgd.compare("outputs/runs")
            print(found)
            found.ranking.head()
            found.plot("descriptor.J")
    """
    comparison = Comparison(runs, metric=metric, sweep=sweep)
    if out is not None:
        comparison.save(out)
    return comparison


class Comparison:
    """Settings ranked by one score, with intervals over their seeds.

    Args:
        runs, metric, sweep: As for `compare`.

    Attributes:
        score: The score that they are ranked by, with its meaning and direction; None if no run has one.
        keys: The config keys in which the settings differ.
        conclusions: A sentence for each group of settings: which is best, or that the seeds cannot tell.
        notes: What was left out, which settings change nothing, and whether code or devices differ.
    """

    def __init__(
        self, runs: Source | Iterable[Source], *, metric: str | None = None, sweep: str | None = None
    ) -> None:
        self._runs, faults = read_runs(runs, sweep)
        self._design = design = design_of(self._runs)
        metric = _objective(self._runs) if metric is None else metric
        self.score: Score | None = _lead(design) if metric is None else _asked(metric, self._runs)
        self._rankings = rankings = [
            rank(each, self.score, chosen=metric is not None) for each in design.groups
        ]
        self.keys: list[str] = design.keys
        self.conclusions: list[str] = _words.conclusions(rankings, self.score)
        self.notes: list[str] = [
            *(f"Left out, unreadable: {fault}" for fault in faults),
            *_words.notes(design, rankings, self.score, chosen=metric is not None),
        ]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each setting and metric: the keys, `metric`, `n`, `mean`, `low` and `high`."""
        return _tables.summary_frame(self._rankings, self.keys, self.score.name if self.score else None)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each setting, the best of each `group` first.

        It has the keys; `rank`; the score's `n`, `mean`, `low` and `high`; its paired gap to the leader, as
        `behind`, `behind_low` and `behind_high`; `best`, which is true only if the seeds can tell; and a
        sample's `iterations` and `seconds_per_sample`.
        """
        return _tables.ranking_frame(self._rankings, self.keys)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, finished or not: its status, the settings that differ, and every metric."""
        ordered = [run for setting in self._design.settings for run in setting.runs]
        return _tables.runs_frame([*ordered, *self._design.repeats])

    def plot(self, key: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw the ranking, or the score against one key.

        Args:
            key: One of `keys`, or None for the ranking.
            ax: Where to draw; by default in a new figure.

        Returns:
            The axes.
        """
        if self.score is None:
            raise InputError("These runs have no score to plot: make them with evaluator=default.")
        if key is not None and key not in self.keys:
            raise InputError(
                f"The settings do not differ in {key!r}. They do in: {', '.join(self.keys) or 'none'}."
            )
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(layout="constrained").add_subplot()
        if key is None:
            _figures.draw_ranking(ax, self._rankings, self.score)
        else:
            _figures.draw_response(ax, self._rankings, self.score, key)
        return ax

    def to_markdown(self) -> str:
        """The conclusions, the table and the notes, in Markdown."""
        conclusions = [f"**{_tables.markdown(text)}**" for text in self.conclusions]
        remarks = "\n".join(f"- {_tables.markdown(text)}" for text in self._remarks())
        return "\n\n".join(filter(None, [*conclusions, _tables.as_markdown(self._table()), remarks])) + "\n"

    def to_latex(self) -> str:
        """The ranking, as a booktabs `tabular`. The conclusions and notes are comments above it."""
        return _tables.as_latex(self._table(), [*self.conclusions, *self._remarks()])

    def save(
        self, out: str | Path, *, evaluators: Mapping[str, Any] | None = None, figures: bool = True
    ) -> Path:
        """Write summary.csv, .md and .tex, metrics.tex, compare.csv and .html, and figures as PNG and PDF.

        Args:
            out: The folder, which is created if need be.
            evaluators: A "spectrum" or a "topology" evaluator for the joint figures, in place of the default.
                They read the patterns afresh, so runs compare however they were evaluated.
            figures: False leaves the figures out, which take most of the time.

        Returns:
            The path of compare.html.
        """
        from tqdm import tqdm

        out = Path(out).expanduser()
        if out.is_file():
            raise InputError(f"The comparison needs a folder, and {out} is a file.")
        _write(out / "summary.csv", _tables.as_csv(self.summary))
        _write(out / "compare.csv", _tables.as_csv(self.runs))
        _write(out / "summary.md", self.to_markdown())
        _write(out / "summary.tex", self.to_latex())
        metrics = _tables.metrics_table(self._rankings, self.score)
        meanings = [f"{describe(name)}." for name in metrics.header if describe(name).meaning]
        _write(out / "metrics.tex", _tables.as_latex(metrics, ["Means, with 95% intervals.", *meanings]))
        samples, shown, written = [], [], []
        if figures:
            if samples := _figures.sample_panels(self._rankings):
                written += _save(_figures.samples_figure(samples), out, "samples")
            progress = {
                "delay": 2,
                "leave": False,
                "disable": None,
                "bar_format": "Drawing: {n} figures so far",
            }
            for name, title, caption, figure in tqdm(self._pictures(evaluators or {}), **progress):
                written += _save(figure, out, name)
                shown.append(html.picture(out / f"{name}.png", title, caption))
        with suppress(FileNotFoundError):
            for stale in set((out / _FIGURES).read_text("utf-8").splitlines()) - set(written):
                (out / Path(stale).name).unlink(missing_ok=True)
        _write(out / _FIGURES, "\n".join(written))
        _write(out / "compare.html", _page.page(self._rankings, self.score, self.notes, samples, shown, out))
        return out / "compare.html"

    def _pictures(self, evaluators: Mapping[str, Any]) -> Iterator[plotting.Picture]:
        from ppgd.config import build_evaluators, compose

        if not {"spectrum", "topology"} <= set(evaluators):
            evaluators = {**build_evaluators(compose("evaluator=[spectrum,topology]")), **evaluators}
        if self.score:
            yield from _figures.score_pictures(self._rankings, self.keys, self.score)
        yield from _figures.joint_pictures(self._rankings, evaluators["spectrum"], evaluators["topology"])

    def _table(self) -> _tables.Table:
        return _tables.ranking_table(self._rankings, self.keys, self.score)

    def _remarks(self) -> list[str]:
        return [f"{self.score}.", _words.method(self._rankings), *self.notes] if self.score else self.notes

    def __repr__(self) -> str:
        parts = (_tables.as_text(self._table()), "\n".join(self.conclusions), "\n".join(self._remarks()))
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        return "\n".join(_page.overview(self._rankings, self.score, self.notes))


def _lead(design: Design) -> Score | None:
    """The best score that every evaluated setting has, or else that any has."""
    sets = [{name for run in setting.finished for name in run.metrics} for setting in design.settings]
    sets = [names for names in sets if lead_among(names)]
    return (lead_among(set.intersection(*sets)) or lead_among(set.union(*sets))) if sets else None


def _objective(runs: Sequence[Run]) -> str | None:
    first = runs[0].objective
    is_shared = isinstance(first, str) and all(run.objective == first for run in runs)
    return first if is_shared and describe(first).best and any(first in run.metrics for run in runs) else None


def _asked(metric: str, runs: Sequence[Run]) -> Score:
    names = sorted({name for run in runs for name in run.metrics})
    if metric not in names:
        near = difflib.get_close_matches(str(metric), names, n=4, cutoff=0.3) or names[:4]
        hint = f"The nearest are {', '.join(near)}." if near else "They were not evaluated."
        raise InputError(f"No run has the metric {metric!r}. {hint}")
    return describe(metric)


def _write(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def _save(figure: Any, out: Path, name: str) -> list[str]:
    from matplotlib import rc_context

    resolutions = {f"{name}.png": 150, f"{name}.pdf": 400}  # In a PDF, that of the points alone.
    for each, dpi in resolutions.items():
        # Many journals refuse matplotlib's Type 3 fonts.
        with replacing(out / each) as temporary, rc_context({"pdf.fonttype": 42, "savefig.dpi": dpi}):
            plotting.save(figure, temporary)
        figure.set_layout_engine("none")  # Arranging it once more would double the time.
    return list(resolutions)
