"""Every figure of a run folder."""

from collections.abc import Iterator

from ppgd import plotting
from ppgd.judging import saved_results
from ppgd.plotting import Picture, panels
from ppgd.runs import RunFolder

_SAMPLES_READ = 5
_FIRST = "critic"


def picture_sources(folder: RunFolder) -> Iterator[Iterator[Picture]]:
    """In the report's order. Each source draws only when it is read, so that one can fail alone."""
    samples = {index: folder.sample(index) for index in folder.sample_indices()[:_SAMPLES_READ]}
    yield plotting.pattern_pictures(folder.observations(), samples, folder.scene())
    metrics = folder.metrics()
    for name, entry in sorted(saved_results(folder).items(), key=lambda item: item[1]["figure"] != _FIRST):
        if entry["figure"]:
            own = {
                key.removeprefix(f"{name}/"): v for key, v in metrics.items() if key.startswith(f"{name}/")
            }
            arrays = folder.arrays(f"evaluation/{name}")
            yield plotting.result_pictures(name, entry["figure"], arrays, own, entry["method"], folder.window)
    yield _losses(folder)
    yield _fields(folder)


def _fields(folder: RunFolder) -> Iterator[Picture]:
    if (intensity := folder.fields().get("intensity")) is not None:
        figure, (ax,) = panels(1, width=4, height=4, right=1.2)
        measure = "area" if folder.window.dimension == 2 else "volume"
        plotting.plot_field(ax, intensity, folder.window, label=f"points per unit {measure}")
        yield Picture("field", "Intensity", "The intensity from which the observation was drawn.", figure)


def _losses(folder: RunFolder) -> Iterator[Picture]:
    if rows := folder.losses():
        figure, (ax,) = panels(1, width=7.5, height=2.8, right=1.7)
        plotting.plot_losses(ax, {"samples": rows})
        caption = (
            "An energy is the gap in the statistics that the model matches. Each stage has its own, so the "
            "curves jump where a stage begins. A low energy shows that the fitting worked, not that samples "
            "are good."
        )
        yield Picture("losses", "Descent", caption, figure)
