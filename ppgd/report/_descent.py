"""Whether the descent did its job, from why its stages stopped and from their energies."""

from collections.abc import Sequence

import numpy as np

from ppgd.core import Array
from ppgd.evaluation import Finding
from ppgd.plotting import loss_curves
from ppgd.runs import LossRow, StageRow

_STILL_FALLING = 0.005
"""The share of a stage's starting value that an energy may still shed in the stage's last tenth."""
_FEWEST_STEPS = 10
_NOTHING_LEFT = 1e-8
"""The share of its starting value at which an energy counts as zero."""


def descent_findings(stages: Sequence[StageRow], losses: Sequence[LossRow]) -> list[Finding]:
    """A line for each stage that could not start, and one for the last: the others only prepare it."""
    by_name: dict[str, list[StageRow]] = {}
    for row in stages:
        if row.stop != "skipped":
            by_name.setdefault(row.stage, []).append(row)
    lines = {name: line for name, rows in by_name.items() if (line := _failure(name, rows))}
    descents = [name for name, rows in by_name.items() if any(row.iterations and row.first for row in rows)]
    for name in descents[-1:]:
        curves = [values for _, values in loss_curves(losses).get(name, {}).values()]
        lines.setdefault(name, _ending(name, by_name[name], curves))
    return list(lines.values())


def _failure(name: str, rows: Sequence[StageRow]) -> Finding | None:
    if wrong := sum(row.stop == "wrong_gradient" for row in rows):
        return Finding(
            False,
            f"The stage {name} could not go downhill in {wrong} of {len(rows)} samples: a descriptor's "
            "gradient does not agree with its energy. Check that gradient's sign and scale.",
        )
    if stuck := sum(row.stop == "stalled" for row in rows):
        return Finding(
            False,
            f"The stage {name} found no step that lowers its energy, in {stuck} of {len(rows)} samples. "
            "Check the descriptor's gradient.",
        )
    return None


def _ending(name: str, rows: Sequence[StageRow], curves: Sequence[Array]) -> Finding:
    first, last, steps = np.median([(row.first, row.last, row.iterations) for row in rows], axis=0)
    stage, energy = f"The descent's last stage ({name})", f"its energy went from {first:.2g} to {last:.2g}"
    if all(0 <= row.last <= _NOTHING_LEFT * row.first for row in rows):
        return Finding(True, f"{stage} left nothing to match: {energy}.")
    if all(row.stop == "converged" for row in rows):
        return Finding(True, f"{stage} converged in every sample: {energy}.")
    used = f"{stage} used its {steps:.0f} steps, and {energy}"
    if last > 2 * first > 0:
        return Finding(False, f"{used}: it rose.")
    if curves and min(map(len, curves)) < _FEWEST_STEPS:
        return Finding(None, f"{used}. That is too few steps to level off.")
    if curves and (fall := np.median([_late_fall(values) for values in curves])) > _STILL_FALLING:
        return Finding(None, f"{used}. More would help: the last tenth shed {fall:.1%} of the first energy.")
    # A step that is made to shrink levels the energy off too, wherever it is.
    return Finding(None, f"{used}. It stopped for that reason, not because it had converged.")


def _late_fall(values: Array) -> float:
    """The fall from the last tenth but one to the last, beyond what a stochastic energy's noise explains."""
    tenth = len(values) // 10
    before, after = values[-2 * tenth : -tenth], values[-tenth:]
    noise = np.diff(values[-2 * tenth :]).std() / np.sqrt(tenth)
    fall = before.mean() - after.mean() - 2 * noise
    return max(float(fall / values.max()), 0.0) if values.max() > 0 else 0.0
