import pickle

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree
from scipy.stats import ks_2samp

import ppgd
from ppgd.core import InputError, PointPattern, PpgdWarning, Window
from ppgd.estimators import summary_function
from ppgd.evaluation import copy_score
from ppgd.processes import Thomas
from ppgd.synthesis._baselines import ripley_k
from ppgd.synthesis._random_search import Search, try_moves

pytestmark = pytest.mark.filterwarnings("ignore:The pattern (has only|looks non-stationary)")

TORUS = Window.unit_torus()
BOX = Window.rectangle(500, 501.5, -2, -1)
HOLED = Window.polygon(
    shapely.Polygon([(0, 0), (1.5, 0), (1.2, 1), (0, 0.8)]) - shapely.box(0.5, 0.3, 0.7, 0.5)
)
BASELINES = ("uniform", "shift", "thomas_fit", "random_search")


def clustered(window, intensity=400, seed=0):
    rng = np.random.default_rng(seed)
    pattern = Thomas(intensity, cluster_size=8, sigma=0.015).sample(window, rng)
    return PointPattern(pattern.positions, window, {"type": rng.choice(["a", "b"], pattern.n)})


def distances(pattern, count):
    period = pattern.window.extent if pattern.window.periodic else None
    return cKDTree(pattern.positions, boxsize=period).query(pattern.positions, count + 1)[0][:, 1:]


@pytest.mark.parametrize(
    ("name", "window"),
    [
        (name, window)
        for name in BASELINES
        for window in (TORUS, BOX, HOLED)
        if (name, window) != ("shift", HOLED)
    ],
)
def test_samples_keep_the_count_window_and_marks_and_depend_on_their_index_alone(name, window):
    observed = clustered(window, 150)
    sampler, steps = ppgd.model(name).fit(observed, 1), []
    first, second = sampler.draw([0, 1], steps.append)
    (again,) = pickle.loads(pickle.dumps(sampler)).draw([1])
    assert {step.sample for step in steps} == ({0, 1} if first.stages else set())
    assert window.contains(first.positions).all()
    assert sorted(first.marks["type"]) == sorted(observed.marks["type"])
    assert not np.array_equal(first.positions, second.positions)
    assert np.array_equal(again.positions, second.positions)
    assert np.array_equal(again.marks["type"], second.marks["type"])


def test_a_shift_is_a_copy():
    observed = clustered(TORUS)
    sample = ppgd.synthesize(observed, ppgd.model("shift"))
    np.testing.assert_allclose(distances(sample, 3), distances(observed, 3), atol=1e-12)
    assert copy_score(sample, observed) > 0.9


def test_a_shift_refuses_a_polygon():
    with pytest.raises(InputError, match="polygon"):
        ppgd.model("shift").check(clustered(HOLED))


@pytest.mark.parametrize("name", ["uniform", "shift"])
def test_the_bootstrap_is_refused_where_it_means_nothing(name):
    with pytest.raises(InputError, match="variability=bootstrap"):
        ppgd.model(name, "variability=bootstrap").check(clustered(TORUS))


@pytest.mark.parametrize("name", ["thomas_fit", "random_search"])
def test_the_bootstrap_frees_the_count(name):
    samples = ppgd.model(name, "variability=bootstrap").fit(clustered(HOLED, 150)).draw(range(4))
    assert len({len(sample.marks["type"]) for sample in samples}) > 1


@pytest.mark.parametrize("window", [TORUS, BOX, HOLED])
def test_the_fit_recovers_a_thomas_process(window):
    fits = [ppgd.model("thomas_fit").fit(clustered(window, 2000, seed)) for seed in range(5)]
    assert np.median([fit.sigma for fit in fits]) == pytest.approx(0.015, rel=0.15)
    assert np.median([fit.cluster_size for fit in fits]) == pytest.approx(8, rel=0.25)


@pytest.mark.parametrize("window", [TORUS, BOX, HOLED])
def test_the_fit_s_k_agrees_with_the_translation_correction(window):
    pattern, radii = clustered(window, 2000), np.linspace(0.005, 0.2, 40)
    np.testing.assert_allclose(ripley_k(pattern, radii), summary_function(pattern, "K", radii), rtol=0.02)


def test_a_lattice_has_no_clusters_to_fit():
    lattice = PointPattern((np.indices((15, 15)).reshape(2, -1).T + 0.5) / 15, TORUS)
    with pytest.warns(PpgdWarning, match="no clustering"):
        assert ppgd.synthesize(lattice, ppgd.model("thomas_fit")).n == lattice.n


@pytest.mark.parametrize("window", [TORUS, HOLED])
def test_the_search_matches_neighbour_distances(window):
    observed = clustered(window)
    sample = ppgd.synthesize(observed, ppgd.model("random_search"))
    assert ks_2samp(distances(sample, 16), distances(observed, 16)).statistic.max() < 0.08
    assert (np.diff([loss.value for loss in sample.losses]) <= 1e-15).all()


@pytest.mark.parametrize("window", [TORUS, Window.rectangle(0, 4, 0, 0.25, periodic=True), BOX])
def test_the_search_s_running_counts_equal_a_recount(window):
    rng, radii, target = np.random.default_rng(0), np.linspace(0.01, 0.12, 9), np.full((9, 6), 120.0)
    start = window.uniform(200, rng)
    search = Search.start(window, start, radii, target)
    for _ in range(10):
        try_moves(search, window.uniform(200, rng))
    recount = (distances(PointPattern(search.points, window), 6)[:, None] <= radii[:, None]).sum(axis=0)
    assert np.array_equal(search.gap, recount - target)
    assert (search.points != start).any(axis=1).mean() > 0.5
