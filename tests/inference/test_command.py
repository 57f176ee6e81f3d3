import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ppgd import InputError, PointPattern, PpgdWarning, Raster, Scene, Window, envelope_test, null_test
from ppgd.cli import main
from ppgd.geometry import rectangle
from ppgd.runs import RunFolder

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
    main(["test", "run", "--statistic", "G_border", "--r", "0.05,0.1"])
    assert "fitted to the observation's G_border" in capsys.readouterr().out
    with pytest.warns(PpgdWarning, match="at least 99"):
        main(["test", "run", "--level", "0.01"])
    assert "no conclusion at level 0.01" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["."], "not a run folder"),
        (["run", "--level", "5"], "level must be at most 0.5"),
        (["run", "--statistic", "Q"], "pcf"),
        (["run", "--r", "-1"], "--r"),
        (["run", "--where", "size=3"], "its marks are species"),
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
    for index in range(39) if scene.hold else ():
        run.write_sample(index, run.observed())
    run.write_sample_window(scene.window or WINDOW)
    with pytest.raises(InputError, match=message):
        null_test("run", where="species=oak")


def test_the_samples_own_trend_is_no_test(run):
    soil = Raster([[1.0, 2.0]], WINDOW)
    run.write_scene(Scene(trend=soil))
    with pytest.warns(PpgdWarning, match="keep the observed trend"):
        assert not null_test(run, habitat=soil).valid


def test_a_run_whose_points_do_not_fill_their_estimated_box_is_refused():
    rng = np.random.default_rng(0)
    points = Window.polygon([(0, 0), (1, 0), (0, 1)]).uniform(800, rng)
    wedge = PointPattern(points, rectangle(points))
    folder = RunFolder.create("wedge", wedge)
    folder.write_sample(0, PointPattern(wedge.window.uniform(800, rng), wedge.window))
    folder.end("finished")
    with pytest.raises(InputError, match="--window auto"):
        null_test("wedge", level=0.5)


def test_types_shifted_together_are_no_null_for_their_relation(run):
    with pytest.warns(PpgdWarning, match="ppgd interact"):
        apart = null_test(run, "cross_K", alternative="less")
    assert (apart.valid, apart.p_value, apart.types) == (True, 0.025, ("ash", "oak"))
    run.write_config({"schedule": {"_target_": "ppgd.synthesis.Shift"}})
    with pytest.warns(PpgdWarning, match="keep the observed relations between marks"):
        assert "not a valid test" in repr(null_test(run, "G", types=["oak", "ash"]))
    run.write_scene(Scene(hold="species=oak"))
    observed = run.observed()
    for index, sample in enumerate(run.samples()):
        positions = np.where(
            (observed.marks["species"] == "oak")[:, None], observed.positions, sample.positions
        )
        run.write_sample(index, PointPattern(positions, WINDOW, observed.marks))
    with pytest.warns(PpgdWarning, match="--hold"):
        assert null_test(run, "cross_K").valid
        assert not null_test(run, "K", where="species=ash").valid


def test_in_python_samples_say_what_they_match_and_the_result_shows_itself(run):
    with pytest.warns(PpgdWarning, match="fitted to the observation's G"):
        test = envelope_test(run.observed(), run.samples(), "G")
    assert not test.valid
    assert np.isnan(test.p_value)
    assert len(repr(test)) < 300
    assert list(test.to_pandas()) == ["r", "observed", "mean", "lower", "upper"]
    assert "data:image/png;base64,iVBOR" in test._repr_html_()
    with pytest.warns(PpgdWarning, match="another window"):
        wider = PointPattern(run.observed().positions, Window.rectangle(0, 3, 0, 1))
        assert not envelope_test(wider, run.samples(), "K").valid


def save_cells(count=40):
    """CD8+ cells keep to the right half, and CD8- cells lie anywhere."""
    rng = np.random.default_rng(0)
    points = np.vstack([rng.random((count, 2)) + np.array([1, 0]), WINDOW.uniform(count, rng)])
    rows = (f"{x},{y},{'CD8+' if row < count else 'CD8-'}" for row, (x, y) in enumerate(points))
    Path("cells.csv").write_text("\n".join(["x,y,type", *rows]))
    return ["test", "cells.csv", "--window", "0,2,0,1", "tracking=none"]


