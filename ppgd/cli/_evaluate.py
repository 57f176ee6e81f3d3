"""Judge patterns that any tool made, against the observation in FILE.

The verdict is printed. The output is a run folder, with report.html and metrics.json, that
`ppgd compare` and `ppgd test` can read.
"""

from __future__ import annotations

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppgd.cli._input import add_input_arguments, input_options, read_input

if TYPE_CHECKING:
    from ppgd.core import PointPattern

_MODEL = "evaluate"
_FOLDERS = ("samples", "references", "evaluation", "figures")
_WRITTEN = (*_FOLDERS, "config.yaml", "window.json", "observed.csv", "loss.csv", "stages.csv")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the observation")
    parser.add_argument(
        "others", metavar="OTHER", nargs="+", help="patterns to judge, in the same window; or folders of them"
    )
    parser.add_argument(
        "--truth",
        metavar="TRUE",
        nargs="+",
        default=[],
        help="fresh samples of the true process, as the yardstick (default: uniform points)",
    )
    parser.add_argument("--out", metavar="DIR", help="where to write (default: outputs/evaluations/FILE)")
    add_evaluator_arguments(parser)
    add_input_arguments(parser)


def add_evaluator_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--evaluator", metavar="NAME", default="default", help="an evaluator config, such as full"
    )
    parser.add_argument(
        "--config-dir", metavar="DIR", action="append", default=[], help="a folder of your own configs"
    )


def chosen_evaluators(arguments: Namespace) -> dict[str, Any]:
    from ppgd.config import build_evaluators, compose

    return build_evaluators(compose(f"evaluator={arguments.evaluator}", config_dirs=arguments.config_dir))


def main(arguments: Namespace) -> int:
    from ppgd.report import draw_run, evaluate_run, verdict
    from ppgd.runs import RunFolder

    evaluators = chosen_evaluators(arguments)
    out = Path(arguments.out or Path("outputs", "evaluations", Path(arguments.file).stem))
    paths, true_paths = _files(arguments.others), _files(arguments.truth)
    _check_free(out, [Path(arguments.file), *paths, *true_paths])
    observed = read_input(arguments.file, arguments)
    samples = [_read_like(observed, path, arguments) for path in paths]
    references = [_read_like(observed, path, arguments) for path in true_paths]
    if arguments.window is None:
        observed, samples, references = _in_common_window(observed, samples, references)

    for own in _FOLDERS:
        shutil.rmtree(out / own, ignore_errors=True)
    notes = [f"Samples, from 0: {', '.join(map(str, paths))}."]
    name = f"evaluation against {Path(arguments.file).name}"
    config = {"observed": arguments.file, "evaluator": arguments.evaluator}
    folder = RunFolder.create(out, observed, config, name=name, process="file", model=_MODEL, notes=notes)
    for index, sample in enumerate(samples):
        folder.write_sample(index, sample)
    for index, reference in enumerate(references):
        folder.write_reference(index, reference)
    evaluate_run(folder, evaluators)
    report = draw_run(folder)
    folder.end("finished")
    print(f"{verdict(folder)}\nReport: {report}")
    return 0


def _files(names: list[str]) -> list[Path]:
    from ppgd.core import InputError
    from ppgd.runs import RunFolder

    files = []
    for path in map(Path, names):
        if RunFolder(path).exists():
            raise InputError(f"{path} is a whole run. To judge its samples, give {path / 'samples'}.")
        found = (
            sorted(p for p in path.iterdir() if p.is_file() and p.name[0] != ".") if path.is_dir() else [path]
        )
        if not found:
            raise InputError(f"The folder {path} holds no files.")
        files += found
    return files


def _check_free(out: Path, inputs: list[Path]) -> None:
    """Only an earlier evaluation may be replaced, and no file that is being read."""
    from ppgd.core import InputError
    from ppgd.runs import RunFolder

    folder = RunFolder(out)
    if folder.exists():
        if folder.record.get("model") != _MODEL:
            raise InputError(f"{out} holds a run, which an evaluation would overwrite. Choose another --out.")
        if any(path.resolve().is_relative_to(out.resolve()) for path in inputs):
            raise InputError(f"{out} holds some of the patterns to be read. Choose another --out.")
    elif out.is_file() or any((out / name).exists() for name in _WRITTEN):
        raise InputError(
            f"{out} already holds files that an evaluation would overwrite. Choose another --out."
        )


def _read_like(observed: PointPattern, path: Path, arguments: Namespace) -> PointPattern:
    """Another tool's file need not have the observation's column names, nor the one that chose its rows."""
    from ppgd.core import InputError
    from ppgd.io import read

    options: dict[str, Any] = input_options(arguments) | {"notify": None}
    if arguments.window is not None:
        options["window"] = observed.window
    try:
        return read(path, **options)
    except InputError as error:
        for dropped in (("where", "sheet"), ("where", "sheet", "x", "y")):
            if any(options.get(name) for name in dropped):
                options.update(dict.fromkeys(dropped))
                try:
                    return read(path, **options)
                except InputError:
                    continue
        raise error


def _in_common_window(
    observed: PointPattern, samples: list[PointPattern], references: list[PointPattern]
) -> tuple[PointPattern, list[PointPattern], list[PointPattern]]:
    """The observation's estimated rectangle, widened where it must be to hold every other pattern."""
    from dataclasses import replace

    import numpy as np

    from ppgd.core import PointPattern, warn

    window = observed.window
    points = np.concatenate([pattern.positions for pattern in (*samples, *references)])
    if not window.contains(points).all():
        points = np.concatenate([points, np.transpose(window.bounds)])
        window = replace(
            window, bounds=tuple(zip(points.min(axis=0), points.max(axis=0), strict=True)), region=None
        )
        warn(f"The estimated window was widened to {window}, to hold every pattern. Give --window.")

    def moved(pattern: PointPattern) -> PointPattern:
        return PointPattern(pattern.positions, window, pattern.marks)

    return moved(observed), list(map(moved, samples)), list(map(moved, references))
