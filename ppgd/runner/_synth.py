"""`ppgd synth`: a run whose process is a file."""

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
from ppgd.config import Plan
from ppgd.core import InputError, PointPattern, Scene
from ppgd.runner._sweep import folders_of, run_plan
from ppgd.runs import RunFolder

DEFAULT_MODEL = "refined"
_KEYS = {
    **{name: name for name in ("samples", "seed", "out")},
    **{name: f"process.{name}" for name in (*io.READ_OPTIONS, "by", "pool")},
    **{name: f"scene.{name}" for name in ("keep", "count", "trend", "hold")},
    "into": "scene.window",
}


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
    return folders_of(run_plan(synth_plan(file, overrides, model, config_dirs, multirun, **flags)))


def synth_plan(
    file: str | Path,
    overrides: Sequence[str] = (),
    model: str | None = None,
    config_dirs: Iterable[str | Path] = (),
    multirun: bool = False,
    **flags: Any,
) -> Plan:
    """Compose the jobs of `synth` without running them.

    Args:
        file, overrides, model, config_dirs, multirun, **flags: As for `synth`.

    Returns:
        The plan, for `run_plan`.
    """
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
    scene = scene or Scene()
    settings = ["evaluator=none", "report=false", "isolate=false", *overrides]
    plan = synth_plan("", settings, model, config_dirs, samples=samples, out=out, trend=scene.trend)
    template, jobs = plan.jobs[0], []
    for name, pattern in patterns.items():
        content = repr((name, pattern.window.to_dict())).encode() + pattern.positions.tobytes()
        stem = hashlib.sha256(content).hexdigest()[:8]
        RunFolder(out).write_text(f"patterns/{stem}.json", json.dumps(pattern.window.to_dict()))
        io.write(pattern, points := Path(out, "patterns", f"{stem}.csv"))
        process = template.config["process"] | {axis: axis for axis in "xyz"[: pattern.window.dimension]}
        process |= {"path": str(points), "window": str(points.with_suffix(".json"))}
        process |= {"periodic": pattern.window.periodic, "marks": ",".join(pattern.marks) or None}
        own = {"process": process, "seed": (seeds or {}).get(name, seed)}
        own["scene"] = template.config["scene"] | {"hold": scene.hold}
        changed = template.changed | {"process.path": str(points)}
        jobs.append(
            replace(
                template,
                config=template.config | own,
                changed=changed,
                swept=("process.path",),
                sweep="nulls",
            )
        )
    return dict(zip(patterns, folders_of(run_plan(replace(plan, jobs=jobs))), strict=True))
