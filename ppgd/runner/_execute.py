"""The one path from a job to a filled folder: observe, fit, draw, evaluate, report.

Each step keeps what an earlier attempt finished, so the same call resumes a run that was stopped.
"""

from __future__ import annotations

import time
import traceback
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

from ppgd._progress import watching_compilation
from ppgd.config import Job, Outcome
from ppgd.core import InputError, collected_warnings, limited_threads, working_time
from ppgd.runner import _folders
from ppgd.runner._monitor import Listener
from ppgd.runner._signals import raise_if_stopped
from ppgd.runner._workers import Killed, Workers, reason
from ppgd.runs import RunFolder, code_fingerprint, saved_case, saved_results, write_evaluation

if TYPE_CHECKING:
    from ppgd.synthesis import Iteration, Sample, Sampler

_SECONDS_BETWEEN_LOSSES = 2
_LACK_OF_MEANS = ("UncompletedJobError", "TimeoutError", "MemoryError", "OutOfMemoryError", "OSError")


def execute(job: Job, folder: RunFolder, listener: Listener | None = None, workers: int = 1) -> Outcome:
    """Finish a job's run. A failure is recorded and returned, not raised: it must not stop other jobs.

    Args:
        job: What to run.
        folder: Where, as a rule `job.folder`.
        listener: Hears of the run's notes, progress and losses.
        workers: How many processes share the samples.

    Returns:
        What became of the job.
    """
    began, outcome = time.monotonic(), Outcome(job.name, folder.path, "skipped")

    def take_turn() -> None:
        nonlocal outcome
        if not _folders.is_finished(job, folder):
            if folder.is_locked():
                (listener or Listener()).waiting()
            with folder.lock():
                _folders.check_holds_no_other(job, folder)
                if not _folders.is_finished(job, folder):
                    _fill(job, folder, listener or Listener(), workers)
                    outcome = outcome._replace(status="finished", seconds=time.monotonic() - began)
        _folders.enrol(job, folder)

    try:
        job.call(take_turn, folder.path)
    except (Exception, SystemExit) as error:
        raise_if_stopped()
        seconds, is_bad_input = time.monotonic() - began, isinstance(error, InputError)
        return Outcome(job.name, folder.path, "failed", seconds, reason(error), is_bad_input)
    except KeyboardInterrupt:
        _folders.record_abandoned(folder, "interrupted")
        raise
    return outcome


def _fill(job: Job, folder: RunFolder, listener: Listener, workers: int) -> None:
    """The steps of a run, under its lock."""
    missing, threads = _folders.missing_samples(job, folder), job.config["threads"]
    is_new = not folder.files("observed.csv")
    try:
        with limited_threads(threads), watching_compilation(listener.compiling):
            with Workers(["ppgd.synthesis"]) as pool:
                if min(workers, len(missing)) > 1:
                    pool.start(min(workers, len(missing)), threads)  # They import while the model is fitted.
                _folders.begin(job, folder)
                listener.started()
                if missing or "notes" not in folder.record:
                    _describe(job, folder, listener)
                if missing:
                    sampler = _fit(job, folder, listener, is_new)
                    _draw(sampler, missing, folder, listener, pool)
            if job.scoring not in (None, folder.record.get("scoring")):
                _evaluate(job, folder, listener)
            folder.write_metrics(folder.metrics() | _own_metrics(folder))
            if job.config["report"]:
                from ppgd import report

                listener.begin("Drawing the report")
                report.draw_run(folder)
        raise_if_stopped()
        folder.end("finished")
    except (Exception, SystemExit) as error:
        raise_if_stopped()
        if not folder.exists():
            with suppress(OSError):
                folder.start(_folders.recorded_config(job, folder), **_folders.first_record(job, folder))
        _folders.record_end(folder, "failed", reason(error), traceback.format_exc())
        raise


def _describe(job: Job, folder: RunFolder, listener: Listener) -> None:
    """Begin the run's notes with what was read."""
    observation = job.observation
    first, count = observation.patterns[0], len(observation.patterns)
    where = first.window if count == 1 else f"{count:,} patterns, pooled"
    notes = [*observation.notes, f"{sum(map(len, observation.patterns)):,} points in {where}"]
    folder.update(notes=notes)
    for note in notes:
        listener.note(note)


def _fit(job: Job, folder: RunFolder, listener: Listener, is_new: bool) -> Sampler:
    """Fit the model, once for all samples and workers. What it learns slowly is saved in the folder."""
    from ppgd.synthesis import FitStore

    listener.begin("Fitting the model")
    began, record = working_time(), folder.record
    model = replace(job.model, fits=FitStore(folder.path / "fits", folder.path.parent.glob("*/fits")))
    with collected_warnings() as warnings:
        # A resumed run is fitted to what it saved: another machine may round a simulation differently.
        task, earlier = job.task if is_new else (model.check(folder.observations(), folder.scene()), [])
        sampler = model.fit(task, job.config["seed"])
    if sampler.window != folder.sample_window:
        folder.write_sample_window(sampler.window)
    notes = [*sampler.describe(), *dict.fromkeys([*earlier, *warnings])]
    if job.evaluators and _field_stretches(folder):
        notes.append(
            "The process's field stretches with its window, so there are no true samples to judge by."
        )
    devices = record["device"].split(", ") if record["device"] and folder.sample_indices() else []
    folder.update(
        notes=[*record["notes"], *notes],
        matched=list(sampler.matched),
        scene=record["scene"] | {"scale": float(sampler.scale), "fixed": int(sampler.fixed)},
        device=", ".join(sorted({*devices, model.device_name()})),
        # A later attempt finds what the first one learnt, and is quicker.
        fit_seconds=max(record.get("fit_seconds", 0), round(working_time() - began, 3)),
    )
    for note in notes:
        listener.note(note)
    return sampler


