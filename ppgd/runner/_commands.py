"""The ways in: `run`, `synth` and `draw_runs` each compose jobs, and hand them to the pool."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ppgd import config, io
from ppgd.config import Outcome, Plan
from ppgd.core import InputError, PointPattern, Raster, RunError, Scene, collected_warnings, takes_overrides
from ppgd.runner._pool import run_plan
from ppgd.runs import RunFolder

_SET_FOR_NULLS = ("process", "model", "samples", "seed", "out")
DEFAULT_MODEL = "refined"
_KEYS = {
    **{name: name for name in ("samples", "seed", "out")},
    **{name: f"process.{name}" for name in (*io.READ_OPTIONS, "by", "pool")},
    **{name: f"scene.{name}" for name in ("keep", "count", "trend", "hold")},
    "into": "scene.window",
}


@takes_overrides
def run(
    *overrides: str, out: str | Path | None = None, config_dirs: Iterable[str | Path] = ()
) -> list[RunFolder]:
    """Run an experiment or a sweep, as `ppgd run -m` does. Finished runs are kept, and unfinished ones go on.

    Args:
        *overrides: Settings as on the command line, one by one: `"process=thomas", "seed=0,1,2"`.
        out: The parent of the runs' folders. By default, `outputs/runs`.
        config_dirs: Folders of your own configs and modules.

    Returns:
        Each job's folder, in order.

    Raises:
        InputError: For a bad setting, before any job starts.
        RunError: If a job fails, once the others have ended.

    >>> import ppgd
    >>> quick = ["evaluator=none", "report=false", "tracking=none", "isolate=false"]
    >>> runs = ppgd.run("process=thomas", "model=thomas_fit", "seed=0,1", "samples=3", *quick)
    >>> [len(each.samples()) for each in runs]
    [3, 3]
    """
    values = {} if out is None else {"out": str(out)}
    return _folders_of(
        run_plan(config.plan(overrides, multirun=True, config_dirs=config_dirs, values=values))
    )


def synth(
    file: str | Path,
    *overrides: str,
    model: str | None = None,
    config_dirs: Iterable[str | Path] = (),
    multirun: bool = False,
    **flags: Any,
) -> list[RunFolder]:
    """Make, judge and record new patterns like the one in a file, as `ppgd synth` does.

    For a pattern that is already in memory, and no folder, use `ppgd.synthesize`.

    Args:
        file: A table of points.
        *overrides: Settings as on the command line, one by one: `"evaluator=none", "workers=2"`.
        model: The model's name. By default, "refined".
        config_dirs: Folders of your own configs and modules.
        multirun: Whether overrides may give several values to sweep over, as after `-m`.
        **flags: The command's flags, as text, numbers or paths. The run: `samples`, `seed`, `out`. Reading:
            the options of `ppgd.read`, `by`, `pool`. The scene: `into`, `keep`, `count`, `trend`, `hold`.

    Returns:
        The runs' folders: one, unless an override sweeps or `by` names several patterns.

    Raises:
        InputError: For bad input, before any work.
        RunError: If a run fails.

    >>> import numpy as np, ppgd
    >>> np.savetxt("trees.txt", np.random.default_rng(0).uniform(0, 50, (120, 2)))
    >>> quick = ["evaluator=none", "report=false", "tracking=none"]
    >>> (run,) = ppgd.synth("trees.txt", *quick, model="uniform", window="0,50,0,50", into="0,100,0,50")
    >>> run.sample(0)
    <...: 240 points in [0, 100] × [0, 50]>
    """
    return _folders_of(run_plan(synth_plan(file, overrides, model, config_dirs, multirun, **flags)))


def synth_plan(
    file: str | Path,
    overrides: Sequence[str] = (),
    model: str | None = None,
    config_dirs: Iterable[str | Path] = (),
    multirun: bool = False,
    **flags: Any,
) -> Plan:
    """The jobs that `synth` would run with these arguments."""
    if not isinstance(file, str | os.PathLike):
        raise InputError(
            f"synth takes a file's path, not a {type(file).__name__}: for that, call ppgd.synthesize."
        )
    for name in flags.keys() - _KEYS:
        raise InputError(f"synth has no flag {name!r}. Choose from: {', '.join(_KEYS)}.")
    # The user's text goes in as values: Hydra's grammar would split, evaluate or refuse some file names.
    values = {
        _KEYS[name]: _plain(name, value)
        for name, value in flags.items()
        if value is not None and value is not False
    }
    values["process.path"] = os.fspath(file)
    keys = {re.split("[=@]", str(override).lstrip("+~"))[0] for override in overrides}
    if twice := sorted(keys & {"process", *values, *(["model"] if model else [])}):
        raise InputError(f"{twice[0]} is set twice: by an argument of ppgd synth, and by {twice[0]}=...")
    # An experiment chooses its own model, which an override would displace.
    model = model or (None if "experiment" in keys else DEFAULT_MODEL)
    overrides = ["process=file", *([f"model={model}"] if model else []), *overrides]
    return config.plan(overrides, multirun=multirun, config_dirs=config_dirs, values=values)


def _plain(name: str, value: Any) -> Any:
    """A value that `config.yaml` can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(name, each) for each in value]
    if isinstance(value, dict):
        return {key: _plain(name, each) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, int | float | str):
        return value
    raise InputError(
        f"{name} goes into the run's config, so it must be text, numbers or a path, not a "
        f"{type(value).__name__}. For objects, call ppgd.synthesize with a ppgd.Scene."
    )


