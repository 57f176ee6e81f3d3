from statistics import fmean

from ppgd.evaluation import copy_score
from ppgd.figures._drawing import Drawing, Runs, grid, listed, show_pattern
from ppgd.figures._maps import Map, patterns_of

TITLE = "Poisson II: original, ergodic and regularised syntheses"
CLAIM = "The two models look alike."
EXPERIMENTS = ("fig06",)


def draw(runs: Runs) -> Drawing:
    figure, ((first, *others),) = grid(1, 3, width=4.4, height=4.5)
    models = ("ergodic", "regularized")
    patterns = patterns_of({model: runs.one("turbulent_2", model) for model in models})
    (observed,) = patterns["observed"]
    show_pattern(first, observed, f"original: {observed.n:,} points")
    for ax, model in zip(others, models, strict=True):
        show_pattern(ax, patterns[model][0], model)
    groups = (*models, "references")
    scores = {label: fmean(copy_score(each, observed) for each in patterns[label]) for label in groups}
    scores["true samples"] = scores.pop("references")
    return Drawing(
        figure,
        f"The topological separation of the two is {Map.of(patterns).separation(*models):.2f}. "
        f"Mean copy scores: {listed(scores)}.",
    )
