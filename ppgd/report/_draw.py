"""Draw a run folder: `figures/` and `report.html`."""

from collections.abc import Iterator
from pathlib import Path

from ppgd.core import warn
from ppgd.plotting import save
from ppgd.report import _html as html
from ppgd.report._evaluate import saved_results
from ppgd.report._figures import Picture, field_pictures, loss_pictures, pattern_pictures
from ppgd.report._result_figures import DRAWERS, Saved
from ppgd.report._verdict import verdict
from ppgd.runs import RunFolder


def draw_run(folder: RunFolder) -> Path:
    """Returns the report's path. It needs neither evaluators nor samples."""
    pictures = []
    for source in _sources(folder):
        try:
            for name, title, caption, figure in source:
                with folder.writing(f"figures/{name}.png") as temporary:
                    save(figure, temporary)
                pictures.append(html.picture(folder.path / f"figures/{name}.png", title, caption))
        except (ArithmeticError, LookupError, ValueError) as error:
            warn(f"A figure could not be drawn, and is left out of the report: {error!r}")
    headline, findings = verdict(folder)
    parts = [
        html.headline(headline),
        html.findings([*findings, *_notes(folder)]),
        *pictures,
        *_details(folder),
    ]
    folder.write_text("report.html", html.page(f"ppgd: {folder.name}", parts))
    return folder.path / "report.html"


def _sources(folder: RunFolder) -> Iterator[Iterator[Picture]]:
    yield pattern_pictures(folder)
    metrics = folder.metrics()
    for name, entry in saved_results(folder).items():
        if entry.get("kind") in DRAWERS and (arrays := folder.arrays(f"evaluation/{name}")):
            own = {
                key.removeprefix(f"{name}/"): v for key, v in metrics.items() if key.startswith(f"{name}/")
            }
            yield DRAWERS[entry["kind"]](Saved(name, arrays, own, entry["method"], folder.window))
    yield loss_pictures(folder)
    yield field_pictures(folder)


def _notes(folder: RunFolder) -> list[tuple[None, str]]:
    return [(None, str(note)) for note in folder.record.get("notes", [])]


def _details(folder: RunFolder) -> Iterator[str]:
    if metrics := folder.metrics():
        yield html.folded("All metrics", html.table(("metric", "value"), metrics.items()))
    if stages := folder.stages():
        header = ("sample", "stage", "ended by", "iterations", "first energy", "last energy", "seconds")
        yield html.folded("Stages", html.table(header, stages))
    if folder.config:
        yield html.folded("Config", html.preformatted((folder.path / "config.yaml").read_text("utf-8")))
