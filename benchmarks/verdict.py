"""How often the verdict says "Differs": of true samples, where it should not, and of wrong models.

python -m benchmarks.verdict [TRIALS]
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, islice

import numpy as np

import ppgd
from benchmarks._tools import Row
from ppgd import PointPattern, Window
from ppgd.core import stream
from ppgd.evaluation import Case, Novelty, Trend, evaluate
from ppgd.processes import Circles, HardCore, Thomas, Voronoi

SAMPLES = 5
TORUS = Window.unit_torus()
POLYGON = Window.polygon([(0, 0), (1.4, 0.1), (1.2, 0.6), (0.6, 0.55), (0.5, 1.2), (0.05, 1.1)])
Draw = Callable[[np.random.Generator], PointPattern]


def processes(points: int) -> dict:
    """Each has about this many points in a unit of area."""
    spacing = points**-0.5
    return {
        "clumps": Thomas(points, cluster_size=15, sigma=0.5 * spacing),
        "regular": HardCore(2.2 * points, distance=0.52 * spacing),
        "lines": Voronoi(cells=points / 19, line_intensity=2.18 / spacing),
        "rings": Circles(points, cluster_size=25, radius=min(1.95 * spacing, 0.1)),
    }


def drawn(draw: Draw, *seed: int | str) -> Iterator[PointPattern]:
    """Patterns of at least 30 points."""
    return (each for index in count() if (each := draw(stream(0, repr(seed), index))).n >= 30)


def differs(
    observed: PointPattern, samples: Sequence, references: Sequence = (), copies: bool = False
) -> bool:
    """Of the shipped evaluators, only the search for `copies` has a say. It errs on the smallest patterns."""
    case = Case({"observed": [observed], "samples": samples, "references": references})
    evaluators = {"novelty": Novelty(references=0)} if copies else {"trend": Trend(references=0)}
    headline = evaluate(case, evaluators).verdict.headline
    if headline.startswith("No verdict"):
        raise RuntimeError(headline)
    return headline.startswith("Differs")


def false_alarms(
    draw: Draw,
    name: str,
    trials: int,
    samples: int = SAMPLES,
    references: int = 0,
    copies: bool = False,
    recorded: Callable[[PointPattern], PointPattern] = lambda pattern: pattern,
) -> int:
    alarms = 0
    for trial in range(trials):
        observed, *others = islice(drawn(draw, name, trial), 1 + samples + references)
        alarms += differs(recorded(observed), others[:samples], others[samples:], copies)
    return alarms


def detections(model: str, kind: str, trials: int) -> int:
    observations = islice(drawn(partial(processes(400)[kind].sample, TORUS), kind), trials)
    made = ppgd.model(model)
    return sum(
        differs(each, list(made.fit(each, seed).draw(SAMPLES))) for seed, each in enumerate(observations)
    )


def _marked(draw: Draw, rng: np.random.Generator) -> PointPattern:
    """Types in patches, and sizes that follow the same waves."""
    pattern, waves = draw(rng), rng.normal(0, 12, (2, 8))
    field = np.cos(pattern.positions @ waves + rng.uniform(0, 7, 8)).sum(axis=1) + rng.normal(size=pattern.n)
    marks = {"type": np.array(["ash", "elm", "oak"])[np.digitize(field, [-2.5, 0.5])], "size": field}
    return PointPattern(pattern.positions, pattern.window, marks)


def _rounded(pattern: PointPattern) -> PointPattern:
    """To a tenth of the spacing of 400 points."""
    return PointPattern(pattern.positions.round(3) // 0.005 * 0.005, pattern.window)


def run(trials: int = 12) -> Iterator[Row]:
    for points in (100, 400, 2000):
        each = trials if points < 2000 else trials // 3
        for place, window in (("on a torus", TORUS), ("in a polygon", POLYGON)):
            alarms = {
                kind: false_alarms(
                    partial(process.sample, window), f"{kind} {points} {place}", each, copies=points == 100
                )
                for kind, process in processes(points).items()
            }
            yield Row(f"True samples, {points:,} points {place}", f"{alarms}, of {each} each")
    for model, each in (("uniform", trials), ("thomas_fit", trials), ("ergodic", trials // 3)):
        found = {kind: detections(model, kind, each) for kind in ("lines", "rings")}
        yield Row(f"`{model}`, 400 points", f"{found}, of {each} each")
    draws = {kind: partial(process.sample, TORUS) for kind, process in processes(400).items()}
    variants: dict[str, Callable[[Draw, str], int]] = {
        "one sample": partial(false_alarms, trials=trials, samples=1),
        "10 further true samples": partial(false_alarms, trials=trials, references=10),
        "a rounded observation": partial(false_alarms, trials=trials, recorded=_rounded),
        "two marks": lambda draw, name: false_alarms(partial(_marked, draw), name, trials),
    }
    for name, variant in variants.items():
        alarms = {kind: variant(draw, f"{kind} {name}") for kind, draw in draws.items()}
        yield Row(f"True samples, 400 points, {name}", f"{alarms}, of {trials} each")
    yield from _other_sizes(2 * trials // 3)


def _other_sizes(trials: int) -> Iterator[Row]:
    wide, square = Window.rectangle(0, 2, 0, 1), Window.rectangle(0, 1, 0, 1)

    def half(pattern: PointPattern) -> PointPattern:
        return PointPattern(pattern.positions[square.contains(pattern.positions)], square)

    for name, points, window, recorded in (
        ("40 points", 40, TORUS, lambda pattern: pattern),
        ("200 points, with samples in twice the area", 200, wide, half),
    ):
        alarms = {
            kind: false_alarms(partial(process.sample, window), f"{kind} {name}", trials, recorded=recorded)
            for kind, process in processes(points).items()
        }
        yield Row(f"True samples, {name}", f"{alarms}, of {trials} each")


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:])):
        print(f"{row.what}: {row.measured}", flush=True)
