"""Verdicts that once misled, and the one Python call that gives them."""

import shutil

import numpy as np
import pytest

from ppgd import InputError, PointPattern, Window
from ppgd.config import build_evaluators, compose
from ppgd.core import Scene
from ppgd.evaluation._mark_findings import Curves, at_all_distances
from ppgd.judging import evaluate
from ppgd.plotting import panels, plot_pattern, plot_window
from ppgd.processes import Thomas
from ppgd.report import write_report
from ppgd.runs import RunFolder
from ppgd.synthesis import Sample

PLOT = Window.rectangle(0, 100, 0, 100, units="m")
CUBE = Window(((0, 1),) * 3)
RNG = np.random.default_rng


@pytest.fixture(scope="module")
def only():
    evaluators = build_evaluators(compose("evaluator.critic.trees=10", "evaluator.critic.shakes=[]"))
    return lambda *names: {name: evaluators[name] for name in names}


def uniform(count, seed, window=PLOT):
    return PointPattern(window.uniform(count, RNG(seed)), window)


def clumps(seed, sigma=1.0):
    return Thomas(0.05, cluster_size=4, sigma=sigma).sample(PLOT, RNG(seed))


def sloping(seed, towards):
    x, y = RNG(seed).random((2, 600))
    return PointPattern(100 * np.column_stack([abs(1 - towards - np.sqrt(x)), y]), PLOT)


def test_a_reversed_gradient_differs_and_names_its_flag(only):
    found = evaluate(sloping(0, 1), [sloping(1, 0), sloping(2, 0)], evaluator=only("critic", "trend"))
    assert found.verdict.headline == "Differs: the samples lose the observation's trend."
    assert found.metrics["trend/share_observed"] == pytest.approx(0.75, abs=0.04)
    assert "--trend auto" in str(found.verdict) and not found.findings().passed.any()


def test_a_kept_trend_is_a_check_and_no_tie_to_the_layout(only):
    found = evaluate(
        sloping(0, 1), sloping(1, 1), evaluator=only("trend", "novelty"), scene=Scene(trend="auto")
    )
    assert found.results["trend"].checks[0].passed and found.findings().passed.all()


def test_the_first_line_says_when_points_are_too_few_and_what_could_be_missed(only):
    for count, start in ((42, "Too few points to tell"), (1000, "No difference found. The tests could have")):
        samples = [uniform(count, seed) for seed in (1, 2)]
        assert evaluate(uniform(count, 0), samples, evaluator=only("critic")).verdict.headline.startswith(
            start
        )


def test_matched_statistics_are_listed_apart_and_still_count_when_they_fail(only):
    matched = ("G", "F", "pcf", "L", "shape")
    found = evaluate(clumps(0), [Sample(clumps(1, sigma=3), matched=matched)], evaluator=only("fidelity"))
    table = found.findings()
    nearest = table[table.text.str.contains("nearest neighbour differs")].iloc[0]
    assert nearest.section.startswith("Checks") and not nearest.passed and " m in the samples" in nearest.text
    assert found.verdict.headline.startswith("Differs: the samples miss the distances between neighbours")


def test_topology_is_not_ticked_where_it_cannot_fail_nor_excused_where_it_does(only):
    observed, truth = clumps(0), [clumps(seed) for seed in range(1, 11)]
    alike = [observed.thin(observed.n - 3, RNG(seed)) for seed in range(3)]
    few, enough = (evaluate(observed, each, truth, evaluator=only("topology")) for each in (alike[:2], alike))
    assert few.verdict.findings[0][0] is None and "too few for a test" in few.verdict.findings[0][1]
    assert enough.metrics["topology/ratio"] < 1 and enough.verdict.headline.startswith("Differs")


def test_marks_alike_only_next_door_are_not_called_alike(only):
    def couples(seed, sorted_into_bands):
        rng = RNG(seed)
        centres = 1 + 98 * rng.random((200, 2))
        is_oak = np.sin(centres[:, 0] / 6) > 0 if sorted_into_bands else rng.random(200) < 0.5
        positions = np.vstack([centres, centres + rng.uniform(-0.1, 0.1, (200, 2))])
        return PointPattern(positions, PLOT, {"tree": np.tile(np.where(is_oak, "oak", "elm"), 2)})

    wrong, right = (
        evaluate(couples(0, True), [couples(seed, bands) for seed in range(1, 6)], evaluator=only("marks"))
        for bands in (False, True)
    )
    assert [passed for passed, _ in wrong.verdict.findings] == [False, True]
    assert "more “elm” within 14 m of each “oak”" in str(wrong.verdict) and right.findings().passed.all()


def test_a_models_samples_fail_where_the_observation_leaves_their_band():
    radii, wander = np.arange(1.0, 33), np.linspace(-1, 1, 5)[:, None]
    curves = Curves(radii, np.empty(0), 0 * radii, 2 + wander + 0 * radii, 7 + wander / 5 + 0 * radii, (1, 1))
    outcomes = [
        at_all_distances("m", curves, PLOT, marks=1, fitted=fitted).passed for fitted in (True, False)
    ]
    assert outcomes == [False, None]
    two = curves._replace(samples=curves.samples[[0, -1]])
    assert at_all_distances("m", two, PLOT, marks=1, fitted=True).passed is None


def test_samples_that_barely_vary_are_no_good_for_envelopes(only):
    observed = clumps(0)
    alike = [observed.thin(observed.n - 1, RNG(seed)) for seed in range(4)]
    for samples, warned in ((alike, True), ([clumps(seed) for seed in range(1, 6)], False)):
        said = str(evaluate(observed, samples, evaluator=only("functions")).verdict)
        assert ("variability=bootstrap" in said) == warned


def test_an_evaluation_prints_briefly_and_gives_tables_and_pictures(only):
    found = evaluate(clumps(0), [clumps(1), clumps(2)], evaluator=only("critic", "spectrum"))
    assert len(repr(found)) < 400 and "<img" in found._repr_html_()
    assert found.to_pandas().loc["critic/near", "direction"].startswith("lower is better")
    assert list(found.pictures()) == ["patterns", "critic", "spectrum"]
    assert len(found.plot(panels(1)[1][0]).collections[0].get_offsets()) == clumps(1).n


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


@pytest.mark.slow
def test_a_report_in_space_can_be_turned_without_a_network(tmp_path):
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed.")
    found = evaluate(uniform(500, 0, CUBE), [uniform(500, seed, CUBE) for seed in (1, 2)])
    report = write_report(found, tmp_path)
    assert {"topology/distance_h2", "fidelity/gap_flat6", "critic/near"} <= set(RunFolder(tmp_path).metrics())
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        page = browser.new_page(offline=True)
        page.goto(report.as_uri())
        drawn = "[...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())"
        before = page.evaluate(drawn)
        page.locator("canvas").first.drag_to(page.locator("canvas").last)
        assert [old != new for old, new in zip(before, page.evaluate(drawn), strict=True)] == [True, True]
