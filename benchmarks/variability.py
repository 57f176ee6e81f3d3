"""How much samples vary, with and without the bootstrap, against how much the process does."""

from collections.abc import Iterator

import numpy as np

import ppgd
from benchmarks._tools import Row
from benchmarks.fidelity import draw
from ppgd import config
from ppgd.estimators import summary_function
from ppgd.evaluation import Case, judge

RADII = np.array([0.005, 0.01, 0.02, 0.04, 0.08])


def measure(name: str, variability: str, count: int) -> Iterator[Row]:
    observed, *truth = draw(name, 101)
    samples = list(ppgd.model("refined", f"variability={variability}").fit(observed).draw(range(count)))
    made, true = (np.array([summary_function(p, "K", RADII) for p in group]) for group in (samples, truth))
    spread, what = made.std(axis=0, ddof=1) / true.std(axis=0, ddof=1), f"{name}, variability={variability}"
    yield Row(
        f"{what}: spread of K at r = 0.005 to 0.08, over the truth's",
        ", ".join(f"{s:.2f}" for s in spread),
    )
    inside = ((true >= made.min(axis=0)) & (true <= made.max(axis=0))).mean()
    yield Row(f"{what}: true K values inside the envelope of {count}", f"{inside:.0%}")
    topology = config.build_evaluators(config.compose("evaluator=topology"))["topology"]
    groups = {"observed": [observed], "samples": samples[:10], "references": truth[:10]}
    metrics = judge(topology, Case(groups)).result.metrics
    yield Row(
        f"{what}: MDS separation; diversity", f"{metrics['separation']:.2f}; {metrics['diversity']:.2f}"
    )


def run() -> Iterator[Row]:
    for name in ("thomas", "voronoi", "circles_small"):
        yield from measure(name, "process", 19)
    yield from measure("thomas", "none", 19)
