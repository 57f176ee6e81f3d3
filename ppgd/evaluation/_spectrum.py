"""The samples' power spectra beside the observation's."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from ppgd.core import Count, PointPattern, PositiveCount, check_fields
from ppgd.estimators import USUAL_RINGS, ring_averaged_theory, spectrum_on_rings
from ppgd.evaluation._families import relative_distances
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    Result,
    ShippedEvaluator,
    Summaries,
    Summary,
    stacked,
)


@dataclass(kw_only=True)
class Spectrum(ShippedEvaluator):
    """The power spectrum on rings k = 1, 2, …, where k counts cycles across the observation's window.

    Args:
        rings: How many rings. In space, at most 39 are used.
        references: How many true samples to draw.
    """

    rings: Annotated[PositiveCount, Field(le=1023)]
    references: Count

    def __post_init__(self) -> None:
        check_fields(self)

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = next(iter(self.case.observed), pattern).window
        rings = self.rings if ruler.dimension == 2 else min(self.rings, USUAL_RINGS[3])
        return {"power": spectrum_on_rings(pattern, ruler, rings), "intensity": np.array(pattern.intensity)}

    def compare(self, summaries: Summaries) -> Result:
        arrays = stacked(summaries, "power")
        powers = np.concatenate(list(arrays.values()))
        arrays["k"], defined = np.arange(1, powers.shape[1] + 1), np.isfinite(powers).all(axis=0)
        if self.case.theory_spectrum and self.case.observed:
            window = self.case.observed[0].window
            theory = ring_averaged_theory(self.case.theory_spectrum, window, len(defined))
            arrays |= {} if theory is None else {"theory": theory}
        metrics = {}
        if summaries.get(OBSERVED) and summaries.get(SAMPLES) and defined.any():
            logs = {
                # The floor is far below any random pattern's power, and keeps a lattice's zeros finite.
                label: [{"log": np.log(each["power"][defined] + 1e-3 * each["intensity"])} for each in group]
                for label, group in summaries.items()
            }
            observed, ours = (np.mean([each["log"] for each in logs[k]], axis=0) for k in (OBSERVED, SAMPLES))
            metrics["log_error"] = float(np.abs(ours - observed).mean())
            if ratio := relative_distances(
                ["log"], {"log": observed}, logs[SAMPLES], logs.get(REFERENCES, [])
            ):
                metrics["ratio"] = ratio["log"]
        return Result(metrics, arrays, figure="spectrum")
