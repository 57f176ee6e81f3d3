"""`ppgd interact`: which types attract or avoid each other?"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal

from ppgd import inference, io
from ppgd.core import (
    Count,
    InputError,
    PointPattern,
    Positive,
    Scene,
    checked,
    stream,
    warn,
)
from ppgd.inference import Level, Repeats
from ppgd.runner._commands import draw_runs
from ppgd.runner._null_test import USUAL_NULLS, FilePath, known_model

_HARMLESS = {"workers", "threads", "tracking", "device", "hydra", "fresh", "isolate", "evaluator", "report"}
"""Settings that only place or record a run's work. Nulls that are made in memory have no use for them."""


@checked
def interact(
    pattern: PointPattern | Mapping[str, PointPattern],
    *,
    mark: str | None = None,
    null: str = "auto",
    samples: Repeats = USUAL_NULLS,
    r: Positive | None = None,
    statistic: Literal["neighbours", "nearest"] = "neighbours",
    trend: str | float | os.PathLike | None = "auto",
    groups: Mapping[str, str] | None = None,
    subjects: Mapping[str, str] | None = None,
    by: str = "pattern",
    level: Level = 0.05,
    seed: Count = 0,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    config_dirs: Sequence[str | Path] = (),
) -> inference.Interactions:
    """Test every pair of types for attraction or avoidance. This is `ppgd interact`.

    Each null keeps a type's own clumping and forgets the other types. Rounding, the least distance that all
    points keep, and a broad trend that two types share are allowed for.

    Args:
        pattern: a pattern with a mark of types, or several by name, as `ppgd.read_patterns` gives them.
        mark: the mark that holds the types, if there are several.
        null: "auto" shifts each type, or shuffles the labels if the places are fixed; "labels" always does.
            A model's name synthesises each type alone, in a run that later calls reuse.
        samples: nulls of each type; 39 are the fewest for a test at 5%.
        r: the radius of a neighbourhood. By default, that in which the average type has one point.
        statistic: "neighbours", the mean number of `to` points within `r` of a `from` point, or "nearest",
            the share of `from` points that have any.
        trend: "auto" tests types that share a broad trend given it, and "none" counts it as attraction. With
            a length or a raster's file, a model's nulls keep each type's density at larger scales.
        groups: each pattern's group, such as `patterns.groups`, to compare the groups as well.
        subjects: each pattern's animal, patient or site. By default, `patterns.subjects`, if they were read.
        by: what to call the column of the patterns' names.
        level: the rate of false findings, for the intervals, the envelopes and the plots.
        seed: the same seed gives the same nulls.
        out: a folder for the tables, the pictures and the runs. Without it only a model's runs are saved, in
            outputs/interact.
        overrides: settings of those runs, such as ["workers=4", "tracking=none"].
        config_dirs: folders of your own configs.

    Returns:
        A data frame with a row for each ordered pair of types, with `summary()`, `methods` and `plot()`.

    >>> import numpy as np, ppgd
    >>> hosts = np.random.default_rng(0).random((40, 2))
    >>> marks = {"kind": ["host"] * 40 + ["guest"] * 40}
    >>> cells = PointPattern([*hosts, *hosts + 0.01], ppgd.Window.rectangle(0, 1.01, 0, 1.01), marks)
    >>> interact(cells, r=0.02)[["from", "to", "p_adjusted"]]
        from     to  p_adjusted
    0  guest   host        0.02
    1   host  guest        0.02
    """
    several = isinstance(pattern, Mapping)
    patterns = pattern if isinstance(pattern, Mapping) else {"": pattern}
    if not several and (groups is not None or subjects is not None):
        raise InputError(
            "Groups and subjects need several patterns: give --by, or a dict from `ppgd.read_patterns`."
        )
    if groups is None:
        subjects = inference.subjects_of(patterns, subjects)
    else:
        patterns, groups, subjects = inference.grouped(patterns, groups, subjects)
    split = inference.split_types(patterns, mark)
    if groups is not None:
        inference.Design.of(split, groups, subjects)
    trend = "none" if trend is None else trend
    keys = {re.split("[=./@]", override.lstrip("+~"))[0] for override in overrides}
    # A trend to keep, or a model's setting, asks for a model.
    of_model = trend not in ("auto", "none") or bool(keys - _HARMLESS)
    if null == "labels" and of_model:
        raise InputError("--null labels keeps the observed places, so it takes no --trend or settings.")
    setting = inference.Setting(
        null="refined" if null == "auto" and of_model else null,
        samples=samples,
        radius=inference.interaction_radius(split.values(), r),
        statistic=statistic,
        trend=trend,
        level=level,
        window=next(iter(patterns.values())).window,
        by=(f"{by}_name" if by in inference.COLUMNS else by) if several else None,
        groups=groups,
        subjects=subjects,
        seed=seed,
    )
    if samples < setting.samples_needed:
        warn(
            f"-n {samples} is too small for any pair to pass: the least p-value is "
            f"{min(1, 2 / (samples + 1)):.3g}. A test at level {level:g} needs -n {setting.samples_needed} "
            "or more; nulls already drawn are kept."
        )
    folder, drawn = inference.results_folder("outputs/interact" if out is None else out, ()), None
    if setting.null not in ("auto", "labels"):
        drawn = _drawn_types(split, setting, folder, overrides, config_dirs)
    result = inference.interactions(split, setting, drawn)
    if out is not None:
        result.save(folder)
    return result


def _drawn_types(
    split: Mapping[str, inference.ByType],
    setting: inference.Setting,
    folder: Path,
    overrides: Sequence[str],
    config_dirs: Sequence[str | Path],
) -> dict[str, Iterator[inference.ByType]]:
    """Each pattern's nulls, from one run for each of its types."""
    model, trend = known_model(setting.null, "--null", config_dirs), setting.trend
    if any(map(inference.has_fixed_places, split.values())):
        raise InputError(
            f"The places are fixed, as on a grid, and {model} would move them. Test the "
            "labels: --null labels."
        )
    scene = Scene()
    if trend not in ("auto", "none"):
        scene = Scene(
            trend=io.read_raster(trend, like=setting.window) if isinstance(trend, FilePath) else trend
        )
        if model in ("uniform", "thomas_fit") and not isinstance(trend, FilePath):
            warn(
                f"{model} blurs the edges of a trend, so types that share a sharply bounded habitat may "
                "still seem to attract. refined keeps such edges."
            )
    names = {
        (name, kind): f"{name}: {kind}" if name else kind for name, types in split.items() for kind in types
    }
    # Types that shared a seed would share their random numbers, and so attract each other.
    seeds = {
        label: int(stream(setting.seed, f"nulls of {key!r}").integers(2**31)) for key, label in names.items()
    }
    runs = draw_runs(
        {label: split[name][kind] for (name, kind), label in names.items()},
        *overrides,
        model=model,
        samples=setting.samples,
        out=folder / "nulls",
        seeds=seeds,
        scene=scene,
        config_dirs=config_dirs,
    )

    def saved(name: str) -> Iterator[inference.ByType]:
        """Null k is sample k of every type. They are read one at a time, as all would fill the memory."""
        for index in range(setting.samples):
            yield {kind: runs[names[name, kind]].sample(index) for kind in split[name]}

    return {name: saved(name) for name in split}
