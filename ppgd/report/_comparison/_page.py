"""compare.html. On a narrow screen each row of a table becomes a block of its own."""

import io
import os
from base64 import b64encode
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from ppgd import plotting
from ppgd.evaluation import Score, describe
from ppgd.report import _html as html
from ppgd.report._comparison._design import Run
from ppgd.report._comparison._figures import Panel
from ppgd.report._comparison._ranking import Ranking
from ppgd.report._comparison._tables import Cell, Table, metrics_table, ranking_table
from ppgd.report._comparison._words import conclusion, conclusions, method

_ROWS_ON_A_SCREEN = 12
_STYLE = """<style>
.pictures, .samples { display: grid; gap: 0 2rem;
                      grid-template-columns: repeat(auto-fill, minmax(min(100%, 30rem), 1fr)) }
.pictures img { width: 100%; max-width: 36rem }
.samples { gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(13rem, 1fr)); margin-bottom: 1rem }
.samples img { width: 100% }
.samples figcaption { font-size: .82rem; line-height: 1.35; overflow-wrap: anywhere }
.samples b { display: block; color: #1a1a1a; font-size: .92rem }
.interval { color: #555; white-space: nowrap }
.scores .interval { display: block; font-size: .8rem }
.scores td, .runs td { vertical-align: top }
.runs td { overflow-wrap: anywhere }
@media (max-width: 44rem) {
  .headline { font-size: 1.15rem }
  .samples { grid-template-columns: 1fr 1fr }
  .scores table, .scores tbody { display: block }
  .scores .interval { font-size: .72rem }
  .scores thead, .scores td:empty { display: none }
  .scores tr { display: flex; flex-wrap: wrap; gap: 0 .5rem; padding: .4rem 0; border-bottom: 1px solid #ccc }
  .scores td { border: 0; padding: 0; overflow-wrap: anywhere }
  .scores td::before { content: attr(data-heading); display: block; color: #555; font-size: .7rem }
  .scores td[data-heading=setting] { flex: 1 0 75%; font-weight: 600 }
  .scores td[data-heading=setting]:first-child { flex-basis: 100% }
}
</style>"""


def overview(rankings: Sequence[Ranking], score: Score | None, notes: Sequence[str]) -> Iterator[str]:
    """The conclusions and their tables, with no styles of their own."""
    meaning = [f"{score}.", method(rankings)] if score else []
    remarks = html.findings((None, text) for text in (*meaning, *notes))
    if is_long := sum(len(each.places) for each in rankings) > _ROWS_ON_A_SCREEN:
        yield remarks
    contests = [each for each in rankings if len(each.places) > 1]
    for ranking in contests:
        yield html.headline(conclusion(ranking, score))
        yield _table(ranking_table([ranking], [], score))
    if alone := [each for each in rankings if len(each.places) == 1]:
        yield html.headline("With no other to rank against" if contests else conclusions(alone, score)[0])
        yield _table(ranking_table(alone, [], score))
    if not is_long:
        yield remarks


def page(
    rankings: Sequence[Ranking],
    score: Score | None,
    notes: Sequence[str],
    samples: Sequence[tuple[Ranking, list[Panel]]],
    pictures: Sequence[str],
    out: Path,
) -> str:
    """The whole page. Its links to the runs' reports start from the folder `out`."""
    runs = [run for ranking in rankings for place in ranking.places for run in place.setting.runs]
    metrics = metrics_table(rankings, score)
    meanings = [(None, f"{describe(name)}.") for name in metrics.header if describe(name).meaning]
    parts = [
        _STYLE,
        *overview(rankings, score, notes),
        *_samples(samples, out),
        "<h2>Key scores</h2>",
        _table(metrics),
        html.folded("What they mean", html.findings(meanings)),
        '<div class="pictures">',
        *(f"<div>{picture}</div>" for picture in pictures),
        "</div>",
        "<h2>Runs</h2>",
        _runs(runs, score, out),
        html.remark("summary.csv has every metric for each setting, and compare.csv for each run."),
    ]
    return html.page("ppgd: one run" if len(runs) == 1 else f"ppgd: {len(runs)} runs compared", parts)


def _table(table: Table) -> str:
    def cell(heading: str, cell: Cell) -> str:
        interval = f' <span class="interval">({cell.interval})</span>' if cell.interval else ""
        return f'<td data-heading="{escape(heading)}">{escape(cell.text)}{interval}</td>'

    head = "".join(f"<th>{escape(heading).replace('/', '/<wbr>')}</th>" for heading in table.header)
    body = "\n".join(f"<tr>{''.join(map(cell, table.header, row))}</tr>" for row in table.rows)
    return (
        f'<div class="scores scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )


def _samples(groups: Sequence[tuple[Ranking, list[Panel]]], out: Path) -> Iterator[str]:
    for ranking, panels in groups:
        yield f"<h2>{escape(': '.join(filter(None, ['Samples', ranking.group.label])))}</h2>"
        if len(panels) <= len(ranking.places):
            yield html.remark(f"{len(panels) - 1} of {len(ranking.places)} settings are shown.")
        yield '<div class="samples">'
        for panel in panels:
            title, words = "observation", f"{panel.pattern.n:,} points"
            if panel.setting:
                title = escape(panel.setting.label)
                words = f"{escape(_first_line(panel.run))} {_link(panel.run, 'Report', out)}"
            if panel.run.observation != panels[0].run.observation:
                words = f"Of another observation. {words}"
            plotting.save(panel.figure(), png := io.BytesIO())
            image = f'<img alt="{title}" src="data:image/png;base64,{b64encode(png.getvalue()).decode()}">'
            yield f"<figure>{image}<figcaption><b>{title}</b>{words}</figcaption></figure>"
        yield "</div>"


def _first_line(run: Run) -> str:
    """That of the run's verdict, as its report has it."""
    return "".join(
        path.read_text("utf-8").partition("\n")[0] for path in run.folder.files("evaluation/verdict.txt")
    )


def _runs(runs: Sequence[Run], score: Score | None, out: Path) -> str:
    rows = []
    for run in runs:
        value = html.cell_text(run.metrics.get(score.name)) if score else ""
        cells = _link(run, run.name, out) or escape(run.name), escape(run.status), run.samples, value
        rows.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    head = "<tr><th>run</th><th>status</th><th>samples</th><th>score</th></tr>"
    return f'<table class="runs">{head}{"".join(rows)}</table>'


def _link(run: Run, text: str, out: Path) -> str:
    """A link to the run's report; empty if it has none."""
    if not (report := run.folder.path / "report.html").exists():
        return ""
    address = quote(os.fsencode(Path(os.path.relpath(report.resolve(), out.resolve())).as_posix()))
    return f'<a href="{address}">{escape(text)}</a>'
