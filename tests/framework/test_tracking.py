import itertools
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

import ppgd
from ppgd.runner import sync
from ppgd.runs import RunFolder
from ppgd.tracking import Tracker
from ppgd.tracking._client import environment
from ppgd.tracking._ui import _answers

pytestmark = pytest.mark.usefixtures("undrawn")


def store_uri(path):
    return Tracker(str(path), "ppgd").uri


def edit(store, statement):
    with closing(sqlite3.connect(store)) as database, database:
        database.execute(statement)


def outdate(store="outputs/mlflow.db", schema="of a later MLflow"):
    edit(store, f"UPDATE alembic_version SET version_num = '{schema}'")
    forget_stores()


def forget_stores():
    """MLflow checks a store's version once in a process, and remembers where each run's artifacts are."""
    from mlflow.tracking._tracking_service import utils

    utils._tracking_store_registry._get_store_with_resolved_uri.cache_clear()
    utils._artifact_repos_cache.clear()


def orphans(project):
    return {path.name for path in Path("outputs/mlflow-artifacts").iterdir()} - {
        run.info.run_id for run in mirrored(project, where="")
    }


def mirrored(project, uri=None, experiment="ppgd", where="tags.`ppgd.uid` != ''"):
    client = project.client(uri)
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id], where)


def artifacts_of(run, uri=None):
    from mlflow.artifacts import download_artifacts

    root = Path(download_artifacts(run.info.artifact_uri, tracking_uri=uri))
    # A logged image has a random part in its name.
    names = {
        path: re.sub(r"\+timestamp[^.]*", "", path.relative_to(root).as_posix()) for path in root.rglob("*.*")
    }
    return {name: path.read_bytes() for path, name in names.items()}


@pytest.fixture
def run(project):
    """A finished folder, made without the runner."""
    window = ppgd.Window(((0, 1), (0, 1)))
    pattern = ppgd.PointPattern(np.random.default_rng(0).random((25, 2)), window)
    stages = {"coarse": {"weights": {"a": 2, "b": 0.5}}, "fine": {"weights": {"a": 1}}}
    folder = RunFolder.create("outputs/runs/one", pattern, {"seed": 0, "schedule": {"stages": stages}})
    losses = [("coarse", step, term, 8.0 - step) for step in range(2) for term in "ab"]
    losses += [("fine", 0, "a", 3.0), ("fine", 1, "a", 1.0)]
    totals = [("coarse", 0, 20.5), ("coarse", 1, 17.5), ("fine", 0, 3.0), ("fine", 1, 1.0)]
    totals = [(stage, step, "total", value) for stage, step, value in totals]
    ends = [(stage, "iterations", 1, 1.0, 0.5, 2.0) for stage in stages]
    folder.write_sample(0, pattern, losses, ends, totals)
    folder.write_metrics({"critic/near": 0.6, "samples": 1})
    power = {"observed/power": [[1.0, np.nan, 3.0]], "samples/power": [[1.0, 2, 3], [3, 4, 5]]}
    folder.write_arrays("evaluation/spectrum", {"k": np.arange(1, 4)} | power)
    folder.write_arrays("evaluation/functions", {"r": [0.1, 0.2], "samples/L": [[0.12, 0.25]]})
    folder.write_text("report.html", "report.html")
    folder.write_text("evaluation/verdict.txt", "They match.\n  ok  Marks of <b>_oak_ match.")
    folder.end("finished")
    return folder


@pytest.fixture
def tracker(project):
    return Tracker("outputs/mlflow.db", "ppgd")


def as_mlflow_sees_it(project, uri=None):
    client, seen = project.client(uri), {}
    for run in mirrored(project, uri):
        assert run.info.run_name not in seen
        info, data = run.info, run.data
        history = {key: client.get_metric_history(info.run_id, key) for key in data.metrics}
        seen[info.run_name] = {
            "info": (info.status, info.start_time, info.end_time),
            "params": data.params,
            "tags": {key: value for key, value in data.tags.items() if key != "ppgd.revision"},
            "metrics": data.metrics,
            "history": {
                key: sorted((m.step, m.value, m.timestamp) for m in each) for key, each in history.items()
            },
            "artifacts": artifacts_of(run, uri),
        }
    return seen


