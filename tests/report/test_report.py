import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ppgd
from ppgd import PointPattern, PpgdWarning, Window
from ppgd.config import build_evaluators, compose
from ppgd.estimators import ring_averaged_theory
from ppgd.evaluation import evaluate, references_needed
from ppgd.judging import saved_summaries
from ppgd.plotting import panels, plot_pattern
from ppgd.report import draw_run, write_report
from ppgd.report._descent import descent_findings
from ppgd.runs import RunFolder, saved_case, saved_verdict, write_evaluation

WINDOW = Window.polygon([(0, 0), (40, 0), (40, 20), (10, 30)], units="m")
MARK = r"<b>$\frac{x$</b>"
TYPES = ["=1+1", "_<script>", "${x}", "松"]


def marked(seed):
    rng = np.random.default_rng(seed)
    return PointPattern(
        WINDOW.uniform(150, rng), WINDOW, {MARK: rng.choice(TYPES, 150), "dbh": rng.random(150)}
    )


def make_run(path, samples=3, references=0, energies=(), stop="iterations"):
    folder = RunFolder.create(path, marked(0), {"note": "</pre><i>"}, name="a,b é <u>")
    losses = [("fine", step, "wph", value) for step, value in enumerate(energies)]
    stages = [("fine", stop, len(energies), energies[0], energies[-1], 1.0)] if losses else []
    for index in range(samples):
        folder.write_sample(index, marked(1 + index), losses, stages)
    for index in range(references):
        folder.write_reference(index, marked(100 + index))
    return folder


def evaluate_run(folder, evaluators, **options):
    write_evaluation(folder, evaluate(saved_case(folder, **options), evaluators))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def evaluators():
    return build_evaluators(compose("evaluator.critic.trees=5"))


@pytest.fixture(scope="module")
def run(tmp_path_factory, evaluators):
    folder = make_run(tmp_path_factory.mktemp("run"), references=3, energies=0.8 ** np.arange(100))
    evaluate_run(folder, evaluators, theory_spectrum=np.sqrt)
    draw_run(folder)
    return folder


def test_the_report_stands_alone_and_opens_with_the_verdict(run):
    page = Page(run.path / "report.html")
    drawn = {path.stem for path in run.files("figures/*.png")}
    assert drawn == {"patterns", "patterns_mark1", "patterns_mark2", "marks1", "marks2", "losses"} | {
        "verdict", "critic", "fidelity", "novelty", "topology", "functions", "spectrum"
    }  # fmt: skip
    assert len(page.links) == len(drawn) + 3 and all(link.startswith("data:image/png") for link in page.links)
    verdict = saved_verdict(run)
    places = list(
        map(page.text.index, (verdict.headline, verdict.use, "sample 1", "do not copy", "Patterns"))
    )
    assert places == sorted(places)
    assert (run.path / "evaluation/verdict.txt").read_text("utf-8") == f"{verdict}\n"
    assert "alpha complex" in page.text and "not thinned" in page.text


def test_users_text_stays_text(run):
    page = Page(run.path / "report.html")
    assert not page.tags & {"b", "i", "u", "script"}
    assert MARK in page.text and "a,b é <u>" in page.text


def test_every_metric_is_finite_and_documented(run):
    metrics = json.loads((run.path / "metrics.json").read_text())
    docs = (Path(__file__).parents[2] / "docs/evaluation.md").read_text("utf-8")
    table = docs.partition("| Family |")[2].partition("\n\n")[0]
    family = "|".join(re.findall(r"`(\w+)`", table))
    documented = {
        name.replace("FAMILY", f"({family})").replace("MARK", r"[\w-]+").replace("[", "(").replace("]", ")?")
        if "MARK" not in name
        else name.replace("MARK", r"[\w-]+")
        for name in re.findall(r"`(\w+/[\w/\[\]]+)`", docs)
    }
    assert len(metrics) > 50 and np.isfinite(list(metrics.values())).all()
    assert [name for name in metrics if not any(re.fullmatch(each, name) for each in documented)] == []


