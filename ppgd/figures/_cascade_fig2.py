import numpy as np

from ppgd.figures._drawing import Drawing, Runs, grid, listed, show_image
from ppgd.figures._exponents import measured_tau2

TITLE = "Cascades with three kernels"
CLAIM = "The kernel sets the texture; the square one is shown at τ(2) ≈ −0.16."
EXPERIMENTS = ("cascade_fig2",)


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(1, 3)
    exponents = {}
    for ax, run in zip(axes.flat, runs.folders, strict=True):
        kernel, field = run.config["process"]["field"]["kernel"], run.fields()["field"]
        show_image(ax, field, kernel, np.quantile(field, [0, 0.99]))
        exponents[kernel] = measured_tau2(field[None])
    return Drawing(figure, f"τ(2) of the one field shown: {listed(exponents)}.")
