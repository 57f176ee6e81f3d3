import numpy as np

from ppgd.fields import Disc
from ppgd.figures._drawing import Drawing, Runs, grid, show_image

TITLE = "One transparent leaf"
CLAIM = "Under a leaf of colour a, an image f becomes αa + (1 − α)f; here α = 0.5."
EXPERIMENTS = ("leaves_fig1",)


def draw(runs: Runs) -> Drawing:
    figure, ((left, right),) = grid(1, 2)
    before = runs.folders[0].fields()["field"]
    after = Disc(0.25).lay(before, colour=1, alpha=0.5)
    show_image(left, before, "an image", (0, 1))
    show_image(right, after, "with a white disc at α = 0.5", (0, 1))
    under = after != before
    slope, offset = np.polyfit(before[under], after[under], 1)
    return Drawing(figure, f"Under the white disc, f becomes {offset:.3f} + {slope:.3f} f.")
