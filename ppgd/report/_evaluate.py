"""Run the evaluators on a folder's patterns, and save what they find there."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from ppgd.core import Array, PpgdError, require_integer, warn
from ppgd.runs import RunFolder

RESULTS = "evaluation/results.json"


def references_needed(evaluators: Mapping[str, Any]) -> int:
    """How many true samples to draw for these evaluators."""
    counts = (
        require_integer(f"evaluator.{name}.references", getattr(evaluator, "references", 0), at_least=0)
        for name, evaluator in evaluators.items()
    )
    return max(counts, default=0)


def evaluate_run(
    folder: RunFolder,
    evaluators: Mapping[str, Any],
    *,
    seed: int = 0,
    theory_spectrum: Callable[[Array], Array | None] | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, float]:
    """Write `evaluation/` and `metrics.json`, and return the metrics.

    An evaluator that fails says why, in a warning and in the report, and stops nothing else.
    """
    from ppgd.evaluation import Spectrum, judge, ring_averaged_theory

    patterns = {
        "observed": [folder.observed()],
        "samples": folder.samples(),
        "references": folder.references(),
    }
    # A sparse process can draw an empty pattern, of which no statistic is defined.
    patterns["references"] = [pattern for pattern in patterns["references"] if pattern.n > 1]
    for stale in folder.files("evaluation/*.npz"):
        stale.unlink()
    entries: dict[str, dict[str, Any]] = {}
    metrics: dict[str, float] = {}
    for name, evaluator in evaluators.items():
        key = _safe(name).replace("/", "_")
        try:
            judgement = judge(evaluator, patterns, seed=seed)
            arrays = dict(judgement.result.arrays) if judgement else {}
            if isinstance(evaluator, Spectrum) and theory_spectrum:
                theory = ring_averaged_theory(theory_spectrum, folder.window, evaluator.rings)
                arrays |= {} if theory is None else {"theory": theory}
        except Exception as error:
            reason = str(error) if isinstance(error, PpgdError) else f"{type(error).__name__}: {error}"
            warn(f"The evaluator {name} failed; the samples are kept. {reason}")
            entries[key], judgement = {"error": reason}, None
        if judgement:
            summaries, result = judgement
            folder.write_arrays(f"evaluation/{key}", arrays)
            folder.write_arrays(f"evaluation/{key}.summaries", _flat(summaries))
            metrics |= {f"{key}/{_safe(metric)}": value for metric, value in result.metrics.items()}
            findings = [[None if passed is None else bool(passed), text] for passed, text in result.findings]
            entries[key] = {"kind": type(evaluator).__name__, "method": result.method, "findings": findings}
        if progress:
            progress(1 / len(evaluators))
    folder.write_text(RESULTS, json.dumps(entries, indent=2, ensure_ascii=False) + "\n")
    folder.write_metrics(metrics)
    return metrics


def saved_results(folder: RunFolder) -> dict[str, dict[str, Any]]:
    """By evaluator: its `kind`, `method` and `findings`, or its `error`."""
    path = folder.path / RESULTS
    return json.loads(path.read_bytes()) if path.exists() else {}


def saved_summaries(folder: RunFolder, name: str) -> dict[str, list[dict[str, Array]]]:
    """What the evaluator `name` made of each pattern, by label: fit for its `compare`."""
    groups: dict[str, dict[int, dict[str, Array]]] = {}
    for key, array in folder.arrays(f"evaluation/{name}.summaries").items():
        label, index, part = key.split("/", 2)
        groups.setdefault(label, {}).setdefault(int(index), {})[part] = array
    return {label: list(group.values()) for label, group in groups.items()}


def _safe(name: str) -> str:
    return re.sub(r"[^\w/-]+", "_", str(name), flags=re.ASCII)


def _flat(summaries: Mapping[str, Any]) -> dict[str, Array]:
    return {
        f"{label}/{index}/{name}": array
        for label, group in summaries.items()
        for index, summary in enumerate(group)
        for name, array in summary.items()
    }
