import numpy as np
import pytest
from scipy import spatial, special

from ppgd.core import Window, stream
from ppgd.processes import Circles, HardCore, MaternCluster, Poisson, Thomas, Voronoi
from ppgd.processes._tessellation import edges_in_box

TORUS = Window.unit_torus()
SQUARE = Window.rectangle(0, 1, 0, 1)
RADIUS = 10 / 256
CIRCLES = Circles(2500, cluster_size=25, radius=RADIUS)


def samples(process, count, window=TORUS):
    return [process.sample(window, stream(0, "theory", index)).positions for index in range(count)]


def test_poisson_counts_have_their_mean_as_variance():
    counts = [len(points) for points in samples(Poisson(25), 1000, Window.rectangle(0, 2, 5, 6))]
    assert np.mean(counts) == pytest.approx(50, rel=0.02)
    assert np.var(counts) == pytest.approx(50, rel=0.15)


def test_the_pair_correlation_of_circles_reaches_to_the_diameter():
    radii = RADIUS * np.linspace(0, 3, 13)
    trees = [spatial.cKDTree(points, boxsize=1) for points in samples(CIRCLES, 60)]
    pairs = np.diff(np.mean([tree.count_neighbors(tree, radii) for tree in trees], axis=0))
    rings = np.diff(np.pi * radii**2)
    # g − 1 = 2λ′R / (π r λ √(4R² − r²)), with λ′ = 25 / 2πR, integrated over each ring.
    excess = np.diff(2 * 25 / (np.pi * 2500) * np.arcsin(np.minimum(radii / (2 * RADIUS), 1)))
    np.testing.assert_allclose(pairs / (2500**2 * rings), 1 + excess / rings, rtol=0.05)


def test_the_spectrum_of_circles_is_equation_33():
    k, line_intensity = np.arange(60.0), 25 / (2 * np.pi * RADIUS)
    expected = 2500 * (1 + 2 * np.pi * RADIUS * line_intensity * special.j0(2 * np.pi * RADIUS * k) ** 2)
    np.testing.assert_allclose(CIRCLES.theory_spectrum(TORUS, k), expected)


@pytest.mark.parametrize(
    "process",
    [
        CIRCLES,
        Circles(2000, cluster_size=50, radius=0.1),
        Thomas(1000, cluster_size=10, sigma=0.015),
        MaternCluster(1000, cluster_size=10, radius=0.03),
        Poisson(500),
    ],
)
def test_ring_averaged_periodograms_match_the_theory(process):
    k = np.arange(-30, 31)

    def periodogram(points):
        along_x, along_y = np.exp(-2j * np.pi * k[:, None] * points.T[:, None])
        return np.abs(along_y @ along_x.T) ** 2

    measured = np.mean([periodogram(points) for points in samples(process, 80)], axis=0)
    size = np.hypot(k, k[:, None])
    theory = process.theory_spectrum(TORUS, size)
    rings = [size.astype(int) == ring for ring in range(4, 30)]
    np.testing.assert_allclose([measured[ring].sum() / theory[ring].sum() for ring in rings], 1, atol=0.1)


def test_a_modulated_process_claims_no_spectrum():
    assert Circles(100, np.eye(2), cluster_size=5, radius=0.1).theory_spectrum(TORUS, [1.0]) is None


@pytest.mark.parametrize("window", [TORUS, SQUARE])
@pytest.mark.parametrize(("proposals", "distance", "count"), [(3800, 2 / 256, 10), (2000, 0.1, 100)])
def test_matern_intensity_and_minimum_distance(window, proposals, distance, count):
    patterns = samples(HardCore(proposals, distance=distance), count, window)
    disc = np.pi * distance**2
    assert np.mean([len(points) for points in patterns]) == pytest.approx(
        -np.expm1(-proposals * disc) / disc, rel=0.03
    )
    trees = [spatial.cKDTree(points, boxsize=1 if window.periodic else None) for points in patterns]
    assert distance <= min(tree.query(tree.data, 2)[0][:, 1].min() for tree in trees) < 1.01 * distance


@pytest.mark.parametrize("distance", [1e-300, 0.02, 0.3, 5])
def test_the_hard_core_agrees_with_its_definition(distance):
    (proposals,) = samples(Poisson(400), 1)
    gaps = np.linalg.norm((proposals[:, None] - proposals + 0.5) % 1 - 0.5, axis=2)
    has_older_neighbour = np.tril(gaps <= distance, -1).any(axis=1)
    (kept,) = samples(HardCore(400, distance=distance), 1)
    np.testing.assert_array_equal(kept, proposals[~has_older_neighbour])


@pytest.mark.parametrize("cells", [2, 100])
@pytest.mark.parametrize("height", [1, 0.1])
def test_voronoi_points_are_equally_far_from_two_nuclei_on_the_torus(cells, height):
    window = Window.rectangle(0, 1, 0, height, periodic=True)
    process = Voronoi(cells / height, 200)
    nuclei = process._nuclei(window, stream(3, "voronoi"))
    points = process.sample(window, stream(3, "voronoi")).positions
    own = nuclei[window.contains(nuclei)]
    tiled = np.concatenate([own + window.extent * (i, j) for i in range(-2, 3) for j in range(-2, 3)])
    distances = spatial.cKDTree(tiled).query(points, 2)[0]
    assert len(points) > 20
    np.testing.assert_allclose(distances[:, 0], distances[:, 1], atol=1e-10)


def test_voronoi_edges_are_cut_at_the_box():
    _, steps = edges_in_box(np.array([[0.5, 0.25], [1.5, 0.25], [1, -5]]), np.array([2.0, 1.0]))
    np.testing.assert_allclose(np.abs(steps), [[0, 1]], atol=1e-12)


@pytest.mark.parametrize("window", [TORUS, SQUARE])
def test_voronoi_edges_have_their_mean_length(window):
    assert np.mean([len(points) for points in samples(Voronoi(100, 95), 50, window)]) == pytest.approx(
        1900, rel=0.025
    )


@pytest.mark.parametrize(
    "process",
    [
        Circles(500, cluster_size=2, radius=0.2),
        Thomas(500, cluster_size=2, sigma=0.1),
        MaternCluster(500, np.ones((3, 3)), cluster_size=2, radius=0.2),
        HardCore(3000, distance=0.04),
        Voronoi(100, 25),
    ],
)
def test_a_window_with_edges_is_as_dense_at_its_border(process):
    border = SQUARE.border_distance(np.concatenate(samples(process, 60, SQUARE)))
    assert np.mean(border < 0.03) == pytest.approx(1 - 0.94**2, rel=0.07)
