"""What each metric means and which way is better, and the one score that leads every table.

>>> LEAD.name, LEAD.direction
('verdict/difference', 'lower is better; 0 means that none was found')
"""

import math
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple


class Score(NamedTuple):
    """A metric, in words.

    Attributes:
        name: The metric's name, as in `metrics.json` and MLflow.
        meaning: What it measures, as a phrase. Empty for a metric that ppgd does not know.
        direction: Which way is better, as a phrase. Empty if neither is.
        best: The same for programs: "low", "high", "one" or "half" (the nearer the better), or None.
        range: The least and the greatest value that it can take.
    """

    name: str
    meaning: str = ""
    direction: str = ""
    best: Literal["low", "one", "half", "high"] | None = None
    range: tuple[float, float] = (-math.inf, math.inf)

    def __str__(self) -> str:
        words = self.meaning + (f" ({self.direction})" if self.direction else "")
        return f"{self.name}: {words}" if words else self.name


_AUC = "0.5 is best: it means no difference"
_RATIO = "lower is better; true samples score about 1"
_GAP = "lower is better; uniform points score 1"
_LOW, _ONE = "lower is better", "1 is best"
_SHARE, _SIZE = (0.0, 1.0), (0.0, math.inf)

LEAD = Score(
    "verdict/difference",
    "the mean share of points by which the samples are shown to differ from real patterns",
    "lower is better; 0 means that none was found",
    "low",
    _SHARE,
)
"""The score that ranks runs. True samples score 0, and being closer to the observation gains nothing."""

KEY_METRICS = (
    LEAD.name,
    "critic/near",
    "fidelity/gap_worst",
    "topology/separation",
    "spectrum/log_error",
    "novelty/piece",
    "verdict/p_value",
)
"""The metrics to show where there is no room for all. A run has only some of them."""

_KNOWN = (
    LEAD,
    Score(
        "verdict/p_value", "the p-value of the verdict's test: samples differ at 0.05 or less", range=_SHARE
    ),
    Score(
        "verdict/clumping",
        "the largest difference shown in spacing or gaps, beyond half a spacing",
        _LOW,
        "low",
        _SHARE,
    ),
    Score("verdict/hidden", "the share of points by which a typical measure may differ unseen", range=_SHARE),
    Score(
        "critic/near",
        "how often a classifier tells a sample's neighbourhood from a real one, as an AUC",
        _AUC,
        "half",
        _SHARE,
    ),
    Score(
        "critic/wide",
        "how often a classifier tells a picture of a sample from a real one, as an AUC",
        _AUC,
        "half",
        _SHARE,
    ),
    Score("critic/*_low", "the lower end of the AUC's 95% interval"),
    Score("critic/*_high", "the upper end of the AUC's 95% interval"),
    Score("critic/*_observed", "the same classifier's AUC for the observation against the true samples"),
    Score("trend/share*", "the share of points in the half of the window where the observation is denser"),
    Score("critic/*_missed", "the AUC that this test would find four times in five", _LOW, "low", _SHARE),
    Score("fidelity/ratio_worst", "the worst family's distance to the observation", _RATIO, "low", _SIZE),
    Score("fidelity/gap_worst", "the worst family's distance to the observation", _GAP, "low", _SIZE),
    Score("fidelity/ratio_*", "one family's distance to the observation", _RATIO, "low", _SIZE),
    Score("fidelity/gap_*", "one family's distance to the observation", _GAP, "low", _SIZE),
    Score("spectrum/log_error", "the mean gap to the observation in log power", _LOW, "low", _SIZE),
    Score("spectrum/ratio", "the distance to the observation in log power", _RATIO, "low", _SIZE),
    Score(
        "topology/separation*", "how far the samples' topology lies from true samples'", _RATIO, "low", _SIZE
    ),
    Score(
        "topology/diversity*", "how much the samples' topology varies, over true samples'", _ONE, "one", _SIZE
    ),
    Score("topology/p_value*", "the p-value for samples and true samples being alike in topology"),
    Score("topology/distance*", "the distance to the observation's persistence diagrams", _LOW, "low", _SIZE),
    Score("topology/ratio*", "the distance to the observation's persistence diagrams", _RATIO, "low", _SIZE),
    Score("topology/gap*", "the distance to the observation's persistence diagrams", _GAP, "low", _SIZE),
    Score("topology/stress", "how much the map of the patterns distorts their distances"),
    Score("novelty/copied*", "1 if the samples hold copies, else 0", _LOW, "low", _SHARE),
    Score("novelty/true_*", "the same score of likeness, for true samples"),
    Score("novelty/chance_*", "the score of likeness that an independent sample would get"),
    Score("novelty/layout*", "the correlation of the patterns' large-scale densities: 0 for a new layout"),
    Score("novelty/*", "a score of likeness, which is 1 for a copy", _LOW, "low", _SHARE),
    Score("functions/spread_*", "how much K varies between samples, over true samples'", _ONE, "one", _SIZE),
    Score("functions/variation_*", "how much K varies between samples, over its mean"),
    Score("marks/*/likeness*", "how alike the marks of nearest neighbours are, beyond chance"),
    Score(
        "marks/*/gap_*",
        "the gap in the marks' arrangement",
        "lower is better; shuffled marks score 1",
        "low",
        _SIZE,
    ),
    Score("final_loss/*", "a stage's last energy, which checks the descent and not the samples", _LOW, "low"),
    Score("seconds_per_sample", "the time that the stages took for one sample", _LOW, "low", _SIZE),
    Score("iterations", "the iterations of one sample", _LOW, "low", _SIZE),
    Score("samples", "how many samples exist"),
    Score("points", "how many points the observation has"),
)
"""Names are shell patterns, and the first that fits counts."""
_STAND_INS = ("critic/near", "fidelity/ratio_worst", "fidelity/gap_worst", "spectrum/log_error")


def describe(metric: str) -> Score:
    """Say what a metric means.

    Args:
        metric: A name from `metrics.json`.

    Returns:
        Its meaning and direction. Both are empty for a name that ppgd does not know, such as a plug-in's.

    >>> describe("fidelity/gap_void").direction
    'lower is better; uniform points score 1'
    """
    known = (score._replace(name=metric) for score in _KNOWN if fnmatchcase(metric, score.name))
    return next(known, Score(metric))


def lead_among(metrics: Iterable[str]) -> Score | None:
    """`LEAD` if it is among these metrics; else the best stand-in in an earlier release's; else None.

    >>> lead_among(["fidelity/gap_worst", "points"]).name
    'fidelity/gap_worst'
    """
    present = set(metrics)
    return next((describe(name) for name in (LEAD.name, *_STAND_INS) if name in present), None)
