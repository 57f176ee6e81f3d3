"""What a column's name says: which axis it is, and in what unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

_UNIT_SPELLINGS = {
    "m": "m meter meters metre metres",
    "km": "km kilometer kilometers kilometre kilometres",
    "cm": "cm",
    "mm": "mm",
    "µm": "μm um micron microns micrometer micrometers micrometre micrometres",
    "nm": "nm",
    "px": "px pix pixel pixels",
    "ft": "ft foot feet",
    "in": "inch inches",
    "mi": "mi mile miles",
    "degrees": "° deg degree degrees dd",
    "arcmin": "arcmin",
    "arcsec": "arcsec",
    "pc": "pc",
    "kpc": "kpc",
    "Mpc": "mpc",
}
_UNITS = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}

_PLANAR = {"x": "x easting eastings east rechtswert ost", "y": "y northing northings north hochwert nord"}
_ANGULAR = {"x": "lon long lng longitude ra radeg raj glon", "y": "lat latitude dec decdeg dej decj glat"}
_AXES = {
    word: axis for group in (_PLANAR, _ANGULAR) for axis, words in group.items() for word in words.split()
}
_ANGLES = set(" ".join(_ANGULAR.values()).split())
_POSITION = (
    "coordinates?|coords?|co?or|koord(?:inate)?|position|pos|location|loc|point|centroid|cent(?:er|re)|utm|g"
)
_GLUED = re.compile(rf"({_POSITION}|[pcb])([xy])|([xy])({_POSITION}|[mc])")
# Words that make x and y something other than a position.
_NOT_POSITION = re.compile(r"err(or)?|sd|std|sigma|var|size|min|max|vel(ocity)?|speed|shift|delta|v|d")


class Pair(NamedTuple):
    rank: int
    """0 for plain x and y, 1 for another usual name, 2 for a less usual one, 3 for angles on a sphere."""
    x: int
    y: int


class _Axis(NamedTuple):
    rank: int
    stem: tuple[str, ...]
    axis: str


def key(name: str) -> str:
    """A name without its case, punctuation and unit: "DBH (cm)", "dbh_cm" and "dbh" are one."""
    return "".join(_words_and_unit(name)[0])


def unit_of(name: str) -> str | None:
    return _words_and_unit(name)[1]


def as_unit(cell: str) -> str | None:
    words = _words(cell)
    return _UNITS.get(words[0]) if len(words) == 1 else None


def axis_of(name: str) -> str | None:
    parsed = _parse(name)
    return parsed.axis if parsed else None


def is_angle(name: str) -> bool:
    return not _ANGLES.isdisjoint(_words(name))


def is_celestial(name: str) -> bool:
    return not {"ra", "radeg", "raj", "glon"}.isdisjoint(_words(name))


def coordinate_pairs(names: Sequence[str]) -> list[Pair]:
    """The pairs of columns that are named as an x and its y, the likeliest first.

    >>> coordinate_pairs(["lat", "lon", "Centroid Y µm", "Centroid X µm"])
    [Pair(rank=1, x=3, y=2), Pair(rank=3, x=1, y=0)]
    """
    groups: dict[tuple[int, tuple[str, ...]], dict[str, list[int]]] = defaultdict(lambda: {"x": [], "y": []})
    for index, name in enumerate(names):
        if parsed := _parse(name):
            groups[parsed.rank, parsed.stem][parsed.axis].append(index)
    pairs = []
    for (rank, _), columns in groups.items():
        every = list(product(columns["x"][:5], columns["y"][:5]))
        # R calls a column of row names X, which then stands beside x and y.
        same_case = [(x, y) for x, y in every if names[x].islower() == names[y].islower()]
        pairs += [Pair(rank, x, y) for x, y in same_case or every]
    return sorted(pairs)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return re.findall(r"[^\W\d_]+|\d+|°", spaced.casefold())


def _words_and_unit(name: str) -> tuple[list[str], str | None]:
    words = _words(name)
    if len(words) > 1 and words[-1] in _UNITS:
        return [word for word in words[:-1] if word != "in"], _UNITS[words[-1]]
    return words, None


def _parse(name: str) -> _Axis | None:
    words: list[str] = []
    for word in _words_and_unit(name)[0]:
        glued = _GLUED.fullmatch(word)
        words += [part for part in glued.groups() if part] if glued else [word]
    if words in (["e"], ["n"], ["utm", "e"], ["utm", "n"]):
        return _Axis(2, tuple(words[:-1]), "x" if words[-1] == "e" else "y")
    axes = [word for word in words if word in _AXES]
    stem = tuple(word for word in words if word not in _AXES)
    if len({_AXES[word] for word in axes}) != 1 or any(map(_NOT_POSITION.fullmatch, stem)):
        return None
    axis = _AXES[axes[0]]
    if not _ANGLES.isdisjoint(axes):
        return _Axis(3, stem, axis)
    if words == [axis]:
        return _Axis(0, (), axis)
    usual = all(re.fullmatch(_POSITION, word) for word in stem)
    return _Axis(1 if usual else 2, stem, axis)
