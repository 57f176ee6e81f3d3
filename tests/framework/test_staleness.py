"""A result is never stale, and a folder holds the results of one run."""

import re
import shutil
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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


def test_a_released_folder_is_left_untouched_and_gets_no_samples_of_this_code(released):
    old = released.runs()[0]
    before = released.stamps(old.path)
    released.ok(*ERGODIC, "-n", 0)
    result = released.call("rerun", old.path, "--out", old.path, "-n", 2)
    assert result.status == 2 and "one code's samples" in result.err
    assert released.stamps(old.path) == before and len(released.runs()) == 3


def test_a_released_folder_reruns_and_says_why_samples_differ(released):
    old = released.runs()[0]
    Path("trees.csv").unlink()
    with (old.path / "samples/00000.csv").open("a") as file:
        file.write("1,1\n")
    result = released.ok("rerun", old.path, "--out", "again")
    assert "0 of 1 samples are the same" in result.out
    assert f"code differs (it was ppgd 0.1.0 as released, and is {code_fingerprint()})" in result.out


def test_an_edit_to_the_code_that_makes_samples_changes_the_fingerprint(tmp_path, monkeypatch):
    package = shutil.copytree(
        Path(ppgd.__file__).parent, tmp_path / "ppgd", ignore=lambda *_: ["__pycache__"]
    )
    monkeypatch.setattr("ppgd.runs._versions.__file__", str(package / "runs/_versions.py"))
    seen = [code_fingerprint.__wrapped__()]
    for edited in ("cli", "synthesis"):
        (package / edited / "__init__.py").write_text("edited = True")
        seen.append(code_fingerprint.__wrapped__())
    assert seen[0] == seen[1] != seen[2]


def test_the_fingerprint_covers_every_package_that_drawing_a_sample_imports():
    from ppgd.runs._versions import _PACKAGES

    for packages in _PACKAGES.values():
        files = (file for name in packages for file in Path(ppgd.__file__).with_name(name).rglob("*.py"))
        imported = {
            name for file in files for name in re.findall(r"^from ppgd\.(\w+)", file.read_text(), re.M)
        }
        assert imported - {"_progress", "plotting"} <= set(packages)


@pytest.mark.parametrize(
    ("code", "words"), [("abc", "samples=2"), ("abc", "samples=3"), (None, "fresh=true")]
)
def test_runs_of_other_code_are_set_aside_and_made_anew(bare_project, code, words):
    sweep = (*bare_project.quick, *QUIET, "-m", "seed=0,1")
    bare_project.ok(*sweep)
    old = bare_project.runs()
    for run in old:
        run.update(code=code or run.record["code"])
    uids = {run.record["uid"] for run in old}
    assert bare_project.ok(*sweep, words).err.count("The earlier run is kept") == 2
    kept = [run for run in bare_project.runs() if "superseded" in run.record]
    assert {run.record["uid"] for run in kept} == uids and {run.path.suffix for run in kept} == {".old1"}
    assert all(run.sample_indices() == [0, 1] for run in kept)
    assert all(run.status == "finished" and run.record["uid"] not in uids for run in old)
    assert code_warnings(old) == [] and bool(code_warnings([*old, *kept])) == bool(code)
    with pytest.warns(ppgd.PpgdWarning, match="2 runs are left out"):
        assert set(ppgd.export("outputs/runs").run) == {run.path.name for run in old}


def test_a_run_names_every_device_that_drew_its_samples(bare_project):
    bare_project.ok(*bare_project.quick, *QUIET, "out=run", "device=cpu")
    RunFolder("run").update(device="cuda (X)")
    bare_project.ok(*bare_project.quick, *QUIET, "out=run", "device=cpu", "samples=3")
    assert RunFolder("run").record["device"] == "cpu, cuda (X)"


@pytest.fixture
def package(bare_project, monkeypatch):
    """A user's package, which is importable, but is in no folder of configs."""
    Path("src/mine/deep").mkdir(parents=True)
    files = {
        "mine/__init__.py": "",
        "mine/deep/numbers.py": "SHIFT = 0.25\n",
        "mine/unused.py": "",
        "beside.py": "",
        "weights.txt": "1",
        "mine/parts.py": (
            "import beside, faulty\nfrom .deep.numbers import SHIFT\n"
            "class Method(faulty.Instant):\n    def inputs(self): return ['src/weights.txt']\n"
        ),
        "mine/scores.py": (
            "from mine.deep.numbers import SHIFT\nclass Score:\n"
            "    def inputs(self): return ['src/weights.txt']\n"
            "    def summarise(self, pattern): return {}\n"
            "    def compare(self, summaries):\n"
            "        return {'x': SHIFT * float(open('src/weights.txt').read())}\n"
        ),
    }
    for name, text in files.items():
        Path("src", name).write_text(text)
    monkeypatch.syspath_prepend(Path("src").resolve())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return bare_project


def test_the_id_follows_the_users_package_and_the_files_that_any_part_declares(package):
    counts = []
    for name in ("mine/unused.py", "mine/unused.py", "mine/deep/numbers.py", "beside.py", "weights.txt"):
        with Path("src", name).open("a") as file:
            file.write("\n")
        package.ok(*package.quick, *QUIET, "schedule._target_=mine.parts.Method")
        counts.append(len(package.runs()))
    assert counts == [1, 1, 2, 3, 4]
    Path("src/weights.txt").unlink()
    result = package.call(*package.quick, *QUIET, "schedule._target_=mine.parts.Method")
    assert result.status == 2 and "weights.txt" in result.err