def _draw(sampler: Sampler, missing: list[int], folder: RunFolder, listener: Listener, pool: Workers) -> None:
    """Draw the missing samples, and save each as soon as it is made."""
    if kept := len(folder.sample_indices()):
        listener.note(f"Keeping the {kept} samples already made.")
    listener.begin("Synthesis", len(missing))
    descents = _Descents(listener)
    samples = (
        _in_workers(sampler, missing, descents, pool) if pool.size else _here(sampler, missing, descents)
    )
    for count, (index, sample) in enumerate(samples, kept + 1):
        for note in folder.add_sample_notes(index, sample.notes):
            listener.note(f"warning: Sample {index}: {note}")
        folder.write_sample(index, sample, sample.losses, sample.stages, sample.totals, sample.snapshots)
        descents.step(index, 1.0, None)
        listener.finish(f"Sample {count} of {kept + len(missing)}")
        raise_if_stopped()
    folder.tidy()


def _here(sampler: Sampler, indices: Sequence[int], descents: _Descents) -> Iterator[tuple[int, Sample]]:
    def watch(iteration: Iteration) -> None:
        descents.step(iteration.sample, iteration.progress, iteration.loss)

    return zip(indices, sampler.draw(indices, watch), strict=True)


def _in_workers(
    sampler: Sampler, indices: Sequence[int], descents: _Descents, pool: Workers
) -> Iterator[tuple[int, Sample]]:
    pool.submit(partial(_draw_one, sampler), indices)
    for index, result in pool.results(lambda index: descents):
        if isinstance(result, Killed):
            raise Killed("A worker was killed, most often for lack of memory. Try fewer workers.")
        if isinstance(result, Exception):
            raise result
        yield index, result


def _draw_one(sampler: Sampler, index: int, descents: _Descents) -> Sample:
    with watching_compilation(descents.compiling):
        return dict(_here(sampler, [index], descents))[index]


class _Descents:
    """Turns the iterations of all samples into the run's progress, and the first sample's into its losses."""

    def __init__(self, listener: Listener) -> None:
        self._listener, self.compiling = listener, listener.compiling
        self._done: dict[int, float] = defaultdict(float)
        self._losses: list[float] = []
        self._sent = 0.0

    def step(self, sample: int, progress: float, loss: float | None) -> None:
        self._listener.advance(max(progress - self._done[sample], 0), loss)
        self._done[sample] = max(progress, self._done[sample])
        if sample == 0 and loss is not None:
            self._losses.append(loss)
            if time.monotonic() - self._sent > _SECONDS_BETWEEN_LOSSES:
                self._listener.descended(list(self._losses))
                self._sent = time.monotonic()


def _evaluate(job: Job, folder: RunFolder, listener: Listener) -> None:
    """Judge the saved samples, against further draws of the process where there are any."""
    from ppgd.evaluation import evaluate, references_needed  # Their libraries are slow to load.

    if folder.sample_indices():
        listener.begin("Evaluation", len(job.evaluators))
        count = 0 if _field_stretches(folder) else references_needed(job.evaluators)
        _draw_references(job, folder, count)
        case = saved_case(folder, job.config["seed"], job.source.theory_spectrum())
        # An earlier evaluator may have asked for more references.
        case = replace(case, patterns={**case.patterns, "references": case.references[:count]})
        write_evaluation(folder, evaluate(case, job.evaluators, partial(listener.advance, 1)))
    raise_if_stopped()  # Compiled code can turn a signal into an evaluator's error.
    # An evaluator that lacked time or memory may well succeed at another try.
    if not any(each.get("error", "").startswith(_LACK_OF_MEANS) for each in saved_results(folder).values()):
        folder.update(scoring=job.scoring, scores_code=code_fingerprint("scores"))


def _draw_references(job: Job, folder: RunFolder, count: int) -> None:
    saved = set(folder.reference_indices())
    for index in sorted(set(range(count)) - saved):
        if (reference := job.source.reference(job.process_seed, index, folder.sample_window)) is None:
            return
        folder.write_reference(index, reference)


def _field_stretches(folder: RunFolder) -> bool:
    """A field's lengths are shares of the window's longer side, so another size is another process."""
    return bool(folder.files("fields/*")) and folder.sample_window.extent.max() != folder.window.extent.max()


def _own_metrics(folder: RunFolder) -> dict[str, float]:
    final = defaultdict(list)
    for row in folder.stages():
        final[f"final_loss/{row.stage}"].append(row.last)
    counts = {"samples": len(folder.sample_indices()), "points": sum(map(len, folder.observations()))}
    return {**counts, **{name: fmean(values) for name, values in final.items()}}