def test_saved_summaries_give_the_saved_result_again(run, evaluators):
    again = evaluators["topology"].compare(saved_summaries(run, "topology"))
    np.testing.assert_array_equal(again.arrays["distances"], run.arrays("evaluation/topology")["distances"])


def test_the_theory_is_saved_with_the_spectrum(run):
    np.testing.assert_allclose(
        run.arrays("evaluation/spectrum")["theory"], ring_averaged_theory(np.sqrt, WINDOW)
    )


@pytest.mark.parametrize(
    ("name", "count"), [("default", 10), ("full", 40), ("none", 0), ("[spectrum,marks]", 10)]
)
def test_configs_ask_for_their_true_samples(name, count):
    assert references_needed(build_evaluators(compose(f"evaluator={name}"))) == count


def test_a_failing_evaluator_says_why_and_stops_nothing(tmp_path):
    class Count:
        def summarise(self, pattern):
            return {"n": pattern.n}

        def compare(self, summaries):
            return {"mean n": np.mean([each["n"] for each in summaries["samples"]]), "undefined": np.nan}

    class Greedy(Count):
        def summarise(self, pattern):
            raise MemoryError("no room")

    folder = make_run(tmp_path, samples=1)
    with pytest.warns(PpgdWarning, match="greedy failed.*no room"):
        evaluate_run(folder, {"greedy": Greedy(), "count": Count()})
    assert {name: value for name, value in folder.metrics().items() if "verdict/" not in name} == {
        "count/mean_n": 150
    }
    assert saved_verdict(folder).headline == "No verdict: the evaluator greedy failed."
    assert len(folder.samples()) == 1
    assert "MemoryError: no room" in str(saved_verdict(folder))


@pytest.mark.filterwarnings("error")
def test_a_run_without_samples_shows_its_observation(tmp_path, evaluators):
    folder = RunFolder.create(tmp_path, PointPattern(marked(0).positions, WINDOW))
    folder.write_fields({"intensity": np.arange(12.0).reshape(3, 4)})
    evaluate_run(folder, evaluators)
    assert "no samples" in Page(draw_run(folder)).text
    assert {"patterns", "field", "spectrum"} <= {path.stem for path in folder.files("figures/*.png")}


@pytest.mark.parametrize(
    ("energies", "stop", "passed", "words"),
    [
        (0.9 ** np.arange(100), "iterations", None, "not because it had converged"),
        (np.linspace(1, 0.5, 100), "iterations", None, "More would help"),
        (np.linspace(1, 5, 100), "iterations", False, "it rose"),
        ([1, 0.5, 0.3], "iterations", None, "too few steps"),
        ([0.3, 1e-9, 6e-32], "converged", True, "nothing to match"),
        ([0.3, 1e-9, 6e-32], "iterations", True, "nothing to match"),
        ([1, 0.5, 0.5], "converged", True, "converged"),
        ([1, 1], "converged", True, "converged"),
        ([1, 0.5], "stalled", False, "found no step"),
        ([1, 1], "stalled", False, "found no step"),
        ([1, 1], "wrong_gradient", False, "gradient's sign"),
    ],
)
def test_the_report_says_truly_how_the_descent_ended(tmp_path, energies, stop, passed, words):
    folder = make_run(tmp_path, 1, energies=energies, stop=stop)
    (finding,) = descent_findings(folder.stages(), folder.losses())
    assert finding.passed is passed and words in finding.text


def test_failures_and_warnings_come_before_anything_folded(tmp_path):
    folder = make_run(tmp_path, 2, energies=[1, 1], stop="wrong_gradient")
    folder.update(notes=["J=3", "warning: It has a trend."], sample_notes={"The hard core was lost.": [1]})
    shown = draw_run(folder).read_text("utf-8").partition("<details")[0]
    for words in (
        "No verdict: evaluation was off.",
        "could not go downhill",
        "It has a trend.",
        "In 1 of 2 samples: The hard core was lost.",
    ):
        assert words in shown


