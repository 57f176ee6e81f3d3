"""Test a run's observation against its samples, if the way that they were made allows it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ppgd import inference
from ppgd.core import InputError, PointPattern, Raster, warn
from ppgd.geometry import warn_of_wrong_rectangle
from ppgd.runs import RunFolder


def null_test(
    run: RunFolder | str | Path,
    statistic: str | None = None,
    radii: ArrayLike | None = None,
    *,
    habitat: Raster | None = None,
    covariate: Raster | None = None,
    where: str | None = None,
    mark: str | None = None,
    types: Sequence[str] | None = None,
    level: float = 0.05,
    alternative: str = "two-sided",
    skip_missing: bool = False,
) -> inference.Envelope | inference.Association:
    """Test a run's observation against its samples, taken as a null model. This is `ppgd test`.

    Samples that cannot stand in for the observation, such as those of another window, are refused.

    Args:
        run: a run, or its folder.
        statistic: any that `envelope_test` takes; by default L, unless a raster is given.
        radii: the statistic's, in the pattern's units.
        habitat: a raster of classes, for `habitat_test`.
        covariate: a raster of values, for `covariate_test`.
        where: "MARK=VALUE", to test the points of one type only.
        mark: the mark that the statistic reads, if the run has several.
        types: from which type to which, for a function between types.
        level: the rate of false rejections.
        alternative: "two-sided", or "greater" or "less" if the observation is expected on that side.
        skip_missing: leave out the points where the raster has no value.

    Returns:
        The `p_value` and the envelope. It prints its finding, and has `plot()` and `to_pandas()`.
    """
    if sum(each is not None for each in (statistic, habitat, covariate)) > 1:
        raise InputError("Test one of a statistic, a habitat and a covariate at a time.")
    raster = covariate if habitat is None else habitat
    if raster is not None and any(each is not None for each in (radii, mark, types)):
        raise InputError(
            "--r, --mark, --from and --to go with --statistic; a raster is tested at the points themselves."
        )
    run = run if isinstance(run, RunFolder) else RunFolder.open(run)
    _check_run(run, where, of_raster=raster is not None)
    patterns = [run.observed(), *run.samples()]
    observed, *samples = _of_type(patterns, where) if where else patterns
    if raster is not None:
        association = inference.covariate_test if habitat is None else inference.habitat_test
        test = association(
            observed, samples, raster, level=level, alternative=alternative, skip_missing=skip_missing
        )
        return replace(test, valid=test.valid and not _keeps(run, raster))
    envelope = inference.envelope_test(
        observed,
        samples,
        statistic or "L",
        radii,
        level=level,
        alternative=alternative,
        matched=_matched(run, observed, where, types),
        mark=mark,
        types=types,
    )
    if envelope.valid and len(set(envelope.types)) > 1 and not _is_shift(run):
        warn(
            "This run does not keep each type's own clumping, which alone can make the test reject. "
            "For attraction and avoidance, use `ppgd interact`."
        )
    return envelope


def _check_run(run: RunFolder, where: str | None, of_raster: bool) -> None:
    scene, count = run.record["scene"], len(run.sample_indices())
    again = "so they cannot stand in for it in a test. Synthesise again without"
    if not count:
        raise InputError(f"{run.path} has no samples to test against. Run it again with -n 39 or more.")
    if scene["keep"]:
        raise InputError(f"The samples of {run.path} contain the observation, {again} --keep and --into.")
    if replace(run.sample_window, units=None, crs=None) != replace(run.window, units=None, crs=None):
        raise InputError(
            f"The samples of {run.path} fill another window ({run.sample_window}) than the observation "
            f"({run.window}), {again} --into."
        )
    if scene["count"] is not None and scene["count"] != run.observed().n:
        raise InputError(
            f"The samples of {run.path} have another count and scale than the observation, {again} --count."
        )
    if scene["hold"] and where and _parts(where) == _parts(scene["hold"]):
        raise InputError(
            f"The points with {where} were held, so every sample has the observed ones. Test another type."
        )

    warn_of_wrong_rectangle(run.observed())
    if run.status != "finished":
        warn(f"The run is {run.status}, not finished. The test uses the {count} samples that it has.")
    if (pooled := len(run.observations())) > 1:
        warn(
            f"The run pools {pooled} patterns. Only the first is tested, against a model that it helped to "
            "fit."
        )
    if scene["hold"]:
        warn(
            f"The points with {scene['hold']} are the same in every sample (--hold), so this tests only "
            "where the others lie, given those."
        )
    if scene["trend"] is not None and of_raster:
        warn(
            "The samples keep the observed trend (--trend), so the test is not valid for a raster that "
            "follows that trend. It can show only an association at smaller scales."
        )


def _keeps(run: RunFolder, raster: Raster) -> bool:
    """Whether this very raster was the samples' trend."""
    trend = run.scene().trend
    return isinstance(trend, Raster) and np.array_equal(trend.values, raster.values, equal_nan=True)


def _matched(
    run: RunFolder, observed: PointPattern, where: str | None, types: Sequence[str] | None
) -> list[str]:
    """What the samples share with the observation, among the points and types that are tested."""
    matched, schedule = list(run.record.get("matched", ())), run.config.get("schedule") or {}
    if not _is_shift(run):
        # Runs of format 1 do not list the marks.
        return matched + ["marks"] * (schedule.get("marks") == "arrange")
    # The points that are not held move as one piece, so only their relation to the held ones is tested.
    mark, _, held = _parts(run.record["scene"]["hold"] or "")
    pair = set(types or np.unique(observed.marks.get(mark, [])).astype(str))
    across = len(pair) == 2 and held in pair
    return matched + ["marks"] * (not across) + ["K", "pcf", "G", "F", "J", "spectrum"] * bool(where)


def _is_shift(run: RunFolder) -> bool:
    return (run.config.get("schedule") or {}).get("_target_") == "ppgd.synthesis.Shift"


def _parts(condition: str) -> tuple[str, ...]:
    return tuple(part.strip() for part in condition.partition("="))


def _of_type(patterns: list[PointPattern], condition: str) -> list[PointPattern]:
    mark, equals, value = _parts(condition)
    marks = patterns[0].marks
    if not equals or not all(mark in pattern.marks for pattern in patterns):
        known = (
            f"The run's marks are {', '.join(marks)}."
            if marks
            else "The run has no marks: see --marks of synth."
        )
        raise InputError(f"--where takes MARK=VALUE, not {condition!r}. {known}")
    chosen = [pattern.select(pattern.marks[mark].astype(str) == value) for pattern in patterns]
    if not chosen[0].n:
        values = sorted(set(marks[mark].astype(str)))
        raise InputError(
            f"No point has {condition}. The values are {', '.join(values[:20])}{'...' * (len(values) > 20)}."
        )
    if not all(map(len, chosen)):
        raise InputError(f"Some samples have no point with {condition}, so that type cannot be tested alone.")
    return chosen
