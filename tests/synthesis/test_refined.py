import pickle

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import ppgd
from ppgd import PointPattern, Window
from ppgd.descriptors import Context
from ppgd.evaluation import (
    copy_score,
    fidelity_ratios,
    fidelity_statistics,
    piece_score,
    tile_score,
    uniform_gaps,
)
from ppgd.geometry import Canvas, Survey, Symmetry
from ppgd.synthesis import CoxStart
from ppgd.synthesis._starts._motifs import Motifs

TORUS, SQUARE = Window.unit_torus(), Window.box(0, 1, 0, 1)
UNTRAINED = ("schedule/finish=hard_core",)


def rng(seed=0):
    return np.random.default_rng(seed)


def stops(sample):
    return {stage.name: stage.stop for stage in sample.stages}


@pytest.mark.slow
def test_voronoi_samples_are_faithful_and_new():
    observation, *truth = (ppgd.process("voronoi").sample(TORUS, rng(seed)) for seed in range(21))
    # Samples vary as true ones do, and alone one true sample in five is over the bound.
    samples = list(ppgd.model("refined").fit(observation).draw(4))
    observed, made, true = (list(map(fidelity_statistics, each)) for each in ([observation], samples, truth))
    ratios = fidelity_ratios(observed[0], made, true)
    assert max(ratios.values()) <= 2, ratios
    for sample in samples:
        for score in (copy_score, tile_score):
            assert score(sample, observation) < score(truth[0], observation) + 0.15
        assert piece_score(sample, observation) < 0.05
        assert list(stops(sample)) == ["geometry", "polish", "denoise"]


def test_a_polygon_with_a_hole_far_from_the_origin():
    outline = shapely.Polygon([(0, 0), (1, 0.1), (0.9, 1), (0.4, 0.8), (0, 1)])
    region = outline.difference(shapely.Point(0.5, 0.4).buffer(0.12))
    window = Window.polygon(shapely.transform(region, lambda xy: 100 * xy + [4e5, 5e6]))
    points = 100 * ppgd.process("thomas", "process.intensity=900").sample(TORUS, rng()).positions + [4e5, 5e6]
    observation = PointPattern(points[window.contains(points)], window)
    sampler = ppgd.model("refined", "variability=none", "schedule.start.copies=false").fit(observation)
    sample = next(sampler.draw([1]))
    assert sample.n == observation.n == len(np.unique(sample.positions[:, 1]))
    assert shapely.intersects_xy(window.shape, sample.positions).all()
    uniform = [fidelity_statistics(PointPattern(window.uniform(sample.n, rng(s)), window)) for s in range(3)]
    gaps = uniform_gaps(fidelity_statistics(observation), [fidelity_statistics(sample)], uniform)
    assert max(gaps.values()) < 0.3, gaps
    assert list(stops(sample)) == ["clustering", "polish"]
    assert (
        next(pickle.loads(pickle.dumps(sampler)).draw([1])).positions.tobytes() == sample.positions.tobytes()
    )


def test_a_hard_core_is_kept_exactly():
    observation = ppgd.process("hardcore", "process.intensity=600", "process.distance=0.025").sample(
        TORUS, rng()
    )
    sample = ppgd.synthesize(observation, ppgd.model("refined", *UNTRAINED))
    assert cKDTree(sample.positions, boxsize=1).query(sample.positions, 2)[0][:, 1].min() >= 0.025


def test_a_term_can_be_left_out():
    observation = ppgd.process("thomas", "process.intensity=200").sample(TORUS, rng())
    sample = ppgd.synthesize(observation, ppgd.model("refined", "schedule.without=voids"))
    assert {loss.term for loss in sample.losses} == {"descriptor", "pairs", "shape", "neighbours"}


def test_samples_keep_the_count_of_each_type():
    points = ppgd.process("thomas", "process.intensity=200").sample(TORUS, rng()).positions
    observation = PointPattern(points, TORUS, {"type": np.where(points[:, 0] < 0.3, "ash", "oak")})
    sample = ppgd.synthesize(observation, ppgd.model("refined"))
    assert sorted(sample.marks["type"]) == sorted(observation.marks["type"])


def test_threads_do_not_change_a_sample():
    observation = ppgd.process("thomas", "process.intensity=200").sample(TORUS, rng())
    one, two = (ppgd.synthesize(observation, ppgd.model("refined", f"threads={count}")) for count in (1, 2))
    assert one.positions.tobytes() == two.positions.tobytes()


