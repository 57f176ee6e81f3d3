"""Keep an evaluation as a run folder, with its report."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ppgd.core import InputError
from ppgd.evaluation import Evaluation
from ppgd.report._draw import draw_run
from ppgd.runs import RunFolder, write_evaluation

_MODEL = "evaluate"


def write_report(
    evaluation: Evaluation,
    out: str | Path,
    *,
    name: str = "evaluation",
    notes: Sequence[str] = (),
    config: Mapping[str, Any] | None = None,
) -> Path:
    """Write an evaluation and its patterns as a run folder, which `ppgd compare` and `ppgd test` can read.

    Args:
        evaluation: From `ppgd.evaluate`.
        out: The folder. It may hold an earlier evaluation, which is replaced.
        name: The report's title.
        notes: Sentences on where the patterns came from.
        config: What `config.yaml` records.

    Returns:
        The path of `report.html`.
    """
    if not isinstance(evaluation, Evaluation):
        raise InputError(
            f"write_report takes an Evaluation, which `ppgd.evaluate` makes, not {evaluation!r:.60}."
        )
    case = evaluation.case
    window, *others = dict.fromkeys(each.window for each in (*case.samples, *case.references))
    if others:
        raise InputError(
            f"A run's samples and true samples share one window, and these have {len(others) + 1}."
        )
    check_out(out)
    for stale in RunFolder(out).reserved_files():
        if stale.is_dir():
            shutil.rmtree(stale)
    matched = dict.fromkeys(each for sample in case.samples for each in getattr(sample, "matched", ()))
    record = {"name": name, "notes": list(notes), "matched": list(matched)}
    folder = RunFolder.create(
        out, case.observed, config, sample_window=window, process="file", model=_MODEL, **record
    )
    folder.write_scene(case.scene)
    for index, sample in enumerate(case.samples):
        folder.write_sample(index, sample)
    for index, reference in enumerate(case.references):
        folder.write_reference(index, reference)
    write_evaluation(folder, evaluation)
    report = draw_run(folder)
    folder.end("finished")
    return report


def check_out(out: str | Path, inputs: Sequence[Path] = ()) -> None:
    """Refuse a folder in which `write_report` would replace anything but an earlier evaluation.

    Args:
        out: The folder.
        inputs: Files that are being read, which it must not hold.
    """
    folder = RunFolder(out)
    if not folder.exists():
        if folder.path.is_file() or folder.reserved_files():
            raise InputError(
                f"{out} already holds files that an evaluation would overwrite. Choose another --out."
            )
    elif folder.record.get("model") != _MODEL:
        raise InputError(f"{out} holds a run, which an evaluation would overwrite. Choose another --out.")
    elif any(path.resolve().is_relative_to(folder.path.resolve()) for path in inputs):
        raise InputError(f"{out} holds some of the patterns to be read. Choose another --out.")
