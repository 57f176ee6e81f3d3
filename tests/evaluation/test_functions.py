import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import ppgd
from ppgd import InputError, PointPattern, Window
from ppgd.estimators import _cells, default_radii, summary_function, summary_functions

SQUARE = Window.rectangle(0, 1, 0, 1)
HOLED = Window.polygon(
    shapely.MultiPolygon(
        [
            ([(0, 0), (4, 0), (4, 3), (2, 1.5), (0, 3)], [[(1, 0.5), (2, 0.5), (1, 1.5)]]),
            ([(4.5, 0), (6, 0), (6, 2)], []),
        ]
    )
)


def uniform(window, count, seed=0):
    return PointPattern(window.uniform(count, np.random.default_rng(seed)), window)


@pytest.mark.parametrize(
    ("name", "window"), [("bei", "0,1000,0,500"), ("longleaf", "0,200,0,200"), ("urkiola", None)]
)
def test_agrees_with_spatstat(shared, name, window):
    data = shared / "data"
    pattern = ppgd.read(data / f"{name}.csv", window=window or data / f"{name}.window.csv", notify=None)
    expected = np.genfromtxt(shared / f"reference/spatstat_{name}.csv", delimiter=",", names=True)
    found = summary_functions(pattern, expected["r"])
    for column in expected.dtype.names[1:]:
        # spatstat bins the distances for G, and in a polygon it bins or rasterises for two corrections of K.
        approximated = column[0] == "G" or (column in ("K_translation", "K_border") and window is None)
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-2 if approximated else 1e-6)


def test_two_points_by_hand():
    found = summary_functions(PointPattern([[0.4, 0.5], [0.6, 0.5]], SQUARE), [0.25])
    assert (found["K_none"], found["K_translation"]) == pytest.approx((1, 1.25))
    assert found["L"] == pytest.approx(0.6308, abs=1e-4)


def test_border_estimates_are_undefined_with_no_point_left():
    found = summary_functions(PointPattern([[1, 99], [99, 1]], Window.rectangle(0, 100, 0, 100)), [5])
    assert found["K_none"] == 0
    assert np.isnan([found["K_border"], found["G_border"]]).all()


@given(st.lists(st.floats(0, 2), min_size=1, max_size=5))
def test_a_value_does_not_depend_on_the_other_radii(radii):
    pattern = uniform(Window.rectangle(0, 4, 0, 3), 40)
    together, alone = summary_functions(pattern, radii), summary_functions(pattern, radii[-1:])
    for name in together:
        np.testing.assert_allclose(together[name][-1:], alone[name], rtol=1e-12)


@pytest.mark.parametrize("count", [2999, 3001])
def test_the_estimators_do_not_change_with_the_count(count):
    pattern = uniform(SQUARE, count)
    x, y = (np.abs(axis[:, None] - axis) for axis in pattern.positions.T)
    close = (np.hypot(x, y) <= 0.05) & ~np.eye(count, dtype=bool)
    expected = (1 / ((1 - x[close]) * (1 - y[close]))).sum() / (count * (count - 1))
    found = summary_functions(pattern, [0.05])
    assert found["K_translation"] == pytest.approx(expected, rel=1e-12)
    assert np.isfinite(found["K_isotropic"])


def test_the_declared_area_is_used():
    corner = PointPattern([[0.1, 0.1], [0.2, 0.1]], Window.rectangle(0, 4, 0, 2))
    assert summary_function(corner, "K_none", [0.5]) == pytest.approx(8)


def test_repeated_points_and_points_on_the_edge_count():
    repeated = summary_functions(PointPattern([[0.5, 0.5], [0.5, 0.5], [0.1, 0.1]], SQUARE), [0])
    assert (repeated["K_none"], repeated["K_isotropic"], repeated["G_km"]) == pytest.approx(
        (1 / 3, 1 / 3, 2 / 3)
    )
    # A quarter of the circle about the corner is inside, and half of that about the other point.
    on_edge = PointPattern([[0, 0], [0.25, 0]], SQUARE)
    assert summary_function(on_edge, "K_isotropic", [0.25]) == pytest.approx((4 + 2) / 2)


def test_corrections_in_a_polygon_with_a_hole_agree_with_shapely():
    positions = np.vstack([uniform(HOLED, 22).positions, [[1.5, 0.5], [2, 1.5], [3, 2.25]]])
    pattern, shape = PointPattern(positions, HOLED), HOLED.shape
    distances = cdist(positions, positions)
    isotropic = translation = 0
    for i, j in np.argwhere((distances > 0) & (distances <= 1.4)):
        circle = shapely.Point(positions[i]).buffer(distances[i, j], quad_segs=256).exterior
        isotropic += circle.length / circle.intersection(shape).length
        moved = shapely.transform(shape, lambda points, by=positions[j] - positions[i]: points + by)
        translation += shape.area / shape.intersection(moved).area
    found = summary_functions(pattern, [1.4])
    assert found["K_isotropic"] == pytest.approx(isotropic * shape.area / (25 * 24), rel=1e-5)
    assert found["K_translation"] == pytest.approx(translation * shape.area / (25 * 24), rel=2e-3)


@pytest.mark.parametrize("window", [Window.rectangle(3, 7, 0, 2, periodic=True), SQUARE, HOLED], ids=str)
def test_uniform_points_give_the_poisson_curves(window):
    patterns = [uniform(window, 1500, seed) for seed in range(8)]
    r = patterns[0].spacing * np.array([0.1, 0.3, 0.6])
    found = [summary_functions(pattern, r) for pattern in patterns]
    empty = np.exp(-np.pi * r**2 * patterns[0].intensity)
    for name, expected in {
        "K": np.pi * r**2,
        "L": r,
        "pcf": 1,
        "G": 1 - empty,
        "F": 1 - empty,
        "J": 1,
    }.items():
        for column in (column for column in found[0] if column.split("_")[0] == name):
            np.testing.assert_allclose(np.mean([each[column] for each in found], axis=0), expected, rtol=0.12)


