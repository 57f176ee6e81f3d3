"""compare.html. Every table has few enough columns for a phone."""

import re
from collections.abc import Iterator, Sequence

from ppgd.evaluation import LEAD, Score, describe
from ppgd.report import _html as html
from ppgd.report._comparison._ranking import Ranking, estimate
from ppgd.report._comparison._tables import Numbers, narrowed, table_of
from ppgd.report._comparison._words import conclusion, conclusions, method

_OTHER_SCORES = (
    *(LEAD.name, "critic/wide", "fidelity/ratio_worst", "fidelity/gap_worst", "spectrum/log_error"),
    *("topology/separation", "topology/diversity", "novelty/copy", "novelty/piece", "seconds_per_sample"),
)
_ROWS_ON_A_SCREEN = 12
_STYLE = """<style>
.pictures { display: grid; gap: 0 2rem;
            grid-template-columns: repeat(auto-fill, minmax(min(100%, 30rem), 1fr)) }
.pictures img { width: 100%; max-width: 36rem }
.runs td:last-child { overflow-wrap: anywhere }
@media (max-width: 40rem) {
  table { font-size: .75rem; width: 100% }
  th, td { padding-right: .35rem }
  .headline { font-size: 1.15rem }
  .ranking td:nth-child(2), .others td:first-child, .runs td:first-child {
    overflow-wrap: anywhere; width: 30% }
}
</style>"""


def overview(rankings: Sequence[Ranking], score: Score | None, notes: Sequence[str]) -> Iterator[str]:
    """The conclusions and their tables, with no styles of their own."""
    meaning = [f"{score}.", method(rankings)] if score else []
    remarks = html.findings((None, text) for text in (*meaning, *notes))
    if is_long := sum(len(each.places) for each in rankings) > _ROWS_ON_A_SCREEN:
        yield remarks
    contests = [each for each in rankings if len(each.places) > 1]
    alone = [each for each in rankings if len(each.places) == 1]
    for shown in [*([each] for each in contests), *filter(None, [alone])]:
        if shown is not alone:
            yield html.headline(conclusion(shown[0]))
        else:
            yield html.headline("With no other to rank against" if contests else conclusions(alone)[0])
        table = narrowed(table_of(shown, None, score.name if score else None))
        # A metric's name may break after its slash.
        markup = html.table(table.header, table.rows)
        head, _, body = markup.partition("</tr>")
        yield f'<div class="ranking">{re.sub("(?<!<)/", "/<wbr>", head)}</tr>{body}</div>'
    if not is_long:
        yield remarks


def page(
    rankings: Sequence[Ranking],
    score: Score | None,
    notes: Sequence[str],
    pictures: Sequence[str],
    count: int,
) -> str:
    parts = [
        _STYLE,
        *overview(rankings, score, notes),
        '<div class="pictures">',
        *(f"<div>{picture}</div>" for picture in pictures),
        '</div>\n<h2>Other scores</h2>\n<div class="others">',
        *_other_scores(rankings, score),
        '</div>\n<h2>Runs</h2>\n<div class="runs">',
        html.folded("Each run, with the samples that it holds", _runs(rankings, score)),
        "</div>",
        html.remark("summary.csv has every metric for each setting, and compare.csv for each run."),
    ]
    return html.page(f"ppgd: {count} run{'s' * (count > 1)} compared", parts)


def _other_scores(rankings: Sequence[Ranking], score: Score | None) -> Iterator[str]:
    for name in _OTHER_SCORES:
        found = [
            (place.setting.name, estimate(scores.values()))
            for ranking in rankings
            for place in ranking.places
            if (scores := ranking.group.scores(place.setting, name))
        ]
        if found and not (score and name == score.name):
            number = Numbers([each for _, each in found])
            rows = [(label, each.n, number(each.mean), number.interval(each)) for label, each in found]
            meaning = html.remark(f"{describe(name)}.")
            yield html.folded(name, meaning + html.table(("setting", "n", "mean", "95% interval"), rows))


def _runs(rankings: Sequence[Ranking], score: Score | None) -> str:
    rows = [
        (run.name, run.status, run.samples, score and run.metrics.get(score.name), run.folder.path)
        for ranking in rankings
        for place in ranking.places
        for run in place.setting.runs
    ]
    return html.table(("run", "status", "samples", "score", "folder"), rows)
