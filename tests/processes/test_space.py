"""The processes and fields in three dimensions, against their closed forms."""

import itertools

import numpy as np
import pytest
from scipy import spatial, special

import ppgd
from ppgd.core import InputError, Window, stream
from ppgd.fields import Cascade, DeadLeaves, Disc, GaussianLimit, Normal
from ppgd.processes import Circles, HardCore, MaternCluster, Poisson, Thomas, Voronoi, VoronoiWalls

TORUS = Window(((0, 1),) * 3, periodic=True)
CUBE = Window(((0, 1),) * 3)
SLAB = Window(((2, 4), (-1, 1), (0, 0.02)))
IN_SPACE = "process.window=[0,1,0,1,0,1]"


def samples(process, count, window=TORUS):
    return [process.sample(window, stream(0, "space", index)).positions for index in range(count)]


def mean_count(process, count, window=TORUS):
    return np.mean([len(points) for points in samples(process, count, window)])


def test_poisson_counts_have_their_mean_as_variance():
    counts = [len(points) for points in samples(Poisson(625), 600, SLAB)]
    assert np.mean(counts) == pytest.approx(50, rel=0.02)
    assert np.var(counts) == pytest.approx(50, rel=0.15)


def test_thomas_has_its_k_function():
    sigma, radii = 0.02, np.array([0.01, 0.02, 0.04, 0.08, 0.16])
    trees = [spatial.cKDTree(x, boxsize=1) for x in samples(Thomas(1000, cluster_size=5, sigma=sigma), 40)]
    pairs = np.mean([tree.count_neighbors(tree, radii) - tree.n for tree in trees], axis=0)
    # The squared distance between two siblings is 2σ² times a χ² with three degrees of freedom.
    expected = 4 / 3 * np.pi * radii**3 + special.chdtr(3, radii**2 / (2 * sigma**2)) / 200
    np.testing.assert_allclose(pairs / 1000**2, expected, rtol=0.05)


@pytest.mark.parametrize(
    "process",
    [
        Thomas(300, cluster_size=5, sigma=0.03),
        Circles(300, cluster_size=5, radius=0.1),
        MaternCluster(300, cluster_size=5, radius=0.1),
    ],
)
def test_shell_averaged_periodograms_match_the_theory(process):
    k = np.array([each for each in itertools.product(range(8), repeat=3) if 2 <= np.linalg.norm(each) < 8])
    measured = np.mean([abs(np.exp(2j * np.pi * x @ k.T).sum(axis=0)) ** 2 for x in samples(process, 40)], 0)
    size = np.linalg.norm(k, axis=1)
    ratios = measured / process.theory_spectrum(TORUS, size)
    np.testing.assert_allclose([ratios[size.astype(int) == r].mean() for r in range(2, 8)], 1, atol=0.12)


@pytest.mark.parametrize("window", [TORUS, CUBE])
def test_the_hard_core_has_materns_intensity_and_its_least_distance(window):
    patterns, ball = samples(HardCore(1000, distance=0.08), 20, window), 4 / 3 * np.pi * 0.08**3
    assert np.mean([len(x) for x in patterns]) == pytest.approx(-np.expm1(-1000 * ball) / ball, rel=0.02)
    trees = [spatial.cKDTree(x, boxsize=1 if window.periodic else None) for x in patterns]
    assert 0.08 <= min(tree.query(tree.data, 2)[0][:, 1].min() for tree in trees) < 0.0805


@pytest.mark.parametrize("window", [TORUS, CUBE, SLAB], ids=["torus", "cube", "slab"])
def test_voronoi_edges_and_walls_have_meijerings_length_and_area(window):
    rate = 100 / window.area
    length, area = (mean_count(kind(100, rate), 10, window) / 100 for kind in (Voronoi, VoronoiWalls))
    assert length == pytest.approx(5.832 * 100 ** (2 / 3), rel=0.05)
    assert area == pytest.approx(2.910 * 100 ** (1 / 3), rel=0.04)


