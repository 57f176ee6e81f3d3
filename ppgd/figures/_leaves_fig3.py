import numpy as np

from ppgd.core import Array
from ppgd.figures._drawing import Drawing, Runs, field_of, grid, listed, show_image

TITLE = "From dead leaves to a Gaussian field"
CLAIM = "As α falls, the normalised field approaches its Gaussian limit."
EXPERIMENTS = ("leaves_fig3", "leaves_fig3_limit")


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(2, 3)
    *piles, limit = runs.folders
    fields = {}
    for run in piles:
        alpha, leaves = run.config["process"]["field"]["alpha"], field_of(run)
        fields[f"α = {alpha:g}"] = (run.fields()["field"] - leaves.mean) / np.sqrt(leaves.variance)
    fields["Gaussian limit"] = limit.fields()["field"]
    for ax, (title, field) in zip(axes.flat, fields.items(), strict=True):
        show_image(ax, field, title, (-3, 3))
    kurtoses = {f"{title}:": _step_kurtosis(field) for title, field in fields.items()}
    return Drawing(figure, f"Kurtosis of the steps between pixels, 3 if Gaussian. {listed(kurtoses, '.1f')}.")


def _step_kurtosis(field: Array) -> float:
    steps = np.diff(field)
    return float(np.mean(steps**4) / np.mean(steps**2) ** 2)
