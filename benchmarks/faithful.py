"""`faithful` before the critic, and its cost: `python -m benchmarks.faithful [PROCESS ...]`.

One net, learnt from the first observation, serves every pair of the same symmetry.
`benchmarks.critic` fits six.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import ppgd
from benchmarks._other_processes import LATER
from benchmarks._pywph import unit
from benchmarks._tools import Row, seconds
from benchmarks.critic import PAIRS, PROCESSES, verdict
from benchmarks.fidelity import draw, newness, worst_family, worst_other
from ppgd.geometry import Survey
from ppgd.synthesis import FitStore, Sampler


class OneFit(FitStore):
    def recall(self, name: str, learn: Callable[[], Any]) -> Any:
        return super().recall("first", learn)


def measure(name: str) -> Iterator[Row]:
    patterns, models = draw(name, 41), defaultdict(lambda: replace(ppgd.model("faithful"), fits=OneFit()))

    def fit(index: int) -> Sampler:
        return models[Survey.of(patterns[index]).symmetry("auto")].fit(patterns[index], index)

    fitting, sampler, drawn = seconds(lambda: fit(0), 1), fit(0), []
    each = min(seconds(lambda i=i: drawn.extend(sampler.draw([i])), 1) for i in range(3))
    yield Row(f"{name}: units to fit, and a sample", f"{fitting / unit():.0f}; {each / unit():.0f}")
    yield Row(
        f"{name}: worst family; worst of five other statistics; copy, tile and piece scores (the truth's)",
        "; ".join(score(patterns[0], drawn, patterns[1:]) for score in (worst_family, worst_other, newness)),
    )
    samples = [drawn[0], *(next(fit(index).draw(1)) for index in range(1, PAIRS))]
    yield Row(f"{name}: six pairs", verdict(patterns[:PAIRS], samples))


def run(names: Sequence[str] = (*PROCESSES, *LATER)) -> Iterator[Row]:
    for name in names:
        yield from measure(name)


if __name__ == "__main__":
    for row in run(sys.argv[1:]) if sys.argv[1:] else run():
        print(f"{row.what}: {row.measured}", flush=True)
