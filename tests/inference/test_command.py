import csv
import json

import numpy as np
import pytest
from PIL import Image

from ppgd import InputError, PointPattern, PpgdWarning, Raster, Scene, Window, envelope_test, read
from ppgd.cli import main
from ppgd.runs import RunFolder
from ppgd.studies import null_test

WINDOW = Window.rectangle(0, 2, 0, 1)
GRID = "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    """The observed oaks all stand in the right half, and the ashes in the left."""
    monkeypatch.chdir(tmp_path)
    rng, marks = np.random.default_rng(0), {"species": ["oak", "ash"] * 30}
    sorted_out = rng.random((60, 2)) + [[1, 0], [0, 0]] * 30
    folder = RunFolder.create("run", PointPattern(sorted_out, WINDOW, marks), matched=["G"])
    for index in range(39):
        folder.write_sample(index, PointPattern(WINDOW.uniform(60, rng), WINDOW, marks))
    folder.end("finished")
    (tmp_path / "$soil$.asc").write_text(GRID + "0 1")
    (tmp_path / "holed.asc").write_text(GRID + "0 -9999")
    return folder


def test_the_default_is_an_envelope_of_l(run, capsys):
    assert main(["test", "run", "--where", "species=oak"]) == 0
    assert "p = 0.025 (two-sided): the null model is rejected" in capsys.readouterr().out
    saved = run.path / "tests/envelope-L-species-oak"
    rows = list(csv.DictReader(saved.with_suffix(".csv").read_text().splitlines()))
    assert float(rows[-1]["observed"]) > float(rows[-1]["upper"])
    assert json.loads(saved.with_suffix(".json").read_text())["p_value"] == 0.025
    with Image.open(saved.with_suffix(".png")) as picture:
        assert picture.width > 500


def test_a_habitat_map(capsys):
    assert main(["test", "run", "--habitat", "$soil$.asc", "--where", "species=oak"]) == 0
    assert "habitat 1: observed 100.0%" in capsys.readouterr().out
    assert main(["test", "run", "--habitat", "$soil$.asc"]) == 0
    assert "not rejected" in capsys.readouterr().out


def test_a_covariate_as_an_array(tmp_path):
    np.save("height.npy", [[1.5, 4.0]])
    flags = ["--extent", "0,2,0,1", "--where", "species=ash", "--alternative", "less", "--out", "results"]
    assert main(["test", "run", "--covariate", "height.npy", *flags]) == 0
    [record] = tmp_path.glob("results/*.json")
    assert json.loads(record.read_text())["p_value"] == 0.025


def test_cautions(capsys):
    with pytest.warns(PpgdWarning, match="matched G_border"):
        main(["test", "run", "--statistic", "G_border", "--r", "0.05,0.1"])
    with pytest.warns(PpgdWarning, match="at least 99"):
        main(["test", "run", "--level", "0.01"])
    assert "no conclusion at level 0.01" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["."], "not a run folder"),
        (["run", "--level", "5"], "--level"),
        (["run", "--statistic", "Q"], "pcf"),
        (["run", "--r", "-1"], "--r"),
        (["run", "--where", "size=3"], "marks are species"),
        (["run", "--where", "species=elm"], "ash, oak"),
        (["run", "--habitat", "absent.asc"], "no such file"),
        (["run", "--habitat", "holed.asc"], "30 of the 60 observed points"),
        (["run", "--extent", "0,1,0,1"], "--habitat"),
    ],
)
def test_bad_input_gets_one_message(run, capsys, arguments, message):
    assert main(["test", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not (run.path / "tests").exists()


def test_a_run_that_cannot_be_written_to_still_gives_its_p_value(run, capsys):
    (run.path / "tests").write_text("A file in the way stops root too, as permissions would not.")
    assert main(["test", "run"]) == 0
    said = capsys.readouterr()
    assert "p = " in said.out
    assert "--out" in said.err


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (Scene(Window.rectangle(0, 4, 0, 1)), "another window"),
        (Scene(Window.rectangle(0, 4, 0, 1), keep=True), "contain the observation"),
        (Scene(count=600), "--count"),
        (Scene(hold="species=oak"), "were held"),
    ],
)
def test_samples_that_cannot_stand_in_for_the_observation_are_refused(run, scene, message):
    run.write_scene(scene)
    run.write_sample_window(scene.window or WINDOW)
    with pytest.raises(InputError, match=message):
        null_test("run", where="species=oak")


def test_the_samples_own_trend_is_no_test(run):
    soil = Raster([[1.0, 2.0]], WINDOW)
    run.write_scene(Scene(trend=soil))
    with pytest.warns(PpgdWarning, match="keep the observed trend"):
        assert not null_test(run, habitat=soil).valid


def test_the_warning_of_a_wrong_rectangle_is_repeated():
    rng = np.random.default_rng(0)
    with pytest.warns(PpgdWarning, match="--window auto"):
        wedge = read(Window.polygon([(0, 0), (1, 0), (0, 1)]).uniform(800, rng), notify=None)
    folder = RunFolder.create("wedge", wedge)
    folder.write_sample(0, PointPattern(wedge.window.uniform(800, rng), wedge.window))
    folder.end("finished")
    with pytest.warns(PpgdWarning, match="--window auto"):
        null_test("wedge", level=0.5)


def test_types_shifted_together_are_no_null_for_their_relation(run):
    with pytest.warns(PpgdWarning, match="ppgd interact"):
        apart = null_test(run, "cross_K", alternative="less")
    assert (apart.valid, apart.p_value, apart.types) == (True, 0.025, ("ash", "oak"))
    run.write_config({"schedule": {"_target_": "ppgd.synthesis.Shift"}})
    with pytest.warns(PpgdWarning, match="moves all types together"):
        assert "not a valid test" in repr(null_test(run, "G", types=["oak", "ash"]))
    run.write_scene(Scene(hold="species=oak"))
    with pytest.warns(PpgdWarning, match="--hold"):
        assert null_test(run, "cross_K").valid
        assert not null_test(run, "K", where="species=ash").valid


def test_in_python_samples_say_what_they_match_and_the_result_shows_itself(run):
    with pytest.warns(PpgdWarning, match="matched G"):
        test = envelope_test(run.observed(), run.samples(), "G")
    assert not test.valid
    assert len(repr(test)) < 300
    assert list(test.to_pandas()) == ["r", "observed", "mean", "lower", "upper"]
    assert "data:image/png;base64,iVBOR" in test._repr_html_()
    with pytest.warns(PpgdWarning, match="another window"):
        wider = PointPattern(run.observed().positions, Window.rectangle(0, 3, 0, 1))
        assert not envelope_test(wider, run.samples(), "K").valid
