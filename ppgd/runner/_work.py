"""Fill a run's folder. Each step keeps what an earlier attempt finished."""

from collections import defaultdict
from contextlib import closing
from statistics import fmean

from ppgd import report
from ppgd.config import collected_warnings
from ppgd.runner._draw import draw
from ppgd.runner._progress import Meter, say
from ppgd.runner._run import Run
from ppgd.runs import RunFolder, copy_file


def begin(run: Run) -> None:
    folder = run.folder
    observation = run.source.observe(run.seed)
    if (folder.path / "observed.csv").exists():
        folder.update(status="running", ended=None, error=None)
        folder.write_config(run.recorded_config())
    else:
        kept = {key: folder.record[key] for key in ("uid", "started")} if folder.exists() else {}
        RunFolder.create(folder.path, observation.pattern, run.recorded_config(), **run.record(), **kept)
    (folder.path / "error.txt").unlink(missing_ok=True)
    folder.tidy()
    if not folder.fields():
        folder.write_fields(observation.fields)
    for name, path in run.plugins.items():
        if not name.startswith("installed/"):
            copy_file(path, folder.path / "plugins" / name)


def synthesize(run: Run, workers: int, shown: bool) -> None:
    folder, missing = run.folder, run.missing_samples()
    observed = folder.observed()
    notes = [*run.source.observe(run.seed).notes, f"{observed.n:,} points in {observed.window}"]
    if missing:
        with collected_warnings() as warnings:
            sampler = run.model.fit(observed, run.seed)
        notes += [*sampler.describe(), *warnings]
        folder.update(notes=notes, matched=list(sampler.matched), threads=run.threads)
    elif "notes" not in folder.record:
        folder.update(notes=notes)
    for note in notes:
        if shown:
            say(note)
        elif note.startswith("warning: "):
            say(f"{note} ({run.name})")
    if not missing:
        return
    if shown and len(missing) < run.samples:
        say(f"Keeping the {run.samples - len(missing)} samples already made.")
    with (
        Meter("Synthesis", sampler.steps * len(missing), shown) as meter,
        closing(draw(sampler, missing, workers, meter.advance)) as samples,
    ):
        for count, (index, sample) in enumerate(samples, run.samples - len(missing) + 1):
            folder.write_sample(index, sample, sample.losses, sample.stages)
            meter.note(f"Sample {count} of {run.samples}")
    folder.tidy()


def judge(run: Run, shown: bool) -> None:
    folder = run.folder
    if run.evaluators and folder.sample_indices():
        with Meter("Evaluation", 1, shown) as meter:
            _draw_references(run)
            spectrum = run.source.origin.theory_spectrum()
            report.evaluate_run(
                folder, run.evaluators, seed=run.seed, theory_spectrum=spectrum, progress=meter.advance
            )
    folder.write_metrics(folder.metrics() | _own_metrics(folder))
    report.draw_run(folder)


def _draw_references(run: Run) -> None:
    for index in sorted(set(range(run.references)) - set(run.folder.reference_indices())):
        if (reference := run.source.origin.reference(run.seed, index)) is None:
            return
        run.folder.write_reference(index, reference)


def _own_metrics(folder: RunFolder) -> dict[str, float]:
    final = defaultdict(list)
    for row in folder.stages():
        final[f"final_loss/{row.stage}"].append(row.last)
    counts = {"samples": len(folder.sample_indices()), "points": folder.observed().n}
    return {**counts, **{name: fmean(values) for name, values in final.items()}}