def test_a_sweep_gives_flat_readable_runs(project):
    project.ok(*project.quick, "report=false", "-m", "seed=0,1", "schedule.size=1,2")
    seen = as_mlflow_sees_it(project)
    assert sorted(seen) == [f"few instant seed={seed} size={size}" for seed in (0, 1) for size in (1, 2)]
    assert len({run["tags"]["sweep"] for run in seen.values()}) == 1
    for folder in project.runs():
        run = seen[folder.name]
        assert "mlflow.parentRunId" not in run["tags"]
        assert run["params"]["schedule.size"] == str(folder.config["schedule"]["size"])
        assert (run["params"]["process"], run["params"]["model"]) == ("few", "instant")
        assert run["metrics"]["samples"] == folder.metrics()["samples"]
        assert any(len(points) > 1 for key, points in run["history"].items() if key.startswith("loss"))


def test_a_sweep_has_one_summary_run_which_follows_it_and_survives_a_rebuild(project, quick_stores):
    def summary():
        (found,) = mirrored(project, where="tags.`ppgd.kind` = 'summary'")
        return found, artifacts_of(found)

    command = (*project.quick, "-m", "seed=0,1", "schedule.size=1,2", "report=false")
    assert "schedule.size=1,2 changes nothing" in project.ok(*command).out
    first, files = summary()
    assert "changes nothing" in first.data.tags["mlflow.note.content"]
    (written,) = Path("outputs/sweeps").iterdir()
    assert files["summary.csv"] == (written / "summary.csv").read_bytes()
    assert not sync().updated.any() and not sync(project.runs()[0].path).updated.any()

    project.ok(*command, "samples=3")
    second, files = summary()
    assert second.info.run_id == first.info.run_id and b"1,samples,2,3.0" in files["summary.csv"]
    outdate()
    with pytest.warns(ppgd.PpgdWarning, match="rebuilt"):
        sync()
    assert summary()[1]["summary.csv"] == files["summary.csv"]


@pytest.mark.parametrize("summed", [[], [20.0, 17.5, 3.0, 1.0]], ids=["format 1", "format 2"])
def test_a_run_that_a_release_logged_keeps_its_id_its_metrics_and_its_sweeps(project, run, tracker, summed):
    (run.path / "total_loss.csv").unlink()
    client, record = project.client(), run.record
    tags = {"ppgd.id": record["id"], "ppgd.uid": record["uid"], "ppgd.digest": "0", "sweep": "one two"}
    old = client.create_run(tracker.experiment_id(), tags=tags, run_name="one").info.run_id
    logged = {"critic/near": [0.6], "topology/stress": [0.1], "loss/fine/a": [3.0, 1.0], "loss": summed}
    for key, values in logged.items():
        for step, value in enumerate(values):
            client.log_metric(old, key, value, timestamp=1, step=step)
    assert tracker.mirror(run)
    assert [each.info.run_id for each in mirrored(project, where="tags.`sweep.two` = 'true'")] == [old]
    history = as_mlflow_sees_it(project)["one"]["history"]
    assert {key: [point[1] for point in history.get(key, [])] for key in logged} == logged
    assert ("loss/coarse/b" in history) == (not summed)


def test_the_loss_arrives_while_a_sample_descends_and_the_end_fills_its_gaps(project, run, tracker):
    sample = (run.path / "samples/00000.csv").rename("sample.csv")
    run.update(status="running")
    with run.lock():
        tracker.mirror(run)
        tracker.log_losses(run, [20.5])
        tracker.log_losses(run, [20.5, float("nan"), 3.0 + 1e-12])
    (live,) = mirrored(project)
    assert (live.info.status, live.data.metrics) == ("RUNNING", {"loss": pytest.approx(3.0)})
    sample.rename(run.path / "samples/00000.csv")
    run.end("finished")
    tracker.mirror(run)
    assert [each.info.run_id for each in mirrored(project)] == [live.info.run_id]
    losses = [point[1] for point in as_mlflow_sees_it(project)["one"]["history"]["loss"]]
    assert losses == pytest.approx([20.5, 17.5, 3, 1])


