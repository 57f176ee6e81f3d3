"""Draw a run folder: `figures/` and `report.html`."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from ppgd import plotting
from ppgd.core import PointPattern, length_text, warn
from ppgd.evaluation import Finding, describe
from ppgd.plotting import Picture
from ppgd.report import _html as html
from ppgd.report._descent import descent_findings
from ppgd.report._turning import turning_view
from ppgd.runs import RunFolder, code_warnings, saved_metrics, saved_results, saved_verdict

_SAMPLES_READ = 5


def draw_run(folder: RunFolder) -> Path:
    """Draw a run's figures and its report from what the folder holds.

    Args:
        folder: The run. It needs neither an evaluation nor samples.

    Returns:
        The path of `report.html`, which needs no other file.
    """
    verdict, observations, scene = saved_verdict(folder), folder.observations(), folder.scene()
    samples = {index: folder.sample(index) for index in folder.sample_indices()[:_SAMPLES_READ]}
    findings = [*verdict.findings, *descent_findings(folder.stages(), folder.losses())]
    failures = [each for each in findings if each.passed is False]
    others = [each for each in findings if each.passed is not False]

    folder.delete_figures()
    names = folder.record.get("patterns", ())
    thumbnails = list(plotting.thumbnails(observations[0], samples, scene, names))
    parts = [
        html.headline(verdict.headline),
        html.paragraph(verdict.use),
        html.row({each.title: _png(each) for each in thumbnails}),
        html.remark(thumbnails[0].caption + _introduction(folder, observations)),
        html.findings([*failures, *_warnings(folder)]),
    ]
    if folder.files("snapshots/*.npz") and samples:
        parts.append(_animation(folder, min(samples)))
    if others:
        parts.append(html.folded("What passed, and remarks", html.findings(others)))
    if folder.window.dimension == 3:
        first = {f"sample {index}": samples[index] for index in list(samples)[:1]}
        parts.append(
            html.folded("In three dimensions", turning_view({"observation": observations[0], **first}))
        )

    for source in (
        *_results(folder),
        plotting.pattern_pictures(observations, samples, scene, names),
        _others(folder),
    ):
        try:
            for name, title, caption, figure in source:
                with folder.writing(f"figures/{name}.png") as temporary:
                    plotting.save(figure, temporary)
                parts.append(
                    html.folded(title, html.figure(folder.path / f"figures/{name}.png", title, caption))
                )
        except (ArithmeticError, LookupError, ValueError) as error:
            warn(f"A figure could not be drawn, and is left out of the report: {error!r}")
    folder.write_text("report.html", html.page(f"ppgd: {folder.name}", [*parts, *_details(folder)]))
    return folder.path / "report.html"


def _png(picture: Picture) -> bytes:
    plotting.save(picture.figure, file := io.BytesIO())
    return file.getvalue()


def _introduction(folder: RunFolder, observations: Sequence[PointPattern]) -> str:
    observed, samples = observations[0], len(folder.sample_indices())
    spacing = length_text(observed.spacing, observed.window)
    text = (
        f"The observation has {observed.n:,} points in {observed.window}, with a mean spacing of {spacing}."
    )
    if len(observations) > 1:
        text += f" It is the first of {len(observations):,} that were pooled."
    if samples:
        text += f" A sample is a pattern made to imitate it, and this run has {samples:,}."
    if folder.reference_indices():
        text += (
            " A true sample is a fresh draw from the process that gave the observation; those and the "
            "observation are the real patterns."
        )
    return text


def _warnings(folder: RunFolder) -> list[Finding]:
    record, count = folder.record, len(folder.sample_indices())
    notes = [
        note.removeprefix("warning: ") for note in record.get("notes", []) if note.startswith("warning: ")
    ]
    notes += [f"In {len(held)} of {count} samples: {note}" for note, held in record["sample_notes"].items()]
    return [Finding(None, text) for text in (*notes, *code_warnings([folder]))]


def _animation(folder: RunFolder, index: int) -> str:
    frames = folder.arrays(f"snapshots/{index:05d}")["positions"]
    with folder.writing("figures/descent.gif") as temporary:
        plotting.save_descent(folder.observed(), frames, folder.sample_window, temporary)
    caption = f"Sample {index} in {len(frames)} frames, from its start to its end, beside the observation."
    return html.picture(folder.path / "figures/descent.gif", "The descent", caption)


def _results(folder: RunFolder) -> Iterator[Iterator[Picture]]:
    """The verdict's picture first. Each draws only when it is read, so that one can fail alone."""
    for name, entry in sorted(saved_results(folder).items(), key=lambda item: item[1]["figure"] != "verdict"):
        if entry["figure"]:
            arrays, metrics = folder.arrays(f"evaluation/{name}"), saved_metrics(folder, name)
            yield plotting.result_pictures(
                name, entry["figure"], arrays, metrics, entry["method"], folder.window
            )


def _others(folder: RunFolder) -> Iterator[Picture]:
    if rows := folder.losses():
        figure, (ax,) = plotting.panels(1, width=7.5, height=2.8, right=1.7)
        plotting.plot_losses(ax, {"samples": rows})
        caption = (
            "An energy is the gap in the statistics that the model matches. Each stage has its own, so the "
            "curves jump where a stage begins. A low energy shows that the fitting worked, not that samples "
            "are good."
        )
        yield Picture("losses", "Energies along the descent", caption, figure)
    if (intensity := folder.fields().get("intensity")) is not None:
        figure, (ax,) = plotting.panels(1, width=4, height=4, right=1.2)
        measure = "area" if folder.window.dimension == 2 else "volume"
        plotting.plot_field(ax, intensity, folder.window, label=f"points per unit {measure}")
        yield Picture("field", "Intensity", "The intensity from which the observation was drawn.", figure)


def _details(folder: RunFolder) -> Iterator[str]:
    record = folder.record
    notes = [note for note in record.get("notes", []) if not note.startswith("warning: ")]
    notes += [f"The samples' {key}: {record[key]}" for key in ("code", "device") if record[key]]
    if notes:
        yield html.folded("How the samples were made", html.findings((None, note) for note in notes))
    if metrics := folder.metrics():
        rows = [(name, value, *describe(name)[1:3]) for name, value in metrics.items()]
        yield html.folded("All metrics", html.table(("metric", "value", "meaning", "direction"), rows))
    if stages := folder.stages():
        header = ("sample", "stage", "ended by", "iterations", "first energy", "last energy", "seconds")
        yield html.folded("Stages", html.table(header, stages))
    if folder.config:
        yield html.folded("Config", html.preformatted((folder.path / "config.yaml").read_text("utf-8")))
