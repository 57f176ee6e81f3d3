"""Draw the pictures of the README and of the pages on processes, scenes and how it works: `make gallery`."""

import shutil
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from refresh_figures import compress

import ppgd
from ppgd.core import Window, stream
from ppgd.plotting import COLOURS, new_figure, plot_pattern

IMAGES = Path(__file__).parent / "images"
TORUS = Window.unit_torus()
ISLAND = Window.polygon([[0, 0.2], [0.5, 0], [1, 0.15], [0.7, 0.5], [0.95, 0.9], [0.4, 1], [0.05, 0.75]])

PROCESSES = [
    "poisson",
    "thomas",
    "voronoi",
    "circles_small",
    "circles_big",
    "turbulent_1",
    "turbulent_2",
    "turbulent_3",
    "turbulent_hardcore",
    "turbulent_cluster",
    "cascade",
    "dead_leaves",
]
FIELDS = {
    "turbulence": "turbulent_2",
    "cascade": "cascade",
    "cascade, normal": "cascade process/field/law=normal",
    "cascade, gamma": "cascade process/field/law=gamma",
    "cascade, stable": "cascade process/field/law=stable",
    "cascade, square kernel": "cascade process.field.kernel=square process.field.tau2=-0.16",
    "cascade, bump kernel": "cascade process.field.kernel=bump process.field.tau2=-0.16",
    "cascade, ellipse kernel": "cascade process.field.kernel=ellipse process.field.tau2=-0.16",
    "dead_leaves": "dead_leaves",
    "polygons, α = 1": "dead_leaves process/field/grain=polygon process.field.alpha=1",
    "polygons, α = 0.2": "dead_leaves process/field/grain=polygon process.field.alpha=0.2",
    "polygons, gaussian_limit": "dead_leaves process/field=gaussian_limit process/field/grain=polygon",
}
COMPOSED = {
    "hardcore on a formula": "hardcore process/field=formula process.intensity=6000 process.distance=0.012",
    "thomas on a cascade": "thomas process/field=cascade process.intensity=8000 process.sigma=0.005",
    "cluster on dead leaves": "cluster process/field=dead_leaves process/field/colour=discrete "
    "process.field.alpha=1",
    "voronoi": "voronoi",
}


def realize(command, window=TORUS):
    return ppgd.process(*command.split()).realize(window, stream(0, "observation"))


def draw_points(axes, title, pattern):
    axes.scatter(*pattern.positions.T, s=min(1.2, 4000 / pattern.n), c="black", linewidths=0)
    axes.plot(*pattern.window.shape.exterior.xy, c="0.6", linewidth=0.6, clip_on=False)
    reach = (0, max(pattern.window.extent.max(), 1))
    axes.set(xlim=reach, ylim=reach, title=f"{title.strip()} ({pattern.n:,})")


def draw_field(axes, title, values):
    low, high = np.quantile(values, [0.005, 0.995])
    axes.imshow(values, origin="lower", cmap="gray", vmin=low, vmax=high)
    axes.set(title=title)


def save(name, draw, panels, dpi):
    rows = len(panels) // 4
    figure = Figure(figsize=(10, 2.7 * rows + 0.15), layout="constrained")
    for axes, (title, content) in zip(figure.subplots(rows, 4).flat, panels.items(), strict=True):
        draw(axes, title, content)
        axes.set_aspect(1)
        axes.title.set_size(10)
        axes.axis("off")
    path = IMAGES / name
    # Drawn three times too large, or the dots would snap to pixels.
    figure.savefig(path, dpi=3 * dpi)
    picture = Image.open(path).convert("L").reduce(3)
    # Few greys, or JPEG for textures, keep the repository small.
    (picture.quantize(5) if path.suffix == ".png" else picture).save(path, optimize=True, quality=55)
    print(path)


def scenes():
    square, left = Window.box(0, 1, 0, 1), Window.box(0, 0.5, 0, 1)
    cells, clumps = realize("voronoi").pattern, realize("thomas process.intensity=2500").pattern.positions
    clumps = clumps[stream(0, "gradient").random(len(clumps)) < 0.1 + 0.9 * clumps[:, 0]]
    half = ppgd.PointPattern(cells.positions[left.contains(cells.positions)], left)
    cases = {
        "--into a larger square": (cells, ppgd.Scene(Window.box(0, 1.5, 0, 1.5))),
        "--into a polygon": (cells, ppgd.Scene(ISLAND)),
        "--keep": (half, ppgd.Scene(square, keep=True)),
        "--trend auto": (ppgd.PointPattern(clumps, square), ppgd.Scene(trend="auto")),
    }
    model = ppgd.model("refined")
    observed = {"observed" + " " * index: each for index, (each, _) in enumerate(cases.values())}
    return observed | {
        flag: ppgd.synthesize(each, model, scene=scene) for flag, (each, scene) in cases.items()
    }


def comparison():
    figure = new_figure(12, 8.4)
    for row, process in zip(figure.subplots(2, 3), ("voronoi", "circles_small"), strict=True):
        observed = realize(process).pattern
        plot_pattern(row[0], observed, title="observed", axes=False)
        for axes, model in zip(row[1:], ("ergodic", "refined"), strict=True):
            sample = ppgd.synthesize(observed, ppgd.model(model))
            plot_pattern(axes, sample, colour=COLOURS["samples"], title=model, axes=False)
    path = IMAGES / "comparison.webp"
    figure.savefig(path, dpi=130, pil_kwargs={"lossless": True})
    compress(path, path)


def descent():
    settings = "process=voronoi model=ergodic samples=1 snapshots=30 evaluator=none tracking=none"
    [run] = ppgd.run(*settings.split())
    shutil.copyfile(run.path / "figures/descent.gif", IMAGES / "descent.gif")


def main():
    IMAGES.mkdir(exist_ok=True)
    descent()
    comparison()
    save("processes.png", draw_points, {name: realize(name).pattern for name in PROCESSES}, 105)
    save(
        "fields.jpg", draw_field, {title: realize(run).fields["field"] for title, run in FIELDS.items()}, 100
    )
    composed = {title: realize(run, ISLAND).pattern for title, run in COMPOSED.items()}
    save("processes_composed.png", draw_points, composed, 105)
    save("scenes.png", draw_points, scenes(), 105)


if __name__ == "__main__":
    main()
