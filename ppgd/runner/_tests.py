"""Tests that draw their own nulls. Those of a model are runs, so a second call draws only what is missing."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppgd import config, inference, io
from ppgd.core import (
    Condition,
    Count,
    InputError,
    PointPattern,
    Positive,
    Raster,
    Scene,
    checked,
    require_planar,
    stream,
    warn,
)
from ppgd.estimators import null_fault
from ppgd.geometry import check_estimated_window
from ppgd.inference import Alternative, Level, Repeats
from ppgd.runner._commands import draw_runs
from ppgd.runs import RunFolder

FilePath = str | os.PathLike

_NULLS = 99
_FEWEST_TO_SYNTHESISE = 50
"""Fewer points show no geometry beyond their clumping, which a Thomas process has at far less cost."""


@checked
def null_test(
    source: Any,
    statistic: str | None = None,
    radii: ArrayLike | None = None,
    *,
    habitat: Raster | FilePath | None = None,
    covariate: Raster | FilePath | None = None,
    where: str | Sequence[str] | None = None,
    mark: str | None = None,
    types: Sequence[str] | None = None,
    model: str | None = None,
    samples: Repeats | None = None,
    seed: Count = 0,
    level: Level = 0.05,
    alternative: Alternative = "two-sided",
    skip_missing: bool = False,
    extent: Any = None,
    first_row: Literal["top", "bottom"] = "top",
    out: str | Path = "outputs/test",
    overrides: Sequence[str] = (),
    config_dirs: Sequence[str | Path] = (),
    **reading: Any,
) -> inference.NullTest:
    """Test a pattern against the nulls that suit the question. This is `ppgd test`.

    A summary function is tested against uniform points, and a raster against patterns with the observed
    geometry. A run is tested against its own samples, unless `model` asks for others.

    Args:
        source: a pattern; anything that `ppgd.read` takes; or a run, or its folder.
        statistic: any that `envelope_test` takes; by default L, unless a raster is given.
        radii: the statistic's, in the pattern's units.
        habitat: a raster of classes, or its file, for `habitat_test`.
        covariate: a raster of values, or its file, for `covariate_test`.
        where: "MARK=VALUE", or several, to test those points only.
        mark: the mark that the statistic reads, if there are several.
        types: from which type to which, for a function between types.
        model: the null model's name, or "labels" to shuffle the marks over the observed places.
        samples: how many nulls to draw; by default 99.
        seed: the same seed gives the same nulls.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        skip_missing: leave out the points where the raster has no value.
        extent, first_row: where a raster's file lies, if it is a bare array; see `ppgd.read_raster`.
        out: the folder under which the nulls are kept, in `nulls`.
        overrides: settings of their run, such as ["workers=4", "tracking=none"].
        config_dirs: folders of your own configs.
        **reading: the options of `ppgd.read`, such as `window`.

    Returns:
        The `p_value`, the `effect` and the `methods`. It prints its finding, and has `plot()` and `save()`.

    >>> import ppgd
    >>> corner = ppgd.PointPattern(np.random.default_rng(0).random((50, 2)), ppgd.Window.box(0, 3, 0, 3))
    >>> null_test(corner, "L", samples=19, overrides=["tracking=none"]).p_value
    0.05
    """
    if sum(each is not None for each in (statistic, habitat, covariate)) > 1:
        raise InputError("Test one of a statistic, a habitat and a covariate at a time.")
    given = covariate if habitat is None else habitat
    if given is not None and any(each is not None for each in (radii, mark, types)):
        raise InputError(
            "--r, --mark, --from and --to go with --statistic; a raster is tested at the points themselves."
        )
    if given is None and (extent is not None or skip_missing):
        raise InputError("--extent and --skip-missing go with --habitat or --covariate.")
    data = _Data.of(source, [where] if isinstance(where, str) else list(where or ()), reading)
    observed, flag = data.observed, "--covariate" if habitat is None else "--habitat"

    # Whatever can be refused is refused before any null is drawn.
    question: str | Raster
    if given is None:
        chosen = inference.choose_statistic(statistic or "L", [observed], mark, types)
        chosen.radii([observed], radii)
        question, pair, mark = chosen.name, chosen.types, chosen.mark
    else:
        require_planar(observed.window, "A test against a raster")
        if isinstance(given, FilePath):
            raster = io.read_raster(given, extent=extent, first_row=first_row, like=observed.window)
        else:
            raster = given
        inference.values_under(observed, raster, habitat is not None, skip_missing)
        question, pair = raster, ()
    raster_name = os.fspath(given) if isinstance(given, FilePath) else "RASTER"

    def fault_of(nulls: _Nulls, question: str | Raster | None) -> str | None:
        known: dict[str, Any] = {"matched": nulls.matched, "scene": nulls.scene, "source": data.command}
        raster_flag = f"{flag} {shlex.quote(raster_name)}"
        return null_fault(observed, nulls.samples, question, types=pair, raster_flag=raster_flag, **known)

    if data.run is not None and model is None:
        if samples is not None or overrides:
            raise InputError("A run is tested against its own samples. To draw others, name their --model.")
        nulls = _Nulls.of_run(data.run, data.where)
        if fault_of(nulls, None):
            raise InputError(str(fault_of(nulls, question)))
        _warn_of_run(data.run, nulls, question, pair)
    elif model == "labels" or (model is None and mark) or (model == "shift" and len(set(pair)) == 2):
        nulls = _Nulls.of_marks(observed, model, mark, pair, samples or _NULLS, seed)
    else:
        places = observed if mark else PointPattern(observed.positions, observed.window)
        null = _known_model(model or _suitable_model(observed, question), "--model", config_dirs)

        def draw(count: int) -> _Nulls:
            folder = inference.results_folder(out, ()) / "nulls"
            settings: dict[str, Any] = {
                "model": null,
                "samples": count,
                "out": folder,
                "seed": seed,
                "config_dirs": config_dirs,
            }
            [run] = draw_runs({", ".join(data.where): places}, *overrides, **settings).values()
            return _Nulls.of_run(run, (), count)._replace(model=null)

        # One sample shows whether the user's model can test a statistic.
        if model is not None and given is None and (fault := fault_of(draw(1), question)):
            raise InputError(fault)
        nulls = draw(samples or _NULLS)

    options: dict[str, Any] = {"level": level, "alternative": alternative, "fault": fault_of(nulls, question)}
    test: inference.NullTest
    if isinstance(question, str):
        test = inference.envelope(observed, nulls.samples, chosen, radii, **options)
    else:
        test = inference.association(
            observed, nulls.samples, question, habitat is not None, skip_missing, **options
        )
        if isinstance(given, FilePath):
            test = replace(test, subject=Path(given).name)
        if nulls.model == "uniform" and test.rejects:
            warn(
                "Against uniform points, clumping alone makes a habitat test reject. --model "
                "refined keeps it."
            )
    asked = {"source": data.command, "raster": raster_name, "null": nulls.model, "mark": mark}
    asked |= {"radii": None if radii is None else np.ravel(radii).tolist()}
    return replace(test, null=nulls.model, where=", ".join(data.where), run=nulls.run, question=asked)


class _Data(NamedTuple):
    """The points to test, the conditions that chose them, their name in a command, and their run."""

    observed: PointPattern
    where: list[str]
    command: str
    run: RunFolder | None

    @classmethod
    def of(cls, source: Any, where: list[str], reading: dict[str, Any]) -> _Data:
        if unknown := reading.keys() - {*io.READ_OPTIONS, "notify"}:
            raise InputError(f"There is no option {min(unknown)!r}.")
        given = {name: value for name, value in reading.items() if value is not None and value is not False}
        given.pop("notify", None)
        words = [os.fspath(source) if isinstance(source, FilePath) else "FILE"]
        for name, value in [*given.items(), *(("where", each) for each in where)]:
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
        command = shlex.join(words)
        is_run = isinstance(source, RunFolder) or (isinstance(source, FilePath) and _is_run(Path(source)))
        if not (is_run or isinstance(source, PointPattern)):
            return cls(io.read(source, where=where or None, **reading), where, command, None)
        if given:
            raise InputError(
                f"--{min(given)} says how to read a file, and these points have been read already."
            )
        run = RunFolder.open(source) if is_run else None
        return cls(_selected(source if run is None else run.observed(), where), where, command, run)


class _Nulls(NamedTuple):
    """Null patterns, with their model's name and what they are known to share with the observation."""

    samples: list[PointPattern]
    model: str
    matched: Sequence[str] = ()
    scene: Scene | None = None
    run: str | None = None

    @classmethod
    def of_run(cls, run: RunFolder, where: Sequence[str], count: int | None = None) -> _Nulls:
        samples = [_selected(each, where, required=False) for each in run.samples()[:count]]
        if not samples:
            raise InputError(f"{run.path} has no samples to test against. Run it again with -n 39 or more.")
        if not all(map(len, samples)):
            raise InputError(
                f"Some samples have no point with {', '.join(where)}, so those cannot be tested alone."
            )
        record, schedule = run.record, run.config.get("schedule") or {}
        matched, model = list(record.get("matched", ())), (record.get("choices") or {}).get("model") or ""
        if schedule.get("_target_") == "ppgd.synthesis.Shift":
            matched.append("shifted")
        if schedule.get("marks") == "arrange":  # Runs of format 1 do not list the marks.
            matched.append("marks")
        return cls(samples, model, matched, run.scene(), run.id)

    @classmethod
    def of_marks(
        cls,
        observed: PointPattern,
        model: str | None,
        mark: str | None,
        pair: tuple[str, ...],
        count: int,
        seed: int,
    ) -> _Nulls:
        if mark is None:
            raise InputError(
                "--model labels keeps the observed places, so it tests only a statistic of "
                "marks, such as cross_K."
            )
        rng = stream(seed, "labels")
        model = model or (inference.cross_null(observed, mark, pair, rng) if pair else "labels")
        if model == "shift":
            return cls([inference.one_type_shifted(observed, mark, pair, rng) for _ in range(count)], model)
        return cls([inference.shuffled(observed, rng) for _ in range(count)], model)


