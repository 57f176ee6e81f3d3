import numpy as np

from ppgd.evaluation import copy_score
from ppgd.figures._drawing import COX, PAPER_NAMES, Drawing, Runs, grid, listed, show_pattern
from ppgd.figures._spectra import show_spectra, spectrum_error

TITLE = "Three Cox processes: original, reconstruction, ergodic synthesis, spectra"
CLAIM = (
    "The reconstruction is a translated copy. Spectra agree up to k ≈ 50, but miss the circles' "
    "oscillations; eq 33 gives the true one of small circles."
)
EXPERIMENTS = ("fig04", "fig02")


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(4, 3, width=4.3, height=3.7)
    copies, news, errors = {}, {}, {}
    for column, process in zip(axes.T, COX, strict=True):
        models = {model: runs.one(process, model) for model in ("ergodic", "regularized")}
        observed, new = models["ergodic"].observed(), models["ergodic"].sample(0)
        copy = runs.one(process, "reconstruction").sample(0)
        copies[process], news[process] = copy_score(copy, observed), copy_score(new, observed)
        errors[process] = spectrum_error(models["ergodic"], high=50)
        show_pattern(column[0], observed, PAPER_NAMES[process])
        show_pattern(column[1], copy, f"reconstruction: copy score {copies[process]:.2f}")
        show_pattern(column[2], new, f"ergodic: copy score {news[process]:.2f}")
        show_spectra(column[3], models, "spectra", theory=process == "circles_small")
    circles = runs.one("circles_small").arrays("evaluation/spectrum")
    theory_error = np.abs(np.log(circles["references/power"].mean(axis=0) / circles["theory"])).mean()
    return Drawing(
        figure,
        f"Copy scores of the reconstructions: {listed(copies)}; of the ergodic samples, at most "
        f"{max(news.values()):.2f}. Spectrum error up to k = 50: {listed(errors, '.0%')}. "
        f"Eq 33 is {theory_error:.0%} from the true samples' mean, on average.",
    )
