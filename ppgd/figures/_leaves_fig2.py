import numpy as np

from ppgd.figures._drawing import Drawing, Runs, field_of, grid, show_image

TITLE = "Dead leaves, from opaque to nearly clear"
CLAIM = "The variance is α/(2 − α) of the colours', so at α = 0.05 only raised contrast shows the structure."
EXPERIMENTS = ("leaves_fig2",)


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(2, 3)
    first, *middle, last = axes.flat
    leaves = field_of(runs.folders[0])
    grain, variance = leaves.grain, leaves.colour.moment(2) - leaves.mean**2
    show_image(first, grain.lay(np.ones((512, 512)), colour=0, alpha=1), "the largest grain", (0, 1))
    lines = []
    for ax, run in zip(middle, runs.folders, strict=True):
        alpha, field = run.config["process"]["field"]["alpha"], run.fields()["field"]
        show_image(ax, field, f"α = {alpha:g}", (0, 1))
        lines.append(f"α = {alpha:g}, {field.var() / variance:.3f} ({alpha / (2 - alpha):.3f})")
    show_image(last, field, f"α = {alpha:g}, contrast raised", (field.min(), field.max()))
    return Drawing(figure, f"Variance over the colours', and the formula's: {'; '.join(lines)}.")
