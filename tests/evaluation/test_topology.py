import gudhi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

from ppgd import PointPattern, PpgdWarning, RunError, Window
from ppgd.config import build_evaluators, compose
from ppgd.evaluation import (
    alpha_diagrams,
    mds,
    rips_diagrams,
    separation,
    sliced_wasserstein,
    wasserstein,
)
from ppgd.processes import Circles, Poisson, Thomas, Voronoi
from tests.evaluation.judging import judge

TORUS, SQUARE = Window.unit_torus(), Window.rectangle(0, 1, 0, 1)
PROCESSES = [
    Poisson(150),
    Voronoi(cells=30, line_intensity=16),
    Circles(200, cluster_size=4, radius=0.07),
    Thomas(200, cluster_size=3, sigma=0.02),
]
bars = st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), max_size=12).map(
    lambda pairs: np.cumsum(np.reshape(pairs, (-1, 2)), axis=1)
)


def topology(*overrides):
    settings = (f"evaluator.topology.{override}" for override in overrides)
    return build_evaluators(compose("evaluator=topology", *settings))["topology"]


def finite_bars(simplices, dimension):
    found = simplices.persistence_intervals_in_dimension(dimension).reshape(-1, 2)
    return found[np.isfinite(found[:, 1])]


def by_linear_programming(first, second):
    """Optimal transport with the diagonal as one more point on each side."""
    from scipy.optimize import linprog

    n, m = len(first), len(second)
    cost = np.zeros((n + 1, m + 1))
    cost[:n, :m] = cdist(first, second, "chebyshev")
    cost[:n, m], cost[n, :m] = np.diff(first)[:, 0] / 2, np.diff(second)[:, 0] / 2
    sums = np.vstack([np.kron(np.eye(n + 1), np.ones(m + 1)), np.kron(np.ones(n + 1), np.eye(m + 1))])
    return linprog(cost.ravel(), A_eq=sums, b_eq=[1] * n + [m] + [1] * m + [n]).fun


@pytest.mark.parametrize("window", [TORUS, SQUARE], ids=str)
def test_a_square_has_one_alpha_hole(window):
    square = PointPattern([[0.4, 0.4], [0.6, 0.4], [0.6, 0.6], [0.4, 0.6]], window)
    h0, h1 = alpha_diagrams(square)
    # On the torus, the square and its copies enclose more holes, much later.
    np.testing.assert_allclose(
        h1[h1[:, 0] < 0.3 if window.periodic else ...], [[0.1, np.sqrt(0.02)]], atol=1e-7
    )
    np.testing.assert_allclose(h0, [[0, 0.1]] * 3, atol=1e-7)


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: type(process).__name__)
def test_periodic_alpha_agrees_with_gudhi_on_tilings(process):
    pattern = process.sample(TORUS, np.random.default_rng(1))
    tiled = (pattern.positions + np.mgrid[:3, :3].reshape(2, -1).T[:, None]).reshape(-1, 2)
    torus = gudhi.SimplexTree()
    plane = gudhi.AlphaComplex(points=tiled).create_simplex_tree()
    for simplex, value in plane.get_filtration():
        if any(vertex // pattern.n == 4 for vertex in simplex):
            torus.insert([vertex % pattern.n for vertex in simplex], np.sqrt(value))
    torus.compute_persistence()
    for dimension, found in enumerate(alpha_diagrams(pattern)):
        assert wasserstein(found, finite_bars(torus, dimension)) < 1e-6


@pytest.mark.parametrize("window", [TORUS, SQUARE], ids=str)
@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: type(process).__name__)
@pytest.mark.parametrize("seed", range(2))
def test_sparse_rips_agrees_with_dense_rips(process, window, seed):
    pattern = process.sample(window, np.random.default_rng(seed))
    offsets = np.abs(pattern.positions[:, None] - pattern.positions)
    distances = np.linalg.norm(np.minimum(offsets, 1 - offsets) if window.periodic else offsets, axis=2)
    dense = gudhi.RipsComplex(distance_matrix=distances, max_edge_length=1 / 3 if window.periodic else 2)
    simplices = dense.create_simplex_tree(1)
    simplices.collapse_edges()
    simplices.expansion(2)
    simplices.compute_persistence()
    for dimension, found in enumerate(rips_diagrams(pattern)):
        assert wasserstein(found, finite_bars(simplices, dimension)) < 1e-6


@pytest.mark.parametrize("window", [TORUS, SQUARE], ids=str)
@pytest.mark.parametrize("diagrams", [alpha_diagrams, rips_diagrams])
def test_repeated_points_change_no_bar(window, diagrams):
    positions = np.random.default_rng(0).random((200, 2))
    once, twice = (
        diagrams(PointPattern(p, window)) for p in (positions, np.vstack([positions, positions[:20]]))
    )
    assert wasserstein(once.h0, twice.h0) + wasserstein(once.h1, twice.h1) < 1e-6


