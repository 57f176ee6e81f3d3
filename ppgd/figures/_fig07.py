from ppgd.figures._drawing import PAPER_NAMES, Drawing, Runs, grid, listed
from ppgd.figures._spectra import show_spectra, spectrum_error

TITLE = "The spectra of Poisson I and II"
CLAIM = "The models follow the true spectra, but for a smooth rise near k = 70."
EXPERIMENTS = ("fig07", "fig06")
_MODELS = {"turbulent_1": ("ergodic",), "turbulent_2": ("ergodic", "regularized")}


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(1, 2, width=5.4)
    lines = []
    for ax, process in zip(axes.flat, _MODELS, strict=True):
        models = {model: runs.one(process, model) for model in _MODELS[process]}
        show_spectra(ax, models, PAPER_NAMES[process])
        errors = {model: spectrum_error(run) for model, run in models.items()}
        lines.append(f"{PAPER_NAMES[process]}, {listed(errors, '.0%')}")
    return Drawing(figure, f"Spectrum error: {'; '.join(lines)}.")
