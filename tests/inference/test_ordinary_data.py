"""What ordinary data have, and a test between types must not report: rounding, bodies, grids and habitats."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from ppgd import InputError, PointPattern, Window, envelope_test, interact, read
from ppgd.inference import shifted

SQUARE = Window.rectangle(0, 100, 0, 100)
WEDGE = Window.polygon([(0, 0), (140, 0), (0, 140)])


def labelled(points, rng, window=SQUARE):
    points = points[window.contains(points)]
    return PointPattern(points, window, {"type": rng.choice(["a", "b"], len(points))})


def rounded(rng):
    return SQUARE.uniform(1320, rng).round()


def hump(rng, count=600):
    return rng.normal(50, 16, (count, 2))


def compartment(rng):
    points = SQUARE.uniform(1500, rng)
    return points[(np.hypot(*(points - 50).T) < 30) | (rng.random(1500) < 0.2)]


def bodies(rng):
    """Discs of 2.4 across, dropped one by one until they cover a third of the square."""
    points = SQUARE.uniform(2500, rng)
    kept = np.ones(len(points), bool)
    for first, second in sorted(cKDTree(points).query_pairs(2.4)):
        kept[second] &= not kept[first]
    return points[kept]


def addresses(rng):
    return SQUARE.uniform(600, rng)[np.r_[:600, :200]]


def spots():
    row, column = np.indices((28, 24)).reshape(2, -1)
    return 4 * np.column_stack([column + row % 2 / 2, row * np.sqrt(0.75)]) + 2


@pytest.mark.parametrize("statistic", ["neighbours", "nearest"])
@pytest.mark.parametrize(
    ("places", "said"),
    [
        (rounded, ""),
        (hump, "Shared trend: a and b"),
        (compartment, "Shared trend: a and b"),
        (bodies, "Bodies: points of any type keep about 2."),
        (addresses, ""),
        (lambda rng: spots(), "the labels are what is tested"),
    ],
)
def test_types_that_are_labelled_at_random_give_no_finding(places, said, statistic):
    rng = np.random.default_rng(0)
    results = [interact(labelled(places(rng), rng), samples=39, statistic=statistic) for _ in range(3)]
    assert max(each["z"].abs().max() for each in results) < 3
    assert abs(np.mean([each["z"] for each in results])) < 1.5
    assert said in results[0].summary()


def test_attraction_inside_a_shared_trend_is_found_and_no_trend_asks_the_old_question():
    rng = np.random.default_rng(0)
    hosts = hump(rng, 400).clip(5, 95)
    guests = np.vstack([hosts[:200] + rng.normal(0, 1, (200, 2)), hump(rng, 200).clip(5, 95)])
    planted = PointPattern(np.vstack([hosts, guests]), SQUARE, {"type": ["host"] * 400 + ["guest"] * 400})
    row = interact(planted, samples=39).iloc[0]
    assert (row["shared_trend"], row["p_adjusted"]) == (True, 0.05)
    assert 1 < row["ratio_low"] < row["ratio"] < row["ratio_high"]
    assert interact(labelled(hump(rng), rng), trend="none")["ratio"][0] > 2


def test_avoidance_beyond_the_bodies_is_found():
    rng = np.random.default_rng(0)
    points = bodies(rng)
    patches = cKDTree(SQUARE.uniform(60, rng)).query(points)[1] % 2
    assert (interact(PointPattern(points, SQUARE, {"type": patches.astype(str)}), samples=39)["z"] < -3).all()


def test_labels_on_fixed_places_are_tested_and_no_model_moves_them():
    stripes = PointPattern(spots(), SQUARE, {"type": np.where(spots()[:, 0] % 40 < 20, "a", "b")})
    assert (interact(stripes, samples=39)["z"] < -10).all()
    with pytest.raises(InputError, match="--null labels"):
        interact(stripes, null="shift")


@pytest.mark.parametrize("statistic", ["G", "L", "pcf"])
def test_rounding_does_not_change_a_test_against_uniform_points(statistic):
    rng = np.random.default_rng(1)
    exact, *nulls = (PointPattern(SQUARE.uniform(400, rng), SQUARE) for _ in range(40))
    before = envelope_test(exact, nulls, statistic)
    after = envelope_test(PointPattern((2 * exact.positions).round() / 2, SQUARE), nulls, statistic)
    assert after.p_value == pytest.approx(before.p_value, abs=0.25)
    coarse = [PointPattern((each.positions / 2).round() * 2, SQUARE) for each in nulls[:6]]
    assert np.median([envelope_test(each, nulls[6:], statistic).p_value for each in coarse]) > 0.15


def test_shifts_fill_a_polygon_evenly_and_keep_clumps():
    rng = np.random.default_rng(0)
    centres = WEDGE.uniform(300, rng)
    twins = labelled(np.vstack([centres, centres + 0.01]), rng, WEDGE)
    nulls = [shifted(twins, rng) for _ in range(40)]
    points = np.vstack([null.positions for null in nulls])
    assert len(points) / 40 == pytest.approx(600, rel=0.04)
    assert (points[:, 0] < 70).mean() == pytest.approx(0.75, abs=0.03)
    assert len(cKDTree(nulls[0].positions).query_pairs(0.02)) == pytest.approx(nulls[0].n / 2, abs=5)


def test_the_lansing_woods_keep_their_known_segregation(shared):
    pairs = interact(read(shared / "data/lansing.csv", window="0,1,0,1", marks="mark", notify=None))
    row = pairs.set_index(["from", "to"]).loc["hickory", "maple"]
    assert row["p_adjusted"] <= 0.05
    assert row["ratio_high"] < 1


def test_a_hard_core_among_many_points_is_found_at_the_default_radii():
    rng = np.random.default_rng(0)
    observed = PointPattern(bodies(rng), SQUARE)
    nulls = [PointPattern(SQUARE.uniform(observed.n, rng), SQUARE) for _ in range(19)]
    test = envelope_test(observed, nulls)
    assert test.rejects
    assert test.effect.high < 0
