import numpy as np
import pytest
from PIL import Image

from ppgd import cli
from ppgd.config._sources import shipped
from ppgd.core import PointPattern, Window
from ppgd.evaluation import Topology
from ppgd.figures import NAMES
from ppgd.figures._catalogue import figures_named
from ppgd.figures._exponents import measured_tau2, ring_spectrum
from ppgd.figures._jobs import plan_figure, work_left
from ppgd.figures._maps import Map
from ppgd.runs import RunFolder

FIGURES = figures_named(["all"])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reproduce(*words):
    return cli.main(["reproduce", *words, "workers=1", "tracking=none"])


def jobs(name, quick=False):
    return plan_figure(FIGURES[name].EXPERIMENTS, [], quick).jobs


def test_every_experiment_file_serves_a_figure():
    files = {path.stem for path in (shipped("experiments") / "figures").glob("[!_]*.yaml")}
    assert len(FIGURES) == 18
    assert {name for figure in FIGURES.values() for name in figure.EXPERIMENTS} == files


def test_an_unknown_name_lists_the_known_ones(capsys):
    assert reproduce("fig4") == 2
    message = capsys.readouterr().err
    assert all(name in message for name in NAMES)


def test_a_key_that_would_change_the_figure_is_refused(capsys):
    assert reproduce("fig01", "process=thomas") == 2
    assert "ppgd run experiment=figures/" in capsys.readouterr().err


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
    assert "QUICK" in told.out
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
