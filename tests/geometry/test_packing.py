"""Windows that fill little of their bounding box, through every part that lays a grid on them."""

import pickle
import warnings

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from shapely.affinity import rotate, translate

import ppgd
from ppgd import PointPattern, PpgdWarning, Window
from ppgd.config import build_evaluators, compose
from ppgd.estimators import summary_functions
from ppgd.evaluation import Case, judge
from ppgd.geometry import Grid, Packing

PLOTS = shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(5e4, 7e4, 5e4 + 20, 7e4 + 10)])
SPARSE = {
    "plots": Window.polygon(PLOTS),
    "transect": Window.polygon(translate(rotate(shapely.box(0, 0, 1000, 10), 40), 4e5, 5e6)),
}
BRIEF = {
    "refined": [f"schedule.stages.{name}.iterations=2" for name in ("geometry", "clustering", "polish")],
    "ergodic": ["descriptor.N=16"],
    "thomas_fit": [],
    "random_search": ["schedule.sweeps=2"],
}


def uniform(window, count=120, seed=0):
    return PointPattern(window.uniform(count, np.random.default_rng(seed)), window)


@pytest.mark.parametrize("window", SPARSE.values(), ids=SPARSE)
def test_packing_keeps_near_distances_and_is_undone(window):
    pattern = PointPattern(np.concatenate([uniform(window).positions, window.edges[:, 0]]), window)
    packing = Packing.around(pattern)
    packed = packing.pack(pattern)
    assert packed.window.area == pytest.approx(window.area)
    assert packed.window.extent.prod() < 6 * window.area
    before, after = (pdist(each.positions).clip(max=10 * pattern.spacing) for each in (pattern, packed))
    np.testing.assert_allclose(after, before, atol=1e-7)
    np.testing.assert_allclose(packing.unpack(packed).positions, pattern.positions, rtol=0, atol=1e-7)


def test_compact_windows_are_left_alone():
    for window in (Window.rectangle(0, 1000, 0, 1), Window.polygon([(0, 0), (1, 0), (0, 1)])):
        assert Packing.around(uniform(window)) is None


@pytest.mark.filterwarnings("ignore:The pattern shows no clustering")
@pytest.mark.parametrize("model", BRIEF)
@pytest.mark.parametrize("window", SPARSE.values(), ids=SPARSE)
def test_samples_come_back_in_the_users_window(window, model):
    observed = PointPattern(uniform(window).positions, window, {"tag": np.arange(120).astype(str)})
    sampler = pickle.loads(pickle.dumps(ppgd.model(model, *BRIEF[model]).fit(observed)))
    (sample,) = sampler.draw([0])
    assert any("packed" in line for line in sampler.describe())
    assert sample.window == window
    assert sorted(sample.marks["tag"]) == sorted(observed.marks["tag"])


def test_a_window_that_cannot_be_packed_is_said_to_be_slow():
    ring = Window.polygon(shapely.Point(0, 0).buffer(100).difference(shapely.Point(0, 0).buffer(99)))
    with pytest.warns(PpgdWarning) as caught:
        ppgd.model("random_search").fit(uniform(ring))
    assert any("will be slow" in str(warning.message) for warning in caught)


def test_uniform_points_fill_distant_plots_evenly():
    x, y = uniform(SPARSE["plots"], 9000).positions.T
    near = x < 100
    assert near.mean() == pytest.approx(1 / 3, abs=0.02)
    assert np.histogram2d(x[near], y[near], 2, [[0, 10]] * 2)[0] == pytest.approx(
        np.full((2, 2), 750), rel=0.12
    )


@pytest.mark.slow
def test_summary_functions_of_distant_plots_are_those_of_near_ones():
    far = uniform(SPARSE["plots"], 300)
    window = Window.polygon(shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(14, 0, 34, 10)]))
    near = PointPattern(far.positions - (far.positions[:, :1] > 100) * [5e4 - 14, 7e4], window)
    ours, theirs = (summary_functions(each, [0.5, 1, 3], ["K", "F"]) for each in (far, near))
    assert ours["K"] == pytest.approx(theirs["K"], rel=0.01)
    assert ours["F"] == pytest.approx(theirs["F"], abs=0.01)


def test_novelty_tells_copies_from_new_patterns_in_distant_plots():
    novelty, observed = build_evaluators(compose())["novelty"], uniform(SPARSE["plots"], 300)
    for sample, copied in ((observed, 1), (uniform(observed.window, 300, seed=1), 0)):
        metrics = judge(novelty, Case({"observed": [observed], "samples": [sample]})).result.metrics
        assert metrics["copied"] == copied
        assert metrics["copy"] == pytest.approx(copied, abs=0.3)


def test_the_mask_of_a_sliver_has_its_area():
    sliver = Window.polygon([(0, 0), (100, 0), (0, 0.05)])
    assert Grid(sliver, 1.0, padding=4).mask.sum() == pytest.approx(sliver.area)


def test_uniform_points_in_a_strip_are_no_trend():
    with warnings.catch_warnings(action="error"):
        ppgd.model("uniform").fit(uniform(Window.rectangle(0, 1000, 0, 3), 100))
    with pytest.warns(PpgdWarning) as caught:
        ppgd.model("uniform").fit(uniform(Window.rectangle(0, 1000, 0, 0.5), 100))
    assert ["one-dimensional" in str(warning.message) for warning in caught] == [True]
