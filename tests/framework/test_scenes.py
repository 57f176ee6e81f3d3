"""Scenes and several patterns, from the command to the folder. The models' own tests judge samples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppgd
from ppgd import runner
from ppgd.runs import RunFolder

LAB = Path(__file__).with_name("lab")
QUIET = ("tracking=none", "report=false", "isolate=false")
UNIFORM = ("plots.csv", "--window", "0,10,0,10", "--model", "uniform", "-n", 2, "evaluator=none", *QUIET)
COUNTS = {"a/1": 40, "b": 60, "tiny": 3}


@pytest.fixture
def plots(bare_project):
    names = np.repeat(list(COUNTS), list(COUNTS.values()))
    x, y = np.random.default_rng(0).uniform(0, 10, (2, len(names)))
    kind = np.where(np.arange(len(names)) % 4, "elm", "oak")
    pd.DataFrame({"site": names, "x": x, "y": y, "kind": kind}).to_csv("plots.csv", index=False)
    Path("glade.csv").write_text("x,y\n0,0\n40,0\n0,20\n")
    raster("soil.asc", "9 1")
    return bare_project


def raster(name, row, cell=20):
    Path(name).write_text(f"ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize {cell}\n{row}\n")


def test_by_makes_a_run_for_each_pattern_and_names_the_one_left_out(plots):
    result = plots.ok("synth", *UNIFORM, "--by", "site", "--out", "sites")
    runs = plots.runs("sites")
    assert {run.record["swept"]["process.pattern"]: run.sample(1).n for run in runs} == {"a/1": 40, "b": 60}
    assert result.err.count("'tiny'") == 1 and "2 of 2 finished" in result.out
    Path("plots.csv").unlink()
    assert "2 of 2 samples are the same" in plots.ok("rerun", runs[1].path).out


def test_a_pooled_run_in_a_scene_follows_its_files_and_reruns_without_them(plots):
    command = ("synth", *UNIFORM, "--by", "site", "--pool", "--into", "glade.csv", "--trend", "soil.asc")
    plots.ok(*command)
    (run,) = plots.runs()
    assert [each.n for each in run.observations()] == [40, 60]
    assert (run.sample_window.area, run.sample(0).n) == (400, 200)
    raster("soil.asc", "1 9")
    plots.ok(*command)
    Path("glade.csv").write_text("x,y\n0,0\n30,0\n0,20\n")
    plots.ok(*command)
    assert len(plots.runs()) == 3
    for name in ("plots.csv", "glade.csv", "soil.asc"):
        Path(name).unlink()
    assert "2 of 2 samples are the same" in plots.ok("rerun", run.path, "--out", "again").out
    assert RunFolder.open("again").id == run.id


def test_the_record_says_what_stayed_and_by_how_much_lengths_changed(plots):
    def synth(**flags):
        options = {"window": [0, 10, 0, 10], "model": "uniform", "samples": 1, "marks": "kind"}
        (run,) = runner.synth("plots.csv", "evaluator=none", *QUIET, superimpose=True, **options, **flags)
        return run, run.record["scene"]

    run, scene = synth(into=(0, 20, 0, 10), keep=True)
    assert (scene["fixed"], run.sample(0).n) == (103, 206)
    np.testing.assert_array_equal(run.sample(0).positions[:103], run.observed().positions)
    run, scene = synth(count=412)
    assert (scene["scale"], run.sample(0).n, run.name) == (
        pytest.approx(0.5),
        412,
        "plots.csv uniform count=412",
    )
    run, scene = synth(hold="kind=oak")
    assert scene["fixed"] == 26 and set(run.sample(0).marks["kind"][:26]) == {"oak"}


def test_replicates_are_pooled_and_references_lie_where_the_samples_do(bare_project):
    settings = ("process=few", "model=uniform", "evaluator=centre", "samples=1", *QUIET)
    (one,) = runner.run(*settings, config_dirs=[LAB])
    (run,) = runner.run(*settings, "process.replicates=3", "scene.window=[0,2,0,2]", config_dirs=[LAB])
    draws = [each.positions.tobytes() for each in run.observations()]
    assert len(set(draws)) == 3 and draws[0] == one.observed().positions.tobytes()
    assert run.sample_window == ppgd.Window.rectangle(0, 2, 0, 2, periodic=True)
    assert all(180 < each.n < 300 and each.positions.max() > 1.9 for each in run.references())


def test_a_field_that_stretches_with_its_window_gives_no_references(bare_project):
    settings = ("process=cascade", "process.intensity=50", "process.field.resolution=16", "model=uniform")
    (run,) = runner.run(*settings, "evaluator=centre", "scene.window=[0,2,0,2]", *QUIET, config_dirs=[LAB])
    assert run.references() == [] and "no true samples" in run.record["notes"][-1]


BAD = {
    "--keep": "--into",
    "--keep --into 2,8,2,8": "--keep",
    "--into 0,1": "--into",
    "--into absent.csv": "absent.csv",
    "--into 0,1,0,1,0,1": "3 axes",
    "--into 0,1e5,0,1e5": "points",
    "--count 0": "scene.count",
    "--trend sloping": "auto, a length or a raster's file",
    "--trend -2": "scene.trend",
    "--trend negative.asc": "negative",
    "--trend small.asc": "cover",
    "--hold oak": "MARK=VALUE",
    "--marks kind --hold kind=ash": "ash",
    "--pool": "--by",
    "--by site process.pattern=tiny": "a/1, b",
    "--by site --keep --into 2,8,2,8": "--keep",
    "--count 50 scene.count=60": "set twice",
    "process.replicates=2": "--pool",
    "fresh=maybe": "fresh",
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_scene_gets_one_message_before_any_work(plots, words):
    raster("negative.asc", "-1 1")
    raster("small.asc", "1 1", cell=2)
    before = plots.stamps(".")
    status, out, err = plots.call("synth", *UNIFORM, "--superimpose", *words.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and BAD[words] in err
    assert plots.stamps(".") == before


def test_a_wrong_argument_in_python_says_what_to_give(plots):
    with pytest.raises(ppgd.InputError, match=r"ppgd\.Scene"):
        runner.synth("plots.csv", into=ppgd.Window.unit_torus())
    with pytest.raises(ppgd.InputError, match=r"no flag 'n'.*samples"):
        runner.synth("plots.csv", n=3)


def test_the_notes_of_samples_are_recorded_and_shown_once(bare_project, monkeypatch):
    monkeypatch.setenv("NOTES", "1")
    result = bare_project.ok(*bare_project.quick, "samples=4", *QUIET)
    (run,) = bare_project.runs()
    assert run.record["sample_notes"] == {"it is odd": [1, 3]} and result.err.count("it is odd") == 1
    assert [each.notes for each in run.samples()] == [(), ("it is odd",)] * 2
