"""A comparison's tables: as text, Markdown and LaTeX, and as data frames."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from ppgd.evaluation import KEY_METRICS, Score, describe
from ppgd.io import defuse
from ppgd.report._comparison._design import Run, brief
from ppgd.report._comparison._ranking import Estimate, Ranking, mean_score
from ppgd.report._comparison._words import topology_method

if TYPE_CHECKING:
    import pandas as pd

_COSTS = {"iterations": "iterations", "seconds_per_sample": "seconds"}
"""The metrics of one sample's cost, and their headings."""
_MOST_LINES, _MOST_METRICS = 40, 5
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "…": r"\ldots{}",
}


class Cell(NamedTuple):
    text: str
    interval: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.interval})" if self.interval else self.text


class Table(NamedTuple):
    header: list[str]
    blocks: list[list[list[Cell]]]
    """The rows of each group."""

    @property
    def rows(self) -> list[list[Cell]]:
        return [row for block in self.blocks for row in block]


def ranking_table(rankings: Sequence[Ranking], keys: Sequence[str], score: Score | None) -> Table:
    """Each setting's rank, score, gap and cost. Without `keys`, one column names the setting."""
    places = [place for ranking in rankings for place in ranking.places]
    columns = [(key, [Cell(brief(place.setting.values[key])) for place in places]) for key in keys]
    columns = columns or [("setting", [Cell(place.setting.label) for place in places])]
    if score is None:
        columns.append(("finished", [Cell(str(len(place.setting.finished))) for place in places]))
        return _table(rankings, columns + _cost_columns(rankings))
    style = _style([place.estimate.mean for place in places])
    ranks = [
        Cell(str(place.rank) if place.rank and len(ranking.places) > 1 else "-")
        for ranking in rankings
        for place in ranking.places
    ]
    gaps = [
        Cell("copies") if place.estimate.n and not place.rank else _cell(place.behind, style)
        for place in places
    ]
    columns += [
        ("n", [Cell(str(place.estimate.n)) for place in places]),
        (score.name, [_cell(place.estimate, style) for place in places]),
        ("behind the leader", gaps),
    ]
    return _table(rankings, [("rank", ranks), *columns, *_cost_columns(rankings)])


def metrics_table(rankings: Sequence[Ranking], score: Score | None) -> Table:
    """Each setting's key scores, with their intervals, and its cost."""
    names = [name for name in KEY_METRICS if describe(name).best and name not in _COSTS]
    columns = []
    for name in dict.fromkeys([score.name, *names] if score else names):
        means = [mean_score(each.group, place.setting, name) for each in rankings for place in each.places]
        style = _style([each.mean for each in means])
        if any(each.n for each in means):
            columns.append((name, [_cell(each, style) for each in means]))
    settings = [Cell(place.setting.name) for ranking in rankings for place in ranking.places]
    return _table(rankings, [("setting", settings), *columns[:_MOST_METRICS], *_cost_columns(rankings)])


def _cost_columns(rankings: Sequence[Ranking]) -> list[tuple[str, list[Cell]]]:
    columns = []
    for name, heading in _COSTS.items():
        costs = [place.setting.cost(name) for each in rankings for place in each.places]
        style = ".0f" if name == "iterations" else _style(costs, digits=2)
        if any(map(math.isfinite, costs)):
            columns.append((heading, [_cell(Estimate(1, cost), style) for cost in costs]))
    return columns


def _style(values: Sequence[float], digits: int = 3) -> str:
    """One count of decimals for a column, which gives a typical number so many digits."""
    typical = median([abs(value) for value in values if abs(value) > 0] or [1])
    decimals = max(0, digits - 1 - math.floor(math.log10(typical)))
    return f"z.{decimals}f" if 1e-4 <= typical < 1e7 else ".2e"


def _cell(estimate: Estimate, style: str) -> Cell:
    _, mean, low, high = estimate
    if math.isnan(mean):
        return Cell("")
    return Cell(format(mean, style), "" if math.isnan(low) else f"{low:{style}} to {high:{style}}")


def _table(rankings: Sequence[Ranking], columns: Sequence[tuple[str, list[Cell]]]) -> Table:
    rows = map(list, zip(*(cells for _, cells in columns), strict=True))
    return Table(
        [heading for heading, _ in columns], [[next(rows) for _ in each.places] for each in rankings]
    )


