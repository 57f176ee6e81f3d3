"""What `run`, `synth` and `rerun` print when they end, and their exit status."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ppgd.config import Plan
    from ppgd.runner import Outcome
    from ppgd.runs import RunFolder

_MOST_LISTED = 40


def run_and_tell(plan: Plan) -> int:
    from ppgd.runner import run_plan

    outcomes = run_plan(plan)
    tracked = bool(plan.jobs[0].config.get("tracking"))
    sweep = plan.jobs[0].sweep_name
    status = tell_one(outcomes[0]) if sweep is None else _tell_sweep(sweep, outcomes, tracked)
    if status == 0 and tracked:
        print("To browse and compare runs: ppgd ui")
    return status


def tell_one(outcome: Outcome) -> int:
    from ppgd.core import InputError, RunError
    from ppgd.runs import RunFolder, saved_verdict

    if outcome.status == "failed":
        raise InputError(outcome.error) if outcome.bad_input else RunError(_failure(outcome))
    print(f"{'Already finished' if outcome.status == 'skipped' else 'Finished'}: {outcome.path}")
    folder = RunFolder(outcome.path)
    print(*(f"  {line}" for line in saved_verdict(folder).summary.splitlines()), sep="\n")
    if count := len(folder.sample_indices()):
        print(f"  Samples: {outcome.path / 'samples'} ({count})")
    for label, name in (("Picture", "figures/patterns.png"), ("Report", "report.html")):
        for path in folder.files(name):
            print(f"  {label + ':':8} {path}")
    return 0


def tell_files(out: Path) -> None:
    """Where a comparison was saved."""
    tables = [path.name for suffix in ("csv", "md", "tex") for path in sorted(out.glob(f"*.{suffix}"))]
    figures = ", and samples.pdf among the figures, as PNG and PDF" if any(out.glob("*.pdf")) else ""
    print(f"Page: {out / 'compare.html'}\nBeside it: {', '.join(tables)}{figures}")


def _tell_sweep(sweep: str, outcomes: Sequence[Outcome], tracked: bool) -> int:
    from ppgd.core import InputError
    from ppgd.report import compare
    from ppgd.runner import summary_folder
    from ppgd.runs import RunFolder

    folders = [folder for each in outcomes if (folder := RunFolder(each.path)).exists()]
    # Where no seeds are averaged, as with --by, the samples themselves are what the user came for.
    if len(folders) <= _MOST_LISTED and not any(_sweeps_seeds(folder, sweep) for folder in folders):
        width = max(len(each.name) for each in outcomes)
        print("\n".join(f"{each.name:{width}}  {each.path}" for each in outcomes), end="\n\n")
    with suppress(InputError):  # No job got as far as a folder, and the errors below say why.
        print(compare(folders), end="\n\n")
    failed = [outcome for outcome in outcomes if outcome.status == "failed"]
    skipped = sum(outcome.status == "skipped" for outcome in outcomes)
    tally = f"{len(outcomes) - len(failed)} of {len(outcomes)} finished, {len(failed)} failed."
    if skipped:
        tally += f" {skipped} had finished before, and {'was' if skipped == 1 else 'were'} skipped."
    print(tally)
    if folders:
        parent = os.path.commonpath([folder.path.absolute().parent for folder in folders])
        parent = os.path.relpath(parent) if Path(parent).is_relative_to(Path.cwd()) else parent
        print(f"Runs: {parent}, as the sweep {sweep}")
        if tracked and (summary_folder(sweep) / "compare.html").exists():
            tell_files(summary_folder(sweep))
        else:
            print(f"For files and figures: {shlex.join(['ppgd', 'compare', parent, '--sweep', sweep])}")
    sys.stdout.flush()
    for outcome in failed:
        print(f"error: {outcome.name}: {_failure(outcome)}", file=sys.stderr)
    return 1 if failed else 0


def _sweeps_seeds(folder: RunFolder, sweep: str) -> bool:
    return bool({"seed", "process.seed"} & set(folder.record["sweeps"].get(sweep, {}).get("swept", ())))


def _failure(outcome: Outcome) -> str:
    details = outcome.path / "error.txt"
    return f"{outcome.error}\n  Details: {details}" if details.exists() else str(outcome.error)
