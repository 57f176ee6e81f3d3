"""The critic: its six-pair protocol on any model, and how often it raises a false alarm.

python -m benchmarks.critic refined voronoi thomas schedule.start=cox [--near]
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

import ppgd
from benchmarks._tools import Row
from benchmarks.fidelity import draw
from ppgd import PointPattern, Window
from ppgd.config import build_evaluators, compose
from ppgd.core import stream
from ppgd.evaluation import Case, critic_pairs, judge

PAIRS = 6
PROCESSES = ("voronoi", "circles_small", "thomas")
TRIALS = 20
TORUS = Window.unit_torus()


def six_pairs(model: str, process: str, overrides: Sequence[str] = (), wide: bool = True) -> Row:
    observations = draw(process, PAIRS)
    made = ppgd.model(model, *overrides)
    samples = [ppgd.synthesize(each, made, seed=seed) for seed, each in enumerate(observations)]
    return Row(f"`{model}` on `{process}`, six pairs", verdict(observations, samples, wide))


def verdict(observations: Sequence[PointPattern], samples: Sequence[PointPattern], wide: bool = True) -> str:
    rows = critic_pairs(observations, samples, wide=wide).itertuples()
    return "; ".join(f"{row.Index} {row.auc:.3f} ({row.low:.2f} to {row.high:.2f})" for row in rows)


def false_alarms(process: str, protocol: str, trials: int = TRIALS, steps: int = 0) -> int:
    """How often true samples are called different. `protocol` is pairs, truth or stripes."""
    settings = [f"evaluator.critic.steps={steps}"]
    critic = build_evaluators(compose("evaluator=critic", *settings))["critic"]
    counts = {"pairs": (PAIRS, PAIRS, 0), "truth": (1, 5, 10), "stripes": (1, 5, 0)}[protocol]
    source, alarms = ppgd.process(process), 0
    for trial in range(trials):
        patterns: dict[str, list[PointPattern]] = {
            label: [source.sample(TORUS, stream(trial, label, index)) for index in range(count)]
            for label, count in zip(("observed", "samples", "references"), counts, strict=True)
        }
        alarms += bool(judge(critic, Case(patterns, seed=trial)).result.findings)
    return alarms


def beside_a_busy_process() -> Iterator[Row]:
    """In a new process with no limit on threads, as on a user's machine."""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", "from benchmarks.critic import _wall_times; print(*_wall_times())"]

    def wall_times() -> list[float]:
        done = subprocess.run(command, env=environment, capture_output=True, check=True)
        return list(map(float, done.stdout.split()))

    alone = wall_times()
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            beside = wall_times()
        finally:
            busy.kill()
    for what, slow, fast in zip(
        ("The denoiser's fit and sample", "Both critics"), beside, alone, strict=True
    ):
        yield Row(f"{what} beside one busy process", f"{slow / fast:.1f} times their time alone")


def _wall_times() -> tuple[float, float]:
    observed, *samples = draw("voronoi", 4)
    start = time.perf_counter()
    ppgd.synthesize(observed, ppgd.model("refined"))
    middle = time.perf_counter()
    ppgd.evaluate(observed, samples, evaluator="critic")
    return middle - start, time.perf_counter() - middle


def run() -> Iterator[Row]:
    yield from beside_a_busy_process()
    for model in ("refined", "ergodic"):
        for process in PROCESSES:
            yield six_pairs(model, process)
    for protocol in ("pairs", "truth", "stripes"):
        alarms = sum(false_alarms(process, protocol) for process in PROCESSES)
        yield Row(
            f"True samples called different by near, {protocol}", f"{alarms} of {TRIALS * len(PROCESSES)}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("words", nargs="*", metavar="PROCESS|KEY=VALUE")
    parser.add_argument("--near", action="store_true", help="leave out the slower critic of pictures")
    arguments = parser.parse_args()
    settings = [word for word in arguments.words if "=" in word]
    for name in [word for word in arguments.words if "=" not in word] or PROCESSES:
        row = six_pairs(arguments.model, name, settings, not arguments.near)
        print(f"{row.what}: {row.measured}", flush=True)