def draw_runs(
    patterns: Mapping[str, PointPattern],
    *overrides: str,
    model: str,
    samples: int,
    out: str | Path,
    seed: int = 0,
    seeds: Mapping[str, int] | None = None,
    scene: Scene | None = None,
    config_dirs: Iterable[str | Path] = (),
) -> dict[str, RunFolder]:
    """Draw samples of patterns in memory, in one run for each. A second call draws only what is missing."""
    for override in overrides:
        if (key := re.split("[=@.]", override.lstrip("+~"))[0]) in _SET_FOR_NULLS:
            raise InputError(
                f"{key} is set by the command itself: see --model or --null, -n, --seed and --out."
            )
    scene, saved = scene or Scene(), RunFolder(Path(out, "patterns"))
    settings = ["evaluator=none", "report=false", "isolate=false", *overrides]
    template, *others = synth_plan("", settings, model, config_dirs, samples=samples, out=out).jobs
    if others or any(template.config["scene"].values()):
        raise InputError("The nulls are one setting, in the observed window: give no sweep, and no scene.")
    template.check()
    with collected_warnings():  # What the model cannot take is refused before anything is written.
        template.model.check(next(iter(patterns.values())), scene)
    trend = scene.trend
    if isinstance(trend, Raster):
        name = f"{_digest(trend.extent.bounds, trend.values.tobytes())}.trend"
        saved.write_arrays(name, {"values": trend.values, "bounds": trend.extent.bounds})
        trend = str(saved.path / f"{name}.npz")
    jobs = []
    for name, pattern in patterns.items():
        process = template.config["process"] | _saved(name, pattern, saved)
        own = {"process": process, "seed": (seeds or {}).get(name, seed)}
        own["scene"] = template.config["scene"] | {"trend": trend, "hold": scene.hold}
        changed = template.changed | {"process.path": process["path"]}
        sweep = f"nulls-{_digest(str(Path(out).resolve()), model)}"
        jobs.append(
            replace(
                template, config=template.config | own, changed=changed, swept=("process.path",), sweep=sweep
            )
        )
    return dict(zip(patterns, _folders_of(run_plan(Plan(jobs))), strict=True))


def _saved(name: str, pattern: PointPattern, folder: RunFolder) -> dict[str, Any]:
    """Save a pattern, and return the keys of `process=file` that read it."""
    window, marks = pattern.window, pattern.marks
    # The digest tells CD8+ from CD8-, and keeps the files of earlier runs when the data change.
    digest = _digest(
        name, window.to_dict(), *(each.tobytes() for each in (pattern.positions, *marks.values()))
    )
    stem = "-".join([*re.findall(r"\w+", name[:60]), digest])
    folder.write_text(f"{stem}.window.json", json.dumps(window.to_dict()))
    io.write(pattern, folder.path / f"{stem}.csv")
    return {
        "path": str(folder.path / f"{stem}.csv"),
        "window": str(folder.path / f"{stem}.window.json"),
        "periodic": window.periodic,
        "marks": [f"{mark}:category" if pattern.is_categorical(mark) else mark for mark in marks] or None,
        **{axis: axis for axis in "xyz"[: window.dimension]},
    }


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _folders_of(outcomes: Sequence[Outcome]) -> list[RunFolder]:
    if failures := [f"{each.name}: {each.error}" for each in outcomes if each.status == "failed"]:
        raise RunError("\n".join(failures))
    return [RunFolder.open(outcome.path) for outcome in outcomes]
