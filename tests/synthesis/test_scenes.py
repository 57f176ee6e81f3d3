"""Other windows, kept points, trends, held types and pooled plots, for each model that takes them."""

import warnings

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import ppgd
from ppgd import InputError, PointPattern, PpgdWarning, Raster, Scene, Window
from ppgd.descriptors import BorderDepths, Context
from ppgd.synthesis import Task

SQUARE, WIDE = Window.box(0, 1, 0, 1), Window.box(0, 2, 0, 1)
KITE = Window.polygon(shapely.Polygon([(0, 0), (1, 0.1), (0.9, 1), (0.4, 0.8), (0, 1)]))
DISC = Window.polygon(shapely.Point(7, 7).buffer(0.7))
SIGMA = 0.012

pytestmark = pytest.mark.filterwarnings("ignore:The pattern looks non-stationary")


def clusters(window, seed=0, slope=0.0, parents=50):
    rng = np.random.default_rng(seed)
    centres = window.uniform(round(parents * window.area * (1 + slope) / (1 + slope / 2)), rng)
    centres = centres[(1 + slope) * rng.random(len(centres)) < 1 + slope * centres[:, 0]]
    points = np.repeat(centres, 10, axis=0) + SIGMA * rng.standard_normal((10 * len(centres), 2))
    points = points[window.contains(points)]
    return PointPattern(points, window, {"kind": rng.choice(["ash", "oak"], len(points))})


def tightness(pattern):
    return np.median(cKDTree(pattern.positions).query(pattern.positions, 4)[0][:, -1])


def draw(observed, scene, model="refined", *overrides, index=0):
    return ppgd.synthesize(
        observed, ppgd.model(model, "variability=none", *overrides), index=index, scene=scene
    )


@pytest.mark.parametrize("window", [DISC, Window.box(0, 0.6, 0, 0.6), Window.box(0, 4, 0, 0.4)])
def test_another_window_is_filled_at_the_observed_intensity_and_scale(window):
    observed = clusters(KITE)
    sample = draw(observed, Scene(window))
    assert sample.window == window and window.contains(sample.positions).all()
    assert sample.n == round(observed.intensity * window.area)
    assert tightness(sample) == pytest.approx(tightness(observed), rel=0.08)
    assert np.mean(sample.marks["kind"] == "ash") == pytest.approx(0.5, abs=0.1)


def test_a_count_scales_every_length():
    observed = clusters(SQUARE)
    sampler = ppgd.model("refined", "variability=none").fit(observed, scene=Scene(count=4 * observed.n))
    [sample] = sampler.draw(1)
    assert (sample.n, sampler.scale) == (4 * observed.n, pytest.approx(0.5))
    assert tightness(sample) == pytest.approx(tightness(observed) / 2, rel=0.08)


SCENES = {
    "into": Scene(WIDE),
    "keep": Scene(WIDE, keep=True),
    "count": Scene(count=200),
    "trend": Scene(trend=0.4),
    "hold": Scene(hold="kind=oak"),
}
QUICK = {
    "ergodic": ("descriptor.N=32",),
    "fourier": ("descriptor.frequencies=24",),
    "random_search": ("schedule.sweeps=20",),
    "thomas_fit": (),
    "uniform": (),
}


@pytest.mark.parametrize("model", QUICK)
@pytest.mark.parametrize("name", SCENES)
@pytest.mark.slow
def test_other_models_take_each_scene(model, name):
    observed, scene = clusters(KITE, parents=30), SCENES[name]
    sample = draw(observed, scene, model, *QUICK[model])
    staying = observed.select((observed.marks["kind"] == "oak") & (name == "hold") | (name == "keep"))
    assert sample.positions[: staying.n].tobytes() == staying.positions.tobytes()
    assert list(sample.marks["kind"][: staying.n]) == list(staying.marks["kind"])
    assert sample.window.contains(sample.positions).all()
    assert sample.n == pytest.approx(scene.count or observed.intensity * sample.window.area, abs=1)


