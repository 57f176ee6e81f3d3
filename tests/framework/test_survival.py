"""Nothing is lost to a kill, a full disk, a failing job or another process."""

import os
import resource
import signal
import sys
from pathlib import Path

import pytest

from ppgd.processes import Poisson

SWEEP = ("-m", "seed=0,1,2")
needs_two_cores = pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")


def assert_resumes(project, *words):
    """The same command finishes the rest, as if nothing had happened."""
    kept = project.stamps("outputs/runs", "samples/[0-9]*.csv")
    for run in project.runs():
        if run.status == "finished":
            kept |= project.stamps(run.path)
    project.ok(*project.quick, *words)
    assert kept.items() <= project.stamps("outputs/runs").items()
    project.ok(*project.quick, *words, "out=undisturbed", "tracking=none")
    assert project.samples() == project.samples("undisturbed")
    assert {run.status for run in project.runs()} == {"finished"}
    assert project.statuses() == ["FINISHED"] * len(project.runs("undisturbed"))
    assert not [*Path("outputs/runs").rglob("*partial*"), *Path("outputs").rglob("error.txt")]


def hanging():
    return [int(path.suffix[1:]) for path in Path().glob("hanging.*")]


# A job makes about 35 renames.
MOMENTS = [n if n in (2, 13) else pytest.param(n, marks=pytest.mark.slow) for n in range(1, 46)]


@pytest.mark.parametrize("moment", MOMENTS)
def test_a_sweep_killed_in_the_middle_of_any_write_resumes(project, undrawn, moment):
    assert (
        project.finish(project.fork(*project.quick, *SWEEP, WRITE_FAULT=f"die@{moment}")).status
        == -signal.SIGKILL
    )
    assert_resumes(project, *SWEEP)


@pytest.mark.parametrize("moment", [pytest.param(1, marks=pytest.mark.slow), 15])
def test_a_sweep_that_fills_the_disk_resumes(project, undrawn, moment):
    result = project.finish(project.fork(*project.quick, *SWEEP, WRITE_FAULT=f"full@{moment}"))
    assert result.status == 1 and "No space left" in result.err and "Traceback" not in result.err
    assert_resumes(project, *SWEEP)


def test_a_write_that_the_system_cuts_short_is_a_failure_and_resumes(project, undrawn):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, before[1]))
    try:
        result = project.call(*project.quick)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert result.status == 1 and "Free some space" in result.err
    assert "observed.csv cannot be written" in result.err
    project.ok(*project.quick)
    assert project.runs()[0].observed().n == 76
    assert project.statuses() == ["FINISHED"]


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=needs_two_cores)])
def test_ctrl_c_is_recorded_and_resumes(project, undrawn, workers):
    process = project.fork(*project.quick, *SWEEP, f"workers={workers}", FAULT="hang@0/1,1/1")
    project.wait_for(lambda: len(hanging()) == workers)
    project.wait_for(lambda: project.statuses() == ["RUNNING"] * workers)
    os.killpg(process.pid, signal.SIGINT)
    result = project.finish(process)
    assert result.status == 130 and "Traceback" not in result.err
    assert [run.status for run in project.runs()] == ["interrupted"] * workers
    assert project.statuses() == ["KILLED"] * workers
    assert_resumes(project, *SWEEP)


@pytest.mark.slow
@needs_two_cores
def test_workers_end_with_a_killed_parent_and_sync_says_so(project, undrawn):
    process = project.fork(*project.quick, *SWEEP, "workers=2", FAULT="hang@0/1,1/1")
    project.wait_for(lambda: len(hanging()) == 2)
    process.kill()
    project.finish(process)
    project.wait_for(lambda: not any(run.is_locked() for run in project.runs()))
    project.ok("sync")
    assert project.statuses() == ["KILLED"] * 2
    assert_resumes(project, *SWEEP)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("raise", "ZeroDivisionError"), pytest.param("exit", "SystemExit", marks=pytest.mark.slow)],
)
def test_a_failing_job_keeps_its_traceback_and_stops_no_other(project, undrawn, monkeypatch, fault, cause):
    monkeypatch.setenv("FAULT", f"{fault}@1/1")
    result = project.call(*project.quick, *SWEEP)
    assert result.status == 1 and "2 of 3 finished, 1 failed" in result.out and cause in result.err
    (failed,) = (run for run in project.runs() if run.status == "failed")
    assert failed.sample_indices() == [0]
    assert "faulty.py" in (failed.path / "error.txt").read_text()
    assert project.statuses() == ["FAILED", "FINISHED", "FINISHED"]
    monkeypatch.delenv("FAULT")
    assert_resumes(project, *SWEEP)
    assert not any("ppgd.error" in run.data.tags for run in project.tracked())


def test_a_time_limit_during_evaluation_is_an_interruption_even_if_swallowed(project, undrawn):
    result = project.finish(
        project.fork(*project.quick, *SWEEP, "evaluator=centre", FAULT="limit@evaluation")
    )
    assert result.status == 130 and [run.status for run in project.runs()] == ["interrupted"]
    assert_resumes(project, *SWEEP, "evaluator=centre")
    assert all("centre/x" in run.metrics() for run in project.runs())


def test_with_one_worker_a_killed_job_stops_no_other(project, monkeypatch):
    monkeypatch.setenv("FAULT", "die@0/1")
    result = project.call(*project.quick, *SWEEP, "isolate=true", "report=false")
    assert result.status == 1 and "was killed" in result.err
    assert {run.config["seed"]: run.status for run in project.runs()} == {
        0: "failed",
        1: "finished",
        2: "finished",
    }
    assert project.statuses() == ["FAILED", "FINISHED", "FINISHED"]


def test_a_class_that_no_worker_can_import_runs_in_the_calling_process(bare_project, monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "Mine", Poisson, raising=False)
    mine = ("process._target_=__main__.Mine", "isolate=true", "tracking=none", "report=false")
    assert "3 of 3 finished" in bare_project.ok(*bare_project.quick, *SWEEP, *mine).out


@pytest.mark.slow
def test_two_different_sweeps_share_a_folder(project, undrawn):
    sweeps = [project.fork(*project.quick, "-m", "seed=0,1", f"schedule.size={size}") for size in (1, 2)]
    assert [project.finish(sweep).status for sweep in sweeps] == [0, 0]
    assert len(project.runs()) == 4
    assert project.statuses() == ["FINISHED"] * 4
    assert len({run.data.tags["sweep"] for run in project.tracked()}) == 2


@pytest.mark.slow
def test_a_second_process_waits_for_the_lock_and_takes_over(project):
    first = project.fork(*project.quick, FAULT="hang@0/1")
    project.wait_for(hanging)
    kept = project.stamps("outputs/runs", "samples/*.csv")
    second = project.start(*project.quick)
    assert any("Waiting for another process" in line for line in second.stderr)
    first.kill()
    assert project.finish(second).status == 0
    assert kept.items() < project.stamps("outputs/runs", "samples/*.csv").items()
    assert project.statuses() == ["FINISHED"]


@pytest.mark.slow
def test_eight_jobs_at_once_create_one_sound_store(bare_project):
    jobs = [bare_project.start(*bare_project.quick, f"seed={seed}") for seed in range(8)]
    for result in map(bare_project.finish, jobs):
        assert result.status == 0 and "ppgd sync" not in result.err, result.err
    assert bare_project.statuses() == ["FINISHED"] * 8
