"""Summary functions as a table: what `ppgd stats` prints."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppgd._progress import progress, watching_compilation
from ppgd.core import Array, InputError, PointPattern, warn
from ppgd.estimators._functions import (
    checked_radii,
    default_radii,
    pcf_half_widths,
    require_pattern,
    summary_functions,
)
from ppgd.estimators._marks import (
    MOST_TYPES,
    choose_mark,
    cross_functions,
    labelled_types,
    mark_correlation,
    mark_variogram,
)
from ppgd.estimators._pairs import Types, require_few_pairs

if TYPE_CHECKING:
    import pandas as pd


def stats(
    pattern: PointPattern | Mapping[str, PointPattern],
    radii: ArrayLike | None = None,
    *,
    cross: bool | str = False,
    by: str = "pattern",
) -> pd.DataFrame:
    """K with its edge corrections, L, the pair correlation, G, F and J, as `ppgd stats` prints them.

    Args:
        pattern: one pattern, or several by name, as `ppgd.read_patterns` gives them.
        radii: in the pattern's units. By default 50, which are the same for every pattern.
        cross: a mark's name, or True for the only mark. Types give the functions from each type to each,
            and numbers give the mark correlation and the variogram.
        by: what to call the column of the patterns' names.

    Returns:
        A data frame with a row for each radius, pattern and ordered pair of types, and NaN where an
        estimator is undefined.

    >>> from ppgd import Window
    >>> pair = PointPattern([[0.4, 0.5], [0.6, 0.5]], Window.rectangle(0, 1, 0, 1))
    >>> stats(pair, [0.1, 0.25])[["r", "K_none", "K_translation"]]
          r  K_none  K_translation
    0  0.10     0.0           0.00
    1  0.25     1.0           1.25
    """
    import pandas as pd

    patterns = dict(pattern) if isinstance(pattern, Mapping) else {"": pattern}
    if not patterns:
        raise InputError("There are no patterns.")
    for each in patterns.values():
        require_pattern(each)
    first = next(iter(patterns.values()))
    mark = choose_mark(first, None if cross is True else cross) if cross else None
    if radii is None:
        radii = min((default_radii(each) for each in patterns.values()), key=max)
    asked = checked_radii(radii)
    for each in patterns.values():
        require_few_pairs(each, asked.max() + pcf_half_widths(each, Types.single(each)).max())
    _warn_of_radii(min(patterns.values(), key=lambda each: each.window.extent.min()), asked.max())
    if first.marks and not cross:
        warn(
            f"These functions are of all points together, whatever their {' or '.join(first.marks)}. "
            "Add --cross for the functions between types, or for those of a numeric mark."
        )

    if not isinstance(pattern, Mapping):
        return pd.DataFrame(_columns(pattern, asked, mark, ""))
    shown = progress("Measuring", patterns.items(), unit="patterns")
    tables = {name: pd.DataFrame(_columns(each, asked, mark, name)) for name, each in shown}
    # A column that is itself called r, say, must not hide the radii.
    by = f"{by}_name" if by in next(iter(tables.values())) else by
    return pd.concat(tables, names=[by]).reset_index(level=0).reset_index(drop=True)


@watching_compilation()
def _columns(pattern: PointPattern, radii: Array, mark: str | None, name: str) -> dict[str, Array]:
    if mark is None:
        return {"r": radii} | summary_functions(pattern, radii)
    if not pattern.is_categorical(choose_mark(pattern, mark)):
        return {
            "r": radii,
            "mark_correlation": mark_correlation(pattern, mark, radii),
            "mark_variogram": mark_variogram(pattern, mark, radii),
        }
    types = labelled_types(pattern.marks[mark], fewest=1, place=name)
    if len(types) > MOST_TYPES:
        raise InputError(
            f"{mark!r} has {len(types):,} types, and the limit is {MOST_TYPES}. Pick some with --where."
        )
    found = cross_functions(pattern, mark, radii, types=types) if len(types) else {}
    keys = np.meshgrid(types, types, radii, indexing="ij")
    columns = dict(zip(("from", "to", "r"), keys, strict=True)) | {n: f.values for n, f in found.items()}
    return {column: values.ravel() for column, values in columns.items()}


def _warn_of_radii(pattern: PointPattern, radius: float) -> None:
    sides = np.sort(pattern.window.extent)
    if radius > sides[-2] / 2:
        warn(
            f"r = {radius:g} is over half the window's shorter side ({sides[-2]:g}), where these estimators "
            "are biased."
        )
    elif radius > sides[0] / 2:
        warn(
            f"The window is a slab, {sides[0]:g} thick. G, F and J reach to half of that. Further out than "
            "it is thick, K, L and pcf assume that the pattern is alike in every direction."
        )
