"""Judge patterns that any tool made, against the observation in FILE.

The verdict is printed. The output is a run folder, with report.html and metrics.json, that
`ppgd compare` and `ppgd test` can read. If the patterns were drawn with --into, --keep, --count,
--trend or --hold, give the same flags here.
"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppgd.cli._input import add_input_arguments, input_options, read_input
from ppgd.cli._synth import add_scene_arguments

if TYPE_CHECKING:
    import pandas as pd

    from ppgd.core import PointPattern, Scene


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the observation")
    parser.add_argument("others", metavar="OTHER", nargs="*", help="patterns to judge, or folders of them")
    parser.add_argument(
        "--pairs",
        action="store_true",
        help="FILE is a folder of runs, as from experiment=six_pairs: print the critics' scores over them",
    )
    parser.add_argument(
        "--truth",
        metavar="TRUE",
        nargs="+",
        default=[],
        help="fresh samples of the true process, which make the test stronger",
    )
    parser.add_argument("--out", metavar="DIR", help="where to write (default: outputs/evaluations/FILE)")
    add_evaluator_arguments(parser)
    add_input_arguments(parser, by=False)
    add_scene_arguments(parser)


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
    from ppgd.config import evaluate
    from ppgd.core import InputError, PointPattern
    from ppgd.io import read_like
    from ppgd.report import check_out, write_report

    if arguments.pairs:
        print(_critics_of_runs(arguments.file, *arguments.others).round(3).to_string())
        print("An AUC of 0.5 means no difference. Low and high are its 95% interval.")
        return 0
    if not arguments.others:
        raise InputError("Name the patterns to judge after the observation: ppgd evaluate FILE OTHER...")
    evaluators = chosen_evaluators(arguments)
    out = Path(arguments.out or Path("outputs", "evaluations", Path(arguments.file).stem))
    paths, true_paths = _files(arguments.others), _files(arguments.truth)
    check_out(out, [Path(arguments.file), *paths, *true_paths])
    observed = read_input(arguments.file, arguments)
    scene, options = _scene(arguments, observed), input_options(arguments)
    like = observed
    if scene.window is not None:
        like, options["window"] = PointPattern([], scene.window), scene.window
    samples, references = (
        [read_like(path, like, **options) for path in group] for group in (paths, true_paths)
    )
    if arguments.window is None and scene.window is None:
        observed, samples, references = _in_common_window(observed, samples, references)

    evaluation = evaluate(observed, samples, references, evaluator=evaluators, scene=scene)
    report = write_report(
        evaluation,
        out,
        name=f"evaluation against {Path(arguments.file).name}",
        notes=[f"Samples, from 0: {', '.join(map(str, paths))}."],
        config={"observed": arguments.file, "evaluator": arguments.evaluator},
    )
    print(f"{evaluation.verdict.summary}\nReport: {report}")
    return 0


def _critics_of_runs(*paths: str) -> pd.DataFrame:
    """`critic_pairs` for each setting. Runs that differ only in their seed give one pair each."""
    import pandas as pd
    from tqdm.auto import tqdm

    from ppgd.core import InputError
    from ppgd.evaluation import critic_pairs
    from ppgd.runs import OUTSIDE_ID, RunFolder

    settings: dict[str, dict[bytes, RunFolder]] = {}
    for run in RunFolder.find(*paths):
        if run.status == "finished" and run.sample_indices():
            config = {key: value for key, value in run.config.items() if key not in (*OUTSIDE_ID, "seed")}
            config["process"] = {**config.get("process", {}), "seed": None}
            # Two runs of one observation would let the classifier meet its test in training.
            runs = settings.setdefault(json.dumps(config, sort_keys=True), {})
            runs.setdefault(run.observed().positions.tobytes(), run)
    tables = []
    usable = [list(runs.values()) for runs in settings.values() if len(runs) > 1]
    for group in tqdm(usable, "Critics", unit=" settings", delay=2, leave=False):
        name = " ".join(word for word in group[0].name.split() if "seed=" not in word)
        pairs = [run.observed() for run in group], [run.sample(run.sample_indices()[0]) for run in group]
        table = critic_pairs(*pairs, scene=group[0].scene()).rename_axis("critic").reset_index()
        tables.append(table.assign(setting=name, pairs=len(group)))
    if not tables:
        raise InputError(
            "No setting there has finished runs of two different observations. "
            "`ppgd run experiment=six_pairs` makes them."
        )
    return pd.concat(tables).set_index(["setting", "pairs", "critic"])


def _scene(arguments: Namespace, observed: PointPattern) -> Scene:
    from ppgd.core import Scene
    from ppgd.io import read_window

    window = None
    if arguments.into is not None:
        into = read_window(arguments.into, like=observed.window)
        window = replace(
            observed.window,
            bounds=into.bounds,
            region=into.region,
            periodic=observed.window.periodic and into.is_box,
        )
    # The evaluators need to know that a trend was kept, and not which.
    trend = None if arguments.trend is None else "auto"
    return Scene(window, arguments.keep, arguments.count, trend, arguments.hold)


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


def _in_common_window(
    observed: PointPattern, samples: list[PointPattern], references: list[PointPattern]
) -> tuple[PointPattern, list[PointPattern], list[PointPattern]]:
    """The observation's estimated rectangle, widened where it must be to hold every other pattern."""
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
