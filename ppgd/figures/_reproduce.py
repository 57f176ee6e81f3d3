"""Finish a figure's runs, and draw it."""

import difflib
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ppgd.core import InputError, PpgdError, RunError
from ppgd.figures import _cascades, _dead_leaves, _gradient_descent
from ppgd.figures._drawing import Drawing, PaperFigure, Runs
from ppgd.figures._jobs import MAP_SECONDS, FigurePlan, plan_figures, work_left
from ppgd.figures._output import Output
from ppgd.runner import run_plan
from ppgd.runs import RunFolder

FIGURES = {
    name: figure
    for paper in (_gradient_descent, _cascades, _dead_leaves)
    for name, figure in vars(paper).items()
    if isinstance(figure, PaperFigure)
}
NAMES = tuple(FIGURES)
_QUICK_MARK = "QUICK: fewer samples and iterations than the paper"
_QUICK_SHARE_OF_MAPS = 0.12


class Reproduction(NamedTuple):
    """A figure that has been drawn. Jupyter shows it, if it is a PNG.

    Attributes:
        name: Such as "fig04".
        path: The picture, in the first format asked for. The others lie beside it.
        claim: The paper's.
        measured: Our numbers on that claim, after a note of any setting that was changed.
    """

    name: str
    path: Path
    claim: str
    measured: str

    def _repr_png_(self) -> bytes | None:
        return self.path.read_bytes() if self.path.suffix == ".png" else None


def reproduce(
    names: str | Sequence[str],
    out: str | Path = "outputs/figures",
    *,
    quick: bool = False,
    overrides: Sequence[str] = (),
    formats: str | Sequence[str] | None = None,
) -> Iterator[Reproduction]:
    """Draw figures of the papers. Their runs go where `ppgd run` puts them, so none is made twice.

    Args:
        names: Some of `NAMES`, or "all".
        out: A folder, for NAME.png and for NAME.txt with the claim and our numbers. Or one figure's file,
            such as "fig04.pdf".
        quick: Fewer samples and iterations. The picture says so.
        overrides: Settings as on the command line, such as `["descriptor.J=3"]`. The picture names those
            that change it.
        formats: Some of "png", "pdf" and "svg". By default that of `out`, or else PNG.

    Returns:
        An iterator, which makes each figure as it is reached.

    To make and keep one::

        (figure,) = reproduce("fig04", "fig04.pdf", quick=True)
    """
    figures = _named([names] if isinstance(names, str) else names)
    output = Output(out, formats, len(figures))
    settings = [overrides] if isinstance(overrides, str) else overrides
    plans = plan_figures({name: figure.experiments for name, figure in figures.items()}, settings, quick)
    estimate = _estimate(plans, quick)

    def drawn() -> Iterator[Reproduction]:
        output.make_folder()
        print(estimate, file=sys.stderr, flush=True)
        for name, figure in figures.items():
            yield _publish(name, figure, _draw(name, figure, plans[name]), output, _marks(plans[name], quick))

    return drawn()


def _named(names: Sequence[str]) -> dict[str, PaperFigure]:
    """These figures, each once. The name "all" stands for every one."""
    chosen = [each for name in names for each in (NAMES if name == "all" else [name])]
    for name in chosen:
        if name not in NAMES:
            close = difflib.get_close_matches(name.lower(), NAMES, n=1, cutoff=0.85)
            guess = f" Did you mean {close[0]}?" if close else ""
            raise InputError(f"There is no figure {name!r}.{guess} Choose from: all, {', '.join(NAMES)}.")
    return {name: FIGURES[name] for name in chosen}


def _estimate(plans: Mapping[str, FigurePlan], quick: bool) -> str:
    total, left, seconds = work_left(job for each in plans.values() for job in each.plan.jobs)
    if not left:
        return f"Drawing from {total} saved runs."
    maps = sum(MAP_SECONDS.get(name, 0) for name in plans) * (_QUICK_SHARE_OF_MAPS if quick else 1)
    minutes = max(round((seconds + maps) / 60), 1)
    hint = "" if quick or minutes < 5 else " For a sketch in less time, add --quick."
    return f"{left} of {total} runs to make. Estimated time: about {minutes} min on one core.{hint}"


def _draw(name: str, figure: PaperFigure, planned: FigurePlan) -> Drawing:
    outcomes = run_plan(planned.plan)
    if failures := [f"{each.name}: {each.error}" for each in outcomes if each.status == "failed"]:
        raise RunError("\n".join([f"{name} cannot be drawn, as a run failed.", *failures]))
    try:
        return figure.draw(Runs(planned.papers_jobs, [RunFolder.open(each.path) for each in outcomes]))
    except Exception as error:
        if not planned.changes or isinstance(error, OSError):
            raise
        reason = error if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"With {' '.join(planned.changes)}, the runs lack something that {name} shows ({reason}). "
            f"They are kept, in {outcomes[0].path.parent}."
        ) from error


def _marks(planned: FigurePlan, quick: bool) -> list[str]:
    changed = f"CHANGED from the paper: {' '.join(planned.changes)}"
    if any(each.startswith(("process=", "model=")) for each in planned.changes):
        changed += "; the titles are still the paper's"
    marks = [_QUICK_MARK] if quick else []
    return [*marks, changed] if planned.changes else marks


def _publish(
    name: str, figure: PaperFigure, drawing: Drawing, output: Output, marks: list[str]
) -> Reproduction:
    title = f"{name}: {figure.title}"
    drawing.figure.suptitle(title, fontsize=12, fontweight="bold")
    if marks:
        drawing.figure.supxlabel(
            "\n".join(marks), color="#B00020", fontweight="bold", parse_math=False, wrap=True
        )
    measured = " ".join([*(f"({mark}.)" for mark in marks), drawing.measured])
    path = output.write(name, drawing.figure, f"{title}\nClaim: {figure.claim}\nMeasured: {measured}\n")
    return Reproduction(name, path, figure.claim, measured)
