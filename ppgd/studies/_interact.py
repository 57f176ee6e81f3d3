"""Which types attract or avoid each other?"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from ppgd import inference
from ppgd._progress import progress
from ppgd.core import InputError, PointPattern, require_integer, require_number, stream, warn
from ppgd.runs import RunFolder
from ppgd.studies._interactions import Interactions, Setting

_NULLS_FOLDER = Path("outputs", "interact")
_COLUMNS = ("from", "to", "r", "observed", "expected", "z", "p", "p_adjusted", "lower", "upper")


def interact(
    pattern: PointPattern | Mapping[str, PointPattern],
    *,
    mark: str | None = None,
    null: str = "refined",
    samples: int = 99,
    r: float | None = None,
    statistic: str = "neighbours",
    trend: str | float | os.PathLike | None = None,
    groups: Mapping[str, str] | None = None,
    by: str = "pattern",
    level: float = 0.05,
    seed: int = 0,
    out: str | Path | None = None,
    overrides: Sequence[str] = (),
    config_dirs: Sequence[str | Path] = (),
) -> Interactions:
    """Test every pair of types for attraction or avoidance. This is `ppgd interact`.

    Each type is synthesised alone, which keeps its own clumping and forgets the others. Its nulls are an
    ordinary run, so a second call, with another `r` or more samples, draws only what is missing.

    Args:
        pattern: a pattern with a mark of types, or several by name, as `ppgd.read_patterns` gives them.
        mark: the mark that holds the types, if there are several.
        null: a model's name, or "labels" to shuffle the labels over the observed places.
        samples: nulls of each type; 39 are the fewest for a test at 5%.
        r: the radius of a neighbourhood. By default, that in which the average type has one point.
        statistic: "neighbours", the mean number of `to` points within `r` of a `from` point, or "nearest",
            the share of `from` points that have any.
        trend: "auto", a length or a raster's file. The nulls then keep each type's density at larger scales,
            so that types which only share a habitat are not called attracted.
        groups: each pattern's group, such as `patterns.groups`, to compare the groups as well.
        by: what to call the column of the patterns' names.
        level: the rate of false findings, for the envelopes and the plots.
        seed: the same seed gives the same nulls.
        out: a folder for the tables, the pictures and the runs. Without it only the runs are saved, in
            outputs/interact.
        overrides: settings of the runs, such as ["workers=4", "tracking=none"].
        config_dirs: folders of your own configs.

    Returns:
        A data frame with a row for each ordered pair of types, and `plot()` for its heat map.

    >>> import numpy as np, ppgd
    >>> hosts = np.random.default_rng(0).random((40, 2))
    >>> marks = {"kind": ["host"] * 40 + ["guest"] * 40}
    >>> cells = PointPattern([*hosts, *hosts + 0.01], ppgd.Window.rectangle(0, 1.01, 0, 1.01), marks)
    >>> interact(cells, null="labels", r=0.02)[["from", "to", "p_adjusted"]]
        from     to  p_adjusted
    0  guest   host        0.02
    1   host  guest        0.02
    """
    require_integer("-n", samples, at_least=1, at_most=100_000)
    require_number("--level", level, above=1e-9, at_most=0.5)
    require_integer("--seed", seed, at_least=0)
    several = isinstance(pattern, Mapping)
    patterns = dict(pattern) if isinstance(pattern, Mapping) else {"": pattern}
    if groups is not None:
        if not several:
            raise InputError("Groups need several patterns: give --by, or a dict from `ppgd.read_patterns`.")
        patterns, groups = inference.grouped(patterns, groups)
    split = inference.split_types(patterns, mark)
    if groups is not None:
        inference.grouped({name: patterns[name] for name in split}, groups)
    radius = inference.interaction_radius(split.values(), r, statistic)
    window = next(iter(patterns.values())).window
    by = f"{by}_name" if by in _COLUMNS else by
    setting = Setting(null, samples, radius, statistic, trend, level, window, by if several else None, groups)
    if not setting.has_enough_samples:
        warn(
            f"-n {samples} is too small for any pair to pass: the least p-value is "
            f"{min(1, 2 / (samples + 1)):.3g}. A test at level {level:g} needs -n {setting.samples_needed} "
            "or more; nulls already drawn are kept."
        )
    folder = _NULLS_FOLDER if out is None else Path(out).expanduser()
    if folder.is_file():
        raise InputError(f"The results cannot go in {folder}, which is a file. Choose another --out.")

    if null == "labels":
        if trend is not None or overrides:
            raise InputError(
                "--null labels keeps the observed places and makes no runs, so it takes no --trend or "
                "settings."
            )
        drawn = {
            name: inference.shuffled_types(types, samples, stream(seed, f"labels of {name}"))
            for name, types in split.items()
        }
    else:
        from ppgd.studies._type_runs import draw_nulls, plan_nulls

        if trend is not None and null in ("uniform", "thomas_fit") and not Path(str(trend)).is_file():
            warn(
                f"{null} blurs the edges of a trend, so types that share a sharply bounded habitat may still "
                "seem to attract. The default null, refined, keeps such edges."
            )
        plan = plan_nulls(null, samples, folder, trend, overrides, config_dirs)
        alone = {(name, kind): each for name, types in split.items() for kind, each in types.items()}
        runs = draw_nulls(alone, plan, folder, seed)
        drawn = {
            name: _saved({kind: runs[name, kind] for kind in types}, samples) for name, types in split.items()
        }

    with progress("Counting neighbours", total=samples * len(split), unit="nulls") as bar:
        tests = {
            name: inference.pair_tests(types, _counted(drawn[name], bar.update), radius, statistic, level)
            for name, types in split.items()
        }
    pairs = {name: test.pairs for name, test in tests.items()}
    result = Interactions(_stacked(pairs, setting.by))
    result.setting = setting
    result.curves = _stacked({name: test.curves for name, test in tests.items()}, setting.by)
    result.differences = None if groups is None else inference.group_differences(pairs, groups, seed, level)
    if out is not None:
        result.save(folder)
    return result


def _saved(runs: Mapping[str, RunFolder], samples: int) -> Iterator[Mapping[str, PointPattern]]:
    """Null k is sample k of every type. They are read one at a time, as all would fill the memory."""
    for index in range(samples):
        yield {kind: run.sample(index) for kind, run in runs.items()}


def _counted(
    drawn: Iterator[Mapping[str, PointPattern]], advance: Callable[[], object]
) -> Iterator[Mapping[str, PointPattern]]:
    for each in drawn:
        yield each
        advance()


def _stacked(tables: Mapping[str, pd.DataFrame], by: str | None) -> pd.DataFrame:
    return (
        tables[""]
        if by is None
        else pd.concat(tables, names=[by]).reset_index(level=0).reset_index(drop=True)
    )
