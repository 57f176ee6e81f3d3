"""Results are never stale in silence, and a released folder is never lost to a changed default."""

import shutil
from pathlib import Path

import pytest
import yaml

import ppgd
from ppgd import config, runner
from ppgd.runs import RunFolder, code_fingerprint, code_warnings

LAB = Path(__file__).with_name("lab")
RELEASED = Path(__file__).with_name("released")
"""Made by ppgd 0.1.0 with the commands below, less the pictures. Never make it anew."""
TREES = ("synth", "trees.csv", "--window", "0,100,0,100", "tracking=none", "report=false")
ERGODIC = (*TREES, "--model", "ergodic", "descriptor.N=32", "evaluator=none")
QUIET = ("tracking=none", "report=false")


@pytest.fixture
def released(bare_project):
    shutil.copytree(RELEASED, "outputs/runs")
    shutil.move("outputs/runs/trees.csv", ".")
    return bare_project


def with_another_default(folder):
    """As if the shipped value had changed since the folder was made."""
    settings = folder.config
    settings["descriptor"]["L"] = 4
    folder.write_config(settings)
    folder.update(id="0123456789")
    return RunFolder(folder.path.rename(folder.path.with_name("file-ergodic-0123456789")))


def test_the_same_command_finds_a_released_folder_and_leaves_it_untouched(released):
    before = released.stamps("outputs")
    for command in ((*ERGODIC, "-n", 1), (*TREES, "-n", 0)):
        with pytest.warns(ppgd.PpgdWarning, match="made by ppgd 0.1.0, whose code differs.*fresh=true"):
            assert "Already finished" in released.ok(*command).out
    assert released.stamps("outputs") == before


@pytest.mark.parametrize("named", [False, True])
def test_a_released_folder_goes_on_by_its_own_config_and_says_that_it_mixes(released, named):
    run = with_another_default(released.runs()[0])
    first = released.stamps(run.path / "samples")
    with pytest.warns(ppgd.PpgdWarning, match="descriptor.L=4, now 8"):
        result = released.ok(*ERGODIC, "-n", 2, *(["--out", run.path] if named else []))
    assert "L=4" in result.err and len(released.runs()) == 2
    assert first.items() < released.stamps(run.path / "samples").items()
    record = run.record
    assert (record["format"], record["id"], run.config["descriptor"]["L"]) == (1, "0123456789", 4)
    assert [(each["code"], each["samples"]) for each in record["earlier_makers"]] == [
        ("ppgd 0.1.0 as released", [0])
    ]
    assert any(note.startswith("warning: This run mixes samples") for note in record["notes"])
    assert "different versions of ppgd's code" in code_warnings([run])[0]


@pytest.mark.parametrize(
    "change",
    [
        ["descriptor.L=8"],
        ["descriptor.N=64"],
        ["seed=1"],
        ["scene.count=50"],
        ["process.periodic=true"],
        ["process.by=x", "process.pool=true"],
        ["schedule=paper"],
        ["evaluator=spectrum"],
        ["experiment=mine"],
    ],
)
def test_another_command_does_not_take_a_released_folder(released, change):
    old = with_another_default(released.runs()[0])
    Path("mine/experiments").mkdir(parents=True)
    mine = {"descriptor": {"delta_j": 1}}
    Path("mine/experiments/mine.yaml").write_text(f"# @package _global_\n{yaml.safe_dump(mine)}")

    def folder(*more):
        overrides = ["descriptor.N=32", "evaluator=none", *more]
        plan = runner.synth_plan("trees.csv", overrides, "ergodic", ["mine"], window="0,100,0,100")
        return runner.Run(plan.jobs[0]).folder.path

    assert folder() == old.path != folder(*change)


def test_a_released_folder_reruns_and_says_why_samples_differ(released):
    old = released.runs()[0]
    Path("trees.csv").unlink()
    with (old.path / "samples/00000.csv").open("a") as file:
        file.write("1,1\n")
    result = released.ok("rerun", old.path, "--out", "again")
    assert "0 of 1 samples are the same" in result.out
    assert f"code differs (it was ppgd 0.1.0 as released, and is {code_fingerprint()})" in result.out
    assert RunFolder.open("again").id == old.id