def test_kept_points_stay_and_their_clusters_go_on_across_the_seam():
    """Clusters are centred on the seam, so the observation has half of each."""
    rng, rest = np.random.default_rng(1), clusters(SQUARE)
    cut = [[1, y] + SIGMA * rng.standard_normal((10, 2)) for y in np.arange(0.1, 1, 0.2)]
    points = np.concatenate([rest.positions[rest.positions[:, 0] < 0.93], *cut])
    observed = PointPattern(points[SQUARE.contains(points)], SQUARE)
    samples = list(ppgd.model("refined").fit(observed, scene=Scene(WIDE, keep=True)).draw(3))
    tree, pairs, elsewhere = cKDTree(observed.positions), 0, 0
    for sample in samples:
        kept, drawn = np.split(sample.positions, [observed.n])
        assert kept.tobytes() == observed.positions.tobytes() and drawn[:, 0].min() >= 1
        pairs += tree.count_neighbors(cKDTree(drawn), 3 * SIGMA)
        elsewhere += tree.count_neighbors(cKDTree(np.add(drawn, [0, 0.1])), 3 * SIGMA)
    assert pairs > 2 * elsewhere


def test_a_small_part_beside_kept_points_does_not_bear_the_variation_of_the_whole():
    observed, wider = clusters(SQUARE), Window.box(0, 1.1, 0, 1)
    tasks = (Task([observed], Scene(wider, keep=keep)) for keep in (True, False))
    draws = (task.resampled(6, np.random.default_rng(0), keep_count=True)[0] for task in tasks)
    beside, alone = (survey.replicates[0].weight_at(observed.positions) - 1 for survey in draws)
    assert beside == pytest.approx(alone / 11, rel=0.02)


def test_the_border_term_takes_no_notice_of_a_seam():
    task = Task([clusters(SQUARE)], Scene(WIDE, keep=True))
    energy = BorderDepths(3, 0.5).fit(task.survey, task.canvas, Context())
    start, moved = (np.vstack([task.canvas.fixed, [[x, 0.5]]]) for x in (1.01, 1.08))
    value, gradient = energy.for_sample(start)(moved, np.random.default_rng(0))
    assert value == 0 and not gradient.any()


@pytest.mark.slow
def test_half_of_the_true_excess_of_close_pairs_crosses_a_seam():
    left, process = Window.box(0, 0.5, 0, 1), ppgd.process("thomas")
    truth = [process.sample(SQUARE, np.random.default_rng(seed)) for seed in range(24)]
    kept = [PointPattern(each.positions[left.contains(each.positions)], left) for each in truth]
    drawn = [ppgd.synthesize(each, ppgd.model("refined"), scene=Scene(SQUARE, keep=True)) for each in kept]

    def excess(patterns):
        lefts = [cKDTree(each.positions) for each in kept]
        rights = [cKDTree(each.positions[each.positions[:, 0] > 0.5]) for each in patterns]
        pairs = np.array([[a.count_neighbors(b, truth[0].spacing / 2) for b in rights] for a in lefts])
        return pairs.diagonal().mean() - pairs[~np.eye(len(kept), dtype=bool)].mean()

    assert excess(drawn) > excess(truth) / 2


def test_a_trend_is_kept_with_new_clusters():
    observed = clusters(SQUARE, slope=3, parents=100)
    sample = draw(observed, Scene(trend="auto"))
    shares = [np.mean(each.positions[:, 0] > 0.5) for each in (observed, sample)]
    assert shares[0] > 0.6 and shares[1] == pytest.approx(shares[0], abs=0.05)
    assert tightness(sample) == pytest.approx(tightness(observed), rel=0.08)
    assert np.mean(cKDTree(observed.positions).query(sample.positions)[0] < SIGMA) < 0.45


