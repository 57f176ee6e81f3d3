import numpy as np

from ppgd.core import Array
from ppgd.figures._drawing import Drawing, Runs, grid, listed, show_image

TITLE = "From dead leaves to a Gaussian field"
CLAIM = "As α falls, the normalised field approaches its Gaussian limit."
EXPERIMENTS = ("leaves_fig3", "leaves_fig3_limit")
_COLOUR_MEAN, _COLOUR_VARIANCE = 1 / 2, 1 / 12


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(2, 3)
    *piles, limit = runs.folders
    fields = {}
    for run in piles:
        alpha = run.config["process"]["field"]["alpha"]
        deviation = np.sqrt(_COLOUR_VARIANCE * alpha / (2 - alpha))
        fields[f"α = {alpha:g}"] = (run.fields()["field"] - _COLOUR_MEAN) / deviation
    fields["Gaussian limit"] = limit.fields()["field"]
    for ax, (title, field) in zip(axes.flat, fields.items(), strict=True):
        show_image(ax, field, title, (-3, 3))
    kurtoses = {f"{title}:": _step_kurtosis(field) for title, field in fields.items()}
    return Drawing(figure, f"Kurtosis of the steps between pixels, 3 if Gaussian. {listed(kurtoses, '.1f')}.")


def _step_kurtosis(field: Array) -> float:
    steps = np.diff(field)
    return float(np.mean(steps**4) / np.mean(steps**2) ** 2)
