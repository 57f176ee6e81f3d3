from ppgd.evaluation import copy_score
from ppgd.figures._drawing import COX, PAPER_NAMES, Drawing, Runs, grid, listed, show_pattern

TITLE = "Reconstruction without and with the multiscale schedule"
CLAIM = "On big circles the multiscale schedule cuts the final loss by 99%."
EXPERIMENTS = ("fig02", "fig02_single_scale")


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(3, 3)
    cuts = {}
    for (top, *below), process in zip(axes.T, COX, strict=True):
        pair = {
            "one scale": runs.one(process, "reconstruction", {"schedule": "single_scale"}),
            "multiscale": runs.one(process, "reconstruction"),
        }
        observed = pair["multiscale"].observed()
        show_pattern(top, observed, PAPER_NAMES[process])
        # Both schedules end on the same grid and blur, so their last energies compare.
        losses = [run.stages()[-1].last for run in pair.values()]
        for ax, (label, run), loss in zip(below, pair.items(), losses, strict=True):
            sample = run.sample(0)
            show_pattern(
                ax, sample, f"{label}: loss {loss:.1e}, copy score {copy_score(sample, observed):.2f}"
            )
        cuts[process] = 1 - losses[1] / losses[0]
    return Drawing(figure, f"The schedule cuts the loss by: {listed(cuts, '.1%')}.")
