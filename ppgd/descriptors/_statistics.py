"""What descriptors measure: numbers, with lengths in mean spacings, that pool across replicates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ppgd.core import Array, PointPattern
from ppgd.geometry import Canvas, Replicate

_MOST_WEIGHT = 10
_LEAST_SHARE = 0.002


@dataclass(frozen=True)
class Averages:
    """Spatial averages. They pool as a weighted mean.

    Args:
        values: arrays by name.
        weight: how much was averaged over, as an area or a count.
        choices: what was chosen from the survey, and is the same for all its replicates.
    """

    values: Mapping[str, Any]
    weight: float = 1.0
    choices: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def pool(parts: Sequence[Averages]) -> Averages:
        total = sum(part.weight for part in parts)
        values = {name: sum(p.values[name] * (p.weight / total) for p in parts) for name in parts[0].values}
        return replace(parts[0], values=values, weight=total)


@dataclass(frozen=True)
class Draws:
    """Features seen from many places, which stand for their joint law. They pool by being put together.

    Args:
        values: `features × places`.
        weights: each place's.
        bands: each place's band of distance from the border, which cuts neighbourhoods short.
        band_areas: how much of the replicates lies in each band.
        choices: what was chosen from the survey, and is the same for all its replicates.
        places: each replicate's pattern, with its places.
    """

    values: Array
    weights: Array
    bands: Array
    band_areas: Array
    choices: Mapping[str, Any] = field(default_factory=dict)
    places: Sequence[tuple[PointPattern, Array]] = ()

    @classmethod
    def at(cls, places: Array, values: Array, replicate: Replicate, **choices: Any) -> Draws:
        """The features that were seen from these places of a replicate."""
        return cls(
            values,
            replicate.weight_at(places),
            replicate.canvas.depth_bands(places),
            replicate.canvas.band_areas,
            choices,
            [(replicate.pattern, places)],
        )

    @staticmethod
    def pool(parts: Sequence[Draws]) -> Draws:
        return Draws(
            np.hstack([part.values for part in parts]),
            np.hstack([part.weights for part in parts]),
            np.hstack([part.bands for part in parts]),
            np.sum([part.band_areas for part in parts], axis=0),
            parts[0].choices,
            [each for part in parts for each in part.places],
        )

    def weights_on(self, canvas: Canvas) -> Array:
        """Weights that give the law as much border as the canvas has, whatever the replicates had."""
        wanted, found = (areas / areas.sum() + _LEAST_SHARE for areas in (canvas.band_areas, self.band_areas))
        return self.weights * np.minimum(wanted / found, _MOST_WEIGHT)[self.bands]
