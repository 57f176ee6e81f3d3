import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch

import ppgd
from ppgd import InputError, PointPattern, PpgdWarning, Scene, Window
from ppgd.evaluation import critic_pairs, piece_score
from ppgd.geometry import Canvas, Survey, Symmetry
from ppgd.synthesis import Denoise, FitStore
from ppgd.synthesis._denoiser import _training
from ppgd.synthesis._denoiser._net import Net, _Inverse

SQUARE, TORUS = Window.box(0, 1, 0, 1), Window.unit_torus()
KEY = "schedule.finish.denoise"
BRIEF = (f"{KEY}.lessons=2", f"{KEY}.layers=1", f"{KEY}.steps=4", "schedule.start=uniform")
BRIEF += tuple(f"schedule.stages.{name}=null" for name in ("clustering", "geometry"))
BRIEF += ("schedule.stages.polish.iterations=2",)


def rng(seed=0):
    return np.random.default_rng(seed)


def uniform(window, count=150):
    return PointPattern(window.uniform(count, rng()), window)


@pytest.fixture
def lessons(monkeypatch):
    """Grows by one for each net that is taught."""
    calls, learn = [], _training.train
    monkeypatch.setattr(_training, "train", lambda *given: calls.append(1) or learn(*given))
    return calls


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_net_turns_and_flips_with_the_pattern(dimension):
    symmetry, box = Symmetry(0, True), Window.box(*[-9, 9] * dimension)
    net, points = Net(dimension, 2, symmetry, 0), rng().uniform(-2, 2, (60, dimension))

    def guess(points):
        return net(_training.graph_of(points, box, 1.0, np.ones(60), 0.2, "cpu")).detach().numpy()

    plain = guess(points)
    for turn in symmetry.draw(4, rng(), dimension):
        assert guess(points @ turn) == pytest.approx(plain @ turn, abs=2e-3 * float(np.abs(plain).max()))


def test_the_written_out_inverse_is_the_librarys_and_so_is_its_gradient():
    lifted = torch.tensor(np.column_stack([np.ones(30), rng().normal(size=(30, 3))]))
    rows, columns = torch.triu_indices(4, 4)
    means = (lifted.T @ lifted / 30)[rows, columns][:, None, None].requires_grad_()
    floor, last = torch.full((1, 1), 0.1).double(), torch.full((1, 1), 0.3).double().requires_grad_()
    inverse = torch.linalg.inv(lifted.T @ lifted / 30 + torch.diag(torch.tensor([0, 0.1, 0.1, 0.3])))
    expected = inverse[rows, columns] * (1 + (rows != columns))
    assert _Inverse.apply(means, floor, last, 4).flatten().tolist() == pytest.approx(expected.tolist())
    assert torch.autograd.gradcheck(lambda means, last: _Inverse.apply(means, floor, last, 4), (means, last))


def test_the_expected_noise_is_the_average_over_all_pairings():
    clean, noisy = rng().normal(size=(2, 4, 2))
    orders = np.array(list(itertools.permutations(range(4))))
    chances = np.exp(-np.square(noisy - clean[orders]).sum(axis=(1, 2)) / 2)
    exact = noisy - np.average(clean[orders], axis=0, weights=chances)
    neighbours, source = (np.arange(4) + np.arange(4)[:, None]) % 4, rng(1)
    drawn = source.choice(orders, 400, p=chances / chances.sum())
    found = [_training.expected_noise(noisy, noisy - clean[order], neighbours, source) for order in drawn]
    assert np.mean(found, axis=0) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(
    ("window", "scene", "device"),
    [
        (TORUS, Scene(), "torch_cpu"),
        (Window.polygon([[0, 0], [1, 0.2], [0.6, 1], [0, 0.8]]), Scene(), "cpu"),
        (SQUARE, Scene(Window.box(0, 2, 0, 1), keep=True), "cpu"),
        (Window.box(0, 1, 0, 1, 0, 1), Scene(), "cpu"),
    ],
    ids=["torus", "polygon", "keep", "space"],
)
def test_a_sample_lies_in_its_scene_and_depends_on_its_index_alone(window, scene, device):
    observed = uniform(window)
    sampler = ppgd.model("faithful", *BRIEF, f"device={device}").fit(observed, scene=scene)
    first, second = sampler.draw(2)
    (again,) = pickle.loads(pickle.dumps(sampler)).draw([1])
    assert second.positions == pytest.approx(again.positions, abs=1e-4 * (device != "cpu"), rel=0)
    assert first.n == observed.n * (1 + scene.keep)
    assert first.window.contains(first.positions).all() and {"G", "F"} <= set(first.matched)
    assert np.array_equal(first.positions[: observed.n], observed.positions) == scene.keep


