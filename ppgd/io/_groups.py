"""Several patterns in one table."""

import re

import numpy as np
import shapely

from ppgd.core import Array, InputError, PointPattern, warn
from ppgd.io._marks import categories
from ppgd.io._names import key
from ppgd.io._table import Column, Table, listed, quoted

_REPLICATE = re.compile(
    r"(image|img|plot|quadrat|site|stand|transect|fov|field|roi|region|tile|slide|slice|section|core|well|"
    r"frame|sample|specimen|replicate|rep|pattern|patient|subject|animal|library|file)(id|no|nr|num|number|name)?"
)


class Patterns(dict[str, PointPattern]):
    """What `read_patterns` gives: a dict of patterns by name. `groups` maps each name to its group."""

    groups: dict[str, str] | None = None


def rows_of_each(column: Column) -> dict[str, Array]:
    """The rows that have each value, in the order in which the values first appear."""
    names, codes, counts = np.unique(categories(column), return_inverse=True, return_counts=True)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    return dict(sorted(zip(names.tolist(), rows, strict=True), key=lambda pair: pair[1][0]))


def group_of_each(rows: dict[str, Array], column: Column) -> dict[str, str]:
    values = categories(column)
    for name, own in rows.items():
        if len(found := np.unique(values[own]).tolist()) > 1:
            raise InputError(
                f"{column.locate(own[values[own] != values[own[0]]][0])}: the pattern {quoted(name)} is in "
                f"several groups, {listed(map(quoted, found))}. Give each pattern a name of its own."
            )
    return {name: str(values[own[0]]) for name, own in rows.items()}


def replicate_columns(table: Table) -> list[int]:
    return [index for index, name in enumerate(table.names) if _REPLICATE.fullmatch(key(name))]


def warn_of_overlay(source: str, positions: Array, columns: list[Column]) -> bool:
    """Whether a column's groups lie on top of each other. Plots side by side on one map do not."""
    for column in columns:
        rows = np.random.default_rng(0).permutation(len(positions))[:20_000]
        codes = np.unique([column.cells[row] for row in rows], return_inverse=True)[1]
        order = np.argsort(codes)
        hulls = shapely.convex_hull(shapely.multipoints(positions[rows[order], :2], indices=codes[order]))
        hulls = hulls[np.bincount(codes) >= 5][:200]
        layered = positions.shape[1] == 3 and key(column.name).startswith(("slice", "section", "frame"))
        if not layered and shapely.area(hulls).sum() > 1.25 * shapely.union_all(hulls).area:
            warn(
                f"{source} seems to hold several patterns: the values of {quoted(column.name)} lie on top of "
                f"each other, and were read as one. Give --by {quoted(column.name)}, or pick with --where."
            )
            return True
    return False
