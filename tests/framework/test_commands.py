import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppgd
from ppgd import runner
from ppgd.cli._main import COMMANDS
from ppgd.runs import RunFolder

LAB = Path(__file__).parent / "lab"
INSTANT = ("--config-dir", LAB, "--model", "instant", "evaluator=none", "isolate=false", "-n", 2)


def points(name, count=40, seed=0, **marks):
    positions = np.random.default_rng(seed).uniform(-1, 1, (count, 2))
    pd.DataFrame({"x": positions[:, 0], "y": positions[:, 1], **marks}).to_csv(name, index=False)
    return positions


def test_help_imports_nothing_heavy():
    script = f"""
import sys
from ppgd.cli import main
for words in [[]] + [[name] for name in {list(COMMANDS)}]:
    try:
        main([*words, "--help"])
    except SystemExit as end:
        assert end.code == 0
assert not {{"torch", "mlflow", "hydra", "matplotlib", "numba"}} & set(sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_synth_makes_samples_pictures_and_an_mlflow_run(project):
    positions = points("trees.csv", 120)
    flags = "--window -1,1,-1,1 --periodic --model ergodic -n 3 descriptor.N=32 evaluator=none"
    result = project.ok("synth", "trees.csv", *flags.split())
    (run,) = project.runs()
    assert (run.status, run.path.name) == ("finished", f"file-ergodic-{run.id}")
    assert str(run.path / "figures/patterns.png") in result.out
    assert "Sample 1 of 3" in result.err and "left" in result.err
    np.testing.assert_array_equal(run.observed().positions, positions)
    assert [sample.n for sample in run.samples()] == [120] * 3
    assert len({sample.positions.tobytes() for sample in run.samples()}) == 3

    model = ppgd.model("ergodic", "descriptor.N=32")
    by_library = ppgd.synthesize(run.observed(), model, seed=0, index=2)
    np.testing.assert_array_equal(by_library.positions, run.sample(2).positions)

    (tracked,) = project.tracked()
    assert (tracked.info.status, tracked.data.params["descriptor.N"]) == ("FINISHED", "32")
    assert (
        tracked.data.metrics["loss"] == run.totals()[sum(row.sample == 0 for row in run.totals()) - 1].value
    )
    pictures = project.client().list_artifacts(tracked.info.run_id, "figures")
    assert "figures/patterns.png" in [picture.path for picture in pictures]
    assert sorted(path.name for path in Path().iterdir()) == ["outputs", "trees.csv"]


@pytest.mark.parametrize("name", ["=1+1", "<b>", "${oc.env:HOME}", "a,b é", "???", "x=(1)~'\\"])
def test_a_name_stays_text(project, undrawn, name):
    points(f"{name}.csv", **{name.replace(",", ""): np.arange(40)})
    project.ok("synth", f"{name}.csv", "--marks", name.replace(",", ""), "--out", name, *INSTANT)
    run = RunFolder.open(name)
    assert (run.config["process"]["path"], run.config["out"]) == (f"{name}.csv", name)
    assert list(run.sample(0).marks) == [name.replace(",", "")]
    (tracked,) = project.tracked()
    assert tracked.data.params["process.path"] == f"{name}.csv"
    assert tracked.info.run_name.startswith(f"{name}.csv")


def test_a_flag_and_an_override_may_not_disagree(project):
    result = project.call("synth", "a.csv", "-n", 2, "samples=3")
    assert result.status == 2 and "samples is set twice" in result.err


def test_the_id_follows_content_and_ignores_how_the_run_is_launched(project, undrawn):
    points("a.csv")
    project.ok("synth", "a.csv", *INSTANT)
    project.ok("synth", Path("a.csv").resolve(), *INSTANT, "threads=2", "tracking=none")
    assert len(project.runs()) == 1
    project.ok("synth", "a.csv", *INSTANT, "--seed", 1)
    points("a.csv", seed=1)
    project.ok("synth", "a.csv", *INSTANT)
    assert len(project.runs()) == 3


def test_a_finished_run_is_skipped_and_a_larger_one_keeps_its_samples(project, undrawn):
    project.ok(*project.quick, "out=run")
    whole, samples = project.stamps("run"), project.stamps("run/samples")
    assert "Already finished" in project.ok(*project.quick, "out=run", "samples=1").out
    assert project.stamps("run") == whole
    project.ok(*project.quick, "out=run", "samples=4")
    assert samples.items() < project.stamps("run/samples").items()
    project.ok(*project.quick, "out=at_once", "samples=4", "tracking=none")
    assert project.samples("run") == project.samples("at_once")
    (tracked,) = project.tracked()
    assert tracked.data.metrics["samples"] == 4
    assert len(project.client().get_metric_history(tracked.info.run_id, "loss/only/energy")) == 4


def test_no_samples_draws_the_observation_only(project):
    project.ok("run", "process=poisson", "samples=0", "out=run")
    run = RunFolder.open("run")
    assert (run.status, run.samples()) == ("finished", [])
    assert run.files("figures/patterns.png")


def test_a_folder_that_holds_something_else_is_refused(project, undrawn):
    project.ok(*project.quick, "out=run")
    Path("mine").mkdir()
    Path("mine/report.html").write_text("my thesis")
    before = project.stamps(".")
    for out, message in [("run", "another run"), ("mine", "report.html"), ("mine/report.html", "is a file")]:
        result = project.call(*project.quick, f"out={out}", "seed=1")
        assert result.status == 2 and message in result.err
    assert project.stamps(".") == before


def test_a_run_folder_alone_is_enough_to_run_it_again(project, undrawn):
    shutil.copytree(LAB, "lab")
    points("a.csv", kind=["oak", "elm"] * 20)
    project.ok("synth", "a.csv", "--marks", "kind", "--config-dir", "lab", *INSTANT[2:], "--out", "run")
    shutil.rmtree("lab")
    Path("a.csv").unlink()
    result = project.spawn("rerun", "run", "--out", "again")
    assert "2 of 2 samples are the same" in result.out, result.err
    assert RunFolder("again").id == RunFolder("run").id


def test_export_is_one_long_table(project, undrawn):
    points("a.csv", sample=["=1+1", "elm"] * 20)
    project.ok("synth", "a.csv", "--marks", "sample", *INSTANT, "-m", "seed=3,4", "--out", "sweep")
    run = next(run for run in project.runs("sweep") if run.config["seed"] == 4)
    project.ok("export", run.path, "one.csv")
    table = pd.read_csv("one.csv", converters={"x": float, "y": float})
    assert list(table) == ["sample", "x", "y", "mark_sample"]
    np.testing.assert_array_equal(table[table["sample"] == 1][["x", "y"]], run.sample(1).positions)
    assert not table["mark_sample"].str.startswith("=").any()

    project.ok("export", "sweep", "all.csv", "--observed")
    sizes = pd.read_csv("all.csv").groupby(["seed", "sample"]).size().to_dict()
    assert sizes == {(seed, sample): 40 for seed in (3, 4) for sample in (-1, 0, 1)}
    assert project.call("export", run.path, run.path / "observed.csv").status == 2
    assert project.call("export", "absent", "x.csv").status == 2


def test_the_python_entry_returns_the_folders_in_order(project, undrawn, monkeypatch):
    runs = runner.run("experiment=quick", "seed=2,1", out="a,b", config_dirs=[LAB])
    assert [(run.config["seed"], run.path.parent.name) for run in runs] == [(2, "a,b"), (1, "a,b")]
    assert json.loads((runs[0].path / "run.json").read_text())["swept"] == {"seed": 2}
    monkeypatch.setenv("FAULT", "raise@0/0")
    with pytest.raises(ppgd.RunError, match="ZeroDivisionError"):
        runner.run("experiment=quick", config_dirs=[LAB])


def test_a_run_builds_its_task_once_and_keeps_snapshots_and_costs(project, undrawn, monkeypatch):
    built, build = [], ppgd.synthesis.Task.__init__
    monkeypatch.setattr("ppgd.synthesis.Task.__init__", lambda *given: built.append(build(*given)))
    sent = []
    monkeypatch.setattr("ppgd.tracking.Tracker.log_losses", lambda _, run, losses: sent.append(losses))
    monkeypatch.setattr("ppgd.runner._execute._SECONDS_BETWEEN_LOSSES", 0)
    project.client()  # With MLflow imported, the run is logged from this process.
    settings = "process=poisson process.intensity=80 model=ergodic descriptor.N=32 evaluator=none"
    project.ok("run", *settings.split(), "samples=2", "snapshots=3", "budget=8", "out=run")
    run = RunFolder.open("run")
    assert len(built) == 1 and run.record["fit_seconds"] > 0
    for index in (0, 1):
        frames = run.arrays(f"snapshots/0000{index}")["positions"]
        assert len(frames) == 3 and (frames[-1] == run.sample(index).positions).all()
        assert 0 < sum(row.iterations for row in run.stages() if row.sample == index) <= 8
    totals = [row.value for row in run.totals() if row.sample == 0]
    assert [len(losses) for losses in sent] == list(range(1, len(totals) + 1))
    assert sent[-1] == pytest.approx(totals)
