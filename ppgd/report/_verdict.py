"""What a run's evaluation and descent come to, in plain words."""

from typing import NamedTuple

import numpy as np

from ppgd.core import Array
from ppgd.plotting import loss_curves
from ppgd.report._evaluate import saved_results
from ppgd.runs import RunFolder

_STILL_FALLING = 0.005
"""The share of a stage's starting value that an energy may still shed in the stage's last tenth."""
_FEWEST_STEPS = 10
_HEADLINES = {
    "Fidelity": (
        "The samples match the observation.",
        "The samples differ from the observation in some respects.",
    ),
    "Novelty": ("They are new patterns, not copies.", "They are not all new patterns."),
    "Marks": ("Their marks are arranged alike.", "Their marks are arranged differently."),
    "Topology": ("", "Their topology tells them from true samples."),
}

_BOOTSTRAP_NOTE = (
    "With variability=bootstrap, samples are meant to differ from the observation about as much as a second "
    "survey would. Judge the model's fidelity with variability=none."
)


class Verdict(NamedTuple):
    headline: str
    findings: list[tuple[bool | None, str]]
    """Each passed, failed, or None for a remark."""

    def __str__(self) -> str:
        marks = {True: "ok", False: "NO", None: "  "}
        return "\n".join([self.headline, *(f"  {marks[passed]}  {text}" for passed, text in self.findings)])


def verdict(folder: RunFolder) -> Verdict:
    if not folder.sample_indices():
        return Verdict("There are no samples to judge: this run holds the observation only.", [])
    results = saved_results(folder)
    sentences = []
    findings: list[tuple[bool | None, str]] = []
    for name, entry in results.items():
        if "error" in entry:
            sentences.append(f"The {name} evaluation failed.")
            findings.append((False, f"The evaluator {name} failed: {entry['error']}"))
            continue
        findings += [(passed, text) for passed, text in entry["findings"]]
        judged = [passed for passed, _ in entry["findings"] if passed is not None]
        if judged and entry["kind"] in _HEADLINES:
            sentences.append(_HEADLINES[entry["kind"]][not all(judged)])
    if folder.config.get("variability") == "bootstrap" and any(passed is False for passed, _ in findings):
        findings.append((None, _BOOTSTRAP_NOTE))
    if not results:
        sentences.append("The samples were not evaluated.")
    if descent := _descent(folder):
        sentences.append("The descent converged." if descent[0] else "The descent has not converged.")
        findings.append(descent)
    return Verdict(
        " ".join(filter(None, sentences)) or "The evaluators gave figures, but no verdict.", findings
    )


def _descent(folder: RunFolder) -> tuple[bool, str] | None:
    """Judged on the last stage that ran: those before it only prepare its start."""
    stages = [row for row in folder.stages() if row.stop != "skipped"]
    if not stages:
        return None
    name = stages[-1].stage
    last = [row for row in stages if row.stage == name]
    stage = f"The last stage of the descent ({name})"
    if all(row.stop == "converged" for row in last):
        return True, f"{stage} converged: it met its tolerance in every sample."
    if stuck := [row for row in last if row.stop == "stalled" and row.last >= row.first > 0]:
        return False, f"{stage} found no way down, in {len(stuck)} of {len(last)} samples."
    curves = [values for _, values in loss_curves(folder.losses()).get(name, {}).values()]
    if not curves:
        return None
    if min(map(len, curves)) < _FEWEST_STEPS:
        return False, f"{stage} has not converged: it took too few steps to level off."
    fall = float(np.median([_late_fall(values) for values in curves]))
    outcome = "converged" if fall <= _STILL_FALLING else "has not converged, and needs more iterations"
    amount = f"over its last tenth, the median energy fell by {fall:.2%} of where it began"
    return fall <= _STILL_FALLING, f"{stage} {outcome}: {amount}."


def _late_fall(values: Array) -> float:
    """The fall from the last tenth but one to the last, beyond what a stochastic energy's noise explains."""
    tenth = len(values) // 10
    before, after = values[-2 * tenth : -tenth], values[-tenth:]
    noise = np.diff(values[-2 * tenth :]).std() / np.sqrt(tenth)
    fall = before.mean() - after.mean() - 2 * noise
    return max(float(fall / values.max()), 0.0) if values.max() > 0 else 0.0
