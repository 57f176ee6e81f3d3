import numpy as np
import pytest
from PIL import Image

from ppgd import cli
from ppgd.config._hydra import shipped
from ppgd.core import PointPattern, Window
from ppgd.evaluation import Topology
from ppgd.figures import NAMES
from ppgd.figures._cascades import measured_tau2, ring_spectrum
from ppgd.figures._jobs import plan_figures, work_left
from ppgd.figures._maps import Map
from ppgd.figures._reproduce import FIGURES
from ppgd.runs import RunFolder


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reproduce(*words):
    return cli.main(["reproduce", *words, "workers=1", "tracking=none", "isolate=false", "report=false"])


def jobs(name, *settings, quick=False):
    return plan_figures({name: FIGURES[name].experiments}, settings, quick)[name].plan.jobs


def test_every_experiment_file_serves_a_figure():
    files = {path.stem for path in (shipped("experiments") / "figures").glob("[!_]*.yaml")}
    assert len(FIGURES) == 19
    assert {name for figure in FIGURES.values() for name in figure.experiments} == files


def test_an_unknown_name_lists_the_known_ones(capsys):
    assert reproduce("fig4") == 2
    message = capsys.readouterr().err
    assert all(name in message for name in NAMES)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("fig01 process=thomas", "nothing to compare"),
        ("fig11 descriptor.J=3", "no key 'J'"),
        ("fig11 seed=1,2", "several values"),
        ("fig11 evaluator=none", "the evaluator spectrum"),
        ("fig11 --format png,bmp", "png, pdf, svg"),
        ("fig11 --out fig.jpg", "png, pdf, svg"),
        ("fig11 fig12 --out both.pdf", "one figure"),
    ],
)
def test_what_cannot_be_drawn_is_refused_before_any_run(tmp_path, capsys, words, reason):
    assert reproduce(*words.split()) == 2
    assert reason in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_setting_reaches_the_runs_that_have_its_key_and_do_not_compare_it():
    changed = jobs("fig08", "descriptor.N=64", "process.distance=0.01")
    assert [job.config["descriptor"]["N"] for job in changed] == [64] * 6 + [256]
    assert [job.config["process"].get("distance") for job in changed] == [0.01] * 2 + [None] * 5
    assert [job.config["samples"] for job in jobs("fig11", "samples=4", quick=True)] == [4]


def test_a_changed_figure_says_so_in_each_format(tmp_path, capsys):
    words = "leaves_fig1", "--quick", "process.field.resolution=32"
    assert reproduce(*words, "--out", "mine.pdf", "--format", "svg") == 0
    mark = "CHANGED from the paper: process.field.resolution=32"
    assert mark in capsys.readouterr().out and mark in (tmp_path / "mine.svg").read_text("utf-8")
    assert (tmp_path / "mine.pdf").read_bytes().startswith(b"%PDF")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.pdf", "mine.svg", "outputs"]


def test_an_output_folder_that_is_a_file_is_refused_before_any_run(tmp_path):
    (tmp_path / "taken").write_text("mine")
    assert reproduce("leaves_fig1", "--out", "taken") == 2
    assert not (tmp_path / "outputs").exists()


def test_figures_share_runs_and_quick_ones_are_others():
    assert work_left(jobs("fig11") + jobs("fig13"))[:2] == (2, 2)
    assert work_left(jobs("fig11") + jobs("fig11", quick=True))[:2] == (2, 2)
    assert work_left(jobs("fig11", quick=True))[2] < work_left(jobs("fig11"))[2] / 3


def test_a_figure_is_drawn_and_then_redrawn_from_its_saved_runs(tmp_path, capsys):
    picture = tmp_path / "pictures" / "leaves_fig1.png"
    assert reproduce("leaves_fig1", "--quick", "--out", "pictures") == 0
    told = capsys.readouterr()
    assert "Estimated time" in told.err
    assert "QUICK" in told.out and "CHANGED" not in told.out
    assert "0.500 + 0.500 f" in picture.with_suffix(".txt").read_text("utf-8")
    (run,) = RunFolder.find("outputs")
    first, record = picture.read_bytes(), run.record
    picture.unlink()

    assert reproduce("leaves_fig1", "--quick", "--out", "pictures") == 0
    assert (picture.read_bytes(), run.record) == (first, record)


def test_a_map_is_computed_once_and_its_parts_keep_their_distances(monkeypatch):
    rng, torus = np.random.default_rng(0), Window.unit_torus()
    sizes = {"few": 150, "many": 400, "more": 420}
    groups = {
        name: [PointPattern(torus.uniform(n, rng), torus) for _ in range(3)] for name, n in sizes.items()
    }
    whole = Map.of(groups)
    assert whole.separation("few", "many") > 1.5 * whole.separation("many", "more")
    part = whole.part({"few": "a", "more": "b"})
    assert part.mean_distance("a", "b") == whole.mean_distance("few", "more")
    near, far = (whole.part({"more": "references", name: "made"}) for name in ("many", "few"))
    assert near.distance_to_truth("made")[0] == pytest.approx(1, abs=0.2)
    assert far.distance_to_truth("made")[0] > 1.5
    monkeypatch.delattr(Topology, "summarise")
    assert np.array_equal(Map.of(groups).distances, whole.distances)


def test_white_noise_has_the_exponents_of_theory():
    noise = np.random.default_rng(0).standard_normal((20, 128, 128))
    assert measured_tau2(noise) == pytest.approx(-2, abs=0.1)
    np.testing.assert_allclose(ring_spectrum(noise)[1][10:], 1 / 128**2, rtol=0.15)


@pytest.mark.slow
def test_all_are_drawn_quickly(tmp_path):
    assert cli.main(["reproduce", "all", "--quick", "--out", "pictures"]) == 0
    for name in NAMES:
        with Image.open(tmp_path / "pictures" / f"{name}.png") as picture:
            assert np.asarray(picture.convert("L")).std() > 10