def test_an_edit_to_the_code_that_makes_samples_changes_the_fingerprint(tmp_path, monkeypatch):
    package = shutil.copytree(
        Path(ppgd.__file__).parent, tmp_path / "ppgd", ignore=lambda *_: ["__pycache__"]
    )
    monkeypatch.setattr("ppgd.runs._code.__file__", str(package / "runs/_code.py"))
    seen = [code_fingerprint.__wrapped__()]
    for edited in ("cli", "synthesis"):
        (package / edited / "__init__.py").write_text("edited = True")
        seen.append(code_fingerprint.__wrapped__())
    assert seen[0] == seen[1] != seen[2]


@pytest.mark.parametrize(
    ("change", "cause"), [({"code": "abc"}, "abc"), ({"device": "cuda (X)"}, "made on cuda")]
)
def test_a_stale_sweep_warns_once_and_fresh_redoes_it(bare_project, change, cause):
    sweep = (*bare_project.quick, *QUIET, "-m", "seed=0,1")
    bare_project.ok(*sweep)
    old = bare_project.runs()
    assert code_warnings(old) == []
    for run in old:
        run.update(**change)
    with pytest.warns(ppgd.PpgdWarning, match=f"{cause}.*2 of these 2 runs") as warnings:
        bare_project.ok(*sweep)
    assert len(warnings) == 1
    uids = {run.record["uid"] for run in old}

    bare_project.ok(*sweep, "fresh=true")
    kept = [run for run in bare_project.runs() if "superseded" in run.record]
    assert {run.record["uid"] for run in kept} == uids and {run.path.suffix for run in kept} == {".old1"}
    assert all(run.sample_indices() == [0, 1] for run in bare_project.runs())
    assert code_warnings(old) == [] and cause.split()[-1] in " ".join(code_warnings([*old, *kept]))


def test_fresh_keeps_a_released_folder_and_what_the_user_has_beside_a_run(released):
    old = released.runs()[0]
    released.ok(*ERGODIC, "-n", 0, "fresh=true", "--out", old.path)
    assert (old.record["format"], RunFolder.open(f"{old.path}.old1").sample_indices()) == (2, [0])
    released.ok(*ERGODIC, "-n", 0, "--out", ".")
    result = released.call(*ERGODIC, "-n", 0, "--out", ".", "fresh=true")
    assert result.status == 2 and "lies within it" in result.err


def test_a_folder_keeps_every_sweep_and_experiment_that_asked_for_it(project):
    project.ok(*project.quick, "report=false", "-m", "seed=0,1")
    project.ok(*project.quick, "report=false", "-m", "schedule.size=1,2", "tracking.experiment=wood")
    (shared,) = (run for run in project.runs() if len(run.record["sweeps"]) == 2)
    assert list(shared.record["sweeps"].values()) == [
        {"swept": {"seed": 0}, "jobs": 2},
        {"swept": {"schedule.size": 1}, "jobs": 2},
    ]
    assert shared.record["experiments"] == ["ppgd", "wood"]


def test_a_run_whose_evaluation_met_a_time_limit_under_the_release_is_repaired(bare_project):
    command = (*bare_project.quick, *QUIET, "evaluator=centre")
    bare_project.ok(*command)
    (run,) = bare_project.runs()
    run.write_metrics({"samples": 2})
    run.write_text("evaluation/results.json", '{"centre": {"error": "UncompletedJobError: timed-out"}}')
    bare_project.ok(*command)
    assert "centre/x" in run.metrics() and "Already finished" in bare_project.ok(*command).out


def test_process_seed_fixes_the_observation_and_its_references(bare_project):
    def run(*overrides):
        return runner.run("experiment=quick", "evaluator=centre", *QUIET, *overrides, config_dirs=[LAB])

    def points(folder, name):
        return (folder.path / name).read_bytes()

    (follows,), fixed = run("seed=3"), run("process.seed=3", "seed=0,1")
    for name in ("observed.csv", "references/00001.csv"):
        assert len({points(each, name) for each in (follows, *fixed)}) == 1
    assert len({points(each, "samples/00000.csv") for each in (follows, *fixed)}) == 3
    assert config.compose("seed=3")["process"]["seed"] is None