def test_a_run_shows_its_key_scores_its_costs_its_objective_and_the_users_own(project, run, tracker):
    run.write_config({"objective": "topology/distance"})
    names = ["critic/near", "critic/near_low", "novelty/true_tile", "topology/distance", "crowding/ratio"]
    run.write_metrics(dict.fromkeys(names, 0.5))
    tracker.mirror(run)
    metrics = mirrored(project)[0].data.metrics
    assert set(names) - set(metrics) == {"critic/near_low", "novelty/true_tile"}
    assert (metrics["iterations"], metrics["seconds_per_sample"]) == (2, 4)


def test_curves_patterns_and_the_verdict_are_logged(project, run, tracker):
    for name in ("patterns.png", "descent.gif", "field.png"):
        run.write_text(f"figures/{name}", name)
    assert tracker.mirror(run) and not tracker.mirror(run)
    seen = as_mlflow_sees_it(project)["one"]
    curves = {key: [point[:2] for point in points] for key, points in seen["history"].items()}
    assert curves["loss"] == list(enumerate([20.5, 17.5, 3, 1]))  # The recorded totals, not the terms' sum.
    assert curves["spectrum/observed"] == [(1, 1), (3, 3)]
    assert curves["spectrum/samples"] == [(1, 2), (2, 3), (3, 4)]
    assert curves["L/samples"] == [(50, 0.12), (100, 0.25)]  # The mean spacing is 0.2.
    assert seen["tags"]["mlflow.note.content"] == "**They match.**\n\n- ✓ Marks of \\<b\\>\\_oak\\_ match."
    assert {"patterns.png", "descent.gif", "figures/patterns.png", "figures/field.png"} <= set(
        seen["artifacts"]
    )
    assert {"images/spectrum+step+0.png", "images/sample+step+0.png"} <= set(seen["artifacts"])
    assert seen["tags"]["mlflow.loggedImages"]
    for name in ("observed.csv", "window.json", "samples/00000.csv"):
        assert seen["artifacts"][name] == (run.path / name).read_bytes()


def test_samples_beyond_the_limit_are_left_out_and_counted(project, run, tracker, monkeypatch):
    run.write_sample(1, run.sample(0))
    monkeypatch.setattr(
        "ppgd.tracking._entry._PATTERN_BYTES", 2.5 * (run.path / "observed.csv").stat().st_size
    )
    tracker.mirror(run)
    seen = as_mlflow_sees_it(project)["one"]
    assert [name for name in seen["artifacts"] if name.startswith("samples/")] == ["samples/00000.csv"]
    assert "1 of the 2 samples" in seen["tags"]["mlflow.note.content"]


def test_odd_names_and_values_cost_no_batch(project, run, tracker):
    run.write_config({"odd": {"a%b": "<b>é", "long": [1] * 300}})
    run.write_metrics({"a=[b]": 1.2e-12, "../up": 2, "nan": float("nan"), "x" * 300: 3})
    run.update(sweeps={"a sweep's name": {}})
    tracker.mirror(run)
    seen = as_mlflow_sees_it(project)["one"]
    assert (seen["metrics"]["a__b_"], seen["metrics"]["_./up"], seen["params"]["odd.a_b"]) == (
        1.2e-12,
        2,
        "<b>é",
    )


class Killed(BaseException):
    pass


@pytest.mark.slow
def test_a_mirror_cut_short_at_any_write_is_finished_by_the_next(project, run, empty_store, monkeypatch):
    """The hardest change: a failed run is resumed, and its scores replace those that MLflow holds."""
    from mlflow import MlflowClient
    from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

    before = RunFolder(shutil.copytree(run.path, "before"))
    run.write_metrics({"critic/near": 0.7, "samples": 1})
    run.end("finished")
    Tracker("outputs/mlflow.db", "ppgd").mirror(run)
    undisturbed = as_mlflow_sees_it(project)
    logged = Tracker(shutil.copy(empty_store, "before.db"), "ppgd")
    logged.mirror(before)
    before.write_text("error.txt", "out of memory")
    before.end("failed", error="out of memory")
    logged.mirror(before)
    shutil.rmtree("before")
    shutil.copytree("before-artifacts", "artifacts")
    shutil.copy("before.db", "copy.db")
    allowed = [0]

    def mortal(write):
        def call(*arguments, **options):
            allowed[0] -= 1
            if allowed[0] == -1:
                raise Killed
            return write(*arguments, **options)

        return call

    for name in ("create_run", "delete_run", "log_batch", "set_tag", "delete_tag", "set_terminated"):
        monkeypatch.setattr(MlflowClient, name, mortal(getattr(MlflowClient, name)))
    monkeypatch.setattr(LocalArtifactRepository, "log_artifact", mortal(LocalArtifactRepository.log_artifact))
    for writes in itertools.count():
        shutil.copy("copy.db", "before.db")
        shutil.copytree("artifacts", "before-artifacts", dirs_exist_ok=True)
        allowed[0] = writes
        with suppress(Killed):
            logged.mirror(run)
            break
        assert logged.mirror(run)
        assert as_mlflow_sees_it(project, logged.uri) == undisturbed
    assert writes > 10


