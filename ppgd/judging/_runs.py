"""Evaluate run folders, and read back what was found."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppgd.core import Array, InputError
from ppgd.judging._descent import descent_checks
from ppgd.judging._evaluation import Evaluation, evaluated, sample_warnings
from ppgd.judging._verdict import Verdict, conclude
from ppgd.runs import OUTSIDE_ID, RunFolder, code_warnings

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = "evaluation/results.json"
_FIGURES_OF_FORMAT_1 = {"SummaryFunctions": "functions"} | {
    kind: kind.lower() for kind in ("Fidelity", "Novelty", "Marks", "Topology", "Spectrum")
}


def references_needed(evaluators: Mapping[str, Any]) -> int:
    """Count the true samples to draw for a run.

    Args:
        evaluators: By name.

    Returns:
        The most that any of them asks for.
    """
    if not evaluators:
        return 0  # A run without evaluators never loads their libraries.
    from ppgd.evaluation import references_wanted

    return max(references_wanted(evaluator, f"evaluator.{name}") for name, evaluator in evaluators.items())


def evaluate_run(
    folder: RunFolder,
    evaluators: Mapping[str, Any],
    *,
    seed: int = 0,
    theory_spectrum: Callable[[Array], Array | None] | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, float]:
    """Judge a run's samples, and write `evaluation/` and `metrics.json`.

    An evaluator that fails says why, in a warning and in the report, and stops nothing else. If the work is
    cut short by a signal or a time limit, nothing is written.

    Args:
        folder: The run.
        evaluators: By name, as `ppgd.config.build_evaluators` gives them.
        seed: For whatever they draw at random.
        theory_spectrum: The process's power as a function of frequency, to be drawn with the spectra.
        progress: Called after each evaluator, with its share of the work.

    Returns:
        The metrics.
    """
    patterns = {
        "observed": folder.observations(),
        "samples": folder.samples(),
        "references": folder.references(),
    }
    advance = progress or (lambda share: None)
    found = evaluated(
        patterns, evaluators, folder.scene(), seed, theory_spectrum, lambda: advance(1 / len(evaluators))
    )
    save_evaluation(found, folder)
    return found.metrics


def save_evaluation(evaluation: Evaluation, folder: RunFolder) -> None:
    """Replace a run's `evaluation/` and `metrics.json`.

    Args:
        evaluation: What was found of the run's patterns.
        folder: The run.
    """
    for stale in folder.files("evaluation/*"):
        stale.unlink()
    for name, result in evaluation.results.items():
        folder.write_arrays(f"evaluation/{name}", result.arrays)
        flat = {
            f"{label}/{index}/{part}": array
            for label, group in evaluation.summaries[name].items()
            for index, summary in enumerate(group)
            for part, array in summary.items()
        }
        folder.write_arrays(f"evaluation/{name}.summaries", flat)
    folder.write_text(_RESULTS, json.dumps(evaluation.entries(), indent=2, ensure_ascii=False) + "\n")
    folder.write_metrics(evaluation.metrics)
    folder.write_text("evaluation/verdict.txt", f"{verdict(folder)}\n")


def saved_results(folder: RunFolder) -> dict[str, dict[str, Any]]:
    """Read what a run's evaluators said.

    Args:
        folder: The run.

    Returns:
        By evaluator, the words of its `Result` (`method`, `findings`, `figure`…), or its `error`.
    """
    path = folder.path / _RESULTS
    entries = json.loads(path.read_bytes()) if path.exists() else {}
    return {
        name: {"figure": _FIGURES_OF_FORMAT_1.get(each.get("kind"), "")} | each
        for name, each in entries.items()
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


def verdict(folder: RunFolder) -> Verdict:
    """Say what a run's saved evaluation and its descent come to.

    Args:
        folder: The run.

    Returns:
        The first line and the findings.
    """
    if not (count := len(folder.sample_indices())):
        return Verdict("There are no samples to judge: this run holds the observation only.", [])
    record, entries = folder.record, saved_results(folder)
    warnings = [
        note.removeprefix("warning: ") for note in record.get("notes", []) if note.startswith("warning: ")
    ]
    warnings += sample_warnings({note: len(held) for note, held in record["sample_notes"].items()}, count)
    return conclude(
        entries,
        descent_checks(folder.stages(), folder.losses()),
        [*warnings, *code_warnings([folder])],
        # The first release did not set the matched statistics apart.
        knows_model=bool(record.get("matched")) and not any("kind" in entry for entry in entries.values()),
        bootstrap=folder.config.get("variability") == "bootstrap",
    )


def critic_of_runs(*paths: str | Path, wide: bool = True) -> pd.DataFrame:
    """Run the critic's protocol of pairs on a sweep over seeds, such as `experiment=six_pairs`.

    Runs that differ only in their seed give one pair each: the observation, and the first sample.

    Args:
        *paths: Run folders, or folders that hold some.
        wide: Whether to run the slower critic of pictures too.

    Returns:
        For each setting and critic, the number of `pairs` and the columns of `critic_pairs`.
    """
    import pandas as pd
    from tqdm.auto import tqdm

    from ppgd.evaluation import critic_pairs

    settings: dict[str, dict[bytes, RunFolder]] = {}
    for run in RunFolder.find(*paths):
        if run.status == "finished" and run.sample_indices():
            config = {key: value for key, value in run.config.items() if key not in (*OUTSIDE_ID, "seed")}
            config["process"] = {**config.get("process", {}), "seed": None}
            # Two runs of one observation would let the classifier meet its test in training.
            runs = settings.setdefault(json.dumps(config, sort_keys=True), {})
            runs.setdefault(run.observed().positions.tobytes(), run)
    tables = []
    usable = [list(runs.values()) for runs in settings.values() if len(runs) > 1]
    for group in tqdm(usable, "Critics", unit=" settings", delay=2, leave=False):
        name = " ".join(word for word in group[0].name.split() if "seed=" not in word)
        pairs = [run.observed() for run in group], [run.sample(run.sample_indices()[0]) for run in group]
        table = critic_pairs(*pairs, wide=wide, scene=group[0].scene()).rename_axis("critic").reset_index()
        tables.append(table.assign(setting=name, pairs=len(group)))
    if not tables:
        raise InputError(
            "No setting there has finished runs of two different observations. "
            "`ppgd run experiment=six_pairs` makes them."
        )
    return pd.concat(tables).set_index(["setting", "pairs", "critic"])
