from ppgd.figures._drawing import Drawing, Runs
from ppgd.figures._two_models import draw_two_models

TITLE = "Small circles from WPH, without and with the power spectrum"
CLAIM = "Adding the Fourier energy gives a better spectrum and much the same topology."
EXPERIMENTS = ("fig12",)


def draw(runs: Runs) -> Drawing:
    return draw_two_models(runs, "circles_small", ("ergodic", "fourier_wph"))