def _is_run(path: Path) -> bool:
    """Any folder but a data set that is kept as one, such as a Zarr store."""
    return path.is_dir() and (RunFolder(path).exists() or not path.suffix)


def _selected(pattern: PointPattern, where: Sequence[str], required: bool = True) -> PointPattern:
    for text in where:
        pattern = pattern.select(Condition.parse(text, "--where").rows(pattern, required=required))
    return pattern


def _suitable_model(observed: PointPattern, question: str | Raster) -> str:
    if isinstance(question, str):
        return "uniform"
    return "refined" if observed.n >= _FEWEST_TO_SYNTHESISE else "thomas_fit"


def _known_model(name: str, flag: str, config_dirs: Sequence[str | Path]) -> str:
    if name not in (models := config.groups(config_dirs)["model"]):
        raise InputError(f"{flag} must be labels, or one of the models {', '.join(models)}; not {name!r}.")
    return name


def _warn_of_run(run: RunFolder, nulls: _Nulls, question: str | Raster, pair: tuple[str, ...]) -> None:
    check_estimated_window(run.observed())
    scene = run.scene()
    if run.status != "finished":
        warn(
            f"The run is {run.status}, not finished. The test uses the {len(nulls.samples)} "
            "samples that it has."
        )
    if (pooled := len(run.observations())) > 1:
        warn(
            f"The run pools {pooled} patterns. Only the first is tested, against a model that "
            "it helped to fit."
        )
    if scene.hold:
        warn(
            f"The points with {scene.hold} are the same in every sample (--hold), so this tests only where "
            "the others lie, given those."
        )
    if scene.trend is not None and isinstance(question, Raster):
        warn(
            "The samples keep the observed trend (--trend), so only an association at "
            "smaller scales can show."
        )
    if len(set(pair)) > 1 and not {"shifted", "marks"} & set(nulls.matched):
        warn(
            "This run does not keep each type's own clumping, which alone can make the test reject. "
            "For attraction and avoidance, use `ppgd interact`."
        )


