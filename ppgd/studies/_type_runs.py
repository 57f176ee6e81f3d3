"""One ordinary run for each type of each pattern, which draws that type's nulls."""

import hashlib
import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ppgd import config, io
from ppgd.core import InputError, PointPattern, RunError, stream
from ppgd.runner import run_plan, synth_plan
from ppgd.runs import RunFolder
from ppgd.studies._interactions import slug

Key = tuple[str, str]
"""The names of a pattern and of a type."""

_OURS = ("process", "model", "samples", "seed", "out")


def plan_nulls(
    model: str,
    samples: int,
    folder: Path,
    trend: str | float | os.PathLike | None,
    overrides: Sequence[str],
    config_dirs: Sequence[str | Path],
) -> config.Plan:
    """The one job that every type's is a copy of."""
    for override in overrides:
        if (key := re.split("[=@.]", override.lstrip("+~"))[0]) in _OURS:
            raise InputError(f"{key} is set by ppgd interact itself: see --null, -n, --seed and --out.")
    if model not in (models := config.groups(config_dirs)["model"]):
        raise InputError(f"--null must be labels, or one of the models {', '.join(models)}; not {model!r}.")
    settings = ["evaluator=none", "report=false", "isolate=false", *overrides]
    plan = synth_plan("", settings, model, config_dirs, samples=samples, out=folder / "nulls", trend=trend)
    scene = plan.jobs[0].config["scene"]
    if len(plan.jobs) > 1 or any(scene[key] for key in ("window", "keep", "count", "hold")):
        raise InputError(
            "The nulls are one setting, in the observed window: give no sweep, and no scene but --trend."
        )
    return plan


def draw_nulls(
    types: Mapping[Key, PointPattern], plan: config.Plan, folder: Path, seed: int
) -> dict[Key, RunFolder]:
    """Save each type's points in `folder`/types, and run or resume the plan's job on each."""
    template, jobs = plan.jobs[0], []
    # A model that cannot take the window is refused here, before anything is written.
    config.make_importable(template.config_dirs)
    config.build_model(template.config).check(next(iter(types.values())))
    for key, pattern in types.items():
        stem = folder / "types" / _file_name(key, pattern)
        points, window = stem.with_suffix(".csv"), stem.with_suffix(".window.json")
        io.write(pattern, points)
        RunFolder(folder).write_text(f"types/{window.name}", json.dumps(pattern.window.to_dict()))
        process = template.config["process"] | {"path": str(points), "window": str(window)}
        process |= {axis: axis for axis in "xyz"[: pattern.window.dimension]} | {
            "periodic": pattern.window.periodic
        }
        # Types that shared a seed would share their random numbers, and so attract each other.
        own_seed = int(stream(seed, f"nulls of {key!r}").integers(2**31))
        jobs.append(
            replace(
                template,
                config=template.config | {"process": process, "seed": own_seed},
                changed=template.changed | {"process.path": str(points)},
                swept=("process.path",),
                sweep=f"interact-{slug(folder.resolve().name)}",
            )
        )
    outcomes = run_plan(replace(plan, jobs=jobs))
    if failures := [f"{each.name}: {each.error}" for each in outcomes if each.status == "failed"]:
        raise RunError("\n".join(["Some types have no nulls. The others' are kept.", *failures]))
    return {key: RunFolder.open(outcome.path) for key, outcome in zip(types, outcomes, strict=True)}


def _file_name(key: Key, pattern: PointPattern) -> str:
    """The digest tells CD8+ from CD8-, and keeps the files of earlier runs when the data change."""
    content = repr((key, pattern.window.to_dict())).encode() + pattern.positions.tobytes()
    return "-".join([*map(slug, filter(None, key)), hashlib.sha256(content).hexdigest()[:8]])
