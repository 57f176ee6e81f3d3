"""`ppgd test`: draw the nulls that suit a question, as a run that resumes, and test."""

from __future__ import annotations

import os
import shlex
import warnings
from collections.abc import Sequence
from contextlib import suppress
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
    Raster,
    Scene,
    checked,
    require_planar,
    stream,
    warn,
)
from ppgd.estimators import Recording, null_fault
from ppgd.geometry import check_estimated_window
from ppgd.inference import Alternative, Level, Repeats
from ppgd.runner._commands import draw_runs
from ppgd.runs import RunFolder

FilePath = str | os.PathLike

USUAL_NULLS = 99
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
    given, flag = (covariate, "--covariate") if habitat is None else (habitat, "--habitat")
    if given is not None and any(each is not None for each in (radii, mark, types)):
        raise InputError(
            "--r, --mark, --from and --to go with --statistic; a raster is tested at the points themselves."
        )
    if given is None and (extent is not None or skip_missing):
        raise InputError("--extent and --skip-missing go with --habitat or --covariate.")
    data = _Data(source, [where] if isinstance(where, str) else list(where or ()), reading)
    observed, count, rng = data.observed, samples or USUAL_NULLS, stream(seed, "labels")

    # Whatever can be refused is refused before any null is drawn.
    if given is None:
        chosen = inference.choose_statistic(statistic or "L", [observed], mark, types)
        chosen.radii([observed], radii)
        question, mark = _Question(chosen.name, chosen.types), chosen.mark
    else:
        require_planar(observed.window, "A test against a raster")
        name = os.fspath(given) if isinstance(given, FilePath) else "RASTER"
        if isinstance(given, FilePath):
            given = io.read_raster(given, extent=extent, first_row=first_row, like=observed.window)
        inference.values_under(observed, given, habitat is not None, skip_missing)
        question = _Question(given, raster_flag=f"{flag} {shlex.quote(name)}")

    def drawn(model: str, count: int) -> _Nulls:
        points = {
            ", ".join(data.where): observed if mark else PointPattern(observed.positions, observed.window)
        }
        folder, model = (
            inference.results_folder(out, ()) / "nulls",
            known_model(model, "--model", config_dirs),
        )
        [run] = draw_runs(
            points, *overrides, model=model, samples=count, out=folder, seed=seed, config_dirs=config_dirs
        ).values()
        return _Nulls.of_run(run, [], count)._replace(model=model)

    if data.run is not None and model is None:
        if samples is not None or overrides:
            raise InputError("A run is tested against its own samples. To draw others, name their --model.")
        nulls = _Nulls.of_run(data.run, data.where)
        if null_fault(observed, nulls.samples, scene=nulls.scene):
            raise InputError(str(question.fault(data, nulls)))
        _warn_of_run(data.run, nulls, question)
    elif mark and (model in (None, "labels") or (model == "shift" and len(set(question.types)) == 2)):
        nulls = _Nulls(*inference.mark_nulls(observed, mark, question.types, model, count, rng))
    elif given is None and model in (None, "labels") and (places := data.fixed_places()):
        nulls = _Nulls([places.thin(observed.n, rng) for _ in range(count)], "labels")
    elif model == "labels":
        raise InputError(
            "--model labels keeps the observed places, so it tests marks: try --statistic cross_K."
        )
    elif given is not None:
        nulls = drawn(model or ("refined" if observed.n >= _FEWEST_TO_SYNTHESISE else "thomas_fit"), count)
    else:
        # One sample shows whether the user's model can test a statistic.
        if model is not None and (fault := question.fault(data, drawn(model, 1))):
            raise InputError(fault)
        nulls = drawn(model or "uniform", count)

    options: dict[str, Any] = {
        "level": level,
        "alternative": alternative,
        "fault": question.fault(data, nulls),
    }
    test: inference.NullTest
    if given is None:
        test = inference.envelope(observed, nulls.samples, chosen, radii, **options)
    else:
        test = inference.association(
            observed, nulls.samples, given, habitat is not None, skip_missing, **options
        )
        test = test if name == "RASTER" else replace(test, subject=Path(name).name)
        if nulls.model == "uniform" and test.rejects:
            warn("Against uniform points, clumping alone makes this test reject. --model refined keeps it.")
    asked = {"source": data.command, "raster": question.raster_flag, "null": nulls.model, "mark": mark}
    asked |= {"radii": None if radii is None else np.ravel(radii).tolist()}
    return replace(test, null=nulls.model, where=", ".join(data.where), run=nulls.run, question=asked)


