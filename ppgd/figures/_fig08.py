from ppgd.figures._drawing import PAPER_NAMES, TURBULENT, Drawing, Runs, grid, listed, show_pattern
from ppgd.figures._spectra import agreement, show_spectra

TITLE = "Three fine structures on a flow: original, synthesis, spectra"
CLAIM = (
    "The models capture the fine structure to some extent. Clusters need N = 256, and then agree to k ≈ 80."
)
EXPERIMENTS = ("fig08", "fig08_fine")


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(3, 3, width=4, height=3.9)
    reaches = {}
    for column, process in zip(axes.T, TURBULENT, strict=True):
        models = {model: runs.one(process, model) for model in ("ergodic", "regularized")}
        shown, reaches[process] = "ergodic", agreement(models["ergodic"])
        if process == "turbulent_cluster":
            shown = "ergodic, N = 256"
            models[shown] = runs.one(process, "ergodic", {"descriptor.N": 256})
            reaches["Cluster (N = 256)"] = agreement(models[shown])
        show_pattern(column[0], models[shown].observed(), PAPER_NAMES[process])
        show_pattern(column[1], models[shown].sample(0), shown)
        show_spectra(column[2], models, "spectra")
    return Drawing(figure, f"The k up to which ergodic spectra agree: {listed(reaches, 'd')}.")
