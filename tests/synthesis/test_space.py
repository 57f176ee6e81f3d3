"""Models in three dimensions."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

import ppgd
from ppgd import InputError, PointPattern, Scene, Window
from ppgd.evaluation import copy_score, fidelity_statistics, uniform_gaps

CUBE = Window.box(0, 1, 0, 1, 0, 1, periodic=True)
BOX, SLAB = Window.box(0, 1, 0, 1, 0, 1), Window.box(0, 4, 0, 4, 0, 0.06)


def clusters(window):
    process = ppgd.process("thomas", "process.intensity=500", "process.cluster_size=8", "process.sigma=0.03")
    pattern = process.sample(window, np.random.default_rng(0))
    return PointPattern(pattern.positions, window, {"kind": np.arange(pattern.n) % 2})


def worst_gap(observed, sample):
    uniform = list(map(fidelity_statistics, ppgd.model("uniform").fit(observed).draw(3)))
    return max(uniform_gaps(fidelity_statistics(observed), [fidelity_statistics(sample)], uniform).values())


def tightness(pattern):
    return np.median(cKDTree(pattern.positions).query(pattern.positions, 4)[0][:, -1])


@pytest.mark.parametrize(
    ("model", "window", "limit"),
    [("refined", CUBE, 0.1), ("refined", SLAB, 0.3), ("ergodic", CUBE, 0.6), ("thomas_fit", BOX, 0.3)],
)
@pytest.mark.slow
def test_samples_are_like_the_observation_and_new(model, window, limit):
    observed = clusters(window)
    sample = ppgd.synthesize(
        observed, ppgd.model(model, "variability=none", *["descriptor.N=64"] * (model == "ergodic"))
    )
    assert sample.positions.shape == observed.positions.shape and window.contains(sample.positions).all()
    assert worst_gap(observed, sample) < limit
    assert copy_score(sample, observed) < 0.4


def test_a_box_is_extended_around_kept_points():
    observed = clusters(BOX)
    sample = ppgd.synthesize(
        observed, ppgd.model("refined", "variability=none"), scene=Scene(Window.box(0, 1, 0, 1, 0, 2), True)
    )
    drawn = sample.select(np.arange(observed.n, sample.n))
    assert sample.positions[: observed.n].tobytes() == observed.positions.tobytes()
    assert drawn.n == observed.n and drawn.positions[:, 2].min() >= 1
    assert tightness(drawn) == pytest.approx(tightness(observed), rel=0.1)


def test_a_hard_core_is_kept_exactly():
    process = ppgd.process("hardcore", "process.intensity=2000", "process.distance=0.08")
    sample = ppgd.synthesize(process.sample(CUBE, np.random.default_rng(0)), ppgd.model("refined"))
    assert cKDTree(sample.positions, boxsize=1).query(sample.positions, 2)[0][:, 1].min() >= 0.08


def test_a_shift_moves_along_all_three_axes():
    observed = clusters(CUBE)
    moves = (ppgd.synthesize(observed, ppgd.model("shift")).positions - observed.positions) % 1
    assert np.ptp(moves, axis=0) == pytest.approx(0, abs=1e-9) and moves.min() > 0


@pytest.mark.parametrize("model", ["fourier", "random_search"])
def test_planar_models_are_refused_by_name(model):
    with pytest.raises(InputError, match=r"plan|3-D"):
        ppgd.model(model).check(clusters(CUBE))
