"""What `run`, `synth` and `rerun` print when they end, and their exit status."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ppgd.config import Plan
    from ppgd.runner import Outcome


def run_and_tell(plan: Plan) -> int:
    from ppgd.runner import run_plan

    with resumable():
        outcomes = run_plan(plan)
    status = tell_one(outcomes[0]) if plan.jobs[0].sweep is None else _tell_sweep(outcomes)
    if status == 0 and plan.jobs[0].config.get("tracking"):
        print("To browse and compare runs: ppgd ui")
    return status


@contextmanager
def resumable() -> Iterator[None]:
    """Treat a polite kill as Ctrl-C, so that it too is recorded."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print("\nFinished samples are kept: the same command makes the rest.", file=sys.stderr)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)


def tell_one(outcome: Outcome) -> int:
    from ppgd.core import InputError, RunError
    from ppgd.report import verdict
    from ppgd.runs import RunFolder

    if outcome.status == "failed":
        raise InputError(outcome.error) if outcome.bad_input else RunError(_failure(outcome))
    print(f"{'Already finished' if outcome.status == 'skipped' else 'Finished'}: {outcome.path}")
    folder = RunFolder(outcome.path)
    if folder.files("evaluation/*.npz"):
        print(f"  {verdict(folder).headline}")
    if count := len(folder.sample_indices()):
        print(f"  Samples: {outcome.path / 'samples'} ({count})")
    for label, name in (("Picture", "figures/patterns.png"), ("Report", "report.html")):
        for path in folder.files(name):
            print(f"  {label + ':':8} {path}")
    return 0


def _tell_sweep(outcomes: Sequence[Outcome]) -> int:
    from ppgd.runs import HEADLINE_METRICS, RunFolder

    metrics = [{} if each.status == "failed" else RunFolder(each.path).metrics() for each in outcomes]
    shown = [name for name in ("samples", *HEADLINE_METRICS) if any(name in each for each in metrics)]
    rows = [["run", "status", "seconds", *shown, "folder"]]
    for outcome, scores in zip(outcomes, metrics, strict=True):
        numbers = [f"{scores[name]:.4g}" if name in scores else "" for name in shown]
        rows.append([outcome.name, outcome.status, f"{outcome.seconds:.1f}", *numbers, str(outcome.path)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    failed = [outcome for outcome in outcomes if outcome.status == "failed"]
    print(f"{len(outcomes) - len(failed)} of {len(outcomes)} finished, {len(failed)} failed.", flush=True)
    for outcome in failed:
        print(f"error: {outcome.name}: {_failure(outcome)}", file=sys.stderr)
    return 1 if failed else 0


def _failure(outcome: Outcome) -> str:
    details = outcome.path / "error.txt"
    return f"{outcome.error}\n  Details: {details}" if details.exists() else str(outcome.error)