def test_a_raster_gives_the_density_and_its_zeros_stay_empty():
    sample = draw(clusters(SQUARE), Scene(trend=Raster([[0, 1, 1, 4]], SQUARE)))
    shares = np.histogram(sample.positions[:, 0], 4, (0, 1))[0] / sample.n
    assert shares[0] == 0 and shares == pytest.approx([0, 1 / 6, 1 / 6, 4 / 6], abs=0.07)


def test_a_trend_is_warned_of_unless_it_is_kept():
    rng = np.random.default_rng(0)
    observed = PointPattern(np.column_stack([np.sqrt(rng.random(600)), rng.random(600)]), SQUARE)
    with pytest.warns(PpgdWarning, match="--trend"):
        ppgd.model("uniform").fit(observed)
    with warnings.catch_warnings(action="error"):
        ppgd.model("uniform").fit(observed, scene=Scene(trend="auto"))
        ppgd.model("uniform").fit(clusters(SQUARE))


def test_the_others_keep_their_distance_to_a_held_type():
    rng = np.random.default_rng(0)
    trees = SQUARE.uniform(40, rng)
    turns = np.exp(2j * np.pi * rng.random((40, 8)))
    seedlings = (trees[:, None] + 0.03 * np.stack([turns.real, turns.imag], axis=2)).reshape(-1, 2)
    seedlings = seedlings[SQUARE.contains(seedlings)]
    kinds = ["tree"] * 40 + ["seedling"] * len(seedlings)
    sample = draw(PointPattern([*trees, *seedlings], SQUARE, {"kind": kinds}), Scene(hold="kind=tree"))
    assert sample.positions[:40].tobytes() == trees.tobytes() and list(sample.marks["kind"]) == kinds
    distances = cKDTree(trees).query(sample.positions[40:])[0]
    assert np.quantile(distances, [0.25, 0.9]) == pytest.approx(0.03, rel=0.1)
    assert np.median(cKDTree(seedlings).query(sample.positions[40:])[0]) > 0.002


def test_plots_of_any_shape_pool_by_their_weight():
    """One plot has tight pairs and the other none, so the pool has them in its share of the points."""
    rng = np.random.default_rng(0)
    centres = KITE.uniform(150, rng)
    paired = np.concatenate([centres, centres + 0.001 * rng.standard_normal(centres.shape)])
    plots = [PointPattern(paired[KITE.contains(paired)], KITE), PointPattern(DISC.uniform(600, rng), DISC)]
    sample = draw(plots, Scene(WIDE))

    def close(pattern):
        return np.sum(cKDTree(pattern.positions).query(pattern.positions, 2)[0][:, 1] < 0.004)

    total = sum(plot.n for plot in plots)
    assert sample.n == round(total / (KITE.area + DISC.area) * WIDE.area)
    assert close(sample) / sample.n == pytest.approx(sum(map(close, plots)) / total, abs=0.04)


@pytest.mark.parametrize(
    ("scene", "model", "message"),
    [
        (Scene(Window.box(0, 0.5, 0, 1), keep=True), "refined", "nothing to draw"),
        (Scene(trend=Raster([[1, 2]], Window.box(3, 4, 0, 1))), "refined", "misses 100% of the window"),
        (Scene(trend=Raster([[1, -2]], SQUARE)), "refined", "cannot be negative"),
        (Scene(trend=0.001), "refined", "would copy them"),
        (Scene(Window.box(0, 1000, 0, 1000)), "refined", "at most 2,000,000"),
        (Scene(Window.box(0, 1, 0, 1, 0, 1)), "refined", "3 dimensions"),
        (Scene(hold="kind=elm"), "refined", "ash, oak"),
        (Scene(WIDE), "shift", "--hold alone"),
        (Scene(WIDE), "reconstruction", "can only redraw"),
    ],
)
def test_a_bad_scene_is_refused_before_any_work(scene, model, message):
    with pytest.raises(InputError, match=message):
        ppgd.model(model).check(clusters(SQUARE), scene)
