"""MARK=VALUE: the choice of one type of point."""

from __future__ import annotations

import unicodedata
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ppgd.core._errors import InputError
from ppgd.core._types import Array

if TYPE_CHECKING:
    from ppgd.core._pattern import PointPattern

_VALUES_SHOWN = 12


class Condition(NamedTuple):
    """A mark's name and one of its values, as `--hold` and `--where` give them.

    Attributes:
        mark, value: The two sides of MARK=VALUE.
        option: What to call the setting in messages.

    >>> Condition.parse("code = 1.0", "--hold").matches(np.array(["1", "2"])).tolist()
    [True, False]
    """

    mark: str
    value: str
    option: str

    @classmethod
    def parse(cls, text: object, option: str, left: str = "MARK") -> Condition:
        """Split MARK=VALUE at its first equals sign. `option` is the setting that gave it."""
        mark, _, value = (part.strip() for part in unicodedata.normalize("NFC", str(text)).partition("="))
        if not (isinstance(text, str) and mark and value):
            raise InputError(f"{option} takes {left}=VALUE, such as species=oak, not {text!r}.")
        return cls(mark, value, option)

    def matches(self, column: Array) -> Array:
        """Which entries have the value. A number may be written in any way, unless a label has that text."""
        number = _number(self.value)
        if column.dtype.kind == "f":
            return column == (np.nan if number is None else float(number))
        labels, codes = np.unique(column.astype(str), return_inverse=True)
        chosen = labels == self.value
        if number is not None and not chosen.any():
            chosen = np.array([_number(label) == number for label in labels], dtype=bool)
        return chosen[codes]

    def rows(self, pattern: PointPattern, *, required: bool = False) -> Array:
        """Which points have the value. InputError if the mark is absent, or if `required` and none has it."""
        if self.mark not in pattern.marks:
            marks = ", ".join(pattern.marks)
            hint = f"its marks are {marks}" if marks else f"read it with --marks {self.mark}"
            raise InputError(
                f"{self.option} names the mark {self.mark!r}, which the pattern does not have: {hint}."
            )
        rows = self.matches(pattern.marks[self.mark])
        if required and not rows.any():
            values = ", ".join(map(str, np.unique(pattern.marks[self.mark])[:_VALUES_SHOWN]))
            raise InputError(
                f"{self.option} finds no point whose {self.mark} is {self.value!r}. "
                f"Its values include {values}."
            )
        return rows

    def __str__(self) -> str:
        return f"{self.mark}={self.value}"


def _number(text: str) -> Decimal | None:
    """Exact, as long codes differ in digits that a float drops."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return number if number.is_finite() and "_" not in text else None
