import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

import ppgd
from ppgd.core import limited_threads

SMALL = (
    "run",
    "process=poisson",
    "process.intensity=150",
    "descriptor.N=32",
    "evaluator=none",
    "samples=2",
    "report=false",
)
SWEEP = (*SMALL, "-m", "seed=0,1")


def assert_same_bytes(project, command, *launch):
    result = project.call(*command, *launch)
    assert result.status == 0, result.err
    project.ok(*command, "out=serial", "tracking=none", "isolate=false")
    runs = project.runs()
    made = project.samples() if "-m" in command else project.samples(runs[0].path)
    assert made == project.samples("serial") != {}
    assert project.statuses() == ["FINISHED"] * len(runs)
    visible = sorted(path.name for path in Path("outputs").glob("[!.]*"))
    assert set(visible) - {"sweeps", "launches"} == {"mlflow-artifacts", "mlflow.db", "runs"}


def test_workers_share_the_samples_of_a_run(project, undrawn):
    assert_same_bytes(project, SMALL, "workers=2")


def test_one_fit_serves_all_samples_and_workers(bare_project, monkeypatch, tmp_path):
    (fits := tmp_path / "fits").mkdir()
    monkeypatch.setenv("FITS", str(fits))
    bare_project.ok(*bare_project.quick, "samples=4", "workers=2", "report=false", "tracking=none")
    assert len(bare_project.runs()[0].samples()) == 4 and len(list(fits.iterdir())) == 1


def test_workers_share_the_jobs_of_a_sweep(project, undrawn):
    assert_same_bytes(project, SWEEP, "workers=2")


@pytest.mark.slow
def test_the_joblib_launcher_can_be_named(project, undrawn):
    assert_same_bytes(project, SWEEP, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")


@pytest.mark.slow
def test_submitit_runs_a_sweep_locally(project, undrawn):
    assert_same_bytes(project, SWEEP, "hydra/launcher=submitit_local")


@pytest.mark.slow
@pytest.mark.parametrize(("place", "launcher"), [("0/1", "local"), ("evaluation", "local"), ("0/1", "slurm")])
def test_a_job_that_submitit_requeues_goes_on_from_its_samples(
    project, place, launcher, request, monkeypatch, tmp_path
):
    if launcher == "slurm":
        request.getfixturevalue("slurm")
        monkeypatch.chdir(project.path.rename(tmp_path / "my project"))
    command = (*project.quick, "evaluator=centre", "report=false", f"hydra/launcher=submitit_{launcher}")
    result = project.spawn(*command, FAULT=f"limit_once@{place}")
    assert result.status == 0, result.err
    (run,) = project.runs()
    assert (run.status, run.sample_indices(), "centre/x" in run.metrics()) == ("finished", [0, 1], True)
    (log,) = Path("outputs/launches").rglob("*_log.err")
    assert log.read_text().count("Sample 1 of 2") == 1 and len(list(Path().glob("limit.*"))) == 1


@pytest.mark.slow
def test_a_job_out_of_requeues_is_interrupted_and_can_be_finished(project):
    limits = ("hydra.launcher.timeout_min=5",)  # submitit takes any signal to so short a job for its limit.
    command = (*project.quick, "evaluator=centre", "report=false", "hydra/launcher=submitit_local", *limits)
    result = project.spawn(*command, FAULT="limit@evaluation")
    assert result.status == 1 and "goes on from its saved samples" in result.err
    assert [run.status for run in project.runs()] == ["interrupted"] and project.statuses() == ["KILLED"]
    project.ok(*project.quick, "evaluator=centre", "report=false")
    assert project.statuses() == ["FINISHED"]


def test_a_gpu_is_asked_of_this_machine_only_if_the_jobs_run_here(bare_project, monkeypatch):
    launched = []
    monkeypatch.setattr("ppgd.config.Launcher.launch", lambda self, task, count, *_: launched.append(count))
    command = (*bare_project.quick, "device=cuda:99", "tracking=none")
    result = bare_project.call(*command)
    assert result.status == 2 and "cuda:99" in result.err
    assert "started no job" in bare_project.call(*command, "hydra/launcher=submitit_slurm").err
    assert launched == [1]


@pytest.fixture
def slurm(monkeypatch):
    if os.geteuid() != 0 or not all(map(shutil.which, ("slurmctld", "slurmd", "munged"))):
        pytest.skip("needs root, slurm-wlm and munge")
    script = Path(__file__).with_name("one_node_slurm.sh")
    with tempfile.TemporaryDirectory() as state:  # A socket's path must be short.
        subprocess.run([script, "start", state], check=True)
        monkeypatch.setenv("SLURM_CONF", f"{state}/slurm.conf")
        # submitit asks sacct how a job ended, and this cluster keeps no accounts.
        sacct = Path(state, "sacct")
        sacct.write_text("#!/bin/sh\necho 'JobID|State|NodeList'; squeue -h -r -t all -o '%i|%T|%N'\n")
        sacct.chmod(0o755)
        monkeypatch.setenv("PATH", state, prepend=os.pathsep)
        yield Path(state)
        subprocess.run([script, "stop", state], check=True)


@pytest.mark.slow
def test_slurm_runs_a_sweep(project, undrawn, slurm, monkeypatch, tmp_path):
    # Slurm reads a % in its log's path as a pattern.
    monkeypatch.chdir(project.path.rename(tmp_path / "my project"))
    assert_same_bytes(project, SWEEP, "hydra/launcher=submitit_slurm")
    assert (slurm / "slurmctld.log").read_text().count("WEXITSTATUS 0") == 2


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local", "submitit_slurm"])
def test_a_job_whose_process_dies_stops_no_other(project, monkeypatch, tmp_path, request, launcher):
    if launcher == "submitit_slurm":
        request.getfixturevalue("slurm")
        monkeypatch.chdir(project.path.rename(tmp_path / "my project"))
    settings = (f"hydra/launcher={launcher}", f"workers={2 if launcher == 'joblib' else 1}", "report=false")
    result = project.spawn(*project.quick, "-m", "seed=0,1,2", *settings, FAULT="die@0/1")
    assert result.status == 1 and "was killed" in result.err
    statuses = {run.config["seed"]: run.status for run in project.runs()}
    assert statuses == {0: "failed", 1: "finished", 2: "finished"}
    assert project.statuses() == ["FAILED", "FINISHED", "FINISHED"]


def test_workers_and_threads_do_not_oversubscribe(bare_project):
    with pytest.warns(ppgd.PpgdWarning, match="Using 1 of 4 workers"):
        bare_project.ok(
            *bare_project.quick, "report=false", "workers=4", f"threads={os.cpu_count()}", "tracking=none"
        )
    before = dict(os.environ)
    for threads in (2, 1):
        with limited_threads(threads):
            assert max(pool["num_threads"] for pool in threadpool_info()) == threads
    assert os.environ == before
