"""The verdict: its first two lines, its lead score, and the one Python call that gives them."""

import re

import numpy as np
import pytest

from ppgd import InputError, PointPattern, Scene, Window, envelope_test, evaluate
from ppgd.evaluation import LEAD, Finding, Result
from ppgd.plotting import panels, plot_pattern, plot_window
from ppgd.processes import Circles, Thomas
from ppgd.synthesis import Sample

PLOT = Window.rectangle(0, 100, 0, 100, units="m")
CUBE = Window(((0, 1),) * 3)
RNG = np.random.default_rng


class Says:
    """An evaluator that costs nothing, so that only the verdict's own test runs."""

    def __init__(self, *findings):
        self.findings = findings

    def summarise(self, pattern):
        return {}

    def compare(self, summaries):
        return Result(findings=self.findings)


def judged(observed, samples, references=(), **options):
    return evaluate(observed, samples, references, evaluator={"none": Says()}, **options)


def uniform(count, seed, window=PLOT):
    return PointPattern(window.uniform(count, RNG(seed)), window)


def clumps(seed, sigma=1.0):
    return Thomas(0.05, cluster_size=4, sigma=sigma).sample(PLOT, RNG(seed))


def rings(seed):
    return Circles(0.06, cluster_size=25, radius=7).sample(PLOT, RNG(seed))


def moved(pattern, deviation):
    positions = RNG(pattern.n).normal(pattern.positions, deviation)
    return PointPattern(positions.clip(0, 100), PLOT, pattern.marks)


def sloping(seed, towards):
    x, y = RNG(seed).random((2, 600))
    return PointPattern(100 * np.column_stack([abs(1 - towards - np.sqrt(x)), y]), PLOT)


def test_the_first_line_gives_shares_that_can_be_counted_by_hand():
    observed, samples = clumps(0), [uniform(500, seed) for seed in range(5)]
    headline = judged(observed, samples).verdict.headline
    found = re.fullmatch(
        r"Differs in spacing, at about ([\d.]+) m: (\d+)% of the points in the observation have "
        r"(a|\d+) (?:or more )?neighbours? within \1 m, against (\d+)% in the samples\.",
        headline,
    )
    radius, count = float(found[1]), 1 if found[3] == "a" else int(found[3])
    for patterns, said in (([observed], found[2]), (samples, found[4])):
        near = [
            np.linalg.norm(each.positions[:, None] - each.positions, axis=2) <= radius for each in patterns
        ]
        assert np.mean(np.concatenate([each.sum(1) > count for each in near])) == pytest.approx(
            int(said) / 100, abs=0.02
        )


@pytest.mark.parametrize("samples", [1, 5])
def test_true_samples_score_0_and_less_can_hide_among_more_points(samples):
    hidden = []
    for count in (30, 300, 3000):
        found = judged(uniform(count, 0), [uniform(count, 1 + seed) for seed in range(samples)])
        hidden.append(found.metrics["verdict/hidden"])
        assert found.verdict.headline.startswith(f"No difference found. With {count:,} observed points and")
        assert f"about {hidden[-1]:.0%} of the points could be hidden" in found.verdict.headline
        assert found.metrics[LEAD.name] == 0 and found.metrics["verdict/p_value"] > 0.05
    assert hidden[0] > 2 * hidden[1] > 4 * hidden[2] > 0


def test_dissolved_circles_are_seen_and_score_worse_the_more_they_dissolve():
    found = [
        judged(rings(0), [moved(rings(seed), deviation) for seed in range(1, 4)])
        for deviation in (0.15, 0.5, 2)
    ]
    assert all(each.verdict.headline.startswith("Differs in lines and arcs") for each in found)
    scores = [each.metrics[LEAD.name] for each in found]
    assert 0 < scores[0] < scores[1] < scores[2] < 1
    assert all(each.metrics["verdict/p_value"] <= 0.05 for each in found)


def test_true_samples_reveal_more_and_excuse_the_observations_own_luck():
    truth, samples = [clumps(seed) for seed in range(10, 30)], [clumps(seed) for seed in range(1, 11)]
    alone, helped = (judged(clumps(0), samples, each).metrics["verdict/hidden"] for each in ((), truth))
    assert helped < 0.7 * alone
    loose = [clumps(seed, sigma=2) for seed in range(6)]
    assert "in the real patterns" in judged(clumps(0), loose[1:], truth).verdict.headline
    assert judged(loose[0], loose[1:], truth).verdict.headline.startswith("No difference found")


@pytest.mark.parametrize("step", [0.4, 2])
def test_rounding_is_no_difference(step):
    rounded = PointPattern(np.round(uniform(600, 0).positions / step) * step, PLOT)
    assert judged(rounded, [uniform(600, seed) for seed in range(1, 6)]).metrics[LEAD.name] == 0
    assert judged(rounded, [clumps(seed) for seed in range(1, 6)]).metrics[LEAD.name] > 0


def test_a_planting_grid_is_not_taken_for_rounding():
    orchard = PointPattern(2.5 + 5 * np.indices((20, 20)).reshape(2, -1).T, PLOT)
    assert judged(orchard, [uniform(400, seed) for seed in range(3)]).verdict.headline.startswith("Differs")


def test_a_lost_trend_differs_and_names_its_flag():
    found = evaluate(sloping(0, 1), [sloping(1, 0), sloping(2, 0)], evaluator="trend")
    assert found.verdict.headline.startswith("Differs in trend") and "--trend auto" in str(found.verdict)
    assert found.metrics["trend/share_observed"] == pytest.approx(0.75, abs=0.04)
    kept = evaluate(sloping(0, 1), sloping(1, 1), evaluator=["trend", "novelty"], scene=Scene(trend="auto"))
    assert kept.metrics["trend/share"] == pytest.approx(0.75, abs=0.04)
    assert all(passed for passed, _ in kept.verdict.findings) and kept.metrics[LEAD.name] == 0


