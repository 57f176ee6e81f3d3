import numpy as np
import pytest
import shapely

from ppgd import Window
from ppgd.geometry import Border, Density, Grid, TileWeights, splat, splat_adjoint

RING = Window.polygon(shapely.Point(5e6, 3e5).buffer(10).difference(shapely.Point(5e6 + 2, 3e5).buffer(3)))
BOX = Window.rectangle(-3, 17, 2, 13)
TORUS = Window.rectangle(-3, 17, 2, 13, periodic=True)


@pytest.mark.parametrize("sigma", [0.5, 1.0, 3.0])
def test_splat_is_the_sum_of_periodic_gaussians(sigma):
    pixels = np.random.default_rng(0).uniform(-30, 60, (40, 2))
    y, x = np.indices((16, 24))
    expected = sum(
        np.exp(-((x - px % 24 + 24 * i) ** 2 + (y - py % 16 + 16 * j) ** 2) / (2 * sigma**2))
        for px, py in pixels
        for i in (-1, 0, 1)
        for j in (-1, 0, 1)
    ) / (2 * np.pi * sigma**2)
    np.testing.assert_allclose(splat(pixels, (16, 24), sigma), expected, atol=5e-4 * expected.max())


def test_splat_adjoint_matches_finite_differences():
    rng = np.random.default_rng(0)
    pixels, image, step = rng.uniform(0, 16, (30, 2)), rng.normal(size=(16, 16)), rng.normal(size=(30, 2))
    above, below = ((splat(pixels + e * step, (16, 16), 1.0) * image).sum() for e in (1e-3, -1e-3))
    assert (splat_adjoint(pixels, image, 1.0) * step).sum() == pytest.approx((above - below) / 2e-3, rel=5e-3)


@pytest.mark.parametrize("window", [RING, BOX, TORUS])
def test_the_mask_has_the_area_and_the_map_goes_both_ways(window):
    grid = Grid(window, 0.37, padding=6)
    assert grid.mask.sum() * grid.pixel.prod() == pytest.approx(window.area, rel=2e-3)
    points = window.uniform(50, np.random.default_rng(0))
    np.testing.assert_allclose(grid.to_positions(grid.to_pixels(points)), points, rtol=1e-14, atol=1e-12)


def test_uniform_points_have_unit_density_up_to_the_border():
    grid = Grid(RING, 0.5, padding=8)
    density = Density(grid, 1.0, 200_000 / RING.area)(RING.uniform(200_000, np.random.default_rng(0)))
    assert density[grid.depth() == 0].mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("window", [RING, BOX])
def test_border_depths_agree_with_the_exact_distance(window):
    points = window.uniform(500, np.random.default_rng(0))
    depth, inward = Border(window, 0.5, reach=10).depth(points)
    np.testing.assert_allclose(depth, window.border_distance(points), atol=0.1)
    near = depth < 1
    gained = window.border_distance(points + 0.1 * inward) - window.border_distance(points)
    assert np.median(gained[near]) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("window", [RING, BOX, TORUS])
def test_escaped_points_come_back_and_stay_uniform(window):
    rng, border = np.random.default_rng(0), Border(window, 0.5, reach=3)
    points = window.uniform(20_000, rng)
    for _ in range(20):
        points = border.reflect(points + 0.2 * rng.normal(size=points.shape), points)
    points = border.settle(points, rng)
    assert window.contains(points).all()
    band = window.shape.difference(window.shape.buffer(-0.4))
    assert shapely.intersects_xy(band, points).mean() == pytest.approx(band.area / window.area, rel=0.08)


def test_tile_weights_average_one_and_have_their_variance():
    rng = np.random.default_rng(0)
    weights = np.array([TileWeights(RING, 8, rng)(RING.uniform(4000, rng)) for _ in range(30)])
    np.testing.assert_allclose(weights.mean(axis=1), 1, atol=0.08)
    assert weights.var() == pytest.approx(1.6, abs=0.25)
