import numpy as np
import pytest
import shapely
from scipy.special import j0

from ppgd import PointPattern, Window
from ppgd.estimators import radial_spectrum, ring_averaged_theory
from ppgd.estimators._spectrum import _grid, _window_transform
from ppgd.processes import Circles

TORUS = Window.unit_torus()


@pytest.mark.parametrize("window", [TORUS, Window.rectangle(10, 14, -1, 0)], ids=str)
def test_agrees_with_the_direct_sum(window):
    positions = window.uniform(200, np.random.default_rng(0))
    frequencies = np.mgrid[-30:31, -30:31].reshape(2, -1).T / window.extent
    power = np.abs(np.exp(-2j * np.pi * frequencies @ positions.T).sum(axis=1)) ** 2 / window.area
    ring = np.floor(np.hypot(*frequencies.T) * np.sqrt(window.area))
    expected = [power[ring == k].mean() for k in range(1, 13)]
    np.testing.assert_allclose(radial_spectrum(PointPattern(positions, window), 12), expected, rtol=1e-7)


def test_circles_follow_their_closed_form():
    radius, rng = 10 / 256, np.random.default_rng(0)
    process = Circles(2500, cluster_size=25, radius=radius)
    patterns = [process.sample(TORUS, rng) for _ in range(60)]
    estimate = np.mean([radial_spectrum(pattern) * 2500 / pattern.n for pattern in patterns], axis=0)
    theory = ring_averaged_theory(lambda xi: 2500 * (1 + 25 * j0(2 * np.pi * radius * xi) ** 2), TORUS)
    np.testing.assert_allclose(estimate[8:], theory[8:], rtol=0.06)
    np.testing.assert_allclose(estimate[:8], theory[:8], rtol=0.2)


def test_a_polygons_transform_is_that_of_its_rectangles():
    window = Window.polygon(shapely.box(0, 0, 3, 2) - shapely.box(0.7, 0.4, 1.9, 1.1))
    frequencies = _grid(window, 40).frequencies.T

    def rectangle(low, high):
        sides, centre = np.subtract(high, low), np.add(high, low) / 2
        return (sides * np.sinc(frequencies * sides)).prod(axis=1) * np.exp(
            -2j * np.pi * frequencies @ centre
        )

    expected = (rectangle([0, 0], [3, 2]) - rectangle([0.7, 0.4], [1.9, 1.1])) / window.area
    np.testing.assert_allclose(_window_transform(window, window, 40), expected, atol=1e-8)


def test_a_polygons_outline_does_not_show_as_structure():
    window, rng = Window.polygon([(0, 0), (5, 0.5), (1, 1), (0.5, 4)]), np.random.default_rng(0)
    spectra = [radial_spectrum(PointPattern(window.uniform(1000, rng), window), 10) for _ in range(200)]
    np.testing.assert_allclose(np.mean(spectra, axis=0), 1000 / window.area, rtol=0.12)


def test_an_unknown_theory_stays_unknown():
    assert ring_averaged_theory(lambda frequencies: None, TORUS) is None