def test_on_a_torus_pairs_meet_across_the_border():
    found = summary_functions(PointPattern([[0.05, 0.5], [0.95, 0.5]], Window.unit_torus()), [0.09, 0.11])
    for name in ("K_none", "K_translation", "K_isotropic", "G_border", "G_km"):
        assert found[name].tolist() == [0, 1]


def test_projected_coordinates_lose_nothing():
    near = uniform(Window.rectangle(0, 10, 0, 10), 200)
    shift = np.array([5e5, 5e6])
    far = PointPattern(near.positions + shift, Window.rectangle(5e5, 5e5 + 10, 5e6, 5e6 + 10))
    for name, values in summary_functions(far, [0.5, 1]).items():
        np.testing.assert_allclose(values, summary_function(near, name, [0.5, 1]), rtol=1e-6)


def test_small_batches_give_the_same_sums(monkeypatch):
    pattern = uniform(HOLED, 300)
    whole = summary_functions(pattern, default_radii(pattern))
    monkeypatch.setattr(_cells, "_POINTS_AT_ONCE", 7)
    for name, values in summary_functions(pattern, default_radii(pattern)).items():
        np.testing.assert_allclose(values, whole[name], rtol=1e-12)


@pytest.mark.parametrize(
    ("count", "name", "radii", "message"),
    [
        (1, "K", [1], "at least 2"),
        (5, "H", [1], "one of K, G"),
        (5, "K", [-1], "below 0"),
        (5, "K", [], "one or"),
    ],
)
def test_bad_requests_are_refused(count, name, radii, message):
    with pytest.raises(InputError, match=message):
        summary_function(uniform(SQUARE, count), name, radii)


@given(
    sides=st.lists(st.sampled_from([0.05, 1, 3]), min_size=2, max_size=3),
    periodic=st.booleans(),
    radius=st.floats(0.001, 5),
    clumped=st.booleans(),
)
def test_cells_find_every_pair_once(sides, periodic, radius, clumped):
    window = Window(tuple((-1, side - 1) for side in sides), periodic)
    positions = uniform(window, 60).positions
    if clumped:
        positions = window.wrap(window.origin + 0.01 * (positions - positions.mean(axis=0)))
    offsets = np.abs(positions[:, None] - positions)
    distances = np.linalg.norm(np.minimum(offsets, sides - offsets) if periodic else offsets, axis=2)
    expected = ((distances <= radius).sum() - 60) * window.area / (60 * 59)
    assert summary_function(PointPattern(positions, window), "K_none", [radius]) == pytest.approx(expected)


def test_a_pair_at_exactly_r_counts():
    pair = PointPattern([[0.1, 0.5], [0.4, 0.5]], SQUARE)
    assert summary_function(pair, "K_none", [0.3, 0.3 - 1e-9]).tolist() == [1, 0]


@pytest.mark.parametrize("corner", [0, 654_321.7])
def test_a_lattice_gives_the_same_in_any_units(corner):
    grid, radii = np.indices((11, 11)).reshape(2, -1).T, np.array([1, 2, 3, 5])
    whole = summary_functions(PointPattern(grid, Window.rectangle(0, 10, 0, 10)), radii)
    tenths = summary_functions(
        PointPattern(corner + 0.1 * grid, Window(((corner, corner + 1),) * 2)), radii / 10
    )
    assert tenths["K_none"][0] == pytest.approx(0.03030, abs=1e-5)
    for name, values in whole.items():
        scale = {"K": 100, "L": 10}.get(name[0], 1)
        np.testing.assert_allclose(scale * tenths[name], values, rtol=1e-4, err_msg=name)


@pytest.mark.slow
def test_plots_far_apart_keep_their_near_pairs_exact():
    plots = Window.polygon(shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(900, 900, 901, 901)]))
    pair = PointPattern([[0.2, 0.5], [0.7, 0.5]], plots)
    assert summary_function(pair, "K", [0.5, 2000]) == pytest.approx([4, 4], rel=5e-3)


def test_two_points_in_space_by_hand():
    pair = PointPattern([[0.5, 0.5, 0.4], [0.5, 0.5, 0.6]], Window(((0, 1),) * 3))
    found = summary_functions(pair, [0.1, 0.25], ["K_none", "K", "L", "G"])
    expected = [[0, 1], [0, 1.25], [0, (3 * 1.25 / (4 * np.pi)) ** (1 / 3)], [0, 1]]
    np.testing.assert_allclose(list(found.values()), expected)
    with pytest.raises(InputError, match="in 3-D"):
        summary_function(pair, "K_isotropic", [0.1])


@pytest.mark.parametrize("periodic", [False, True])
def test_uniform_points_in_a_thin_slab_give_the_poisson_curves_far_past_its_thickness(periodic):
    slab = uniform(Window(((0, 500), (0, 10), (0, 400)), periodic), 3000)
    radii = default_radii(slab)[5:]
    found = summary_functions(slab, radii, ["L", "pcf", "G"])
    assert radii[-1] > 50
    np.testing.assert_allclose(found["L"], radii, rtol=0.04)
    np.testing.assert_allclose(found["pcf"], 1, rtol=0.15)
    assert periodic or np.isnan(found["G"]).all()
