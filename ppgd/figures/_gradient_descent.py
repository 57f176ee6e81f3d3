"""The figures of *Particle gradient descent model for point process generation*."""

from itertools import combinations
from statistics import fmean

import numpy as np

from ppgd.core import PointPattern, stream
from ppgd.evaluation import copy_score
from ppgd.figures._drawing import (
    COX,
    PAPER_NAMES,
    TURBULENT,
    Drawing,
    Runs,
    grid,
    listed,
    paper_figure,
    show_pattern,
)
from ppgd.figures._maps import Map, patterns_of
from ppgd.figures._spectra import agreement, power_ratio, show_spectra, spectrum_error
from ppgd.plotting import new_figure

_MODELS = ("ergodic", "regularized")
_KEPT = 2000
_CELLS = 48


@paper_figure(
    "A sample of each process",
    claim="Table 1 gives about 1,900, 2,500, 2,000, 40,000, 19,000, 3,800, 1,700 and 13,000 points.",
    experiments=("fig01",),
)
def fig01(runs: Runs) -> Drawing:
    figure, axes = grid(2, 4)
    patterns = {process: runs.one(process).observed() for process in PAPER_NAMES}
    for ax, (process, pattern) in zip(axes.flat, patterns.items(), strict=True):
        show_pattern(ax, pattern, f"{PAPER_NAMES[process]}: {pattern.n:,} points")
    return Drawing(figure, f"Points: {listed({name: each.n for name, each in patterns.items()}, ',')}.")


@paper_figure(
    "Reconstruction without and with the multiscale schedule",
    claim="On big circles the multiscale schedule cuts the final loss by 99%.",
    experiments=("fig02", "fig02_single_scale"),
)
def fig02(runs: Runs) -> Drawing:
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


@paper_figure(
    "Spectra without and with the final jitter",
    claim="Both models have an excess of power past k = 60, which the jitter removes.",
    experiments=("fig03", "fig06"),
)
def fig03(runs: Runs) -> Drawing:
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


@paper_figure(
    "Three Cox processes: original, reconstruction, ergodic synthesis, spectra",
    claim="The reconstruction is a translated copy. Spectra agree up to k ≈ 50, but miss the circles' "
    "oscillations; eq 33 gives the true one of small circles.",
    experiments=("fig04", "fig02"),
)
def fig04(runs: Runs) -> Drawing:
    figure, axes = grid(4, 3, width=4.3, height=3.7)
    copies, news, errors = {}, {}, {}
    for column, process in zip(axes.T, COX, strict=True):
        models = {model: runs.one(process, model) for model in ("ergodic", "regularized")}
        observed, new = models["ergodic"].observed(), models["ergodic"].sample(0)
        copy = runs.one(process, "reconstruction").sample(0)
        copies[process], news[process] = copy_score(copy, observed), copy_score(new, observed)
        errors[process] = spectrum_error(models["ergodic"], high=50)
        show_pattern(column[0], observed, PAPER_NAMES[process])
        show_pattern(column[1], copy, f"reconstruction: copy score {copies[process]:.2f}")
        show_pattern(column[2], new, f"ergodic: copy score {news[process]:.2f}")
        show_spectra(column[3], models, "spectra", theory=process == "circles_small")
    circles = runs.one("circles_small").arrays("evaluation/spectrum")
    theory_error = np.abs(np.log(circles["references/power"].mean(axis=0) / circles["theory"])).mean()
    return Drawing(
        figure,
        f"Copy scores of the reconstructions: {listed(copies)}; of the ergodic samples, at most "
        f"{max(news.values()):.2f}. Spectrum error up to k = 50: {listed(errors, '.0%')}. "
        f"Eq 33 is {theory_error:.0%} from the true samples' mean, on average.",
    )


