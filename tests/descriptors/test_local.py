import numpy as np
import ot
import pytest
from scipy.spatial import cKDTree

import ppgd
from ppgd import PointPattern, Window
from ppgd.descriptors import BorderDepths, Context, Neighbours, Pairs, Patches, Shape, Voids
from ppgd.descriptors._law import Law
from ppgd.descriptors._shape import PlanarShapes, SpatialShapes
from ppgd.geometry import NeighbourLists, Survey, Symmetry
from ppgd.synthesis import Task
from tests.descriptors.fitting import energy_of, evaluated

TORUS, BOX = Window.unit_torus(), Window.rectangle(100, 103, 0, 2)


def rng(seed=0):
    return np.random.default_rng(seed)


def thomas(window, seed=0):
    scale = window.area**0.5
    return ppgd.process(
        "thomas", f"process.intensity={600 / window.area}", f"process.sigma={0.02 * scale}"
    ).sample(window, rng(seed))


def test_a_law_along_its_axes_is_the_wasserstein_distance():
    observed, other = rng().normal(size=(2, 500)), rng(1).exponential(size=(2, 500))
    law = Law(observed.astype(np.float32), np.ones(500), 0, 0.0, rng())
    expected = np.mean([ot.wasserstein_1d(a, b, p=2) / a.var() for a, b in zip(observed, other, strict=True)])
    assert law(other.astype(np.float32), rng())[0] == pytest.approx(expected, rel=1e-3)


def test_weights_count_as_repeats():
    values, repeats = rng().normal(size=(1, 300)).astype(np.float32), rng().integers(1, 4, 300)
    law = Law(values, repeats.astype(float), 0, 0.0, rng())
    assert law(np.repeat(values, repeats, axis=1), rng())[0] < 2e-3 < law(values + 0.1, rng())[0]


def test_a_reweighted_law_is_the_law_of_the_repeats():
    values, repeats = rng().normal(size=(1, 300)).astype(np.float32), rng().integers(0, 4, 300)
    law = Law(values, np.ones(300), 0, 0.0, rng())
    repeated = np.repeat(values, repeats, axis=1)
    assert law.reweighted(repeats.astype(float))(repeated, rng())[0] < 2e-3 < law(repeated, rng())[0]
    assert law(values, rng())[0] < 1e-5


@pytest.mark.parametrize("descriptor", [Neighbours([1, 4], 0), Voids([1], 0, 0.7)], ids=repr)
def test_a_refit_has_the_targets_of_a_fit_to_the_reweighted_survey(descriptor):
    task = Task([thomas(BOX), PointPattern(BOX.uniform(600, rng()), BOX)])
    survey = task.survey.weighted([lambda at: np.full(len(at), 1e-6), lambda at: np.ones(len(at))])
    plain, fitted = (descriptor.fit(each, task.canvas, Context()) for each in (task.survey, survey))
    refitted = descriptor.refit(plain, survey, task.canvas, Context())
    uniform = task.observations[1].positions
    before, anew, after = (evaluated(each, uniform)[0] for each in (plain, fitted, refitted))
    assert max(anew, after) < before / 10


def test_shapes_taken_in_blocks_are_those_taken_at_once(monkeypatch):
    energy, positions = energy_of(Shape([2, 6], 8, 0.1), thomas(TORUS)), thomas(TORUS, 4).positions
    value, gradient = evaluated(energy, positions)
    monkeypatch.setattr("ppgd.descriptors._shape._BLOCK", 70)
    in_blocks = evaluated(energy, positions)
    assert in_blocks[0] == pytest.approx(value, rel=1e-4)
    assert np.linalg.norm(in_blocks[1] - gradient) < 1e-2 * np.linalg.norm(gradient)


def test_thickness_is_the_ratio_of_the_principal_axes():
    points = rng().random((300, 2))
    nearest = NeighbourLists(Window.rectangle(0, 1, 0, 1), 0.05, range(1, 7))(points)
    groups = points[cKDTree(points).query(points, 7)[1]]
    small, large = np.linalg.eigvalsh([np.cov(group.T) for group in groups]).T
    thickness = PlanarShapes([6], 1e-3)(nearest)[0][1]
    np.testing.assert_allclose(thickness, np.sqrt(small / large), atol=1e-3)


