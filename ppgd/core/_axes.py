"""Which columns are coordinates, by their names. Files and Python objects both go by this rule."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ppgd.core._errors import InputError
from ppgd.core._types import Array

_UNIT_SPELLINGS = {
    "m": "m meter meters metre metres",
    "km": "km kilometer kilometers kilometre kilometres",
    "µm": "μm um micron microns micrometer micrometers micrometre micrometres",
    "px": "px pix pixel pixels",
    "ft": "ft foot feet",
    "in": "inch inches",
    "mi": "mi mile miles",
    "degrees": "° deg degree degrees dd",
    "hours": "h hr hrs hour hours hourangle",
    "gon": "gon grads",
    "yd": "yd yard yards",
    "radians": "rad radian radians",
    **{unit: unit.lower() for unit in ("cm", "mm", "nm", "arcmin", "arcsec", "mas", "pc", "kpc", "Mpc")},
}
_UNITS = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}

_AXIS_WORDS = {  # The words for x and for y. Of several in one name, the first kind counts.
    "earth": ("lon long lng longitude longitud längengrad", "lat latitude latitud breitengrad"),
    "sky": ("ra alpha ascension", "dec de decl delta declination"),
    "galaxy": ("glon", "glat"),
    "plane": ("x easting eastings east rechtswert ost", "y northing northings north hochwert nord"),
    "grid": ("col column", "row"),
}
_AXES = {
    word: (kind, axis)
    for kind, both in _AXIS_WORDS.items()
    for axis, words in zip("xy", both, strict=True)
    for word in words.split()
} | {"z": ("plane", "z")}
_SPHERES = ("earth", "sky", "galaxy")
_POSITION = (
    "coordinates?|coords?|co?or|koord(?:inate)?|position|pos|location|loc|point|centroid|cent(?:er|re)|utm|g"
)
_PIXEL = "image|img|pixel|pxl"
_GLUED = re.compile(rf"({_POSITION}|[pcb])([xyz])|([xyz])({_POSITION}|[mc])|({_PIXEL})(row|col)")
_NOT_POSITION = re.compile(
    r"err(or)?|sd|std|sigma|var|size|min|max|vel(ocity)?|speed|shift|delta|pm|v|d|umap|tsne|pca"
)
_MEASURE = re.compile(
    r"height|age|dbh|diam(eter)?|girth|radius|area|size|volume|weight|mass|counts?|genes|intensity|score|year|"
    r"elev(ation)?|temp(erature)?|perimeter|mean|pc|pca|umap|tsne"
)
_NOISE = re.compile(r"[nsew]|north|south|east|west|right")  # As in "Longitude (°E)".
_AMBIGUOUS = {"e", "n", "de", "dec", "alpha", "delta", "row", "col", "column", "z"}
GUESSED = 9
"""The rank of two columns that are taken only because there are no others."""


class Axes(NamedTuple):
    """Columns that could be the coordinates, by index. The lower the rank, the likelier they are."""

    rank: int
    x: int
    y: int
    z: int | None = None


class _Name(NamedTuple):
    rank: int
    kind: str
    stem: tuple[str, ...]
    axis: str


def plain_name(name: str) -> str:
    """A name without its case, punctuation and unit: "DBH (cm)", "dbh_cm" and "dbh" are one."""
    return "".join(_words_and_unit(name)[0])


def unit_of(name: str) -> str | None:
    """The unit that ends a column's name."""
    return _words_and_unit(name)[1]


def as_unit(text: str) -> str | None:
    """The unit that a text spells, if it is nothing else."""
    words = words_of(text)
    return _UNITS.get(words[0]) if len(words) == 1 else None


def angle_of(name: str) -> tuple[str, str] | None:
    """For the name of a longitude or a latitude: "earth", "sky" or "galaxy", and "x" or "y"."""
    parsed = _parse(name)
    return (parsed.kind, parsed.axis) if parsed and parsed.kind in _SPHERES else None