def known_model(name: str, flag: str, config_dirs: Sequence[str | Path]) -> str:
    """The name, if it is a model's."""
    if name not in (models := config.groups(config_dirs)["model"]):
        raise InputError(f"{flag} must be labels, or one of the models {', '.join(models)}; not {name!r}.")
    return name


class _Data:
    """The points to test, from a file, a run or memory, and the words that name them in a command."""

    def __init__(self, source: Any, where: list[str], reading: dict[str, Any]) -> None:
        self._source, self.where, self._reading = source, where, reading
        given = {name: reading[name] for name in io.READ_OPTIONS if reading.get(name) is not None}
        given = {name: value for name, value in given.items() if value is not False}
        words = [os.fspath(source) if isinstance(source, FilePath) else "FILE"]
        for name, value in [*given.items(), *(("where", each) for each in where)]:
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
        self.command = shlex.join(words)
        # A folder with a suffix may be a data set, such as a Zarr store.
        path = Path(words[0]) if isinstance(source, FilePath) else None
        is_run = path is not None and path.is_dir() and (RunFolder(path).exists() or not path.suffix)
        self.run = RunFolder.open(source) if is_run else None
        if self.run is not None:
            self._source = self.run.observed()
        if given and isinstance(self._source, PointPattern):
            raise InputError(
                f"--{min(given)} says how to read a file, and these points have been read already."
            )
        self.observed = self._read(where, **reading)

    def fixed_places(self) -> PointPattern | None:
        """The spots or planting places that the points were chosen from, if there are such."""
        recording = Recording.of(self.observed)
        for left_out in self.where if recording.lattice is not None else ():
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                rest = [each for each in self.where if each != left_out]
                every = self._read(rest, **self._reading | {"notify": None}).positions
                places = PointPattern(every[self.observed.window.contains(every)], self.observed.window)
                if places.n > self.observed.n and Recording.of(places).fixed:
                    return places
        if recording.fixed:
            raise InputError(
                "The places are fixed, as on a grid, so test their labels: give --where, --statistic "
                "mark_correlation, or use `ppgd interact`. --model uniform tests which sites are taken."
            )
        return None

    def _read(self, where: list[str], **reading: Any) -> PointPattern:
        if isinstance(self._source, PointPattern):
            return _selected(self._source, where)
        return io.read(self._source, where=where or None, **reading)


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


class _Question(NamedTuple):
    """A statistic's name with its two types, if any; or a raster with the words that name it in a command."""

    subject: str | Raster
    types: tuple[str, ...] = ()
    raster_flag: str = ""

    def fault(self, data: _Data, nulls: _Nulls) -> str | None:
        known: dict[str, Any] = {"matched": nulls.matched, "scene": nulls.scene, "source": data.command}
        return null_fault(
            data.observed,
            nulls.samples,
            self.subject,
            types=self.types,
            raster_flag=self.raster_flag,
            **known,
        )


def _selected(pattern: PointPattern, where: Sequence[str], required: bool = True) -> PointPattern:
    for text in where:
        pattern = pattern.select(Condition.parse(text, "--where").rows(pattern, required=required))
    return pattern


def _warn_of_run(run: RunFolder, nulls: _Nulls, question: _Question) -> None:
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
    if scene.trend is not None and question.raster_flag:
        warn(
            "The samples keep the observed trend (--trend), so only an association at "
            "smaller scales can show."
        )
    if len(set(question.types)) > 1 and not {"shifted", "marks"} & set(nulls.matched):
        warn(
            "This run does not keep each type's own clumping, which alone can make the test reject. "
            "For attraction and avoidance, use `ppgd interact`."
        )