def test_in_space_thickness_and_depth_tell_lines_from_planes_from_clouds():
    cube, points = Window.box(0, 1, 0, 1, 0, 1), rng().random((300, 3))
    line, plane, cloud = (
        SpatialShapes([8], 1e-3)(NeighbourLists(cube, 0.1, range(1, 9))(points @ axes))[0][1:3].mean(axis=1)
        for axes in (
            np.outer([1, 0, 0], [0.6, 0.5, 0.3]),
            np.array([[0.7, 0, 0.3], [0, 0.7, 0.2], [0, 0, 0]]),
            np.eye(3),
        )
    )
    assert line[0] < 0.05 < 0.5 < plane[0]
    assert plane[1] < 0.05 < 0.5 < cloud[1]


@pytest.mark.parametrize(
    "descriptor", [Neighbours([1, 4], 4), Shape([2, 6], 8, 0.1), Pairs(5, 0.35), Patches(0.35, 9)]
)
def test_the_observation_scores_below_a_true_sample_and_that_below_uniform_points(descriptor):
    observation = thomas(TORUS)
    energy = energy_of(descriptor, observation)
    patterns = observation.positions, thomas(TORUS, 4).positions, TORUS.uniform(observation.n, rng(9))
    own, true, uniform = (evaluated(energy, positions)[0] for positions in patterns)
    assert own < true < uniform


def test_border_depths_push_a_ridge_inward_and_a_torus_has_none():
    observation = PointPattern(BOX.uniform(600, rng()), BOX)
    ridge = observation.positions.copy()
    ridge[:60, 0] = 100.001
    energy = energy_of(BorderDepths(4, 1), observation)
    assert evaluated(energy, observation.positions)[0] == 0
    assert (evaluated(energy, ridge)[1][:60, 0] < 0).mean() > 0.9
    assert energy_of(BorderDepths(4, 1), thomas(TORUS)) is None


def stamped(motif, angles):
    points = (rng().random(len(angles)) + 1j * rng(1).random(len(angles)))[:, None] + np.outer(
        np.exp(1j * angles), motif
    )
    return PointPattern(np.column_stack([points.real.ravel(), points.imag.ravel()]), TORUS)


ROD, HOOK, ANY = (
    np.linspace(0, 0.03, 5),
    0.006 * np.array([0, 1, 2.2, 3.6, 3.6 + 1.1j]),
    rng(2).uniform(0, 7, 400),
)
UPRIGHT_RODS = (rng().random((300, 1, 3)) + np.outer(np.linspace(0, 0.1, 5), [0, 0, 1])).reshape(-1, 3)
LATTICE = np.indices((40, 40)).reshape(2, -1).T / 40 + 0.002 * rng().normal(size=(1600, 2))


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (stamped(ROD, ANY), Symmetry(0, True)),
        (stamped(ROD, 0.3 * rng(3).normal(size=400)), Symmetry(2, False)),
        (stamped(HOOK, ANY), Symmetry(0, False)),
        (stamped(HOOK, 0 * ANY), Symmetry(1, False)),
        (PointPattern(LATTICE, TORUS), Symmetry(4, False)),
        (PointPattern(rng().random((2000, 2)) * [10, 1], Window.rectangle(0, 10, 0, 1)), Symmetry(0, True)),
        (PointPattern(rng().random((2000, 3)), Window.box(0, 1, 0, 1, 0, 1)), Symmetry(0, True)),
        (PointPattern(UPRIGHT_RODS, Window.box(0, 1, 0, 1, 0, 1, periodic=True)), Symmetry(1, False)),
    ],
)
def test_only_the_symmetries_of_the_data_are_used(pattern, expected):
    assert Survey.of(pattern).symmetry("auto") == expected
    assert Survey.of(pattern).symmetry("none") == Symmetry(1, False)


@pytest.mark.slow
def test_long_lines_are_seldom_taken_for_a_preferred_direction():
    patterns = [ppgd.process("voronoi").sample(TORUS, rng(seed)) for seed in range(40)]
    assert sum(Survey.of(pattern).symmetry("auto").turns != 0 for pattern in patterns) <= 3
