"""What the arrangement of marks sees of the marks: classes, and a measure of likeness."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ppgd.core import Array

COMMON = 12
"""Every pair of the commonest types is counted. Rarer types are pooled, except when paired with their own."""
_QUANTILES = np.array([0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
LIKENESS = 0
"""The slot that counts pairs of one type, or sums the products of standardised numbers."""
SUMS = 1
"""Slots from here on sum standardised numbers at each level of density."""
PAIRS = 8
"""Slots from here on count pairs of classes; in a layer of density, a class at a level."""
RARE = PAIRS + (COMMON + 1) ** 2
"""Slots from here on count the pairs within each rare type."""


class Columns(NamedTuple):
    """The marks that can have a structure, indexed [column, row]."""

    codes: Array
    """A type's place by frequency, or a number's quantile class."""
    values: Array
    """Numbers, standardised; zero for types."""
    numeric: Array
    slots: int

    @classmethod
    def of(cls, table: Mapping[str, Array]) -> "Columns":
        codes, values, numeric, slots = [], [], [], RARE
        for column in table.values():
            _, kinds, counts = np.unique(column, return_inverse=True, return_counts=True)
            categorical = column.dtype.kind == "U"
            if len(counts) == 1 or (categorical and counts.max() == 1):
                continue
            if categorical:
                codes.append(np.argsort(-counts, kind="stable").argsort()[kinds])
                values.append(np.zeros(len(column)))
                slots = max(slots, RARE + int((counts > 1).sum()))
            else:
                # Ties share the middle of their ranks, so that a number with few values keeps them apart.
                ranks = (counts.cumsum() - counts / 2) / len(column)
                codes.append(kinds if len(counts) <= COMMON else np.searchsorted(_QUANTILES, ranks)[kinds])
                values.append(_standardised(column))
            numeric.append(not categorical)
        shape = len(codes), len(column)
        return cls(
            np.array(codes, np.int32).reshape(shape),
            np.array(values, np.float32).reshape(shape),
            np.array(numeric, bool),
            slots,
        )

    def importance(self, target: Array, count: int, layer_weights: Array) -> Array:
        """The weight of each statistic's squared gap: about one over its variance."""
        importance = 1 / (np.abs(target) + 10)
        importance[:, :, LIKENESS] *= 10
        importance[self.numeric, :, :PAIRS] = 10 / count
        return importance * layer_weights[:, None]


def _standardised(column: Array) -> Array:
    scaled = column / np.abs(column.astype(float)).max()
    return (scaled - scaled.mean()) / (scaled.std() or 1)