def test_an_edit_to_an_evaluator_scores_the_saved_samples_again_even_within_one_session(package):
    command = (*package.quick, *QUIET, "+evaluator.score={_target_:mine.scores.Score}", "out=run")
    package.ok(*command)
    samples, scores = package.stamps("run/samples"), [RunFolder("run").metrics()["score/x"]]
    for name, text in (("mine/deep/numbers.py", "SHIFT = 0.5"), ("weights.txt", "3")):
        Path("src", name).write_text(text)
        package.ok(*command)
        scores.append(RunFolder("run").metrics()["score/x"])
    assert scores == [0.25, 0.5, 1.5] and package.stamps("run/samples") == samples


def test_another_evaluator_scores_the_same_folder_and_draws_nothing(bare_project, monkeypatch):
    bare_project.ok(*bare_project.quick, *QUIET, "evaluator=centre")
    (run,) = bare_project.runs()
    samples = bare_project.stamps(run.path / "samples")
    monkeypatch.setenv("FAULT", "raise@0/0,0/1")
    bare_project.ok(*bare_project.quick, *QUIET, "evaluator=spectrum")
    assert len(bare_project.runs()) == 1 and bare_project.stamps(run.path / "samples") == samples
    assert {name.split("/")[0] for name in run.metrics()} & {"centre", "spectrum"} == {"spectrum"}
    assert (list(run.config["evaluator"]), run.record["choices"]["evaluator"]) == (["spectrum"], "spectrum")
    assert "Already finished" in bare_project.ok(*bare_project.quick, *QUIET, "evaluator=none").out

    bare_project.ok(*bare_project.quick, *QUIET, "evaluator=none", "samples=3")
    assert not run.files("evaluation/*.npz") and "spectrum/log_error" not in run.metrics()


def test_a_sweep_over_evaluators_keeps_each_ones_scores(bare_project):
    bare_project.ok(*bare_project.quick, *QUIET, "evaluator=centre", "-m", "evaluator.centre.references=2,3")
    assert sorted(len(run.references()) for run in bare_project.runs()) == [2, 3]


def test_an_export_has_the_runs_of_the_file_as_it_is_now(bare_project):
    def synth(sites, seed):
        x, y = np.random.default_rng(seed).uniform(0, 1, (2, 20 * len(sites)))
        pd.DataFrame({"x": x, "y": y, "site": np.repeat(list(sites), 20)}).to_csv("a.csv", index=False)
        flags = {"by": "site", "window": [0, 1, 0, 1], "samples": 1, "out": "sites"}
        runs = ppgd.synth("a.csv", "evaluator=none", "isolate=false", *QUIET, model="uniform", **flags)
        return {run.path.name for run in runs}

    synth("abc", 0)
    for sites, seed in (("ab", 1), ("abc", 0)):
        names = synth(sites, seed)
        with pytest.warns(ppgd.PpgdWarning, match=f"{5 - len(sites)} runs are left out"):
            assert set(ppgd.export("sites").run) == names
    with pytest.raises(ppgd.InputError, match="is an input"):
        ppgd.export("sites", "a.csv")


def test_setting_aside_keeps_a_released_folder_and_what_the_user_has_beside_a_run(released):
    old = released.runs()[0]
    released.ok(*ERGODIC, "-n", 0, "--out", old.path)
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


@pytest.mark.filterwarnings("ignore:The evaluator")
def test_an_evaluator_that_lacked_memory_is_tried_again(bare_project, monkeypatch):
    command = (*bare_project.quick, *QUIET, "evaluator=centre")
    with monkeypatch.context() as patch:
        patch.setenv("FAULT", "memory@evaluation")
        bare_project.ok(*command)
    (run,) = bare_project.runs()
    assert "centre/x" not in run.metrics()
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


def test_outdated_pictures_go_and_the_users_own_stay(bare_project):
    bare_project.ok(*bare_project.quick, "tracking=none", "out=.")
    Path("figures/thesis.png").write_text("mine")
    assert Path("figures/patterns.png").exists()
    bare_project.ok(*bare_project.quick, *QUIET, "out=.", "samples=3")
    assert [path.name for path in Path("figures").iterdir()] == ["thesis.png"]
    assert not Path("report.html").exists()


def test_a_class_that_a_notebook_redefines_starts_a_new_run(bare_project, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", notebook := types.ModuleType("__main__"))
    cell = (
        "import ppgd\nclass Mine:\n def sample(self, w, rng): return ppgd.PointPattern(w.uniform(N, rng), w)"
    )
    for count in (20, 30):
        exec(f"N = {count}\n{cell}", vars(notebook))
        mine = "process={_target_:__main__.Mine,window:[0,1,0,1],periodic:true}"
        runs = ppgd.run("experiment=quick", mine, "seed=0,1", *QUIET, config_dirs=[LAB])
        assert [run.sample(0).n for run in runs] == [count] * 2
