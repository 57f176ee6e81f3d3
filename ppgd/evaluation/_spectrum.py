"""The samples' power spectra beside the observation's."""

import numpy as np

from ppgd.core import PointPattern, require_integer
from ppgd.estimators import USUAL_RINGS, ring_averaged_theory, spectrum_on_rings
from ppgd.evaluation._families import relative_distances
from ppgd.evaluation._protocol import (
    OBSERVED,
    REFERENCES,
    SAMPLES,
    BaseEvaluator,
    Result,
    Summaries,
    Summary,
    stacked,
)


class Spectrum(BaseEvaluator):
    """The power spectrum on rings k = 1, 2, …, where k counts cycles across the observation's window.

    Args:
        rings: How many rings. In space, at most 39 are used.
        references: How many true samples to draw.
    """

    def __init__(self, *, rings: int, references: int) -> None:
        self.rings = require_integer("rings", rings, at_least=1, at_most=1023)
        self.references = require_integer("references", references, at_least=0)

    def wanted(self) -> dict[str, int]:
        return {REFERENCES: self.references}

    def summarise(self, pattern: PointPattern) -> Summary:
        ruler = self.case.patterns.get(OBSERVED, [pattern])[0].window
        rings = self.rings if ruler.dimension == 2 else min(self.rings, USUAL_RINGS[3])
        return {"power": spectrum_on_rings(pattern, ruler, rings), "intensity": np.array(pattern.intensity)}

    def compare(self, summaries: Summaries) -> Result:
        arrays = stacked(summaries, "power")
        powers = np.concatenate(list(arrays.values()))
        arrays["k"], defined = np.arange(1, powers.shape[1] + 1), np.isfinite(powers).all(axis=0)
        if self.case.theory_spectrum and self.case.patterns.get(OBSERVED):
            window = self.case.patterns[OBSERVED][0].window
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
