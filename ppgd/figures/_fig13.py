from ppgd.figures._drawing import Drawing, Runs
from ppgd.figures._two_models import draw_two_models

TITLE = "Poisson II from the power spectrum, without and with WPH"
CLAIM = "Adding WPH gives much the same spectrum and a better topology."
EXPERIMENTS = ("fig13",)


def draw(runs: Runs) -> Drawing:
    return draw_two_models(runs, "turbulent_2", ("fourier", "fourier_wph"))
