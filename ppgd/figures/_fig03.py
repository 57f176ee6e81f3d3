from ppgd.figures._drawing import Drawing, Runs, grid, listed
from ppgd.figures._spectra import power_ratio, show_spectra

TITLE = "Spectra without and with the final jitter"
CLAIM = "Both models have an excess of power past k = 60, which the jitter removes."
EXPERIMENTS = ("fig03", "fig06")


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(1, 2, width=5.4)
    lines = []
    for ax, (label, changed) in zip(
        axes.flat, {"without": {"schedule.jitter": 0}, "with": {}}.items(), strict=True
    ):
        models = {model: runs.one("turbulent_2", model, changed) for model in ("ergodic", "regularized")}
        show_spectra(ax, models, f"Poisson II, {label} jitter")
        ratios = {model: power_ratio(run)[59:].mean() for model, run in models.items()}
        lines.append(f"{label} jitter, {listed(ratios)}")
    return Drawing(figure, f"Power past k = 60, over the observation's: {'; '.join(lines)}.")