def test_a_direction_is_kept():
    rods = rng().random((70, 1, 2)) + rng(1).random((70, 10, 1)) * 0.15 * np.array([np.cos(0.5), np.sin(0.5)])
    observation = PointPattern(rods.reshape(-1, 2) + 0.002 * rng(2).normal(size=(700, 2)), TORUS)

    def direction(points):
        offsets = points[cKDTree(points, boxsize=1).query(points, 4)[1][:, 1:]] - points[:, None]
        return np.exp(2j * np.angle((offsets - np.rint(offsets)) @ [1, 1j])).mean()

    sample = ppgd.synthesize(observation, ppgd.model("refined", *UNTRAINED, "variability=none"))
    assert abs(direction(observation.positions)) > 0.5
    assert abs(direction(sample.positions) - direction(observation.positions)) < 0.05


def test_motifs_are_found_only_where_nearly_every_point_is_in_one():
    corners = 0.004 * np.array([[1, 0], [-0.5, 0.87], [-0.5, -0.87]])
    triangles = PointPattern((rng().random((300, 1, 2)) + corners).reshape(-1, 2), TORUS)
    motifs = Motifs.find(Survey.of(triangles), Symmetry(0, True))
    assert {len(group) % 3 for group in motifs.draw(900, rng())[:-1]} == {0}
    assert sum(map(len, motifs.draw(100, rng()))) == 100
    for name in ("poisson", "voronoi", "thomas", "circles_small", "hardcore"):
        assert Motifs.find(Survey.of(ppgd.process(name).sample(TORUS, rng())), Symmetry(0, True)) is None


def test_the_cox_start_keeps_the_unevenness_and_frees_the_layout():
    observation = ppgd.process("thomas", "process.cluster_size=100", "process.sigma=0.07").sample(
        TORUS, rng()
    )
    canvas = Canvas.of(observation)
    start = CoxStart().fit(Survey.of(observation), canvas, Context())

    def counts(points):
        return np.histogram2d(*points.T, 5, [(0, 1), (0, 1)])[0].ravel()

    drawn = [counts(start.draw(canvas, rng(seed))) for seed in range(30)]
    observed = counts(observation.positions)
    assert np.std(drawn) == pytest.approx(observed.std(), rel=0.25)
    assert abs(np.mean([np.corrcoef(each, observed)[0, 1] for each in drawn])) < 0.15


def close_pairs(pattern, radius):
    tree = cKDTree(pattern.positions, boxsize=1)
    return (tree.count_neighbors(tree, radius) - tree.n) / tree.n**2


@pytest.mark.slow
def test_samples_keep_the_count_and_vary_as_the_process_does():
    process = ppgd.process("thomas", "process.intensity=400", "process.cluster_size=5")
    observation, *truth = (process.sample(TORUS, rng(seed)) for seed in range(60))

    def spreads(count, *overrides):
        samples = list(ppgd.model("refined", *overrides).fit(observation).draw(count))
        own, true = (
            np.std([close_pairs(each, 0.02) for each in group], ddof=1) for group in (samples, truth)
        )
        return {sample.n for sample in samples}, own / true

    counts, spread = spreads(12)
    assert counts == {observation.n} and 0.6 < spread < 1.6
    assert spreads(3, "variability=none")[1] < 0.25
    assert len(spreads(3, "variability=bootstrap")[0]) > 1


@pytest.mark.parametrize("window", [SQUARE, TORUS], ids=["square", "torus"])
def test_a_herd_is_as_compact_as_its_samples_and_they_go_anywhere(window):
    def spread(points):
        offsets = points[:, None] - points
        return np.sqrt(np.square(offsets - window.periodic * np.rint(offsets)).sum(axis=2).mean())

    herd = rng().normal([0.35, 0.6], [0.11, 0.07], (200, 2)).clip(0.01, 0.99)
    samples = [each.positions for each in ppgd.model("refined").fit(PointPattern(herd, window)).draw(12)]
    spreads = np.array(list(map(spread, samples))) / spread(herd)
    assert spreads.min() < 1 < spreads.max() and np.median(spreads) == pytest.approx(1, abs=0.12)
    assert np.std([np.median(each, axis=0) for each in samples], axis=0).min() > 0.12


def test_deleting_a_stage_leaves_out_those_that_need_it():
    with pytest.warns(ppgd.PpgdWarning, match="'polish' never runs: it needs 'geometry'"):
        model = ppgd.model("refined", "+schedule.stages.polish.needs=geometry", "~schedule.stages.geometry")
    ran = stops(ppgd.synthesize(PointPattern(TORUS.uniform(150, rng()), TORUS), model))
    assert ran["polish"] == "skipped" != ran["clustering"]