def test_marks_alike_only_next_door_differ_and_types_go_by_their_names():
    def couples(seed, sorted_into_bands):
        rng = RNG(seed)
        centres = 1 + 98 * rng.random((300, 2))
        is_oak = np.sin(centres[:, 0] / 6 + seed) > 0 if sorted_into_bands else rng.random(300) < 0.5
        positions = np.vstack([centres, centres + rng.uniform(-0.1, 0.1, (300, 2))])
        return PointPattern(positions, PLOT, {"tree": np.tile(np.where(is_oak, "oak", "elm"), 2)})

    wrong, right = (
        judged(couples(0, True), [couples(seed, bands) for seed in range(1, 6)]).verdict.headline
        for bands in (False, True)
    )
    assert wrong.startswith("Differs in the arrangement of “tree”, at about") and "among their 8" in wrong
    assert right.startswith("No difference found")


def test_tags_are_not_taken_for_types():
    tagged = [
        PointPattern(uniform(60, seed).positions, PLOT, {"tag": np.arange(60).astype(str)})
        for seed in range(3)
    ]
    assert "tag" not in str(judged(tagged[0], tagged[1:]).verdict)


def test_a_copy_differs_and_gets_the_worst_score():
    found = evaluate(clumps(0), PointPattern(100 - clumps(0).positions, PLOT), evaluator="novelty")
    assert found.verdict.headline.startswith("Differs. The samples are not new")
    assert found.metrics[LEAD.name] == 1


def test_a_plugins_failure_leads_and_comes_before_any_tick():
    said = Says(Finding(True, "Fine."), Finding(np.False_, "Too crowded."), Finding(False, "Too few."))
    verdict = evaluate(clumps(0), clumps(1), evaluator={"mine": said}).verdict
    assert verdict.headline == "Differs. Too crowded." and verdict.findings[0] == (False, "Too few.")


def test_the_second_line_follows_the_rule_of_the_tests():
    def use(count, matched=(), **options):
        samples = [Sample(uniform(100, 1 + seed), matched=matched) for seed in range(count)]
        return judged(uniform(100, 0), samples, **options).verdict.use, samples

    said, samples = use(19)
    assert said.startswith("Good for pictures, and for tests too") and "but not" not in said
    assert envelope_test(uniform(100, 0), samples, "G").p_value > 0
    assert "but not for K or G" in use(19, ("L", "G"))[0]
    assert "3 samples can give no p-value under 0.25" in use(3)[0]
    assert use(19, scene=Scene(count=600))[0].startswith("Good for pictures, and not for tests.")


def test_uniform_points_are_not_offered_as_nulls_for_clumps():
    use = judged(clumps(0), [uniform(500, seed) for seed in range(19)]).verdict.use
    assert "for no test but of this model itself" in use and "habitat" not in use


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [2, 3, 9, 30])
@pytest.mark.parametrize("window", [PLOT, CUBE], ids=["plane", "space"])
def test_there_is_always_an_answer(count, window):
    found = judged(uniform(count, 0, window), [uniform(count, 1, window), uniform(2, 2, window)])
    assert found.verdict.headline.startswith("No difference found") and "nan" not in str(found.verdict)


def test_an_evaluation_prints_briefly_and_gives_tables_and_pictures():
    found = evaluate(clumps(0), [clumps(1), clumps(2)], evaluator=["spectrum"])
    assert repr(found).startswith(found.verdict.summary) and len(repr(found).splitlines()) == 3
    assert "<img" in found._repr_html_() and found.verdict.headline in found._repr_html_()
    assert found.to_pandas().loc[LEAD.name, "direction"].startswith("lower is better")
    assert list(found.pictures()) == ["patterns", "verdict", "spectrum"]
    assert len(found.plot(panels(1)[1][0]).lines[0].get_xdata()) == clumps(1).n


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": 3}, "ppgd.read"),
        ({"samples": []}, "at least one"),
        ({"samples": uniform(9, 0, CUBE)}, "in space"),
        ({"evaluator": 3}, "config's name"),
        ({"scene": "keep"}, "ppgd.Scene"),
    ],
)
def test_a_wrong_argument_fails_at_the_call(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"observed": clumps(0), "samples": clumps(1)} | arguments)


def test_different_windows_are_drawn_at_one_scale():
    found = evaluate(uniform(50, 0), uniform(450, 1, Window.rectangle(0, 300, 0, 300)), evaluator={})
    pictures = found.pictures()
    first, second = pictures["patterns"].figure.axes
    assert np.ptp(first.get_xlim()) == np.ptp(second.get_xlim()) == 300
    assert np.ptp(pictures["patterns_close"].figure.axes[1].get_xlim()) == 100


def test_a_pattern_in_space_is_drawn_as_a_slice_that_says_so():
    _, (left, right) = panels(2)
    pattern = uniform(1000, 0, CUBE)
    plot_pattern(left, pattern, across="x")
    assert len(left.lines[0].get_xdata()) == (abs(pattern.positions[:, 0] - 0.5) <= 0.1).sum()
    assert left.get_title("right") == "x from 0.4 to 0.6" and left.get_xlabel().startswith("y")
    plot_window(right, CUBE)
    assert right.get_title("right") == "z from 0 to 1"
