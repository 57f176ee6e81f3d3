import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from ppgd import PointPattern, PpgdWarning, Window
from ppgd.config import build_evaluators, compose
from ppgd.estimators import ring_averaged_theory
from ppgd.plotting import panels, plot_pattern
from ppgd.report import draw_run, evaluate_run, references_needed, saved_summaries, verdict
from ppgd.runs import RunFolder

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
        "critic", "fidelity", "novelty", "topology", "functions", "spectrum"
    }  # fmt: skip
    assert len(page.links) == len(drawn) and all(link.startswith("data:image/png") for link in page.links)
    assert (
        page.text.index(verdict(run).headline) < page.text.index("do not copy") < page.text.index("Patterns")
    )
    assert (run.path / "evaluation/verdict.txt").read_text("utf-8") == f"{verdict(run)}\n"
    assert "alpha complex" in page.text and "not thinned" in page.text


def test_users_text_stays_text(run):
    page = Page(run.path / "report.html")
    assert not page.tags & {"b", "i", "u", "script"}
    assert MARK in page.text and "a,b é <u>" in page.text


def test_every_metric_is_finite_and_documented(run):
    metrics = json.loads((run.path / "metrics.json").read_text())
    docs = (Path(__file__).parents[2] / "docs/evaluation.md").read_text("utf-8")
    family = "|".join(
        re.findall(r"^\| `(\w+)` \|", docs.partition("## Fidelity")[2].partition("\n## ")[0], re.M)
    )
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
    ("name", "count"), [("default", 20), ("full", 40), ("none", 0), ("[spectrum,marks]", 10)]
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
    assert folder.metrics() == {"count/mean_n": 150}
    assert len(folder.samples()) == 1
    assert "MemoryError: no room" in str(verdict(folder))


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
        (0.9 ** np.arange(100), "iterations", None, "not by meeting a tolerance"),
        (np.linspace(1, 0.5, 100), "iterations", False, "It needs more"),
        (np.linspace(1, 5, 100), "iterations", False, "it rose"),
        ([1, 0.5, 0.3], "iterations", False, "too few steps"),
        ([0.3, 1e-9, 6e-32], "stalled", True, "nothing to match"),
        ([0.3, 1e-9, 6e-32], "iterations", True, "nothing to match"),
        ([1, 0.5, 0.5], "converged", True, "met its tolerance"),
        ([1, 1], "stalled", False, "found no step"),
        ([1, 1], "wrong_gradient", False, "gradient's sign"),
    ],
)
def test_the_verdict_says_truly_how_the_descent_ended(tmp_path, energies, stop, passed, words):
    headline, findings = verdict(make_run(tmp_path, 1, energies=energies, stop=stop))
    assert findings[-1][0] is passed and words in findings[-1][1]
    assert headline.startswith("The samples were not evaluated.")
    assert ("descent" in headline) == (passed is False)


def test_warnings_of_the_fitting_and_of_samples_are_reported(tmp_path):
    folder = make_run(tmp_path, 2)
    folder.update(notes=["J=3", "warning: It has a trend."], sample_notes={"The hard core was lost.": [1]})
    warnings = [text for _, text in verdict(folder).sections["Warnings"]]
    assert warnings == ["It has a trend.", "In 1 of 2 samples: The hard core was lost."]


@pytest.mark.parametrize("limit", [TimeoutError, KeyboardInterrupt])
def test_a_time_limit_is_no_evaluators_error(tmp_path, evaluators, limit):
    class Slow:
        def summarise(self, pattern):
            raise limit

    folder = make_run(tmp_path, samples=1)
    with pytest.raises(limit):
        evaluate_run(folder, {"spectrum": evaluators["spectrum"], "slow": Slow()})
    assert not folder.files("evaluation/*") and not folder.metrics()


def test_results_of_the_first_release_are_drawn_and_do_not_flatter(tmp_path, evaluators):
    folder = make_run(tmp_path, samples=1)
    evaluate_run(folder, {"spectrum": evaluators["spectrum"]})
    released = {"spectrum": {"kind": "Spectrum", "method": "", "findings": [[True, "Samples match."]]}}
    folder.write_text("evaluation/results.json", json.dumps(released))
    assert "The stricter critic was not run" in Page(draw_run(folder)).text
    assert folder.files("figures/spectrum.png")


def test_a_mismatch_under_the_bootstrap_is_explained(tmp_path):
    for variability in ("none", "bootstrap"):
        folder = RunFolder.create(tmp_path / variability, marked(0), {"variability": variability})
        folder.write_sample(0, marked(1))
        results = {"fidelity": {"kind": "Fidelity", "findings": [[False, "Samples differ."]]}}
        folder.write_text("evaluation/results.json", json.dumps(results))
        assert ("meant to differ" in str(verdict(folder))) == (variability == "bootstrap")


@pytest.mark.parametrize(("height", "drawn"), [(100, 0.1), (2, 0.144), (1e5, 100 / 15)])
def test_a_thin_window_is_stretched_and_says_so(height, drawn):
    _, (ax,) = panels(1)
    plot_pattern(ax, PointPattern([[1, 1]], Window.rectangle(0, 1000, 0, height)))
    assert ax.get_aspect() * height / 1000 == pytest.approx(drawn)
    assert ("stretched" in ax.get_xlabel() + ax.get_ylabel()) == (height != 100)