def test_one_command_from_a_file_keeps_each_answer_and_resumes(capsys):
    command = [*save_cells(), "-n", "19"]
    assert main([*command, "--where", "type=CD8+"]) == 0
    said = capsys.readouterr().out
    for words in ("Hypothesis: the 40 points with type=CD8+ lie at random", "95% interval", "p = 0.05 "):
        assert words in said
    assert re.search(r"Methods: L of .* 19 patterns of uniform points.*ppgd \d", said)
    times = {path: path.stat().st_mtime_ns for path in Path("outputs").rglob("samples/*.csv")}
    assert main([*command, "--where", "type=CD8-"]) == main([*command, "--where", "type=CD8+"]) == 0
    assert len(times) == 19
    assert times == {path: path.stat().st_mtime_ns for path in times}
    records = [json.loads(path.read_text()) for path in Path("outputs/test/cells").glob("*.json")]
    assert sorted((each["where"], each["rejects"]) for each in records) == [
        ("type=CD8+", True),
        ("type=CD8-", False),
    ]
    assert [path.read_bytes()[:4] for path in Path("outputs/test/cells").glob("*.pdf")] == [b"%PDF"] * 2


def test_a_test_that_is_not_valid_gives_no_p_value_and_names_one_that_is(run, capsys):
    assert main(["test", "run", "--statistic", "G", "--where", "species=oak"]) == 0
    said = capsys.readouterr().out
    assert "p = " not in said
    assert json.loads((run.path / "tests/envelope-G-species-oak.json").read_text())["p_value"] is None
    assert main([*shlex.split(re.search("`ppgd (.*?)`", said)[1]), "tracking=none", "-n", "19"]) == 0
    assert "p = 0.05 " in capsys.readouterr().out


def test_a_model_that_matches_the_statistic_is_refused_after_one_sample(capsys):
    assert main([*save_cells(), "--model", "shift"]) == 2
    assert "--statistic L --model uniform" in capsys.readouterr().err
    assert len(list(Path("outputs").rglob("samples/*.csv"))) == 1


def test_a_few_points_get_cheap_nulls_and_a_raster_may_miss_a_sliver():
    save_cells(11)
    short = Raster([[0, 1]], Window.rectangle(0.02, 2, 0, 1))
    with pytest.warns(PpgdWarning) as warned:
        test = null_test(
            "cells.csv", habitat=short, window="0,2,0,1", where="type=CD8+", overrides=["tracking=none"]
        )
    assert "the part that it covers" in str(warned[-1].message)
    assert (test.null, len(test.samples), test.effect.observed) == ("thomas_fit", 99, 1)


def test_a_statistic_between_types_gets_shifts_or_labels(run):
    observed, rng = run.observed(), np.random.default_rng(1)
    apart = PointPattern(WINDOW.uniform(60, rng), WINDOW, observed.marks)
    assert "ash and oak lie without regard to each other" in repr(null_test(apart, "cross_K", samples=19))
    grid = PointPattern((np.indices((10, 6)).reshape(2, -1).T + 0.5) / 6, WINDOW, observed.marks)
    assert null_test(grid, "cross_K", samples=19).null == "labels"
    herd = PointPattern(rng.normal(0.5, 0.1, (60, 2)), WINDOW, observed.marks)
    with pytest.raises(InputError, match=r"share a broad trend.*ppgd interact"):
        null_test(herd, "cross_K")
    assert null_test(herd, "cross_K", model="shift", samples=19).effect.difference > 0
    assert not Path("outputs").exists()


def test_on_fixed_places_the_labels_are_tested(capsys):
    rng, places = np.random.default_rng(0), (np.indices((20, 12)).reshape(2, -1).T + 3) / 20
    spots = PointPattern(places, WINDOW, {"state": rng.choice(["dead", "alive"], 240)})
    spots.to_pandas().to_csv("spots.csv", index=False)
    test = null_test("spots.csv", window="0,2,0,1", where="state=dead", samples=19)
    assert (test.null, test.rejects) == ("labels", False)
    assert main(["test", "spots.csv", "--window", "0,2,0,1"]) == 2
    assert "test their labels" in capsys.readouterr().err