@pytest.mark.parametrize(("kind", "sharing"), [(Voronoi, 3), (VoronoiWalls, 2)])
@pytest.mark.parametrize(("cells", "depth"), [(3, 1), (30, 1), (100, 0.1)])
def test_edges_part_three_cells_and_walls_two(kind, sharing, cells, depth):
    window, process = Window(((0, 1), (0, 1), (0, depth)), periodic=True), kind(cells, 200)
    nuclei = process._nuclei(window, stream(3, "voronoi"))
    points = process.sample(window, stream(3, "voronoi")).positions
    own = nuclei[window.contains(nuclei)]
    tiled = np.concatenate([own + window.extent * each for each in itertools.product(range(-2, 3), repeat=3)])
    distances = spatial.cKDTree(tiled).query(points, sharing + 1)[0]
    assert len(points) > 20
    np.testing.assert_allclose(distances[:, 0], distances[:, sharing - 1], atol=1e-9)
    assert np.median(distances[:, sharing] - distances[:, 0]) > 1e-3


def test_walls_in_the_plane_are_edges():
    assert mean_count(VoronoiWalls(100, 95), 30, Window.unit_torus()) == pytest.approx(1900, rel=0.03)


def overlap(lag, radius):
    """The share of a ball that its translate covers."""
    return (1 + lag / (4 * radius)) * (1 - lag / (2 * radius)) ** 2


def covariances(field, window, draws, lags, mean):
    values = np.array([field.sample(window, stream(0, "space", index)) for index in range(draws)]) - mean
    turned = [np.moveaxis(values, axis, -1) for axis in (1, 2, 3)]
    return [[np.mean(each[..., lag:] * each[..., : each.shape[-1] - lag]) for lag in lags] for each in turned]


@pytest.mark.parametrize("window", [TORUS, CUBE])
def test_dead_balls_have_their_covariance_along_each_axis(window):
    field, lags = DeadLeaves(Disc(0.1), colour=[0, 1], alpha=0.7, precision=0.01, resolution=30), np.arange(6)
    shared = overlap(lags, radius=3)
    expected = 0.7 * shared / (2 - 0.7 * shared) / 12
    np.testing.assert_allclose(covariances(field, window, 8, lags, 0.5), [expected] * 3, atol=0.002)


def test_the_gaussian_limit_has_the_balls_covariogram():
    field, lags = GaussianLimit(Disc(0.1), resolution=30), np.arange(6)
    np.testing.assert_allclose(covariances(field, TORUS, 12, lags, 0), [overlap(lags, 3)] * 3, atol=0.05)


def test_the_cascade_has_mean_one_and_its_second_moment():
    field = Cascade(Normal(0.2), resolution=24, largest=0.25)
    values = np.array([field.sample(TORUS, stream(0, "space", index)) for index in range(6)])
    assert field.tau(2, dimension=3) == pytest.approx(-0.2 * np.pi / 6)
    assert values.mean() == pytest.approx(1, abs=0.02)
    assert np.log(values).var() == pytest.approx(0.2 * np.pi / 6 * np.log(6), rel=0.05)


@pytest.mark.parametrize("name", ["poisson", "thomas", "hardcore", "voronoi", "voronoi_walls", "dead_leaves"])
def test_the_defaults_give_a_few_thousand_points(name):
    assert 1500 < mean_count(ppgd.process(name, IN_SPACE), 1) < 6000


@pytest.mark.parametrize("law", ["normal", "compound_poisson", "gamma", "stable"])
def test_each_cascade_law_has_one_tau2(law):
    field = ppgd.process("cascade", IN_SPACE, f"process/field/law={law}").field
    field.check(CUBE)
    assert field.tau(2, dimension=3) == pytest.approx(-0.4, abs=5e-4)


@pytest.mark.parametrize(
    ("settings", "named"),
    [(["turbulent_2"], "turbulent flow"), (["dead_leaves", "process/field/grain=polygon"], "polygon")],
)
def test_what_has_no_form_in_space_is_refused_by_name(settings, named):
    with pytest.raises(InputError, match=named):
        ppgd.process(*settings, IN_SPACE).check(TORUS)


@pytest.mark.parametrize("dimension", [1, 4])
@pytest.mark.parametrize("process", [Poisson(10), Voronoi(10, 10)])
def test_any_other_dimension_is_refused(process, dimension):
    with pytest.raises(InputError, match="two or three dimensions"):
        process.check(Window(((0, 1),) * dimension))