@paper_figure(
    "Poisson I: original, reconstruction, ergodic synthesis",
    claim="The full-scale descriptor recovers 40,000 points up to a translation; "
    "the ergodic one makes a new flow.",
    experiments=("fig05",),
)
def fig05(runs: Runs) -> Drawing:
    figure, ((first, *others),) = grid(1, 3, width=4.4, height=4.5)
    observed, scores = runs.one("turbulent_1").observed(), {}
    show_pattern(first, observed, f"original: {observed.n:,} points")
    for ax, model in zip(others, ("reconstruction", "ergodic"), strict=True):
        sample = runs.one("turbulent_1", model).sample(0)
        scores[model] = copy_score(sample, observed)
        show_pattern(ax, sample, f"{model}: copy score {scores[model]:.2f}")
    return Drawing(figure, f"Copy scores: {listed(scores)}.")


@paper_figure(
    "Poisson II: original, ergodic and regularised syntheses",
    claim="The two models look alike.",
    experiments=("fig06",),
)
def fig06(runs: Runs) -> Drawing:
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


@paper_figure(
    "The spectra of Poisson I and II",
    claim="The models follow the true spectra, but for a smooth rise near k = 70.",
    experiments=("fig07", "fig06"),
)
def fig07(runs: Runs) -> Drawing:
    figure, axes = grid(1, 2, width=5.4)
    shown = {"turbulent_1": ("ergodic",), "turbulent_2": ("ergodic", "regularized")}
    lines = []
    for ax, process in zip(axes.flat, shown, strict=True):
        models = {model: runs.one(process, model) for model in shown[process]}
        show_spectra(ax, models, PAPER_NAMES[process])
        errors = {model: spectrum_error(run) for model, run in models.items()}
        lines.append(f"{PAPER_NAMES[process]}, {listed(errors, '.0%')}")
    return Drawing(figure, f"Spectrum error: {'; '.join(lines)}.")


@paper_figure(
    "Three fine structures on a flow: original, synthesis, spectra",
    claim="The models capture the fine structure to some extent. "
    "Clusters need N = 256, and then agree to k ≈ 80.",
    experiments=("fig08", "fig08_fine"),
)
def fig08(runs: Runs) -> Drawing:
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


@paper_figure(
    "The topology of true samples and syntheses",
    claim="Turbulent syntheses mix with the true samples, and Cox syntheses do not. On big circles the "
    "regularised ones are nearer the truth than the ergodic ones. The processes separate.",
    experiments=("fig09",),
)
def fig09(runs: Runs) -> Drawing:
    figure = new_figure(13.6, 11.4)
    *rows, joint_row = figure.subfigures(3, 1, squeeze=False).flat
    joint_axes = joint_row.subplots(1, 2)
    separations: dict[str, dict[str, float]] = {model: {} for model in _MODELS}
    diversities, apart, nearness = {}, [], {}
    for row, (family, processes) in enumerate({"Cox": COX, "Turbulent": TURBULENT}.items()):
        groups = {
            name: patterns_of({model: runs.one(name, model) for model in _MODELS}) for name in processes
        }
        joint = Map.of(
            {f"{name}/{label}": each for name in processes for label, each in groups[name].items()}
        )
        for ax, name in zip(rows[row].subplots(1, 3), processes, strict=True):
            own = joint.part({f"{name}/{label}": label for label in groups[name]})
            own.show(ax, PAPER_NAMES[name], key=name == processes[-1])
            diversities[name] = own.diversity("ergodic")
            for model in _MODELS:
                separations[model][name] = own.separation(model)
            if name == "circles_big":
                nearness = {
                    model: "{:.2f} ± {:.2f}".format(*own.distance_to_truth(model)) for model in _MODELS
                }
        together = joint.part({label: _joint_label(label) for label in joint.labels})
        together.show(joint_axes[row], f"{family} processes together")
        apart += [
            together.separation(*pair) for pair in combinations(map(PAPER_NAMES.__getitem__, processes), 2)
        ]
    return Drawing(
        figure,
        f"Separation from the true samples, ergodic: {listed(separations['ergodic'], '.1f')}; regularized: "
        f"{listed(separations['regularized'], '.1f')}. Ergodic samples have {min(diversities.values()):.2f} "
        f"to {max(diversities.values()):.2f} of the true diversity. Between processes the separation is "
        f"{min(apart):.1f} to {max(apart):.1f}. On big circles, the mean distance to the true samples "
        f"over theirs to one another: {listed(nearness, 's')} (± a standard error).",
    )