def test_pooled_plots_and_types_go_by_their_names(tmp_path):
    folder = RunFolder.create(tmp_path, [marked(0), marked(1)], patterns=["north", "<i>south"])
    text = Page(draw_run(folder)).text
    assert "observation “north”" in text and "first of 2 that were pooled" in text
    assert all(re.search(rf"{re.escape(name)} is (orange|blue|green|pink)", text) for name in TYPES)


def test_snapshots_play_in_the_report(tmp_path):
    folder = RunFolder.create(tmp_path, PointPattern(marked(0).positions, WINDOW))
    folder.write_sample(0, PointPattern(marked(1).positions, WINDOW))
    frames = np.linspace(marked(2).positions - 3, marked(1).positions, 4)
    folder.write_arrays("snapshots/00000", {"positions": frames})
    assert sum(link.startswith("data:image/gif") for link in Page(draw_run(folder)).links) == 1
    with Image.open(tmp_path / "figures/descent.gif") as animation:
        assert animation.n_frames == 4


@pytest.mark.parametrize("limit", [TimeoutError, KeyboardInterrupt])
def test_a_time_limit_is_no_evaluators_error(tmp_path, evaluators, limit):
    class Slow:
        def summarise(self, pattern):
            raise limit

    folder = make_run(tmp_path, samples=1)
    with pytest.raises(limit):
        evaluate_run(folder, {"spectrum": evaluators["spectrum"], "slow": Slow()})
    assert not folder.files("evaluation/*") and not folder.metrics()


@pytest.mark.parametrize("entry", [{"kind": "Spectrum"}, {"figure": "spectrum", "too_few": True}])
def test_results_of_earlier_formats_are_drawn_and_get_todays_verdict(tmp_path, evaluators, entry):
    folder = make_run(tmp_path, samples=1)
    evaluate_run(folder, {"spectrum": evaluators["spectrum"]})
    today = saved_verdict(folder).summary
    released = {"spectrum": entry | {"method": "", "findings": [[False, "The power is low."]]}}
    folder.write_text("evaluation/results.json", json.dumps(released))
    assert saved_verdict(folder).summary == today
    assert "An earlier release noted: The power is low." in Page(draw_run(folder)).text
    assert folder.files("figures/spectrum.png")


@pytest.mark.parametrize(("height", "drawn"), [(100, 0.1), (2, 0.144), (1e5, 100 / 15)])
def test_a_thin_window_is_stretched_and_says_so(height, drawn):
    _, (ax,) = panels(1)
    plot_pattern(ax, PointPattern([[1, 1]], Window.rectangle(0, 1000, 0, height)))
    assert ax.get_aspect() * height / 1000 == pytest.approx(drawn)
    assert ("stretched" in ax.get_xlabel() + ax.get_ylabel()) == (height != 100)


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        yield browser.new_page(offline=True)
        browser.close()


@pytest.mark.slow
@pytest.mark.parametrize(("width", "height"), [(1280, 720), (375, 667)])
def test_the_first_screen_has_the_verdict_and_three_patterns(run, page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.goto((run.path / "report.html").as_uri())
    boxes = [each.bounding_box() for each in page.locator(".headline, .headline + p, .row img").all()]
    assert len(boxes) == 5 and all(box["y"] + box["height"] <= height for box in boxes)
    assert page.locator("details[open], li.passed:visible").count() == 0
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_a_report_in_space_can_be_turned_without_a_network(tmp_path, page):
    cube = Window(((0, 1),) * 3)
    observed, *samples = (PointPattern(cube.uniform(500, np.random.default_rng(i)), cube) for i in range(3))
    page.goto(write_report(ppgd.evaluate(observed, samples), tmp_path).as_uri())
    assert {"topology/distance_h2", "fidelity/gap_flat6", "critic/near"} <= set(RunFolder(tmp_path).metrics())
    page.get_by_text("In three dimensions").click()
    drawn = "[...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())"
    before = page.evaluate(drawn)
    page.locator("canvas").first.drag_to(page.locator("canvas").last)
    assert [old != new for old, new in zip(before, page.evaluate(drawn), strict=True)] == [True, True]