def test_a_net_is_taught_once_for_all_scenes_and_again_for_other_points(lessons):
    model, observed = ppgd.model("faithful", *BRIEF), uniform(SQUARE)
    model.fit(observed)
    model.fit(observed, scene=Scene(Window.box(0, 2, 0, 1)))
    assert len(lessons) == 1
    model.fit(uniform(SQUARE, 151))
    assert len(lessons) == 2


def test_runs_share_a_saved_fit_and_relearn_a_damaged_one(lessons, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = ("model=faithful", "process=poisson", "process.intensity=150", *BRIEF, "samples=1")
    job += ("evaluator=none", "report=false", "tracking=none", "isolate=false")
    (one,), (other,) = ppgd.run(*job), ppgd.run(*job, "scene.count=120")
    (saved,), (copied,) = (list(run.path.glob("fits/*")) for run in (one, other))
    assert len(lessons) == 1 and saved.name == copied.name
    saved.write_bytes(b"PK")
    with pytest.warns(PpgdWarning, match="damaged"):
        assert FitStore(saved.parent).recall(saved.stem, lambda: {"new": np.ones(1)}).keys() == {"new"}


def test_too_few_points_are_left_as_the_stages_made_them(lessons):
    sample = ppgd.synthesize(uniform(SQUARE, 99), ppgd.model("faithful", *BRIEF))
    assert not lessons and [stage.name for stage in sample.stages] == ["polish", "straightening"]


def test_a_pattern_without_fine_shapes_needs_no_learning(lessons):
    observed = ppgd.process("thomas", "process.intensity=800").sample(TORUS, rng())
    ppgd.model("faithful").fit(observed)
    assert not lessons


def test_a_large_pattern_is_denoised_in_blocks_that_agree_with_the_whole(monkeypatch):
    observed = uniform(TORUS, 1500)
    training = _training.Training(Symmetry(0, True), 1, 2, 0.01, 0.1, 0.01, 0.3, 0)
    weights = _training.train(Survey.of(observed), training, "cpu")
    predict = _training.NoisePredictor(weights, training, Canvas.of(observed), "cpu")
    whole = predict(observed.positions, 0.1)
    monkeypatch.setattr(_training, "_BLOCK", 200)
    assert predict(observed.positions, 0.1) == pytest.approx(whole, abs=1e-3 * np.abs(whole).max())


def test_the_noise_must_fall():
    with pytest.raises(InputError, match="most_noise"):
        Denoise(most_noise=0.01, least_noise=0.02)


@pytest.mark.slow
def test_the_critic_can_hardly_tell_voronoi_samples_with_it_and_can_without():
    class OneFit(FitStore):
        def recall(self, name, learn):
            return super().recall("first", learn)

    observed = [ppgd.process("voronoi").sample(TORUS, rng(seed)) for seed in range(4)]
    scores = []
    for overrides in (["schedule/finish=hard_core"], []):
        model = replace(ppgd.model("refined", "schedule.symmetry=isotropic", *overrides), fits=OneFit())
        samples = [ppgd.synthesize(each, model) for each in observed]
        scores.append(critic_pairs(observed, samples, wide=False).auc["near"])
    assert scores[1] < min(scores[0] - 0.05, 0.57), scores
    assert piece_score(samples[0], observed[0]) < 0.05
