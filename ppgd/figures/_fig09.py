from itertools import combinations

from ppgd.figures._drawing import COX, PAPER_NAMES, TURBULENT, Drawing, Runs, listed
from ppgd.figures._maps import Map, patterns_of
from ppgd.plotting import new_figure

TITLE = "The topology of true samples and syntheses"
CLAIM = (
    "Turbulent syntheses mix with the true samples, and Cox syntheses do not. On big circles the regularised "
    "ones are nearer the truth than the ergodic ones. The processes separate."
)
EXPERIMENTS = ("fig09",)
_MODELS = ("ergodic", "regularized")


def draw(runs: Runs) -> Drawing:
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
