"""How unevenly the points fill two halves of the window, in the observation and in the samples."""

from dataclasses import dataclass

import numpy as np

from ppgd.core import Count, check_fields
from ppgd.estimators import local, probes
from ppgd.evaluation._protocol import OBSERVED, REFERENCES, SAMPLES, Result, ShippedEvaluator, Summaries

_METRICS = {OBSERVED: "share_observed", SAMPLES: "share", REFERENCES: "share_true"}


@dataclass(kw_only=True)
class Trend(ShippedEvaluator):
    """The share of points in the half of the window towards which the observation's centre of mass lies.

    Args:
        references: How many true samples to draw. A slope that they lack is chance, and no trend.
    """

    references: Count

    def __post_init__(self) -> None:
        check_fields(self)

    def compare(self, summaries: Summaries) -> Result:
        if len(self.case.observed) != 1:
            return Result()
        observed = self.case.observed[0]
        spots = probes(observed.window)
        uphill = (local(observed).mean(axis=0) - spots.mean(axis=0)) / spots.var(axis=0)
        middle, metrics = np.median(spots @ uphill), {}
        for label, name in _METRICS.items():
            if alike := [
                each for each in self.case.patterns.get(label, []) if each.window == observed.window
            ]:
                metrics[name] = float(
                    np.mean(np.concatenate([local(each) for each in alike]) @ uphill > middle)
                )
        return Result(metrics)
