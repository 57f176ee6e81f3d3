from ppgd.evaluation import copy_score
from ppgd.figures._drawing import Drawing, Runs, grid, listed, show_pattern

TITLE = "Poisson I: original, reconstruction, ergodic synthesis"
CLAIM = (
    "The full-scale descriptor recovers 40,000 points up to a translation; the ergodic one makes a new flow."
)
EXPERIMENTS = ("fig05",)


def draw(runs: Runs) -> Drawing:
    figure, ((first, *others),) = grid(1, 3, width=4.4, height=4.5)
    observed, scores = runs.one("turbulent_1").observed(), {}
    show_pattern(first, observed, f"original: {observed.n:,} points")
    for ax, model in zip(others, ("reconstruction", "ergodic"), strict=True):
        sample = runs.one("turbulent_1", model).sample(0)
        scores[model] = copy_score(sample, observed)
        show_pattern(ax, sample, f"{model}: copy score {scores[model]:.2f}")
    return Drawing(figure, f"Copy scores: {listed(scores)}.")