def test_a_failed_run_that_goes_on_keeps_its_mlflow_run_and_drops_its_error(project, run, tracker):
    run.write_text("error.txt", "out of memory")
    run.end("failed", error="out of memory")
    tracker.mirror(run)
    (failed,) = mirrored(project)
    assert "critic/near" not in failed.data.metrics and "error.txt" in artifacts_of(failed)
    (run.path / "error.txt").unlink()
    run.end("finished", error=None)
    tracker.mirror(run)
    (finished,) = mirrored(project)
    assert finished.info.run_id == failed.info.run_id
    assert "ppgd.error" not in finished.data.tags and "error.txt" not in artifacts_of(finished)


def test_new_scores_replace_the_old_and_keep_the_users_notes(project, run, tracker):
    tracker.mirror(run)
    (old,) = mirrored(project)
    notes = {"remark": "good", "mlflow.note.content": "Mine.", "mlflow.runName": "best"}
    for key, value in notes.items():
        project.client().set_tag(old.info.run_id, key, value)
    assert not tracker.mirror(run)
    run.write_metrics({"critic/near": 0.7})
    assert tracker.mirror(run) and not tracker.mirror(run)
    seen = as_mlflow_sees_it(project)["best"]
    assert [point[:2] for point in seen["history"]["critic/near"]] == [(0, 0.7)]
    assert notes.items() <= seen["tags"].items() and not orphans(project)
    run.write_metrics({"spectrum/log_error": 0.1})  # As after another evaluator.
    tracker.mirror(run)
    assert "critic/near" not in mirrored(project)[0].data.metrics
    for name in ("mine/first", "mine/renamed"):  # As after an edit of the user's evaluator.
        run.write_metrics({name: 0.1})
        run.update(scoring=name)
        tracker.mirror(run)
    assert "mine/first" not in mirrored(project)[0].data.metrics


def test_after_fresh_an_earlier_sweep_shows_the_run_that_replaced_the_old_one(project):
    project.ok(*project.quick, "report=false", "-m", "seed=0,1")
    (sweep,) = project.runs()[0].record["sweeps"]
    project.ok(*project.quick, "report=false", "seed=0", "fresh=true")
    current = {run.record["uid"] for run in project.runs() if not run.record.get("superseded")}
    for _ in range(2):
        shown = mirrored(project, where=f"tags.`sweep.{sweep}` = 'true' AND tags.`ppgd.uid` != ''")
        assert {each.data.tags["ppgd.uid"] for each in shown} == current
        assert sum(each.info.run_name.startswith("(replaced) ") for each in mirrored(project)) == 1
        assert not sync().updated.any()


def test_after_an_edit_of_a_plug_in_a_sweep_shows_its_new_runs_alone(project):
    lab = Path(shutil.copytree(project.quick[2], "lab"))
    command = ("run", "--config-dir", lab, "experiment=quick", "report=false", "-m", "seed=0,1")
    project.ok(*command)
    old = {run.record["uid"] for run in project.runs()}
    (lab / "faulty.py").write_text((lab / "faulty.py").read_text() + "\nEDITED = True\n")
    sys.modules.pop("faulty", None)
    project.ok(*command)
    for _ in range(2):
        tags = [run.data.tags for run in mirrored(project)]
        assert len(tags) == 4 and {each["ppgd.uid"] for each in tags if "sweep" not in each} == old
        assert {each["ppgd.uid"] for each in tags if each["mlflow.runName"].startswith("(replaced)")} == old
        assert not sync().updated.any()
    assert "Left out, 2 copied or since made anew" in ppgd.compare("outputs/runs").notes[0]


