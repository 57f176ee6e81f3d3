"""How often a sweep on one file calls the process that made the file beaten, and how often uniform points.

One rival is as close to the file as a model can be: it shifts the file, and nothing looks for copies.
"""

import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import ppgd
from benchmarks._tools import Row
from ppgd import config
from ppgd.core import stream
from ppgd.evaluation import Case, evaluate
from ppgd.runs import RunFolder

FILES = int(os.environ.get("TRIALS", 40))
SEEDS, SAMPLES = 3, 5
WINDOW = ppgd.Window(((0, 1), (0, 1)), periodic=True)
PROCESSES = {
    "clusters": ("process=thomas", "process.intensity=400"),
    "rings": ("process=circles_small", "process.intensity=400", "process.radius=0.08"),
}


def run() -> Iterator[Row]:
    warnings.simplefilter("ignore", ppgd.PpgdWarning)  # Clusters can look like a trend.
    evaluators = config.build_evaluators(config.compose("evaluator=spectrum"))
    rivals = {name: ppgd.model(name) for name in ("shift", "uniform")}
    for name, overrides in PROCESSES.items():
        process = config.build_process(config.compose(*overrides))
        beaten = [sweep(process, rivals, evaluators, file) for file in range(FILES)]
        counts = {model: sum(model in each for each in beaten) for model in ("truth", "uniform")}
        measured = f"the truth in {counts['truth']} of {FILES}, uniform points in {counts['uniform']}"
        yield Row(f"Beaten, in sweeps on one file of about 400 points in {name}", measured)


def sweep(process, rivals, evaluators, file: int) -> set[str]:
    """The models that the ranking puts clearly behind its leader."""
    observed = process.sample(WINDOW, stream(file, "file"))
    with tempfile.TemporaryDirectory() as out:
        for seed in range(SEEDS):
            rng = stream(file, "truth", seed)
            drawn = {"truth": [process.sample(WINDOW, rng) for _ in range(SAMPLES)]}
            for name, model in rivals.items():
                drawn[name] = list(model.fit(observed, seed).draw(SAMPLES))
            for name, samples in drawn.items():
                folder = RunFolder.create(Path(out, f"{name}{seed}"), observed, {"seed": seed, "by": name})
                case = Case({"observed": [observed], "samples": samples}, seed=seed)
                folder.write_metrics(evaluate(case, evaluators).metrics)
                folder.end("finished")
        ranking = ppgd.compare(out).ranking
    return set(ranking.by[ranking.behind_low > 0])
