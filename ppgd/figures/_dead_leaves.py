"""The figures of Galerne and Gousseau's transparent dead leaves."""

import numpy as np

from ppgd.core import Array
from ppgd.fields import Disc
from ppgd.figures._drawing import Drawing, Runs, field_of, grid, listed, paper_figure, show_image


@paper_figure(
    "One transparent leaf",
    claim="Under a leaf of colour a, an image f becomes αa + (1 − α)f; here α = 0.5.",
    experiments=("leaves_fig1",),
)
def leaves_fig1(runs: Runs) -> Drawing:
    figure, ((left, right),) = grid(1, 2)
    before = runs.folders[0].fields()["field"]
    after = Disc(0.25).lay(before, colour=1, alpha=0.5)
    show_image(left, before, "an image", (0, 1))
    show_image(right, after, "with a white disc at α = 0.5", (0, 1))
    under = after != before
    slope, offset = np.polyfit(before[under], after[under], 1)
    return Drawing(figure, f"Under the white disc, f becomes {offset:.3f} + {slope:.3f} f.")


@paper_figure(
    "Dead leaves, from opaque to nearly clear",
    claim="The variance is α/(2 − α) of the colours', "
    "so at α = 0.05 only raised contrast shows the structure.",
    experiments=("leaves_fig2",),
)
def leaves_fig2(runs: Runs) -> Drawing:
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


@paper_figure(
    "From dead leaves to a Gaussian field",
    claim="As α falls, the normalised field approaches its Gaussian limit.",
    experiments=("leaves_fig3", "leaves_fig3_limit"),
)
def leaves_fig3(runs: Runs) -> Drawing:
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
