"""Draw a run folder: `figures/` and `report.html`."""

from collections.abc import Iterator
from pathlib import Path

from ppgd.core import length_text, warn
from ppgd.evaluation import describe
from ppgd.judging import verdict
from ppgd.plotting import save
from ppgd.report import _html as html
from ppgd.report._figures import picture_sources
from ppgd.report._turning import turning_view
from ppgd.runs import RunFolder


def draw_run(folder: RunFolder) -> Path:
    """Draw a run's figures and its report from what the folder holds. Nothing is evaluated.

    Args:
        folder: The run. It needs neither an evaluation nor samples.

    Returns:
        The path of `report.html`, which needs no other file.
    """
    pictures = []
    for source in picture_sources(folder):
        try:
            for name, title, caption, figure in source:
                with folder.writing(f"figures/{name}.png") as temporary:
                    save(figure, temporary)
                pictures.append(html.picture(folder.path / f"figures/{name}.png", title, caption))
        except (ArithmeticError, LookupError, ValueError) as error:
            warn(f"A figure could not be drawn, and is left out of the report: {error!r}")
    if folder.window.dimension == 3:
        samples = {f"sample {index}": folder.sample(index) for index in folder.sample_indices()[:1]}
        pictures.insert(1, turning_view({"observation": folder.observed(), **samples}))
    said = verdict(folder)
    parts = [html.headline(said.headline), html.remark(_introduction(folder))]
    for title, findings in said.sections.items():
        parts += [html.heading(title), html.findings(findings)]
    folder.write_text(
        "report.html", html.page(f"ppgd: {folder.name}", [*parts, *pictures, *_details(folder)])
    )
    return folder.path / "report.html"


def _introduction(folder: RunFolder) -> str:
    observed, samples = folder.observed(), len(folder.sample_indices())
    spacing = length_text(observed.spacing, observed.window)
    text = (
        f"The observation has {observed.n:,} points in {observed.window}, with a mean spacing of {spacing}."
    )
    if samples:
        text += f" A sample is a pattern made to imitate it, and this run has {samples:,}."
    if folder.reference_indices():
        text += " A true sample is a fresh draw from the process that gave the observation."
    return text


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
