"""Several patterns in one table."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ppgd.core import Array, InputError, PointPattern, warn
from ppgd.io._marks import categories, matching_rows
from ppgd.io._names import key
from ppgd.io._points import Points
from ppgd.io._table import Column, Table, listed, quoted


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


def windows_of_each(content: Any, by: str, names: list[str]) -> dict[str, Table] | None:
    """The rows of a window file for each pattern, or None if it has no column `by`."""
    if not isinstance(content, Table) or key(by) not in map(key, content.names):
        return None
    index, columns = content.find(by, "--by"), content.load(range(len(content.names)))

    def part(name: str) -> Table:
        keep = matching_rows(content, columns[index], [name], "as --by needs")
        own = [column.select(keep) for column in columns]
        features = None if content.features is None else content.features[keep]
        preview = [column.texts()[:100] for column in own]
        return replace(content, preview=preview, load=lambda at: [own[i] for i in at], features=features)

    return {name: part(name) for name in names}


def warn_of_overlay(points: Points) -> bool:
    """Whether a column's groups lie on top of each other. Plots side by side on one map do not."""
    source, positions = points.table.source, points.positions
    for column in points.others:
        rows = np.random.default_rng(0).permutation(len(positions))[:20_000]
        codes = np.unique([column.cells[row] for row in rows], return_inverse=True)[1]
        order = np.argsort(codes)
        hulls = shapely.convex_hull(shapely.multipoints(positions[rows[order], :2], indices=codes[order]))
        hulls = hulls[np.bincount(codes) >= 5][:200]
        # Slices through one volume are meant to lie on top of each other.
        layered = positions.shape[1] == 3 and key(column.name).startswith(("slice", "section", "frame"))
        if not layered and shapely.area(hulls).sum() > 1.25 * shapely.union_all(hulls).area:
            warn(
                f"{source} seems to hold several patterns: the values of {quoted(column.name)} lie on top of "
                f"each other, and were read as one. Give --by {quoted(column.name)}, or pick with --where."
            )
            return True
    return False