def likely_axes(names: Sequence[str], numeric: Sequence[int] = ()) -> list[Axes]:
    """The columns that are named as coordinates, the likeliest first; or else the only two of `numeric`.

    >>> likely_axes(["lat", "lon", "Centroid Y µm", "Centroid X µm"])
    [Axes(rank=1, x=3, y=2, z=None), Axes(rank=2, x=1, y=0, z=None)]
    """
    parsed = {index: own for index, name in enumerate(names) if (own := _parse(name))}
    groups: dict[Any, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, own in parsed.items():
        groups[own.rank, own.kind, own.stem][own.axis].append(index)
    found = []
    for (rank, kind, _), columns in groups.items():
        if kind == "array" and {"0", "1"} <= columns.keys():  # An array's last axis is x.
            found.append(Axes(rank, *(columns[axis][0] for axis in sorted(columns, reverse=True)[:3])))
        every = list(product(columns["x"][:5], columns["y"][:5]))
        # R calls a column of row names X, which then stands beside x and y; VizieR adds _RAJ2000 to RAJ2000.
        alike = [(x, y) for x, y in every if _style(names[x]) == _style(names[y])]
        found += [Axes(rank, x, y, next(iter(columns["z"]), None)) for x, y in alike or every]
    if found or len(numeric) != 2:
        return sorted(found, key=lambda axes: axes[:3])
    by_axis = {parsed[index].axis: index for index in numeric if index in parsed}
    if by_axis.keys() == {"x", "y"}:
        return [Axes(GUESSED - 1, by_axis["x"], by_axis["y"])]
    if any(plain_name(names[index]) not in _AMBIGUOUS for index in parsed):  # One axis lacks the other.
        return []
    if any(_MEASURE.fullmatch(word) for index in numeric for word in words_of(names[index])):
        return []
    return [Axes(GUESSED, *numeric)]


def named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """The labels and columns of a data frame, a mapping or a structured array; None for anything else."""
    table: Any = data
    match data:
        case Mapping() | object(iloc=_, columns=_):  # In pandas, names can repeat.
            return list(table.items())
        case object(dims=(_, _), to_pandas=convert):  # xarray, which also holds R's matrices.
            return list(convert().items())
        case object(column_names=names) | object(columns=names):  # Arrow, polars or astropy.
            return [(name, table[name]) for name in names]
        case np.ndarray(ndim=1, dtype=np.dtype(names=tuple(names))):
            return [(name, data[name]) for name in names]
    return None


def as_positions(positions: Any, dimension: int = 2, *, degrees: bool = True) -> Array:
    """An array with a row for each point, NaN where it was masked. A table's columns go by their names."""
    columns = named_columns(positions)
    order = _axis_order([str(name) for name, _ in columns], dimension, degrees) if columns else []
    with suppress(TypeError, ValueError):
        if columns:
            return np.column_stack([_floats(columns[index][1]) for index in order])
        if (points := _floats(positions)).ndim == 2:
            return points
        if not points.size:
            return points.reshape(0, dimension)
    raise InputError(
        "Positions must be numbers, with a row for each point: such as [[0.5, 1]], `pattern.positions` or "
        '`frame[["x", "y"]]`. For any other table, call `ppgd.read`.'
    )


def _floats(values: Any) -> Array:
    return (
        np.ma.filled(values.astype(float), np.nan)
        if np.ma.isMaskedArray(values)
        else np.asarray(values, float)
    )


def _axis_order(names: list[str], dimension: int, degrees: bool) -> list[int]:
    found = likely_axes(names, [0, 1] if len(names) == dimension else [])
    best = [axes for axes in found if axes.rank == found[0].rank]
    if len(best) == 1 and "geometry" not in names:
        _, x, y, z = best[0]
        if angle_of(names[x]) and not degrees:
            raise InputError(
                f"{names[x]!r} and {names[y]!r} are angles: call `ppgd.read`, which projects them."
            )
        rest = [z] if z is not None else [index for index in range(len(names)) if index not in (x, y)]
        if dimension == 2 or len(rest) == 1:
            return [x, y, *rest][:dimension]
    raise InputError(
        f"Cannot tell which of the columns {names[:20]} are the {dimension} coordinates. "
        "Name them x and y (and z), or call `ppgd.read`."
    )


def _style(name: str) -> tuple[bool, bool]:
    return name.islower(), name.startswith("_")


def words_of(name: str) -> list[str]:
    """The words and numbers of a name, in lower case."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200])).casefold()
    text = re.sub(r"\b([hd])\1?:?mm?:?ss?\b", lambda found: "h" if found[1] == "h" else "deg", text)
    text = re.sub(r"(?<![a-z])(ra|dec?)(deg|rad|hours?|hr|j)(?![a-z])", r"\1 \2", text)
    return re.findall(r"[^\W\d_]+|\d+|°", text)


def _words_and_unit(name: str) -> tuple[list[str], str | None]:
    words = words_of(name)
    # An angle's unit is often followed by its frame, as in "RA (h) J2000".
    is_angle = bool(words) and _AXES.get(words[0], "?")[0] in _SPHERES
    for index in range(1 if is_angle else max(len(words) - 1, 1), len(words)):
        if unit := _UNITS.get(words[index]):
            return [word for word in words[:index] + words[index + 1 :] if word != "in"], unit
    return words, None


def _parse(name: str) -> _Name | None:
    words: list[str] = []
    for word in _words_and_unit(name)[0]:
        glued = _GLUED.fullmatch(word)
        words += [part for part in glued.groups() if part] if glued else [word]
    match words:
        case ["e" | "n"] | ["utm", "e" | "n"]:
            return _Name(3, "compass", tuple(words[:-1]), "x" if words[-1] == "e" else "y")
        case [*stem, "0" | "1" | "2" | "3" | "4"] if stem and set(stem) <= {"axis", "centroid", "weighted"}:
            return _Name(len(stem), "array", tuple(stem), words[-1])  # napari and scikit-image.
        case ["e", _, *_]:  # An error, in VizieR.
            return None
    named = [word for word in words if word in _AXES]
    # "de", "alpha" and "delta" are angles only in front, and with no other axis: not in delta_x.
    named = [word for word in named if word not in ("de", "alpha", "delta") or named == words[:1]]
    kind = min((_AXES[word][0] for word in named), key=list(_AXIS_WORDS).index, default="")
    named = [word for word in named if _AXES[word][0] == kind]
    stem = [word for word in words if word not in named and not (kind in _SPHERES and _NOISE.fullmatch(word))]
    if len({_AXES[word] for word in named}) != 1 or any(map(_NOT_POSITION.fullmatch, stem)):
        return None
    if kind in _SPHERES:
        rank = 2
    elif kind == "grid":  # Visium has both the pixel of a spot and its place in the array.
        rank = 3 if any(re.fullmatch(_PIXEL, word) for word in stem) else 4
    elif len(words[0]) == len(words) == 1:
        rank = 0
    else:
        rank = 1 if all(re.fullmatch(_POSITION, word) for word in stem) else 3
    return _Name(rank, kind, tuple(stem), _AXES[named[0]][1])
