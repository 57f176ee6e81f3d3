"""Fill a run's folder. Each step keeps what an earlier attempt finished."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from ppgd.config import collected_warnings
from ppgd.runner._draw import draw
from ppgd.runner._progress import Meter, Progress, announced, say
from ppgd.runner._run import Run, one_or_several
from ppgd.runner._signals import raise_if_stopped
from ppgd.runner._stale import record_maker
from ppgd.runner._workers import Workers
from ppgd.runs import RunFolder, code_fingerprint, copy_file
from ppgd.synthesis import FitStore, Model

_SYNTHESIS_SHARE = 0.8
"""Of a job's progress. The rest is its evaluation."""
_SECONDS_BETWEEN_SAMPLE_LINES = 2

News = str | float | None
"""A note; a further share of the run that is done; or None, once the folder says "running"."""


@dataclass(frozen=True)
class Audience:
    tell: Callable[[News], None]
    shown: bool
    """Whether the run shows its own progress, as it does outside a sweep."""

    def share(self, share: float) -> Progress:
        return lambda amount: self.tell(share * amount)


def begin(run: Run) -> None:
    folder, observation = run.folder, run.observation()
    scene = run.scene(observation.pattern)
    if (folder.path / "observed.csv").exists():
        folder.update(status="running", ended=None, error=None, **run.memberships(folder.record))
        folder.write_config(run.recorded_config())
    else:
        kept = {key: folder.record[key] for key in ("uid", "started")} if folder.exists() else {}
        kept |= run.memberships(folder.record) if folder.exists() else {}
        record: dict[str, Any] = (
            run.record() | kept | {"code": code_fingerprint(), "patterns": list(observation.names)}
        )
        RunFolder.create(folder.path, observation.patterns, run.recorded_config(), **record)
    if not folder.sample_indices():
        folder.write_scene(scene)
    (folder.path / "error.txt").unlink(missing_ok=True)
    folder.tidy()
    if not folder.fields():
        folder.write_fields(observation.fields)
    for name, path in run.plugins.items():
        if not name.startswith("installed/"):
            copy_file(path, folder.path / "plugins" / name)


def synthesize(run: Run, workers: Workers | None, audience: Audience) -> None:
    folder, missing = run.folder, run.missing_samples()
    observations = folder.observations()
    notes = list(run.observation().notes)
    if len(observations) == 1:
        notes.append(f"{observations[0].n:,} points in {observations[0].window}")
    else:
        notes.append(f"{sum(map(len, observations)):,} points in {len(observations):,} patterns, pooled")
    told = len(notes)
    for note in notes:
        audience.tell(note)
    if missing:
        with collected_warnings() as warnings, announced("Fitting the model", audience.shown):
            sampler = _keeping_fits(run).fit(one_or_several(observations), run.seed, folder.scene())
        if sampler.window != folder.sample_window:
            folder.write_sample_window(sampler.window)
        notes += [*sampler.describe(), *warnings, *_lack_of_references(run), *record_maker(run)]
        scene = folder.record["scene"] | {"scale": float(sampler.scale), "fixed": int(sampler.fixed)}
        folder.update(notes=notes, matched=list(sampler.matched), scene=scene)
    elif "notes" not in folder.record:
        folder.update(notes=notes)
    for note in notes[told:]:
        audience.tell(note)
    if not missing:
        return
    if audience.shown and len(missing) < run.samples:
        say(f"Keeping the {run.samples - len(missing)} samples already made.")
    with Meter("Synthesis", len(missing), audience.shown, audience.share(_SYNTHESIS_SHARE)) as meter:
        samples = draw(sampler, missing, workers, meter.advance)
        for count, (index, sample) in enumerate(samples, run.samples - len(missing) + 1):
            for note in _record_notes(folder, index, sample.notes):
                audience.tell(f"warning: Sample {index}: {note}")
            folder.write_sample(index, sample, sample.losses, sample.stages)
            meter.finish_unit(f"Sample {count} of {run.samples}", _SECONDS_BETWEEN_SAMPLE_LINES)
            raise_if_stopped()
    folder.tidy()


def _keeping_fits(run: Run) -> Model:
    """The run's model, which saves what it learns in its folder, and looks first in the folders beside it."""
    path = run.folder.path
    return replace(run.model, fits=FitStore(path / "fits", path.parent.glob("*/fits")))


def _record_notes(folder: RunFolder, index: int, notes: Sequence[str]) -> list[str]:
    """Returns those that no other sample has."""
    if not notes:
        return []
    known = folder.record["sample_notes"]
    merged = known | {note: sorted({*known.get(note, ()), index}) for note in notes}
    folder.update(sample_notes=dict(sorted(merged.items(), key=lambda item: (item[1], item[0]))))
    return [note for note in notes if note not in known]


def _lack_of_references(run: Run) -> list[str]:
    """A field's lengths are shares of the window's longer side, so another size is another process."""
    folder = run.folder
    if run.references and folder.fields() and folder.sample_window.extent.max() != folder.window.extent.max():
        return [
            "The process's field stretches with its window, so there are no true samples to judge against."
        ]
    return []


def judge(run: Run, audience: Audience) -> None:
    from ppgd.evaluation import evaluate
    from ppgd.runs import saved_case, write_evaluation

    folder = run.folder
    if run.evaluators and folder.sample_indices():
        with Meter("Evaluation", 1, audience.shown, audience.share(1 - _SYNTHESIS_SHARE)) as meter:
            if not _lack_of_references(run):
                _draw_references(run)
            spectrum = run.source.origin.theory_spectrum()
            case = saved_case(folder, run.seed, spectrum)
            found = evaluate(case, run.evaluators, lambda: meter.advance(1 / len(run.evaluators)))
            write_evaluation(folder, found)
        folder.update(scores_code=code_fingerprint("scores"))
    folder.write_metrics(folder.metrics() | _own_metrics(folder))
    if run.report:
        from ppgd import report

        with announced("Drawing the report", audience.shown):
            report.draw_run(folder)
    else:
        # Those of fewer samples would mislead.
        (folder.path / "report.html").unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            shutil.rmtree(folder.path / "figures")


def _draw_references(run: Run) -> None:
    for index in sorted(set(range(run.references)) - set(run.folder.reference_indices())):
        if (reference := run.reference(index)) is None:
            return
        run.folder.write_reference(index, reference)


def _own_metrics(folder: RunFolder) -> dict[str, float]:
    final = defaultdict(list)
    for row in folder.stages():
        final[f"final_loss/{row.stage}"].append(row.last)
    counts = {"samples": len(folder.sample_indices()), "points": sum(map(len, folder.observations()))}
    return {**counts, **{name: fmean(values) for name, values in final.items()}}
