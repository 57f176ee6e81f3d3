"""Run the comparison and the ablation; draw the README's picture; print both tables: `make comparison`."""

import sys
from pathlib import Path

from refresh_figures import compress

from ppgd import runner
from ppgd.evaluation import FAMILIES
from ppgd.plotting import COLOURS, new_figure, plot_pattern, save
from ppgd.runs import RunFolder

IMAGES = Path(__file__).resolve().parent / "images"


def picture(runs: list[RunFolder]) -> None:
    by_name = {(run.record["process"], run.record["model"]): run for run in runs}
    figure = new_figure(15, 7.8)
    figure.subplots_adjust(0.01, 0.01, 0.99, 0.96, 0.04, 0.1)
    for row, process in zip(figure.subplots(2, 4), ("voronoi", "circles_small"), strict=True):
        plot_pattern(row[0], by_name[process, "refined"].observed(), title="observed", axes=False)
        for axes, model in zip(row[1:], ("ergodic", "refined", "faithful"), strict=True):
            sample = by_name[process, model].sample(0)
            plot_pattern(axes, sample, colour=COLOURS["samples"], title=model, axes=False)
    save(figure, "outputs/comparison.png")
    compress(Path("outputs/comparison.png"), IMAGES / "comparison.webp")


def table(runs: list[RunFolder], others: list[str]) -> None:
    print("\n| Run |", " | ".join([*FAMILIES, *others]), "|\n|" + "---|" * (1 + len(FAMILIES) + len(others)))
    for run in runs:
        metrics = run.metrics()
        cells = [f"{metrics[f'fidelity/ratio_{family}']:.1f}" for family in FAMILIES]
        print(f"| {run.name} |", " | ".join(cells + [f"{metrics[name]:.2f}" for name in others]), "|")


def main() -> None:
    overrides = sys.argv[1:]
    runs = runner.run("experiment=comparison", *overrides)
    runs += runner.run("experiment=comparison", "model=faithful", "variability=bootstrap", *overrides)
    picture(runs)
    table(runs, [f"topology/{name}" for name in ("ratio", "separation", "p_value", "diversity")])
    runs = runner.run("experiment=ablation", *overrides)
    table(
        runs + runner.run("experiment=ablation", "schedule.without=null", "schedule.start=cox", *overrides),
        [],
    )


if __name__ == "__main__":
    main()