@checked
def interact(
    pattern: PointPattern | Mapping[str, PointPattern],
    *,
    mark: str | None = None,
    null: str = "auto",
    samples: Repeats = _NULLS,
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

    >>> import ppgd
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
    of_model = trend not in ("auto", "none")
    if null == "labels" and of_model:
        raise InputError("--null labels keeps the observed places, so it takes no --trend.")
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
    if setting.null in ("auto", "labels"):
        _check_settings(overrides)
    else:
        drawn = _drawn_types(split, setting, folder, overrides, config_dirs)
    result = inference.interactions(split, setting, drawn)
    if out is not None:
        result.save(folder)
    return result


def _check_settings(overrides: Sequence[str]) -> None:
    """Nulls that are made in memory have no use for settings. Those that only place the work are harmless."""
    keys = {override.lstrip("+~").partition("=")[0].partition(".")[0] for override in overrides}
    if others := keys - {"workers", "threads", "tracking", "device", "hydra", "hydra/launcher", "fresh"}:
        raise InputError(
            f"{min(others)} would be a setting of the nulls' runs, and this null makes none. "
            "Name a model with "
            "--null; or see -n, --seed and --out."
        )


def _drawn_types(
    split: Mapping[str, inference.ByType],
    setting: inference.Setting,
    folder: Path,
    overrides: Sequence[str],
    config_dirs: Sequence[str | Path],
) -> dict[str, Iterator[inference.ByType]]:
    """Each pattern's nulls, from one run for each of its types."""
    model, trend = _known_model(setting.null, "--null", config_dirs), setting.trend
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
                f"{model} blurs the edges of a trend, so types that share a sharply bounded "
                "habitat may still "
                "seem to attract. refined keeps such edges."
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
