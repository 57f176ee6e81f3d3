"""Finish a figure's runs, and draw it."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ppgd.core import InputError, RunError
from ppgd.figures._catalogue import figures_named
from ppgd.figures._drawing import Drawing, Runs
from ppgd.figures._jobs import plan_figure, work_left
from ppgd.plotting import save
from ppgd.runner import run_plan
from ppgd.runs import RunFolder, replacing

_QUICK_MARK = "QUICK: fewer samples and iterations than the paper"
_QUICK_SHARE_OF_MAPS = 0.12


class Reproduction(NamedTuple):
    name: str
    path: Path
    claim: str
    measured: str


def reproduce(
    names: Sequence[str], out: str | Path, *, quick: bool = False, overrides: Sequence[str] = ()
) -> Iterator[Reproduction]:
    """Draw each figure as OUT/NAME.png, with the paper's claim and our numbers in OUT/NAME.txt.

    Runs go where `ppgd run` puts them, so figures share them, and none is made twice.
    """
    figures, folder = figures_named(names), Path(out).expanduser()
    plans = {name: plan_figure(figure.EXPERIMENTS, overrides, quick) for name, figure in figures.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The figures cannot go in {folder}: {error.strerror}.") from None
    total, left, seconds = work_left(job for plan in plans.values() for job in plan.jobs)
    if left:
        maps = sum(getattr(figure, "MAP_SECONDS", 0) for figure in figures.values())
        minutes = max(round((seconds + maps * (_QUICK_SHARE_OF_MAPS if quick else 1)) / 60), 1)
        hint = "" if quick or minutes < 5 else " For a sketch in less time, add --quick."
        _say(f"{left} of {total} runs to make. Estimated time: about {minutes} min on one core.{hint}")
    else:
        _say(f"Drawing from {total} saved runs.")
    for name, figure in figures.items():
        outcomes = run_plan(plans[name])
        if failures := [f"{each.name}: {each.error}" for each in outcomes if each.status == "failed"]:
            raise RunError("\n".join([f"{name} cannot be drawn, as a run failed.", *failures]))
        runs = Runs(plans[name].jobs, [RunFolder.open(each.path) for each in outcomes])
        yield _publish(name, figure, figure.draw(runs), folder, quick)


def _publish(name: str, figure: ModuleType, drawing: Drawing, folder: Path, quick: bool) -> Reproduction:
    title = f"{name}: {figure.TITLE}"
    drawing.figure.suptitle(title, fontsize=12, fontweight="bold")
    if quick:
        drawing.figure.supxlabel(_QUICK_MARK, color="#B00020", fontweight="bold")
    measured = f"({_QUICK_MARK}.) {drawing.measured}" if quick else drawing.measured
    with replacing(folder / f"{name}.png") as temporary:
        save(drawing.figure, temporary)
    with replacing(folder / f"{name}.txt") as temporary:
        temporary.write_text(f"{title}\nClaim: {figure.CLAIM}\nMeasured: {measured}\n", "utf-8")
    return Reproduction(name, folder / f"{name}.png", figure.CLAIM, measured)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