def test_another_evaluator_replaces_the_scores_and_a_sweep_over_evaluators_tells_them_apart(project):
    project.ok(*project.quick, "report=false", "evaluator=centre", "out=one")
    assert any(key.startswith("centre/") for key in mirrored(project)[0].data.metrics)
    project.ok(*project.quick, "report=false", "evaluator=spectrum", "out=one")
    (run,) = mirrored(project)
    assert run.data.params["evaluator"] == "spectrum" and "spectrum/log_error" in run.data.metrics
    assert not any(key.startswith("centre/") for key in run.data.metrics)
    project.ok(*project.quick, "report=false", "tracking=none", "-m", "evaluator=centre,spectrum")
    found = ppgd.compare("outputs/runs")
    assert found.keys == ["evaluator"] and not any(
        "Left out" in note or "Sweeping" in note for note in found.notes
    )


def test_a_folder_made_anew_replaces_its_old_run(project, run, tracker):
    tracker.mirror(run)
    run.update(uid="another")
    tracker.mirror(run)
    assert [each.data.tags["ppgd.uid"] for each in mirrored(project)] == ["another"]


def test_a_copied_folder_updates_nothing_until_it_goes_further(project, run):
    sync()
    copy = RunFolder(shutil.copytree(run.path, "outputs/runs/copy"))
    assert not sync().updated.any()
    copy.write_metrics({"critic/near": 0.7})
    copy.end("finished")
    assert sync().updated.sum() == 1 and not sync().updated.any()
    assert [each.data.metrics["critic/near"] for each in mirrored(project)] == [0.7]


def test_a_copied_project_mirrors_its_own_folders(project, run, monkeypatch):
    sync()
    monkeypatch.chdir(shutil.copytree(project.path, project.path.with_name("copy")))
    assert sync().updated.all() and not sync().updated.any()
    assert mirrored(project)[0].data.tags["ppgd.folder"] == str(run.path.resolve())


def test_sync_restores_what_was_deleted_and_keeps_the_users_tags(project, run):
    sync()
    (logged,) = mirrored(project)
    project.client().set_tag(logged.info.run_id, "remark", "good")
    before = as_mlflow_sees_it(project)
    project.client().delete_experiment(logged.info.experiment_id)
    shutil.rmtree("outputs/mlflow-artifacts")
    sync()
    project.client().delete_run(logged.info.run_id)
    assert "1 of 1 runs updated" in project.ok("sync").out
    assert as_mlflow_sees_it(project) == before


def test_sync_follows_a_project_that_moved(project, run, monkeypatch):
    theirs = project.client().create_experiment("theirs", "file:///their/mlflow-artifacts")
    project.client().create_run(theirs)
    gone = RunFolder(shutil.copytree(run.path, "outputs/runs/gone"))
    gone.update(id="gone", uid="gone", name="gone")
    sync()
    shutil.rmtree(gone.path)
    for each in mirrored(project):
        project.client().set_tag(each.info.run_id, "remark", "good")
        project.client().log_text(each.info.run_id, "Mine.", "mine.txt")
    before = as_mlflow_sees_it(project)
    monkeypatch.chdir(project.path.rename(project.path.with_name("moved")))
    sync()
    assert as_mlflow_sees_it(project)["gone"] == before["gone"] and not orphans(project)
    seen = as_mlflow_sees_it(project)["one"]
    assert (seen["tags"]["remark"], seen["artifacts"]["mine.txt"]) == ("good", b"Mine.")
    assert seen["artifacts"]["report.html"] == b"report.html"
    assert seen["tags"]["ppgd.folder"] == str(run.path.resolve())
    assert project.client().get_experiment(theirs).artifact_location == "file:///their/mlflow-artifacts"
    assert not project.path.exists()


@pytest.fixture
def quick_stores(empty_store, monkeypatch):
    """MLflow takes seconds to create a store."""

    connect = ppgd.tracking._store.connect

    def copying(uri):
        if not (path := Tracker(uri, "ppgd").path).exists():
            shutil.copy(empty_store, path)
        return connect(uri)

    monkeypatch.setattr("ppgd.tracking._store.connect", copying)


@pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning")
@pytest.mark.parametrize("harm", ["lost", "damaged", "outdated"])
@pytest.mark.slow
def test_sync_rebuilds_a_store_with_its_sweeps_and_experiments(project, run, tracker, quick_stores, harm):
    run.update(sweeps={"first": {}, "second": {}}, experiments=["ppgd", "wood"])
    sync()
    before = as_mlflow_sees_it(project)
    if harm == "outdated":
        outdate()
    else:
        tracker.path.write_bytes(b"not a database" * 100 * (harm == "damaged"))
    if harm != "lost":
        stamp = project.stamps("outputs", "mlflow.db")
        with pytest.raises(ppgd.tracking.StoreUnavailable):
            tracker.mirror(run)
        assert project.stamps("outputs", "mlflow.db") == stamp
    project.ok("sync")
    assert len(list(Path("outputs").glob("mlflow.db.*.old"))) == (harm != "lost")
    assert as_mlflow_sees_it(project) == before
    known = [each for name in ("ppgd", "wood") for each in mirrored(project, experiment=name, where="")]
    assert len(list(Path("outputs/mlflow-artifacts").iterdir())) == len(known)
    for experiment, sweep in itertools.product(("ppgd", "wood"), ("first", "second")):
        where = f"tags.`sweep.{sweep}` = 'true' AND tags.`ppgd.uid` != ''"
        assert len(mirrored(project, experiment=experiment, where=where)) == 1


def test_an_outdated_store_that_may_be_shared_is_left_as_it_is(project, run, empty_store):
    shared = Tracker(shutil.copy(empty_store, "shared.db"), "ppgd")
    shared.mirror(run)
    outdate("shared.db")
    before = project.stamps(".", "shared.db*")
    with pytest.raises(ppgd.RunError, match=r"ppgd sync.*mlflow db upgrade"):
        shared.repair()
    assert project.stamps(".", "shared.db*") == before


def test_no_rebuild_deletes_what_the_user_added(project, run, tracker, quick_stores):
    def add_a_file():
        tracker.mirror(run)
        project.client().log_text(mirrored(project)[0].info.run_id, "Mine.", "mine.txt")

    add_a_file()
    outdate()
    before = tracker.path.read_bytes()
    with pytest.warns(ppgd.PpgdWarning, match="kept as"):
        assert tracker.repair()
    assert [path.read_bytes() for path in Path("outputs").glob("*.old")] == [before]
    add_a_file()
    tracker.path.unlink()
    assert tracker.repair()
    assert [path.name for path in Path("outputs/mlflow-artifacts").rglob("*.*")] == ["mine.txt"]
    assert len(list(Path("outputs").rglob("mine.txt"))) == 2


@pytest.mark.slow
def test_the_default_store_of_an_older_mlflow_is_upgraded_with_all_that_it_holds(project, run, tracker):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    tracker.mirror(run)
    project.client().set_tag(mirrored(project)[0].info.run_id, "remark", "good")
    before = as_mlflow_sees_it(project)
    command.downgrade(_get_alembic_config(tracker.uri), "-1")
    forget_stores()
    assert project.spawn("sync").status == 0
    assert as_mlflow_sees_it(project) == before


@pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning")
def test_sync_and_ui_leave_a_file_that_may_be_anothers(project, run, empty_store):
    Path("notes.db").write_text("mine " * 100)
    edit("trees.db", "CREATE TABLE trees (x, y)")
    Path("shared.db").write_bytes(empty_store.read_bytes()[:20_000])
    for name, command in itertools.product(("notes.db", "trees.db", "shared.db"), ("sync", "ui")):
        before = Path(name).read_bytes()
        assert project.call(command, "--uri", name).status == 1
        assert Path(name).read_bytes() == before


def test_sync_goes_on_past_a_damaged_folder_and_a_failed_upload(project, run, monkeypatch):
    from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

    for name in ("a", "b"):
        RunFolder(shutil.copytree(run.path, f"outputs/runs/{name}")).update(uid=name, id=name, name=name)
    Path("outputs/runs/b/run.json").write_text("{")
    upload = LocalArtifactRepository.log_artifact

    def fussy(self, path, folder):
        if Path(path).parts[2] == "a":
            raise OSError("no room")
        upload(self, path, folder)

    with monkeypatch.context() as patch, pytest.warns(ppgd.PpgdWarning) as said:
        patch.setattr(LocalArtifactRepository, "log_artifact", fussy)
        assert project.call("sync").status == 1
    assert "left out" in str(said[0].message) and "no room" in str(said[1].message)
    assert [each.info.status for each in mirrored(project)] == ["FINISHED"] * 2
    shutil.rmtree("outputs/runs/b")
    assert list(sync().updated) == [True, False]
    assert "report.html" in as_mlflow_sees_it(project)["a"]["artifacts"]


