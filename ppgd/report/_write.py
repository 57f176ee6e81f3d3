"""Keep an evaluation as a run folder, with its report."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ppgd.core import InputError, require_type
from ppgd.judging import Evaluation, save_evaluation
from ppgd.report._draw import draw_run
from ppgd.runs import RunFolder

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
    require_type("What is reported", evaluation, Evaluation, "`ppgd.evaluate` makes one")
    window, *others = dict.fromkeys(each.window for each in (*evaluation.samples, *evaluation.references))
    if others:
        raise InputError(
            f"A run's samples and true samples share one window, and these have {len(others) + 1}."
        )
    require_free(out)
    for stale in RunFolder(out).reserved_files():
        if stale.is_dir():
            shutil.rmtree(stale)
    record = {"name": name, "notes": list(notes), "matched": list(evaluation.matched)}
    folder = RunFolder.create(
        out, evaluation.observed, config, sample_window=window, process="file", model=_MODEL, **record
    )
    folder.write_scene(evaluation.scene)
    for index, sample in enumerate(evaluation.samples):
        folder.write_sample(index, sample)
    for index, reference in enumerate(evaluation.references):
        folder.write_reference(index, reference)
    save_evaluation(evaluation, folder)
    report = draw_run(folder)
    folder.end("finished")
    return report


def require_free(out: str | Path, inputs: Sequence[Path] = ()) -> None:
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
