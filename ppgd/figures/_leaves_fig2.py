import numpy as np

from ppgd.config import process
from ppgd.figures._drawing import Drawing, Runs, grid, show_image

TITLE = "Dead leaves, from opaque to nearly clear"
CLAIM = "The variance is α/(2 − α) of the colours', so at α = 0.05 only raised contrast shows the structure."
EXPERIMENTS = ("leaves_fig2",)
_COLOUR_VARIANCE = 1 / 12


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(2, 3)
    first, *middle, last = axes.flat
    grain = process("dead_leaves", "process/field/grain=polygon").field.grain
    show_image(first, grain.lay(np.ones((512, 512)), colour=0, alpha=1), "the largest grain", (0, 1))
    lines = []
    for ax, run in zip(middle, runs.folders, strict=True):
        alpha, field = run.config["process"]["field"]["alpha"], run.fields()["field"]
        show_image(ax, field, f"α = {alpha:g}", (0, 1))
        lines.append(f"α = {alpha:g}, {field.var() / _COLOUR_VARIANCE:.3f} ({alpha / (2 - alpha):.3f})")
    show_image(last, field, f"α = {alpha:g}, contrast raised", (field.min(), field.max()))
    return Drawing(figure, f"Variance over the colours', and the formula's: {'; '.join(lines)}.")
