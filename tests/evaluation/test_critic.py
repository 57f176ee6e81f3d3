"""The critic must find planted differences, and must not be fooled by borders, units or chance."""

import numpy as np
import pytest

from ppgd import InputError, PointPattern, Window
from ppgd.evaluation import Critic, critic_pairs
from ppgd.evaluation._critic._trial import _auc, _Rows, _share_below, _stripes
from ppgd.evaluation._surroundings import Surroundings
from ppgd.processes import Voronoi
from tests.evaluation.judging import judge

TORUS, SQUARE = Window.unit_torus(), Window.rectangle(0, 1, 0, 1)
CUBE = Window(((0, 1),) * 3)
RNG = np.random.default_rng


def critic(**settings):
    usual = {"references": 4, "samples": 4, "views": 2000, "trees": 12, "steps": 0}
    return Critic(**usual | settings)


def uniform(window, count, seed):
    return PointPattern(window.uniform(count, RNG(seed)), window)


def wobbled(pattern, spacings):
    moved = RNG(pattern.n).normal(pattern.positions, spacings * pattern.spacing)
    return PointPattern(moved, pattern.window)


@pytest.fixture(scope="module")
def webs():
    return [Voronoi(cells=50, line_intensity=70).sample(TORUS, RNG(seed)) for seed in range(8)]


@pytest.mark.parametrize("real", [(1, 0), (4, 0), (1, 3)], ids=["stripes", "replicates", "true samples"])
def test_each_protocol_catches_wobbling_lines_and_passes_the_truth(webs, real):
    patterns = {"observed": webs[: real[0]], "references": webs[1 : 1 + real[1]]}
    true = judge(critic(), patterns | {"samples": webs[4:]}).result
    assert true.metrics["near"] == pytest.approx(0.5, abs=0.07) and true.metrics["near_low"] < 0.5
    false = judge(critic(), patterns | {"samples": [wobbled(each, 0.1) for each in webs[4:]]}).result
    assert false.metrics["near_low"] > 0.7


def test_the_map_is_red_where_the_fault_is(webs):
    def half_spoilt(pattern):
        left = pattern.positions[:, :1] < 0.5
        return PointPattern(np.where(left, wobbled(pattern, 0.2).positions, pattern.positions), TORUS)

    result = judge(critic(), {"observed": webs[:4], "samples": list(map(half_spoilt, webs[4:]))}).result
    x, _, score = result.arrays["near"].T
    assert score[x < 0.5].mean() > 0.85 and score[x > 0.5].mean() < 0.65


def test_a_small_window_does_not_give_its_patterns_away():
    small = [uniform(Window.rectangle(0, 0.6, 0, 0.12), 144, seed) for seed in range(8)]
    settings = critic(samples=8)
    result = judge(
        settings, {"observed": [uniform(TORUS, 2000, 8), uniform(TORUS, 2000, 9)], "samples": small}
    )
    assert result.result.metrics["near"] == pytest.approx(0.5, abs=0.06)


def test_each_side_loses_the_same_neighbours_to_borders():
    def reach(window, rival):
        around = Surroundings(uniform(window, int(4e4 * window.area), 0), [rival] if rival else [], RNG(1))
        return np.linalg.norm(around.nearest(around.tree.data[:3000], 16, skip=1)[0][:, -1], axis=1).mean()

    strip, square = Window.rectangle(0, 8, 0, 0.01), Window.rectangle(0, 0.3, 0, 0.3, periodic=True)
    assert reach(strip, None) > 1.5 * reach(square, None)
    assert reach(strip, square) == pytest.approx(reach(square, strip), rel=0.04)


def test_it_works_in_space():
    real = [uniform(CUBE, 500, seed) for seed in range(4)]
    layered = [PointPattern(np.round(each.positions * [1e9, 1e9, 4]) / [1e9, 1e9, 4], CUBE) for each in real]
    assert list(critic_pairs(real[:2], layered[2:], trees=10).index) == ["near"]
    assert critic_pairs(real[:2], layered[2:], trees=10).auc["near"] > 0.9


def test_a_few_points_are_too_few():
    result = judge(
        critic(), {"observed": [uniform(SQUARE, 42, 0)], "samples": [uniform(SQUARE, 42, 1)]}
    ).result
    assert not result.metrics


def test_a_difference_that_the_observation_shares_shows_in_its_own_auc(webs):
    odd = [wobbled(each, spacings) for each, spacings in zip(webs, (0.1, 0.05, 0.05), strict=False)]
    result = judge(critic(), {"observed": odd[:1], "samples": odd[1:], "references": webs[4:]}).result
    assert min(result.metrics["near_observed"], result.metrics["near"]) > 0.7


def test_pairs_must_pair(webs):
    with pytest.raises(InputError, match="one sample of each"):
        critic_pairs(webs[:3], webs[3:5])


def test_no_training_point_is_near_the_stripe_that_it_predicts():
    pattern = uniform(TORUS, 500, 0)
    fold, trains = _stripes(pattern, np.arange(500), 0.1)
    x = pattern.positions[:, 0]
    for stripe in range(4):
        apart = np.abs(x[fold == stripe, None] - x[trains[:, stripe]])
        assert 0.1 <= np.minimum(apart, 1 - apart).min() < 0.12


def test_the_auc_and_its_error_match_their_closed_forms():
    from sklearn.metrics import roc_auc_score

    role, scores = np.repeat([0, 1], 2000), RNG(0).normal(size=4000).round(1)
    rows = _Rows(scores, role, np.zeros(4000, dtype=int), None, np.arange(4000))
    auc = _auc(rows, _share_below(scores, scores[role == 0]), [0])
    assert auc.value == pytest.approx(roc_auc_score(role, scores))
    # Mann and Whitney's variance, doubled for cross-fitting.
    assert auc.high - auc.value == pytest.approx(1.96 * np.sqrt(2 * 4001 / (12 * 2000**2)), rel=0.03)


@pytest.mark.slow
def test_pictures_show_a_large_fault_and_pass_the_truth(webs):
    assert critic_pairs(webs[:4], [wobbled(each, 0.3) for each in webs[4:]], steps=200).low["wide"] > 0.7
    assert critic_pairs(webs[:4], webs[4:], steps=200).low["wide"] < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["pairs", "truth", "stripes"])
def test_true_samples_are_called_different_at_most_one_time_in_ten(protocol):
    from benchmarks.critic import false_alarms

    assert false_alarms("circles_small", protocol, trials=20) <= 2
