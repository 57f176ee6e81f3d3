"""A run's patterns as a case to evaluate, and the evaluation as `evaluation/` and `metrics.json`."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from ppgd import evaluation
from ppgd.core import Array
from ppgd.runs._folder import RunFolder

_RESULTS = "evaluation/results.json"
_FIGURES_OF_FORMAT_1 = {"SummaryFunctions": "functions"} | {
    kind: kind.lower() for kind in ("Fidelity", "Novelty", "Marks", "Topology", "Spectrum")
}


def saved_case(
    folder: RunFolder, seed: int = 0, theory_spectrum: Callable[[Array], Array | None] | None = None
) -> evaluation.Case:
    """Read the patterns that `ppgd.evaluation.evaluate` judges.

    Args:
        folder: The run.
        seed: For whatever the evaluators draw at random.
        theory_spectrum: The process's power as a function of frequency, to be drawn with the spectra.

    Returns:
        The observations, samples and true samples, with their scene.
    """
    patterns = {
        "observed": folder.observations(),
        "samples": folder.samples(),
        "references": folder.references(),
    }
    return evaluation.Case(patterns, folder.scene(), seed, theory_spectrum)


def write_evaluation(folder: RunFolder, found: evaluation.Evaluation) -> None:
    """Replace a run's `evaluation/` and `metrics.json`.

    Args:
        folder: The run.
        found: The evaluation of its patterns.
    """
    folder.delete_evaluation()
    folder.write_metrics(found.metrics)
    if not found.results:
        return
    entries: dict[str, dict[str, Any]] = {name: {"error": why} for name, why in found.errors.items()}
    for name, result in found.results.items():
        entries[name] = {"method": result.method, "figure": result.figure, "findings": result.findings}
        folder.write_arrays(f"evaluation/{name}", result.arrays)
    for name, summaries in found.summaries.items():
        flat = {
            f"{label}/{index}/{part}": array
            for label, group in summaries.items()
            for index, summary in enumerate(group)
            for part, array in summary.items()
        }
        folder.write_arrays(f"evaluation/{name}.summaries", flat)
    entries[evaluation.VERDICT] |= vars(found.verdict)
    folder.write_text("evaluation/verdict.txt", f"{found.verdict}\n")
    folder.write_text(_RESULTS, json.dumps(entries, indent=2, ensure_ascii=False) + "\n")


def saved_verdict(folder: RunFolder) -> evaluation.Verdict:
    """Read a run's verdict.

    Args:
        folder: The run. If an earlier release evaluated it, it is tested now, and nothing is written.

    Returns:
        The verdict, which is "No verdict" if the run was not evaluated.
    """
    if not folder.sample_indices():
        return evaluation.Verdict("No verdict: there are no samples, only the observation.")
    if not (entries := saved_results(folder)):
        return evaluation.Verdict("No verdict: evaluation was off.")
    if "headline" in (saved := entries.get(evaluation.VERDICT, {})):
        findings = [evaluation.Finding(*each) for each in saved["findings"]]
        return evaluation.Verdict(saved["headline"], saved["use"], findings)
    results = {name: _earlier_result(entry, saved_metrics(folder, name)) for name, entry in entries.items()}
    errors = {name: entry["error"] for name, entry in entries.items() if "error" in entry}
    return evaluation.conclude(saved_case(folder), results, errors)[0]


def _earlier_result(entry: dict[str, Any], metrics: dict[str, float]) -> evaluation.Result:
    """Only the search for copies still has a say. Other evaluators' failures become remarks."""
    findings = [evaluation.Finding(*each) for each in (*entry.get("findings", []), *entry.get("checks", []))]
    if entry["figure"] != "novelty":
        failures = [text for passed, text in findings if passed is False]
        findings = [evaluation.Finding(None, f"An earlier release noted: {text}") for text in failures]
    return evaluation.Result(metrics, findings=findings, figure=entry["figure"])


def saved_results(folder: RunFolder) -> dict[str, dict[str, Any]]:
    """Read what a run's evaluators said.

    Args:
        folder: The run.

    Returns:
        By evaluator, its `method`, `figure` and `findings`, or its `error`.
    """
    path = folder.path / _RESULTS
    entries = json.loads(path.read_bytes()) if path.exists() else {}
    return {
        name: {"figure": _FIGURES_OF_FORMAT_1.get(each.get("kind"), "")} | each
        for name, each in entries.items()
    }


def saved_metrics(folder: RunFolder, name: str) -> dict[str, float]:
    """One evaluator's metrics, without its name."""
    prefix = f"{name}/"
    return {
        key.removeprefix(prefix): value for key, value in folder.metrics().items() if key.startswith(prefix)
    }


def saved_summaries(folder: RunFolder, name: str) -> dict[str, list[dict[str, Array]]]:
    """Read what one evaluator made of each of a run's patterns.

    Args:
        folder: The run.
        name: The evaluator's.

    Returns:
        Lists of summaries by label, as that evaluator's `compare` takes them.
    """
    groups: dict[str, dict[int, dict[str, Array]]] = {}
    for key, array in folder.arrays(f"evaluation/{name}.summaries").items():
        label, index, part = key.split("/", 2)
        groups.setdefault(label, {}).setdefault(int(index), {})[part] = array
    return {label: list(group.values()) for label, group in groups.items()}
