"""True samples must pass in any window and scene, and impostors must not."""

import numpy as np
import pytest

from ppgd import PointPattern, Window, evaluate
from ppgd.config import build_evaluators, compose
from ppgd.core import Scene
from ppgd.evaluation import Case
from ppgd.evaluation._families import LEVELS, pooled
from ppgd.evaluation._scenes import as_drawn, common_frame, cut, framed
from ppgd.processes import Thomas
from tests.evaluation.judging import judge

SQUARE, WIDE = Window.rectangle(0, 1, 0, 1), Window.rectangle(0, 2, 0, 1)
TRIANGLE = Window.polygon([(5, 5), (6.6, 5), (5, 6.2)])
STRIP = Window.rectangle(0, 4, 0, 0.2)


@pytest.fixture(scope="module")
def evaluators():
    return build_evaluators(compose("evaluator.critic.trees=10"))


def clumps(window, seed, sigma=0.01):
    return Thomas(600, cluster_size=4, sigma=sigma).sample(window, np.random.default_rng(seed))


def failures(evaluators, patterns, names=None, **options):
    chosen = {name: evaluators[name] for name in names or evaluators}
    headline = evaluate(
        patterns["observed"], patterns["samples"], evaluator=chosen, **options
    ).verdict.headline
    return [] if headline.startswith("No difference found") else [headline]


@pytest.mark.parametrize(
    "window", [pytest.param(TRIANGLE, marks=pytest.mark.slow), STRIP], ids=["triangle", "strip"]
)
def test_the_truth_passes_in_another_window_and_looser_clumps_do_not(evaluators, window):
    patterns = {"observed": [clumps(SQUARE, 0)], "samples": [clumps(window, seed) for seed in (1, 2, 3)]}
    assert failures(evaluators, patterns) == []
    patterns["samples"] = [clumps(window, seed, sigma=0.025) for seed in (1, 2)]
    assert failures(evaluators, patterns, ["trend"])[0].startswith("Differs in")


def test_borders_do_not_pass_for_a_gap(evaluators):
    rng, thin = np.random.default_rng(0), Window.rectangle(0, 20, 0, 0.05)
    observed, sample = (
        PointPattern(window.uniform(2000, rng), window) for window in (Window.unit_torus(), thin)
    )
    summaries = judge(evaluators["fidelity"], {"observed": [observed], "samples": [sample]}).summaries
    for name in ("knn", "void", "lin12", "L_long"):
        ours, theirs = (summaries[label][0][name].mean() for label in ("samples", "observed"))
        assert ours == pytest.approx(theirs, rel=0.04)


def test_spectra_of_other_windows_are_read_at_the_observed_frequencies(evaluators):
    rng, small = np.random.default_rng(0), Window.rectangle(0, 0.3, 0, 0.3)
    observed, *samples = (
        PointPattern(w.uniform(round(2e4 * w.area), rng), w) for w in (SQUARE, WIDE, *[small] * 6)
    )
    power = judge(evaluators["spectrum"], {"observed": [observed], "samples": samples}).result.arrays[
        "samples/power"
    ]
    np.testing.assert_allclose([power[0, 20:].mean(), power[1:, 20:].mean()], 2e4, rtol=0.03)
    assert np.isnan(power[1, :2]).all() and np.isfinite(power[0]).all()


def test_tilings_of_the_observation_or_of_a_new_pattern_are_found(evaluators):
    def tiled(pattern):
        return PointPattern(np.vstack([pattern.positions, pattern.positions + np.array([1, 0])]), WIDE)

    observed = clumps(SQUARE, 0)
    for sample, words in ((tiled(observed), "copy the observation"), (tiled(clumps(SQUARE, 1)), "tiling")):
        assert words in failures(evaluators, {"observed": [observed], "samples": [sample]}, ["novelty"])[0]


def test_kept_points_are_no_copy_and_hide_no_fault(evaluators):
    observed, gap = clumps(SQUARE, 0), Window.rectangle(1, 2, 0, 1)
    for sigma, count in ((0.01, 0), (0.03, 1)):
        drawn = (clumps(gap, seed, sigma).positions for seed in (1, 2, 3))
        samples = [PointPattern(np.vstack([observed.positions, each]), WIDE) for each in drawn]
        patterns = {"observed": [observed], "samples": samples}
        assert (
            len(failures(evaluators, patterns, ["novelty", "fidelity"], scene=Scene(WIDE, keep=True)))
            == count
        )


def test_held_points_are_no_copy(evaluators):
    def around_oaks(seed):
        oaks, elms = clumps(SQUARE, 0).positions, clumps(SQUARE, seed).positions[:150]
        return PointPattern(np.vstack([oaks, elms]), SQUARE, {"tree": ["oak"] * len(oaks) + ["elm"] * 150})

    patterns = {"observed": [around_oaks(1)], "samples": [around_oaks(2)]}
    assert failures(evaluators, patterns, ["novelty"])
    assert not failures(evaluators, patterns, ["novelty"], scene=Scene(hold="tree=oak"))


def test_a_count_is_scaled_back_to_the_observed_spacing():
    observed, larger = clumps(SQUARE, 0), clumps(Window.rectangle(0, 2, 0, 2), 1)
    patterns = {"observed": [observed], "samples": [PointPattern(larger.positions / 2, SQUARE)]}
    (sample,) = as_drawn(Case(patterns, Scene(count=larger.n)), with_held=False).samples
    assert sample.spacing == pytest.approx(observed.spacing) and sample.n == larger.n


def test_a_copy_of_any_pooled_observation_is_found(evaluators):
    observations = [clumps(TRIANGLE, 0), clumps(STRIP, 1), clumps(SQUARE, 2)]
    patterns = {"observed": observations, "samples": [clumps(SQUARE, seed) for seed in (3, 4)]}
    assert failures(evaluators, patterns) == []
    patterns["samples"] = [PointPattern(1 - observations[2].positions, SQUARE)]
    assert failures(evaluators, patterns, ["novelty"])


def test_pooled_quantiles_are_those_of_all_the_points():
    first, second = np.linspace(0, 1, 3000), np.linspace(2, 4, 1000)
    found = pooled([{"nn": np.quantile(each, LEVELS)} for each in (first, second)], [3000, 1000])["nn"]
    np.testing.assert_allclose(found, np.quantile(np.append(first, second), LEVELS), atol=0.03)


def test_the_common_frame_fits_in_every_window():
    frame = common_frame((SQUARE, TRIANGLE, WIDE))
    assert frame.area > 0.75
    for window in (SQUARE, TRIANGLE, WIDE):
        part = framed(clumps(window, 0), frame)
        assert part.window.shape.difference(window.shape).area < 1e-9
        assert part.n == cut(clumps(window, 0), part.window).n > 300
