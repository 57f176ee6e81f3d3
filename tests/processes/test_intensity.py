import numpy as np
import pytest
import shapely

from ppgd.core import InputError, Window, stream
from ppgd.processes import Circles, HardCore, MaternCluster, Poisson, Thomas, Voronoi

TORUS = Window.unit_torus()
TRIANGLE = Window.polygon([[0, 0], [2, 0], [0, 2]])


def realize(process, window=TORUS):
    return process.realize(window, stream(0, "intensity"))


def test_an_array_is_an_intensity_with_its_first_row_at_the_bottom():
    rates = np.array([[1000, 0, 3000], [0, 5000, 500]])
    realization = realize(Poisson(rates), Window.rectangle(10, 16, 0, 2))
    counts = np.histogram2d(*realization.pattern.positions.T, [[10, 12, 14, 16], [0, 1, 2]])[0].T
    assert (np.abs(counts - 2 * rates) <= 4 * np.sqrt(2 * rates)).all()
    np.testing.assert_array_equal(realization.fields["intensity"], rates)


def test_a_function_is_an_intensity():
    pattern = realize(Poisson(lambda x, y: 30_000 * x**2)).pattern
    assert pattern.n == pytest.approx(10_000, rel=0.04)
    np.testing.assert_allclose(pattern.positions.mean(axis=0), [0.75, 0.5], atol=0.01)


@pytest.mark.parametrize(
    "field", [lambda x, y: np.sqrt(2 - x - y), [[1, 9], [0, np.nan]], lambda x, y: x + y]
)
def test_a_field_is_scaled_over_the_polygon_and_ignored_outside_it(field):
    assert realize(Poisson(10_000, field), TRIANGLE).pattern.n == pytest.approx(20_000, rel=0.03)


def test_a_polygon_with_a_hole_far_from_the_origin():
    window = Window.polygon(shapely.box(0, 5e6, 4, 5e6 + 2) - shapely.Point(2, 5e6 + 1).buffer(0.8))
    for process in (Voronoi(100, 50), Thomas(1000, cluster_size=3, sigma=0.02)):
        assert realize(process, window).pattern.intensity == pytest.approx(1000, rel=0.08)


def test_a_function_drives_clusters_in_space():
    window = Window(((0, 1),) * 3, periodic=True)
    process = MaternCluster(20_000, lambda x, *_: 1.0 * (x < 0.5), cluster_size=2, radius=0.01)
    process.field.resolution = 16
    pattern = realize(process, window).pattern
    assert pattern.n == pytest.approx(20_000, rel=0.05)
    assert np.abs(pattern.positions[:, 0] - 0.75).min() >= 0.24


@pytest.mark.parametrize(
    "process",
    [
        Poisson(0),
        Poisson([[0]]),
        HardCore(0, distance=0.1),
        Thomas(0, cluster_size=2, sigma=1),
        Voronoi(1e-9, 1),
    ],
)
def test_a_pattern_may_be_empty(process):
    assert realize(process).pattern.positions.shape == (0, 2)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: Poisson(-1), "intensity must be at least 0"),
        (lambda: Poisson(float("inf")), "finite"),
        (lambda: Poisson(None), "intensity"),
        (lambda: Poisson("many"), "a number, a function, an array or a field"),
        (lambda: Poisson([[1, -2], [3, 4]]), r"negative.* -2 at \(0.75, 0.25\)"),
        (lambda: Poisson(10, [[1, np.nan]]), "missing"),
        (lambda: Poisson(lambda x, y: x - 0.5), "negative"),
        (lambda: Poisson(10, [[0, 0]]), "0 all over"),
        (lambda: Poisson([1, 2]), "2 axes"),
        (lambda: Poisson([[1, 2], [3]]), "rows of one length"),
        (lambda: Poisson(1e12), "10,000,000"),
        (lambda: Poisson(lambda x, y: 1e12 * x), "10,000,000"),
        (lambda: Thomas(100, cluster_size=1e-9, sigma=0.1), "10,000,000"),
        (lambda: Thomas(100, cluster_size=5, sigma=0), "sigma"),
        (lambda: Circles(100, cluster_size=5, radius=-1), "radius"),
        (lambda: HardCore(100, distance=-1), "distance"),
        (lambda: Voronoi(1e9, 1), "cells, and the limit"),
        (lambda: Voronoi(100, 1e9), "points, and the limit"),
    ],
)
def test_senseless_settings_are_refused(build, reason):
    with pytest.raises(InputError, match=reason):
        realize(build())