@pytest.mark.parametrize("diagrams", [alpha_diagrams, rips_diagrams])
def test_a_lattice_on_the_torus_has_a_hole_in_every_cell_but_one(diagrams):
    h0, h1 = diagrams(PointPattern(np.mgrid[:10, :10].reshape(2, -1).T / 10, TORUS))
    unit = 0.05 if diagrams is alpha_diagrams else 0.1
    np.testing.assert_allclose(h0, [[0, unit]] * 99, atol=1e-7)
    np.testing.assert_allclose(h1, [[unit, unit * np.sqrt(2)]] * 99, atol=1e-7)


@given(bars, bars)
def test_wasserstein_is_the_optimal_transport(first, second):
    assert wasserstein(first, second) == pytest.approx(by_linear_programming(first, second), abs=1e-6)
    first, second = first * [0, 1], second * [0, 1]
    assert wasserstein(first, second) == pytest.approx(by_linear_programming(first, second), abs=1e-6)


def test_a_bar_that_never_dies_is_dropped_and_reported():
    with pytest.warns(PpgdWarning, match="Dropped 1 of"):
        assert wasserstein([[0, np.inf], [0, 2], [1, 2]], [[0, 3]]) == 1.5


def test_sliced_distances_rank_like_exact_ones():
    rng = np.random.default_rng(0)
    holes = [alpha_diagrams(process.sample(TORUS, rng)).h1 for process in PROCESSES * 3]
    pairs = [(a, b) for i, a in enumerate(holes) for b in holes[:i]]
    assert spearmanr([wasserstein(*p) for p in pairs], [sliced_wasserstein(*p) for p in pairs])[0] > 0.9
    assert sliced_wasserstein(holes[0], holes[0]) == 0


def test_mds_recovers_a_plane_and_owns_up_to_a_simplex():
    points = np.random.default_rng(0).random((12, 2))
    found, stress = mds(cdist(points, points))
    np.testing.assert_allclose(cdist(found, found), cdist(points, points), atol=1e-9)
    assert stress < 1e-9
    assert mds(1 - np.eye(8))[1] > 0.2


def test_the_permutation_test_holds_its_level_and_finds_a_shift():
    rng = np.random.default_rng(0)
    groups = np.arange(6), np.arange(6, 16)
    clouds = rng.normal(size=(100, 16, 3))
    p_values = np.array([separation(cdist(cloud, cloud), *groups).p_value for cloud in clouds])
    assert (p_values <= 0.05).mean() <= 0.1
    assert 0.4 < p_values.mean() < 0.6
    apart = np.vstack([clouds[0, :6] / 2 + 5, clouds[0, 6:]])
    found = separation(cdist(apart, apart), *groups)
    assert found.p_value < 0.001 and found.separation > 3 and 0.25 < found.diversity < 0.8


def test_thinning_keeps_exactly_its_count_and_is_named():
    pattern = PointPattern(np.random.default_rng(0).random((2001, 2)), TORUS)
    summaries, result = judge(topology("thinnings=2"), {"observed": [pattern]})
    assert len(summaries["observed"][0]["rips_h0"]) == 2000 - 1
    assert result.method == "Vietoris–Rips complex; exact Wasserstein-1; thinned to 2,000 points"
    assert result.arrays["labels"].tolist() == ["observed", "thinned", "thinned"]


@pytest.mark.parametrize(
    ("positions", "reason"),
    [
        ([[0.1, 0.1], [0.11, 0.1], [0.5, 0.6], [0.5, 0.61]], "torus's own loops"),
        (np.random.default_rng(0).random((2000, 2)), "limit of 1 MB"),
    ],
)
def test_where_rips_cannot_serve_alpha_is_used_for_all(positions, reason):
    observed = Poisson(100).sample(TORUS, np.random.default_rng(0))
    patterns = {"observed": [observed], "samples": [PointPattern(positions, TORUS)]}
    result = judge(topology("memory_mb=1", "metric=sliced"), patterns).result
    assert result.method.startswith("alpha")
    assert reason in result.findings[-1].text


def test_an_exact_distance_past_the_memory_limit_is_refused():
    with pytest.raises(RunError, match=r"25,600 MB.*sliced"):
        wasserstein(np.tile([1, 2], (40_000, 1)), np.tile([1, 3], (40_000, 1)))


@pytest.mark.parametrize("distance", [wasserstein, sliced_wasserstein])
def test_pot_gives_the_same_distances(monkeypatch, distance):
    monkeypatch.setenv("POT_BACKEND_DISABLE_PYTORCH", "1")
    first, second = (alpha_diagrams(each.sample(TORUS, np.random.default_rng(0))) for each in PROCESSES[:2])
    for a, b in zip(first, second, strict=True):
        assert distance(a, b, solver="pot") == pytest.approx(distance(a, b), rel=1e-10)
