"""The ranking as text, Markdown and LaTeX."""

import math
import re
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ppgd.report._comparison._design import brief
from ppgd.report._comparison._ranking import Estimate, Ranking

_MOST_LINES = 40
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "…": r"\ldots{}",
}


class Table(NamedTuple):
    header: list[str]
    blocks: list[list[list[str]]]
    """The rows of each group."""

    @property
    def rows(self) -> list[list[str]]:
        return [row for block in self.blocks for row in block]


class Numbers:
    """Writes a column's numbers with one count of decimals, which gives a typical one three digits."""

    def __init__(self, estimates: Sequence[Estimate]) -> None:
        typical = median([abs(each.mean) for each in estimates if each.n and each.mean] or [1])
        decimals = max(0, 2 - math.floor(math.log10(typical)))
        self._style = f"z.{decimals}f" if 1e-4 <= typical < 1e7 else ".2e"

    def __call__(self, value: float) -> str:
        return "" if math.isnan(value) else format(value, self._style)

    def interval(self, estimate: Estimate) -> str:
        return "" if math.isnan(estimate.low) else f"{self(estimate.low)} to {self(estimate.high)}"

    def both(self, estimate: Estimate) -> str:
        interval = self.interval(estimate)
        return f"{self(estimate.mean)} ({interval})" if interval else self(estimate.mean)


def table_of(rankings: Sequence[Ranking], keys: Sequence[str] | None, score: str | None) -> Table:
    """With a column for each key; without `keys`, one column names the setting."""
    number = Numbers([place.estimate for ranking in rankings for place in ranking.places])
    named = ["setting"] if keys is None else keys
    blocks = []
    for ranking in rankings:
        rows = []
        for setting, estimate, rank, behind in ranking.places:
            values = [setting.label] if keys is None else [brief(setting.values[key]) for key in keys]
            scores = [number(estimate.mean), number.interval(estimate), number.both(behind)]
            if rank is None and estimate.n:
                scores[-1] = "copies"
            row = [str(rank if rank and len(ranking.places) > 1 else "-"), *values, str(estimate.n), *scores]
            rows.append(row if score else [*values, str(len(setting.finished))])
        blocks.append(rows)
    header = (
        ["rank", *named, "n", score, "95% interval", "behind the leader"] if score else [*named, "finished"]
    )
    return Table(header, blocks)


def narrowed(table: Table) -> Table:
    """For a page: the mean shares a cell with its interval, and a line breaks only between the two."""
    if table.header[-1] == "finished":
        return table

    def cells(row: list[str]) -> list[str]:
        *first, mean, interval, behind = row
        pairs = (f"{mean} ({interval})" if interval else mean), behind
        return [*first, *(each.replace(" to ", "\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}") for each in pairs)]

    return Table(cells(table.header), [list(map(cells, rows)) for rows in table.blocks])


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        return "  ".join(map(str.ljust, cells, widths)).rstrip()

    most = max(3, _MOST_LINES // len(table.blocks)) if len(table.rows) > _MOST_LINES else _MOST_LINES
    blocks = [
        "\n".join([*map(line, rows[:most]), *[f"and {len(rows) - most} more"] * (len(rows) > most)])
        for rows in table.blocks
    ]
    between = "\n\n" if len(table.rows) > len(table.blocks) else "\n"
    return f"{line(table.header)}\n{between.join(blocks)}"


def as_markdown(table: Table) -> str:
    header, *rows = (f"| {' | '.join(map(markdown, row))} |" for row in (table.header, *table.rows))
    return "\n".join([header, "|---" * len(table.header) + "|", *rows])


def markdown(text: str) -> str:
    r"""
    >>> print(markdown("delta_j=_a|<b>"))
    delta_j=\_a\|\<b\>
    """
    return re.sub(r"[\\`*\[\]<>~&|$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def as_latex(table: Table, comments: Sequence[str]) -> str:
    def line(cells: Sequence[str]) -> str:
        # The braces keep a leading [ or * from being read as part of the \\ before it.
        text = " & ".join(_latex(cell) for cell in cells)
        return ("{}" if text.startswith(("[", "*")) else "") + text + r" \\"

    lines = [f"% {' '.join(comment.split())}" for comment in (*comments, r"It needs \usepackage{booktabs}.")]
    lines += [rf"\begin{{tabular}}{{{'l' * len(table.header)}}}", r"\toprule", line(table.header)]
    for rows in table.blocks:
        lines += [r"\midrule", *map(line, rows)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", escaped)
