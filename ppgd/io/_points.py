"""The rows and columns of a table that make the points, still in the file's own coordinates."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ppgd import core
from ppgd.core import Array, InputError, angle_of, likely_axes, listed, plain_name, words_of
from ppgd.io._bytes import MAX_ROWS, require_within
from ppgd.io._marks import find_marks, matching_rows, parse_conditions, read_mark
from ppgd.io._numbers import is_missing, is_number, read_positions, to_numbers
from ppgd.io._table import Column, Table, quoted

FEWEST_POINTS = 2
REPLICATE = re.compile(
    r"(.* )?(?P<kind>image|img|picture|photo|micrograph|scan|acquisition|plot|quadrat|site|stand|transect|"
    r"fov|field( of view)?|roi|region|tissue|tile|slide|slice|section|core|well|plate|scene|series|frame|"
    r"time ?(step|point)|sample|specimen|biopsy|batch|orig ident|replicate|rep|run|trial|experiment|dataset|"
    r"pattern|reali[sz]ation|patient|subject|participant|donor|case|individual|animal|mouse|rat|embryo|"
    r"library|file)s? ?(id|no|nr|num|number|name|label|key|idx|code)?( \d+)?|(file|path) ?name .*"
)
"""The words of a name such as ImageNumber, Metadata_Well or orig.ident."""
_ROW_NUMBERS = {"", "id", "index", "no", "nr", "tag", "unnamed0", "fid", "objectid"}
_PAIR = re.compile(r"\s*(c|array)?[\[({].*\d[,; ].*\d|\s*-?\d+\.\d+[,; ]+-?\d+\.\d+\s*$")
_DEGREES_IN = {"hours": 15, "radians": 180 / np.pi, "gon": 0.9}


class Coordinates(NamedTuple):
    columns: list[Column]
    positions: Array
    units: str | None
    sphere: str | None
    """If the columns are named as longitude and latitude: "earth", "sky" or "galaxy"."""
    factors: Array
    """What each column was multiplied by, to make degrees of hours or radians."""


class Points(NamedTuple):
    table: Table
    coordinates: Coordinates
    marks: dict[str, Array]
    labels: dict[str, Column]
    """The columns of --by, --group and --subject, by their names as given."""
    replicates: list[Column]
    """The other columns that are named as if they told patterns apart."""
    decimal: str | None
    crs: str | None

    @property
    def positions(self) -> Array:
        return self.coordinates.positions

    def select(self, rows: Array, name: str) -> "Points":
        table = replace(self.table, source=f"{self.table.source}, pattern {quoted(name)}", notes=[])
        columns = [column.select(rows) for column in self.coordinates.columns]
        own = self.coordinates._replace(columns=columns, positions=self.positions[rows])
        marks = {mark: values[rows] for mark, values in self.marks.items()}
        return self._replace(table=table, coordinates=own, marks=marks)

    def summary(self) -> str:
        names = [quoted(own.name) if self.table.named else own.name[1:] for own in self.coordinates.columns]
        axes = ", ".join(f"{axis} from column {name}" for axis, name in zip("xyz", names, strict=False))
        parts = [f"{self.table.source}: {len(self.positions):,} points", axes]
        for name, values in self.marks.items():
            count = len(set(values.tolist())) if values.dtype.kind == "U" else 0
            parts.append(
                f"mark {quoted(name)} ({ {0: 'numeric', 1: '1 type'}.get(count, f'{count:,} types') })"
            )
        return "; ".join(parts) + "."

    def warn_of_repeats(self, patterns: Iterable[Any] = (slice(None),)) -> None:
        x = self.coordinates.columns[0]
        repeats = np.concatenate([x.lines[rows][_repeats(self.positions[rows])] for rows in patterns])
        if len(repeats):
            core.warn(
                f"{x.place} {repeats.min()} repeats the position of an earlier point; in all, "
                f"{len(repeats):,} of {len(self.positions):,} points are duplicates. They are kept, and "
                "count as clustering at distance 0: remove them if they are double entries."
            )


def read_points(
    table: Table,
    labels: dict[str, str],
    x: Any = None,
    y: Any = None,
    z: Any = None,
    marks: Any = None,
    where: Any = None,
    decimal: str | None = None,
    crs: str | None = None,
) -> Points:
    """`labels` maps the columns of --by, --group and --subject to their flags."""
    if (x is None) != (y is None):
        raise InputError("Give both --x and --y, or neither.")
    if decimal is not None:
        core.check("--decimal", decimal, Literal[".", ","])
    if not table.names and table.window:
        raise InputError(f"{table.source} holds a window and no points: it goes in --window.")
    if z is not None and table.features is not None:
        raise InputError(f"{table.source}: GeoJSON and GIS layers have no 3-D form. Save it as a table.")
    crs = core.PLANAR if str(crs).lower() == core.PLANAR else crs
    labelled = {name: table.find(name, flag) for name, flag in labels.items()}
    if marks is None:
        marks = [name for name in table.marks if table.names.index(name) not in labelled.values()]
    wanted = find_marks(table, marks, "xy" if z is None else "xyz")
    conditions = defaultdict(list)
    for condition in parse_conditions(where):
        conditions[table.find(condition.mark, "--where")].append(condition)
    taken = [*wanted, *conditions, *labelled.values()]
    axes = _axes(table, x, y, z, taken, crs == core.PLANAR)
    used = {*axes, *wanted, *labelled.values()}
    unused = {index: name for index, name in enumerate(table.names) if index not in used}
    replicates = [index for index, name in unused.items() if REPLICATE.fullmatch(" ".join(words_of(name)))]

    table.numeric = set() if decimal == "," else set(axes) - set(taken)
    needed = list(dict.fromkeys([*axes, *taken, *replicates]))
    columns = dict(zip(needed, table.load(needed), strict=True))
    require_within(table.source, len(columns[axes[0]].lines), MAX_ROWS, "rows")
    if conditions:
        keep = np.all([matching_rows(table, columns[at], own) for at, own in conditions.items()], axis=0)
        table.notes.append(f"--where keeps {keep.sum():,} of {len(keep):,} rows.")
        table = table.select(rows := np.flatnonzero(keep))
        columns = {index: column.select(rows) for index, column in columns.items()}
    if table.axes and set(axes[:2]) != set(table.axes):  # The file's system is that of its geometries.
        table = replace(table, crs=None, features=None, geojson=False)
    coordinates = read_coordinates(table, {index: columns[index] for index in axes}, decimal)
    if (count := len(coordinates.positions)) < FEWEST_POINTS:
        found, kept = "one point" if count else "no points", " that --where keeps" if conditions else ""
        raise InputError(f"{table.source} has {found}{kept}; at least {FEWEST_POINTS} are needed.")
    values = {table.names[at]: read_mark(table, columns[at], own, decimal) for at, own in wanted.items()}
    chosen = {name: columns[index] for name, index in labelled.items()}
    return Points(table, coordinates, values, chosen, [columns[index] for index in replicates], decimal, crs)


def _axes(table: Table, x: Any, y: Any, z: Any, taken: list[int], planar: bool) -> list[int]:
    depth = [] if z is None else [table.find(z, "--z")]
    advice = "Choose with --x COLUMN --y COLUMN, by name or by number."
    named = None if x is None else (table.find(x, "--x"), table.find(y, "--y"))
    axes = [*(named or choose_axes(table, taken + depth, advice)), *depth]
    if twice := [f"--{axis}" for axis, index in zip("xyz", axes, strict=False) if axes.count(index) > 1]:
        name = quoted(table.names[max(axes, key=axes.count)])
        raise InputError(f"{table.source}: {' and '.join(twice)} are the same column, {name}.")
    angles = [angle_of(table.names[index]) for index in axes[:2]]
    if not planar and [angle and angle[1] for angle in angles] == ["y", "x"]:
        table.notes.append("--x names a latitude, so it was exchanged with --y.")
        axes[:2] = axes[1], axes[0]
    if z is None and {own.z for own in likely_axes(table.names) if own.x == axes[0]} - {None, *taken}:
        table.notes.append("Its third coordinate was left out. For a pattern in space, name it with --z.")
    return axes


def choose_axes(table: Table, taken: Collection[int], advice: str) -> tuple[int, int]:
    """The columns of x and y, by their names or for want of others. `taken` are in use as something else."""
    if table.axes:
        return table.axes
    if len(table.names) == 1:
        raise InputError(
            f"{table.source} has only one column, {quoted(table.names[0])}, and coordinates need two. "
            "If it has an unusual separator, such as a colon, make its first line sep=:"
        )
    numeric = numeric_columns(table, taken)
    if len(numeric) == 3 and len(steps := np.diff(to_numbers(table.preview[numeric[0]], "."))) > 1:
        numeric = numeric[1:] if (steps == 1).all() else numeric  # It numbers the rows.
    # A column of pairs such as (3, 4) is likelier to hold the positions, but does not say in which order.
    guess = table.spatial and not any(_PAIR.match(cell) for cells in table.preview for cell in cells[:1])
    if not (found := likely_axes(table.names, numeric if guess else [])):
        raise InputError(
            f"{table.source}: cannot tell which two columns hold the coordinates. "
            f"{table.describe_columns()} {advice}"
        )
    spelled = {own: f"{quoted(table.names[own.x])} and {quoted(table.names[own.y])}" for own in found}
    best = [own for own in found if own.rank == found[0].rank]
    if len(best) > 1:
        tied = [f"{spelled[own]} (columns {own.x + 1} and {own.y + 1})" for own in best[:5]]
        raise InputError(f"{table.source}: the coordinates could be {', or '.join(tied)}. {advice}")
    if others := [spelled[own] for own in found[1:]]:
        table.notes.append(f"It also has {listed(others, 3)}, which were not taken.")
    if found[0].rank == core.GUESSED:
        table.notes.append("No names say x and y, so its two columns of numbers were taken in order.")
    return found[0].x, found[0].y


def numeric_columns(table: Table, taken: Collection[int]) -> list[int]:
    """The columns that hold mostly numbers, leaving aside `taken` and those named as row numbers."""
    return [
        index
        for index, (name, cells) in enumerate(zip(table.names, table.preview, strict=True))
        if index not in taken
        and plain_name(name) not in _ROW_NUMBERS
        and ("".join(cells).strip() or not table.preview[0])
        and 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) >= len(cells)
    ]


def read_coordinates(table: Table, axes: dict[int, Column], decimal: str | None) -> Coordinates:
    """The positions in the columns `axes`, with angles in degrees."""
    columns = list(axes.values())
    units = [table.units.get(index) or core.unit_of(column.name) for index, column in axes.items()]
    angles, factors = [angle_of(column.name) for column in columns[:2]], np.ones(len(columns))
    sphere = angles[0][0] if angles[0] and angles[1] else None
    sphere = "galaxy" if [plain_name(column.name) for column in columns] == ["l", "b"] else sphere
    if sphere and not _DEGREES_IN.keys().isdisjoint(units):
        unnamed = "radians" if "radians" in units else "degrees"
        factors[:2] = [_DEGREES_IN.get(unit or unnamed, 1) for unit in units[:2]]
        units = ["degrees" if unit in _DEGREES_IN else unit for unit in units]
        table.notes.append("Its angles were turned into degrees.")
    if len(named := {unit: column.name for unit, column in zip(units, columns, strict=True) if unit}) > 1:
        told = " and ".join(f"{quoted(name)} is in {unit}" for unit, name in named.items())
        raise InputError(f"{table.source}: {told}. Convert them to one unit.")
    unit, positions = next(iter(named), None), read_positions(table, columns, decimal) * factors
    # In a unit such as arcsec or m, they are offsets on a plane.
    return Coordinates(columns, positions, unit, sphere if unit in (None, "degrees") else None, factors)


def _repeats(positions: Array) -> Array:
    # Sorting one number for each point is far quicker than sorting rows, and leaves few to compare.
    blend = sum(axis * np.pi**power for power, axis in enumerate(positions.T))
    ordered = np.sort(blend)
    suspects = np.flatnonzero(np.isin(blend, ordered[1:][ordered[1:] == ordered[:-1]]))
    return np.delete(suspects, np.unique(positions[suspects], axis=0, return_index=True)[1])