def _joint_label(label: str) -> str:
    process, group = label.split("/")
    if group == "observed":
        return group
    return PAPER_NAMES[process] + ("" if group == "references" else ", syntheses")


@paper_figure(
    "The effect of thinning to 2,000 points",
    claim="Thinning does not disturb the topological analysis.",
    experiments=("fig10",),
)
def fig10(runs: Runs) -> Drawing:
    figure, axes = grid(1, 3, width=4.5)
    spreads = {}
    for ax, process in zip(axes.flat, ("circles_small", "turbulent_3", "turbulent_cluster"), strict=True):
        patterns = patterns_of({"ergodic": runs.one(process)})
        streams = (stream(0, "thinnings", index) for index in range(len(patterns["references"])))
        patterns["thinned"] = [patterns["observed"][0].thin(_KEPT, rng) for rng in streams]
        found = Map.of(patterns)
        found.show(ax, PAPER_NAMES[process], key=ax is axes[0, -1])
        spreads[process] = found.diversity("thinned")
    return Drawing(figure, f"The thinnings' spread, as a share of the true samples': {listed(spreads)}.")


@paper_figure(
    "Poisson II from its power spectrum alone",
    claim="The sample has the right spectrum and the wrong geometry.",
    experiments=("fig11",),
)
def fig11(runs: Runs) -> Drawing:
    figure, ((left, middle, right),) = grid(1, 3, width=4.4, height=4.5)
    run = runs.one("turbulent_2", "fourier")
    show_pattern(left, run.observed(), "original")
    show_pattern(middle, run.sample(0), "fourier")
    show_spectra(right, {"fourier": run}, "spectra")
    observed, sample = _empty_share(run.observed()), fmean(map(_empty_share, run.samples()))
    return Drawing(
        figure,
        f"Spectrum error: {spectrum_error(run):.1%}. Of {_CELLS} × {_CELLS} cells, {sample:.1%} are empty, "
        f"against the observation's {observed:.1%}.",
    )


def _empty_share(pattern: PointPattern) -> float:
    return float((np.histogramdd(pattern.positions, _CELLS, pattern.window.bounds)[0] == 0).mean())


@paper_figure(
    "Small circles from WPH, without and with the power spectrum",
    claim="Adding the Fourier energy gives a better spectrum and much the same topology.",
    experiments=("fig12",),
)
def fig12(runs: Runs) -> Drawing:
    return _two_models(runs, "circles_small", ("ergodic", "fourier_wph"))


@paper_figure(
    "Poisson II from the power spectrum, without and with WPH",
    claim="Adding WPH gives much the same spectrum and a better topology.",
    experiments=("fig13",),
)
def fig13(runs: Runs) -> Drawing:
    return _two_models(runs, "turbulent_2", ("fourier", "fourier_wph"))


def _two_models(runs: Runs, process: str, names: tuple[str, str]) -> Drawing:
    """Two models of one process, by eye, by topology and by spectrum."""
    figure = new_figure(12, 8.2)
    above, below = figure.subfigures(2, 1, squeeze=False).flat
    models = {name: runs.one(process, name) for name in names}
    patterns = patterns_of(models)
    for ax, label in zip(above.subplots(1, 3), ("observed", *names), strict=True):
        show_pattern(ax, patterns[label][0], PAPER_NAMES[process] if label == "observed" else label)
    found, (left, right) = Map.of(patterns), below.subplots(1, 2)
    found.show(left, "topology")
    show_spectra(right, models, "spectra")
    errors = {name: spectrum_error(run) for name, run in models.items()}
    truth = found.mean_distance("observed", "references")
    ratios = {name: found.mean_distance("observed", name) / truth for name in names}
    return Drawing(
        figure,
        f"Spectrum error: {listed(errors, '.1%')}. Topological distance to the observation, over the true "
        f"samples': {listed(ratios)}. Separation of the two models: {found.separation(*names):.1f}.",
    )
