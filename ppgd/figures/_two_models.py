"""The layout of Figures 12 and 13: two models of one process, by eye, by topology and by spectrum."""

from ppgd.figures._drawing import PAPER_NAMES, Drawing, Runs, listed, show_pattern
from ppgd.figures._maps import Map, patterns_of
from ppgd.figures._spectra import show_spectra, spectrum_error
from ppgd.plotting import new_figure


def draw_two_models(runs: Runs, process: str, names: tuple[str, str]) -> Drawing:
    figure = new_figure(12, 8.2)
    above, below = figure.subfigures(2, 1, squeeze=False).flat
    models = {name: runs.one(process, name) for name in names}
    patterns = patterns_of(models)
    for ax, label in zip(above.subplots(1, 3), ("observed", *names), strict=True):
        show_pattern(ax, patterns[label][0], PAPER_NAMES[process] if label == "observed" else label)
    found, (left, right) = Map.of(patterns), below.subplots(1, 2)
    found.show(left, "topology")
    show_spectra(right, models, "spectra")
    errors = {name: spectrum_error(run) for name, run in models.items()}
    truth = found.mean_distance("observed", "references")
    ratios = {name: found.mean_distance("observed", name) / truth for name in names}
    return Drawing(
        figure,
        f"Spectrum error: {listed(errors, '.1%')}. Topological distance to the observation, over the true "
        f"samples': {listed(ratios)}. Separation of the two models: {found.separation(*names):.1f}.",
    )