def test_a_uri_means_what_it_does_to_mlflow(project, run, empty_store):
    for uri in ("databricks", "databricks://team", "databricks-uc", "file:./mlruns", "postgresql://host/db"):
        assert (Tracker(uri, "ppgd").path, Tracker(uri, "ppgd").uri) == (None, uri)
    shutil.copy(empty_store, "x.db")
    patient = Tracker("sqlite:///x.db?timeout=30", "ppgd")
    assert patient.path == Path("x.db").resolve() and patient.uri.endswith("x.db?timeout=30")
    files = Tracker(f"file:{project.path.parent}/mlruns", "ppgd")
    assert patient.mirror(run) and files.mirror(run) and not files.mirror(run)
    in_files, in_database = (as_mlflow_sees_it(project, each.uri)["one"] for each in (files, patient))
    assert in_files["history"] == in_database["history"]
    assert sorted(path.name for path in Path().glob("[!.]*")) == ["outputs", "x-artifacts", "x.db"]
    for uri in ("sqlite://", "sqlite:///:memory:", "outputs"):
        with pytest.raises(ppgd.InputError, match="Name a file"):
            Tracker(uri, "ppgd")


def test_the_experiments_are_ppgds_own_and_a_mistyped_one_is_answered_with_them(project, run, tracker):
    assert tracker.experiments() == []
    tracker.mirror(run)
    Tracker("outputs/mlflow.db", "wood").mirror(run)
    project.client().create_run(project.client().create_experiment("theirs"))
    assert tracker.experiments() == ["wood", "ppgd"]
    result = project.call("ui", "--experiment", "wod")
    assert result.status == 2 and "wood, ppgd" in result.err
    assert project.client().get_experiment_by_name("wod") is None


@contextmanager
def server_on(port, store):
    command = (
        f"-m mlflow server --host 127.0.0.1 --port {port} --workers 1 --backend-store-uri sqlite:///mlflow.db"
    )
    settings = environment() | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(
        [sys.executable, *command.split()], cwd=store, env=os.environ | settings, start_new_session=True
    )
    try:
        yield
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning")
def test_a_server_that_is_down_costs_no_run_and_sync_catches_up(project, empty_store, tmp_path):
    shutil.copy(empty_store, tmp_path)
    with socket.socket() as reserved:  # Bound but not listening: it refuses, as a server that is down does.
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        uri = f"http://127.0.0.1:{port}"
        result = project.ok(
            *project.quick, "-m", "seed=0,1", f"tracking.uri=http://me:secret@127.0.0.1:{port}"
        )
        assert result.err.count("ppgd sync") == 1
        assert project.call("sync").status == 1
    assert "secret" not in result.err + "".join(map(Path.read_text, Path("outputs/runs").glob("*/*.*")))

    with server_on(port, tmp_path):
        project.wait_for(lambda: _answers(port))
        project.ok(*project.quick, "seed=2", f"tracking.uri={uri}")
        assert [each.info.status for each in mirrored(project, uri)] == ["FINISHED"]
        assert "2 of 3 runs updated" in project.ok("sync").out
        project.ok("sync", "--uri", "outputs/mlflow.db")
        assert as_mlflow_sees_it(project, uri) == as_mlflow_sees_it(project)

        project.ok(*project.quick, "seed=2", "samples=3", f"tracking.uri={uri}")
        longer = as_mlflow_sees_it(project, uri)["few instant seed=2"]
        assert longer["metrics"]["samples"] == 3
        assert f"{uri}/#/experiments/" in project.ok("ui", "--uri", uri).out


def test_a_store_that_cannot_be_made_costs_no_run(bare_project):
    Path("file").touch()
    assert "ppgd sync" in bare_project.ok(*bare_project.quick, "tracking.uri=file/mlflow.db", "out=run").err
    assert RunFolder("run").status == "finished"
    with pytest.raises(ppgd.InputError, match="name"):
        ppgd.tracking.Tracker("a.db", "")
