from statistics import fmean

import numpy as np

from ppgd.core import PointPattern
from ppgd.figures._drawing import Drawing, Runs, grid, show_pattern
from ppgd.figures._spectra import show_spectra, spectrum_error

TITLE = "Poisson II from its power spectrum alone"
CLAIM = "The sample has the right spectrum and the wrong geometry."
EXPERIMENTS = ("fig11",)
_CELLS = 48


def draw(runs: Runs) -> Drawing:
    figure, ((left, middle, right),) = grid(1, 3, width=4.4, height=4.5)
    run = runs.one("turbulent_2", "fourier")
    show_pattern(left, run.observed(), "original")
    show_pattern(middle, run.sample(0), "fourier")
    show_spectra(right, {"fourier": run}, "spectra")
    observed, sample = _empty_share(run.observed()), fmean(map(_empty_share, run.samples()))
    return Drawing(
        figure,
        f"Spectrum error: {spectrum_error(run):.1%}. Of {_CELLS} × {_CELLS} cells, {sample:.1%} are empty, "
        f"against the observation's {observed:.1%}.",
    )


def _empty_share(pattern: PointPattern) -> float:
    return float((np.histogramdd(pattern.positions, _CELLS, pattern.window.bounds)[0] == 0).mean())
