"""The functions that a test can be asked for by name."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppgd.core import Array, InputError, PointPattern, check, listed
from ppgd.estimators import (
    COLUMNS,
    checked_radii,
    choose_mark,
    cross_functions,
    default_radii,
    family_of,
    mark_correlation,
    mark_variogram,
    radial_spectrum,
    require_few_pairs,
    summary_function,
)

Statistic = Callable[[PointPattern, Array], ArrayLike]

_PLAIN = ("K", "G", *COLUMNS)
_CROSS = "cross_"
_OF_MARKS = {"mark_correlation": mark_correlation, "mark_variogram": mark_variogram}
_NAMES = (*_PLAIN, "spectrum", *(_CROSS + name for name in ("K", "L", "pcf", "G", "J")), *_OF_MARKS)
_RINGS = 64
_MOST_RINGS = 1024


class Chosen(NamedTuple):
    """A summary function, with the mark and the types that it reads."""

    name: str
    function: Statistic
    family: str | None
    """What a model must not have matched, if its samples are to test this. None for the user's own."""
    types: tuple[str, ...] = ()
    mark: str | None = None

    def radii(self, patterns: Sequence[PointPattern], asked: ArrayLike | None, count: int = 50) -> Array:
        """Those asked for, sorted, or else some that suit every pattern."""
        if asked is None and self.name == "spectrum":
            return np.arange(1.0, _RINGS + 1)
        name = self.name.removeprefix(_CROSS)
        if asked is None:
            asked = min((default_radii(pattern, name, count) for pattern in patterns), key=max)
        if self.family is None:
            return np.unique(np.asarray(asked, dtype=float))
        radii = np.unique(checked_radii(asked))
        if family_of(name) in ("K", "pcf", "marks"):
            for pattern in patterns:
                require_few_pairs(pattern, radii[-1])
        return radii

    def curve(self, pattern: PointPattern, radii: Array) -> Array:
        values = np.asarray(self.function(pattern, radii), dtype=float)
        if values.shape != radii.shape:
            raise InputError(
                f"The statistic {self.name} must give one value for each of the {len(radii)} radii."
            )
        return values


def choose_statistic(
    statistic: str | Statistic,
    patterns: Sequence[PointPattern],
    mark: str | None,
    types: Sequence[str] | None,
) -> Chosen:
    """`patterns` are the observed ones, whose marks and types may be named."""
    if callable(statistic):
        return Chosen(getattr(statistic, "__name__", "statistic"), statistic, None)
    plain = str(statistic).removeprefix(_CROSS)
    check("--statistic", plain if plain in _PLAIN else statistic, Literal[_NAMES])
    if plain in _PLAIN and (types is not None or plain != statistic):
        column = choose_mark(patterns[0], mark, categorical=True)
        pair = _two_types(
            np.unique(np.concatenate([each.marks[column] for each in patterns])).tolist(), types
        )
        distinct = list(dict.fromkeys(pair))

        def between(pattern: PointPattern, radii: Array) -> Array:
            return cross_functions(pattern, column, radii, [plain], distinct)[plain].values[0, -1]

        return Chosen(_CROSS + plain, between, "marks", pair, column)
    if types is not None:
        raise InputError(f"--from and --to go with K, L, pcf, G or J, not with {plain}.")
    if plain in _OF_MARKS:
        column = choose_mark(patterns[0], mark, categorical=False if plain == "mark_variogram" else None)
        return Chosen(
            plain, lambda pattern, radii: _OF_MARKS[plain](pattern, column, radii), "marks", (), column
        )
    if mark is not None:
        raise InputError(f"{plain} takes no mark. For a function between types, ask for cross_K or cross_G.")
    if plain == "spectrum":
        return Chosen(plain, _spectrum, plain)
    return Chosen(plain, lambda pattern, radii: summary_function(pattern, plain, radii), family_of(plain))


def _two_types(present: list[str], types: Sequence[str] | None) -> tuple[str, ...]:
    known = listed(present)
    pair = tuple(map(str, present if types is None else types))
    if len(pair) != 2 or isinstance(types, str):
        raise InputError(f"Name two types, with --from and --to, or types=(FROM, TO). The types are {known}.")
    for name in pair:
        if name not in present:
            raise InputError(f"No point is of the type {name!r}. The types are {known}.")
    return pair


def _spectrum(pattern: PointPattern, rings: Array) -> Array:
    if not np.isin(rings, np.arange(1, _MOST_RINGS + 1)).all():
        raise InputError(f"For the spectrum, --r gives rings: whole numbers from 1 to {_MOST_RINGS:,}.")
    return radial_spectrum(pattern, int(rings.max()))[rings.astype(int) - 1]
