"""A run folder's numbers and curves, as MLflow's metrics."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ppgd.runs import LossRow, RunFolder

_SCENE_WEIGHTS = {"trend": "trend_weight", "to_held": "hold_weight", "from_held": "hold_weight"}
_LABELS = ("observed", "samples", "references")


class Metric(NamedTuple):
    key: str
    step: int
    value: float


def scores_of(folder: RunFolder) -> Iterator[Metric]:
    for name, value in folder.metrics().items():
        yield Metric(name, 0, value)
    if stages := folder.stages():
        seconds = sum(stage.seconds for stage in stages) / len(folder.sample_indices())
        yield Metric("seconds_per_sample", 0, seconds)


def losses_of(folder: RunFolder, config: Mapping[str, Any]) -> Iterator[Metric]:
    """The first sample's terms, stage by stage, and `loss`: their weighted sum over all stages."""
    rows = [row for row in folder.losses() if row.sample == 0]
    for row in rows:
        if math.isfinite(row.value):
            yield Metric(f"loss/{row.stage}/{row.term}", row.iteration, row.value)
    totals = _total_losses(rows, config)
    yield from _curve("loss", range(len(totals)), totals)


def curves_of(folder: RunFolder) -> Iterator[Metric]:
    """The mean spectrum against the ring, and the mean L against r in hundredths of the mean spacing."""
    if folder.files("evaluation/spectrum.npz") and "k" in (arrays := folder.arrays("evaluation/spectrum")):
        for label in _LABELS:
            if f"{label}/power" in arrays:
                yield from _curve(f"spectrum/{label}", arrays["k"], arrays[f"{label}/power"].mean(axis=0))
    if folder.files("evaluation/functions.npz") and "r" in (arrays := folder.arrays("evaluation/functions")):
        steps = 100 * arrays["r"] / folder.observed().spacing
        for label in _LABELS:
            if f"{label}/L" in arrays:
                yield from _curve(f"L/{label}", steps, arrays[f"{label}/L"].mean(axis=0))


def _total_losses(rows: Iterable[LossRow], config: Mapping[str, Any]) -> list[float]:
    schedule = config.get("schedule") or {}
    stages = schedule.get("stages")
    in_scene = {term: schedule.get(key, 1) for term, key in _SCENE_WEIGHTS.items()}
    totals: dict[tuple[str, int], float] = {}
    for row in rows:
        # A baseline or a plug-in has no weights in the config.
        weights = stages.get(row.stage, {}).get("weights", {}) if isinstance(stages, Mapping) else {}
        step = row.stage, row.iteration
        totals[step] = totals.get(step, 0) + weights.get(row.term, in_scene.get(row.term, 1)) * row.value
    return list(totals.values())


def _curve(key: str, steps: Iterable[float], values: Iterable[float]) -> list[Metric]:
    # A NaN breaks MLflow's run page, and a numpy integer is stored as bytes.
    points = {round(float(step)): float(value) for step, value in zip(steps, values, strict=True)}
    return [Metric(key, step, value) for step, value in points.items() if math.isfinite(value)]
