import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from ppgd import InputError, PointPattern, Window
from ppgd.core import Scene
from ppgd.runs import LossRow, RunFolder

FROZEN = Path(__file__).with_name("format_1")
"""Written by ppgd 0.1.0. Users' folders are like it for ever: never make it anew, nor format_2 beside it."""
PATTERN = PointPattern([[0.1, 0.2], [1 / 3, 0.7]], Window.unit_torus(), {"kind": ["a", "=b"]})


def test_a_format_1_folder_opens():
    run = RunFolder.open(FROZEN)
    assert (run.status, run.name) == ("finished", "trees.csv instant")
    assert (run.window.area, run.window.periodic) == (5000, False)
    observed = run.observed()
    assert observed.positions[0].tolist() == [1.5, 5000000.1]
    assert observed.marks["kind"][:2].tolist() == ["oak", "=elm"]
    assert [sample.n for sample in run.samples()] == [12, 12]
    assert [row.iteration for row in run.losses()] == [0, 1, 2, 3] * 2
    assert [row.stop for row in run.stages()] == ["iterations"] * 2
    assert run.metrics()["points"] == 12


def test_a_format_1_folder_syncs_and_exports(project):
    shutil.copytree(FROZEN, "old")
    project.ok("sync")
    assert project.statuses() == ["FINISHED"]
    assert "24 points" in project.ok("export", "old", "old.csv").out


def test_a_format_1_folder_has_the_keys_of_format_2():
    run = RunFolder.open(FROZEN)
    assert (run.scene(), run.sample_window, len(run.observations())) == (Scene(), run.window, 1)
    assert (run.record["scene"]["scale"], run.record["sweeps"]) == (1, {})
    assert run.record["code"] == "ppgd 0.1.0 as released"


def test_a_format_2_folder_opens():
    run = RunFolder.open(FROZEN.with_name("format_2"))
    assert [each.n for each in run.observations()] == [12, 10]
    assert run.record["patterns"] == ["north", "=south"]
    assert (run.window.area, run.sample_window.area) == (100, 120)
    assert [(each.window, each.notes) for each in run.samples()] == [
        (run.sample_window, ()),
        (run.sample_window, ("a note",)),
    ]
    scene = run.scene()
    assert scene.window == run.sample_window
    assert scene.trend.at([[1, 1], [13, 1]]).tolist() == [3, 1]
    assert run.totals() == []


def test_patterns_in_space_come_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    windows = [Window(((0, 1), (0, 2), (0, depth)), periodic=True) for depth in (3, 4, 5)]
    first, second, sample = (PointPattern(each.uniform(5, rng), each, {"z0": range(5)}) for each in windows)
    RunFolder.create(tmp_path, [first, second], sample_window=sample.window).write_sample(0, sample)
    run = RunFolder.open(tmp_path)
    for saved, pattern in zip([*run.observations(), run.sample(0)], (first, second, sample), strict=True):
        assert saved.window == pattern.window
        np.testing.assert_array_equal(saved.positions, pattern.positions)


def test_a_run_prints_briefly_shows_itself_and_plots(tmp_path):
    run = RunFolder.create(tmp_path / "run", PATTERN, name="<b>", notes=["warning: <i>", "a detail"])
    run.write_sample(0, PATTERN.select([0]))
    run.write_metrics({"verdict/difference": 0.61234, "points": 2})
    assert repr(run) == f"<RunFolder {run.path}: <b>, running, 1 sample>"
    assert repr(RunFolder(tmp_path)).endswith("no run>")
    page = run._repr_html_()
    assert all(text in page for text in ("&lt;b&gt;", "warning: &lt;i&gt;", "0.612", "lower is better"))
    assert "a detail" not in page
    drawn = [run.plot(Figure().subplots(), sample, mark=False).lines[-1].get_xdata() for sample in (0, None)]
    assert list(map(len, drawn)) == [1, PATTERN.n]


def test_a_later_format_is_refused(tmp_path):
    RunFolder.create(tmp_path, PATTERN, format=3)
    with pytest.raises(InputError, match="Upgrade ppgd"):
        RunFolder.open(tmp_path)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    run = RunFolder.create(tmp_path, PATTERN)
    run.write_text("report.html", "old")
    with pytest.raises(OSError), run.writing("report.html") as temporary:
        temporary.write_text("half of the n")
        raise OSError
    assert (tmp_path / "report.html").read_text() == "old"
    assert not list(tmp_path.glob(".partial*"))


def test_losses_count_only_once_their_sample_is_saved(tmp_path):
    run = RunFolder.create(tmp_path, PATTERN)
    for index in (12, 1, 3):
        run.write_sample(index, PATTERN, [("a,b", np.int64(0), "é", np.float32(index))])
    (tmp_path / "samples/00003.csv").unlink()
    with (tmp_path / "loss.csv").open("ab") as file:
        file.write("1,a,0,é".encode()[:-1])
    expected = [LossRow(index, "a,b", 0, "é", index) for index in (1, 12)]
    assert run.losses() == expected
    run.tidy()
    run.write_sample(3, PATTERN, [("c", 0, "d", 0.1)])
    assert run.losses() == [expected[0], LossRow(3, "c", 0, "d", 0.1), expected[1]]


def test_undefined_metrics_are_left_out(tmp_path):
    run = RunFolder.create(tmp_path, PATTERN)
    run.write_metrics({"a": np.nan, "b": None, "c": np.inf, "d": np.float32(0.5)})
    assert run.metrics() == {"d": 0.5}