def as_text(table: Table) -> str:
    columns = zip(table.header, *table.rows, strict=True)
    widths = [max(len(str(cell)) for cell in column) for column in columns]

    def line(cells: Sequence[Cell | str]) -> str:
        return "  ".join(map(str.ljust, map(str, cells), widths)).rstrip()

    most = max(3, _MOST_LINES // len(table.blocks)) if len(table.rows) > _MOST_LINES else _MOST_LINES
    blocks = []
    for rows in table.blocks:
        lines = list(map(line, rows[:most]))
        if len(rows) > most:
            lines.append(f"and {len(rows) - most} more")
        blocks.append("\n".join(lines))
    between = "\n\n" if len(table.rows) > len(table.blocks) else "\n"
    return f"{line(table.header)}\n{between.join(blocks)}"


def as_markdown(table: Table) -> str:
    texts = [table.header, *(list(map(str, row)) for row in table.rows)]
    header, *rows = (f"| {' | '.join(map(markdown, row))} |" for row in texts)
    return "\n".join([header, "|---" * len(table.header) + "|", *rows])


def markdown(text: str) -> str:
    r"""
    >>> print(markdown("delta_j=_a|<b>"))
    delta_j=\_a\|\<b\>
    """
    return re.sub(r"[\\`*\[\]<>~&|$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def as_latex(table: Table, comments: Sequence[str]) -> str:
    """Intervals stand under their means, and a metric's name on two lines, so that the table fits a page."""

    def line(cells: Iterable[str]) -> str:
        text = " & ".join(cells)
        # The braces keep a leading [ or * from being read as part of the \\ before it.
        return ("{}" if text.startswith(("[", "*")) else "") + text + r" \\"

    def small(text: str) -> str:
        return rf"{{\scriptsize {_latex(text)}}}" if text else ""

    lines = [f"% {' '.join(comment.split())}" for comment in (*comments, r"It needs \usepackage{booktabs}.")]
    lines += [rf"\begin{{tabular}}{{{'l' * len(table.header)}}}", r"\toprule"]
    parts = [_in_two(heading) for heading in table.header]
    if any(first for first, _ in parts):
        lines.append(line(_latex(first) for first, _ in parts))
    lines.append(line(_latex(last) for _, last in parts))
    for rows in table.blocks:
        lines.append(r"\midrule")
        for row in rows:
            lines.append(line(_latex(cell.text) for cell in row))
            if any(cell.interval for cell in row):
                lines[-1] += "[-0.4ex]"
                lines.append(line(small(cell.interval) for cell in row))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _in_two(heading: str) -> tuple[str, str]:
    """
    >>> _in_two("critic/near"), _in_two("rank")
    (('critic/', 'near'), ('', 'rank'))
    """
    cut = 1 + max(map(heading.rfind, "./ "))
    return heading[:cut], heading[cut:]


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", escaped)


def summary_frame(rankings: Sequence[Ranking], keys: Sequence[str], first: str | None) -> pd.DataFrame:
    rows = []
    for ranking in rankings:
        for setting, *_ in ranking.places:
            names = {name for run in setting.finished for name in run.metrics}
            for name in sorted(names, key=lambda name: (name != first, name)):
                rows.append([*setting.values.values(), name, *mean_score(ranking.group, setting, name)])
    return _frame(rows, [*keys, "metric", "n", "mean", "low", "high"])


def ranking_frame(rankings: Sequence[Ranking], keys: Sequence[str]) -> pd.DataFrame:
    rows = [
        [
            *setting.values.values(),
            rank,
            *found,
            *behind[1:],
            rank == 1 and ranking.is_decided,
            ranking.group.label,
            *map(setting.cost, _COSTS),
        ]
        for ranking in rankings
        for setting, found, rank, behind in ranking.places
    ]
    scores = ["rank", "n", "mean", "low", "high", "behind", "behind_low", "behind_high", "best", "group"]
    return _frame(rows, [*keys, *scores, *_COSTS]).astype({"rank": "Int64"})


def runs_frame(runs: Sequence[Run]) -> pd.DataFrame:
    settings = [
        {key: run.record[key] for key in ("process", "model") if key in run.record}
        | run.config
        | {"samples": run.samples, "code": run.record["code"], "ran_on": run.record["device"]}
        for run in runs
    ]
    scores: list[dict[str, Any]] = [
        run.metrics | ({"topology/method": method} if (method := topology_method(run)) else {})
        for run in runs
    ]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if len({each.get(key) for each in settings}) > 1]
    columns = list(dict.fromkeys([*differing, *sorted(set().union(*scores))]))
    rows = [
        [name, run.status, *map((setting | score).get, columns), str(run.folder.path)]
        for name, run, setting, score in zip(_distinct_names(runs), runs, settings, scores, strict=True)
    ]
    return _frame(rows, ["run", "status", *columns, "folder"])


def as_csv(frame: pd.DataFrame) -> str:
    def cell(value: Any) -> Any:
        return defuse(value) if isinstance(value, str) else value

    return str(frame.rename(columns=defuse).map(cell).to_csv(index=False, lineterminator="\n"))


def _frame(rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)


def _distinct_names(runs: Sequence[Run]) -> list[str]:
    names = [run.name for run in runs]
    for suffixes in ([run.record["id"][:6] for run in runs], range(1, len(runs) + 1)):
        counts = Counter(names)
        names = [
            name if counts[name] == 1 else f"{name} ({end})"
            for name, end in zip(names, suffixes, strict=True)
        ]
    return names
