"""Every term's kernel is held to its torch definition, and every gradient to finite differences."""

import numpy as np
import pytest
import shapely
import torch

import ppgd.descriptors
from ppgd import PointPattern, Scene, Window
from ppgd.descriptors import (
    WPH,
    Anchors,
    BorderDepths,
    Context,
    Descriptor,
    Displacement,
    Fourier,
    LargeScales,
    Neighbours,
    Pairs,
    Patches,
    Shape,
    SlicedWasserstein,
    Voids,
)
from ppgd.synthesis import LBFGS, Adam, Objective, Stage, Task

TORUS, BOX = Window.unit_torus(), Window.box(100, 103, 0, 2)
DISC = Window.polygon(shapely.Point(5e6, 0).buffer(9))
CUBE, SLAB = Window.box(0, 1, 0, 1, 0, 1, periodic=True), Window.box(0, 3, 0, 2, 5, 6)
SCENES = {
    "torus": (TORUS, Scene()),
    "disc": (DISC, Scene()),
    "kept": (BOX, Scene(Window.box(100, 105, 0, 2), keep=True, trend=1.0)),
    "held": (BOX, Scene(hold="kind=0")),
    "cube": (CUBE, Scene()),
    "slab": (SLAB, Scene(hold="kind=0", trend=1.0)),
}
EVERYWHERE = ("torus", "disc", "kept", "cube", "slab")
TERMS = [
    (WPH(16, 2, 8, 2, normalise=True, compress=0.3, border="mask"), EVERYWHERE),
    (WPH(32, 3, 8, 2), ("torus", "disc")),
    (WPH(64, 4, 6, 3, angle_limit=1), ("torus",)),
    (WPH(16, 2, 2, 0), ("torus",)),
    (WPH(256, 4, 4, 1), ("torus",)),
    (Neighbours([1, 2, 5], 4), EVERYWHERE),
    (Voids([1, 2], 2, 0.7), EVERYWHERE),
    (Shape([2, 4, 7], 8, 0.3), EVERYWHERE),
    (Pairs(5, 0.35), EVERYWHERE),
    (Patches(0.35, 5), ("torus", "disc", "cube")),
    (BorderDepths(3, 0.5), ("disc", "kept", "slab")),
    (Fourier(8), ("torus", "disc", "kept")),
    (Displacement(3), ("torus", "slab")),
    (SlicedWasserstein(3, 8), ("torus", "slab")),
    (LargeScales(), ("kept", "slab")),
    (Anchors([1, 3], "points"), ("held", "slab")),
    (Anchors([1, 3], "anchors"), ("held", "slab")),
]
CASES = [
    pytest.param(term, scene, id=f"{type(term).__name__} {scene}")
    for term, scenes in TERMS
    for scene in scenes
]


def rng(seed=0):
    return np.random.default_rng(seed)


def task_of(name):
    window, scene = SCENES[name]
    points = np.repeat(window.uniform(80, rng()), 6, axis=0)
    points += 0.02 * window.extent * rng(1).normal(size=points.shape)
    points = points if window.periodic else points[window.contains(points)]
    return Task(PointPattern(points, window, {"kind": np.arange(len(points)) % 4}), scene)


def test_every_descriptor_is_here():
    exported = [getattr(ppgd.descriptors, name) for name in ppgd.descriptors.__all__]
    shipped = {each for each in exported if isinstance(each, type) and issubclass(each, Descriptor)}
    assert shipped - {Descriptor} <= {type(term) for term, _ in TERMS}


@pytest.mark.parametrize(("descriptor", "scene"), CASES)
def test_the_kernel_is_its_definition_and_the_gradient_is_right(descriptor, scene):
    task = task_of(scene)
    canvas, energy = task.canvas, descriptor.fit(task.survey, task.canvas, Context())
    start, other, positions = (
        canvas.with_fixed(canvas.ignoring_held.scatter(canvas.count, rng(seed))) for seed in (2, 3, 4)
    )
    moving = slice(len(canvas.fixed), None)
    value, gradient = energy.for_sample(start)(positions, rng())

    # The second sample of the batch must make no difference to the first.
    batch = torch.tensor(np.array([positions, other]), requires_grad=True)
    defined = energy.definition(torch.tensor(np.array([start, other])))(batch, [rng(), rng(1)])
    defined.sum().backward()
    # A law's kernel ranks by counting, and a vote can fall either way between two patches.
    tolerance = 0.03 if energy.stochastic or isinstance(descriptor, Anchors) else 2e-3
    assert value == pytest.approx(defined[0].item(), rel=tolerance / 5)
    assert np.linalg.norm((gradient - batch.grad[0].numpy())[moving]) < tolerance * np.linalg.norm(
        gradient[moving]
    )

    def moved(step):
        evaluate = energy.for_sample(start)
        evaluate(positions, rng())  # Fixes the votes of patches.
        return evaluate(positions + step, rng())[0]

    # Features jump where two neighbours swap ranks, so most steps must agree, not all.
    ratios, sizes = [], np.linalg.norm(gradient, axis=1)
    for points in moving.start + np.argsort(-sizes[moving])[:40].reshape(-1, 5).T[:, :4]:
        step = np.zeros_like(positions)
        step[points] = 3e-3 * canvas.spacing * gradient[points] / sizes[points, None]
        ratios.append((moved(step) - moved(-step)) / 2 / np.vdot(gradient, step))
    assert np.median(np.abs(np.array(ratios) - 1)) < 0.06


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
@pytest.mark.parametrize(("descriptor", "scene"), CASES)
def test_a_gpu_gives_the_values_of_a_cpu(descriptor, scene):
    task = task_of(scene)
    canvas, energy = task.canvas, descriptor.fit(task.survey, task.canvas, Context())
    start, positions = (canvas.ignoring_held.scatter(canvas.count, rng(seed))[None] for seed in (2, 4))

    def on(device):
        starts = torch.tensor(start, device=device)
        objective = Objective(Stage("only", 1, {"term": 1}), {"term": energy}, canvas, starts, [rng()])
        return [each.cpu().numpy() for each in objective(torch.tensor(positions, device=device))]

    for ours, theirs in zip(on("cuda"), on("cpu"), strict=True):
        assert np.linalg.norm(ours - theirs) < 2e-3 * np.linalg.norm(theirs)


class Unread(Exception):
    pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("optimiser", "scene"), [(Adam(), "kept"), (Adam(), "disc"), (Adam(), "slab"), (LBFGS(), "disc")]
)
def test_no_value_is_read_back_inside_the_loop(optimiser, scene, monkeypatch):
    """Tensors on torch's meta device hold no values, so any read raises an error."""

    def after_the_loop(tensor):
        raise Unread

    monkeypatch.setattr("ppgd.synthesis._optimisers.on_host", after_the_loop)
    task, steps = task_of(scene), []
    energies = {
        str(i): term.fit(task.survey, task.canvas, Context())
        for i, (term, scenes) in enumerate(TERMS)
        if scene in scenes
    }
    starts = torch.empty(2, task.canvas.count, task.canvas.dimension, dtype=torch.float64, device="meta")
    stage = Stage("only", 2, dict.fromkeys(energies, 1), noise=0.1)
    objective = Objective(
        stage, energies, task.canvas, starts, [rng(0), rng(1)], watch=lambda step, *_: steps.append(step)
    )
    with pytest.raises(Unread):
        after_the_loop(optimiser.descend(objective, starts))
    assert steps == [0, 1, 2]
