import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

import ppgd
from ppgd.runs import RunFolder
from ppgd.tracking import _sql
from ppgd.tracking._client import environment
from ppgd.tracking._ui import _answers

pytestmark = pytest.mark.usefixtures("undrawn")


def as_mlflow_sees_it(project, uri=None):
    client, seen = project.client(uri), {}
    for run in project.tracked(uri):
        info, data = run.info, run.data
        history = {key: client.get_metric_history(info.run_id, key) for key in data.metrics}
        seen[info.run_name] = {
            "info": (info.status, info.start_time, info.end_time),
            "params": data.params,
            "tags": data.tags,
            "metrics": data.metrics,
            "history": {
                key: sorted((m.step, m.value, m.timestamp) for m in each) for key, each in history.items()
            },
            "report": Path(client.download_artifacts(info.run_id, "report.html")).read_bytes(),
        }
    return seen


def test_a_sweep_gives_flat_readable_runs(project):
    project.ok(*project.quick, "-m", "seed=0,1", "schedule.size=1,2")
    seen = as_mlflow_sees_it(project)
    assert sorted(seen) == [f"few instant seed={seed} size={size}" for seed in (0, 1) for size in (1, 2)]
    assert len({run["tags"]["sweep"] for run in seen.values()}) == 1
    for folder in project.runs():
        run = seen[folder.name]
        assert "mlflow.parentRunId" not in run["tags"]
        assert run["params"]["schedule.size"] == str(folder.config["schedule"]["size"])
        assert (run["params"]["process"], run["params"]["model"]) == ("few", "instant")
        curve = [(row.iteration, row.value) for row in folder.losses() if row.sample == 0]
        assert [point[:2] for point in run["history"]["loss/only/energy"]] == curve
        assert folder.metrics().items() <= run["metrics"].items()


def test_a_run_shared_by_two_sweeps_names_both(project):
    project.ok(*project.quick, "-m", "seed=0,1")
    project.ok(*project.quick, "-m", "seed=1,2")
    counts = {run.data.params["seed"]: len(run.data.tags["sweep"].split()) for run in project.tracked()}
    assert counts == {"0": 1, "1": 2, "2": 1}


def test_plain_sql_and_the_mlflow_client_store_the_same(project, empty_store, monkeypatch):
    project.ok(
        *project.quick, "-m", "seed=0,1", "tracking=none", "+odd={a%b:'<b>é',long:[" + "1," * 300 + "1]}"
    )
    run = project.runs()[0]
    run.write_metrics({"a=[b]": 1.2e-12, "../up": 2, "nan": float("nan"), "x" * 300: 3})
    project.ok("sync")
    monkeypatch.setattr(_sql, "knows", lambda database: False)
    shutil.copy(empty_store, "other.db")
    assert "2 of 2 runs updated" in project.ok("sync", "--uri", "other.db").out
    assert "0 of 2 runs updated" in project.ok("sync", "--uri", "other.db").out
    by_sql = as_mlflow_sees_it(project)
    assert by_sql == as_mlflow_sees_it(project, f"sqlite:///{quote(str(Path('other.db').resolve()))}")
    assert by_sql[run.name]["metrics"]["a__b_"] == 1.2e-12


@pytest.mark.parametrize("by_sql", [True, False])
def test_a_folder_made_anew_replaces_its_old_run(project, monkeypatch, by_sql):
    if not by_sql:
        monkeypatch.setattr(_sql, "knows", lambda database: False)
    project.ok(*project.quick)
    shutil.rmtree("outputs/runs")
    project.ok(*project.quick)
    assert [run.data.tags["ppgd.uid"] for run in project.tracked()] == [project.runs()[0].record["uid"]]


@pytest.mark.parametrize("by_sql", [True, False])
def test_sync_restores_a_deleted_experiment_and_keeps_the_users_tags(project, monkeypatch, by_sql):
    if not by_sql:
        monkeypatch.setattr(_sql, "knows", lambda database: False)
    project.ok(*project.quick)
    (run,) = project.tracked()
    project.client().set_tag(run.info.run_id, "remark", "good")
    project.client().delete_experiment(run.info.experiment_id)
    project.ok("sync")
    assert [each.data.tags["remark"] for each in project.tracked()] == ["good"]


def test_sync_follows_a_project_that_moved(project, monkeypatch):
    project.ok(*project.quick)
    monkeypatch.chdir(project.path.rename(project.path.with_name("moved")))
    project.ok("sync")
    (run,) = as_mlflow_sees_it(project).values()
    assert run["report"] == b"<p>"
    assert run["tags"]["ppgd.folder"] == str(project.runs()[0].path.resolve())
    assert not project.path.exists()


@pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning")
@pytest.mark.parametrize("harm", ["lost", "damaged", "outdated"])
def test_sync_rebuilds_a_store(project, harm):
    project.ok(*project.quick, "-m", "seed=0,1")
    store = Path("outputs/mlflow.db")
    shutil.copy(store, "outputs/before.db")
    if harm == "lost":
        store.unlink()
    elif harm == "damaged":
        store.write_bytes(b"not a database" * 100)
        assert "ppgd sync" in project.ok(*project.quick).err
    else:
        with closing(sqlite3.connect(store)) as database, database:
            database.execute("UPDATE alembic_version SET version_num = '451aebb31d03'")
    project.ok("sync")
    assert len(list(Path("outputs").glob("mlflow.db.*.old"))) == (harm != "lost")
    before = f"sqlite:///{quote(str(Path('outputs/before.db').resolve()))}"
    assert as_mlflow_sees_it(project) == as_mlflow_sees_it(project, before)


def test_sync_leaves_a_file_that_is_no_store(project):
    project.ok(*project.quick)
    Path("notes.txt").write_text("mine " * 100)
    with closing(sqlite3.connect("trees.db")) as database:
        database.execute("CREATE TABLE trees (x, y)")
    for name in ("notes.txt", "trees.db"):
        before = Path(name).read_bytes()
        assert project.call("sync", "--uri", name).status == 1
        assert Path(name).read_bytes() == before


def test_sync_goes_on_past_a_damaged_folder(project):
    project.ok(*project.quick, "-m", "seed=0,1", "tracking=none")
    (project.runs()[0].path / "run.json").write_text("{")
    result = project.call("sync")
    assert result.status == 1 and "left out" in result.err
    assert project.statuses() == ["FINISHED"]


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
        assert project.statuses(uri) == ["FINISHED"]
        assert "2 of 3 runs updated" in project.ok("sync").out
        project.ok("sync", "--uri", "outputs/mlflow.db")
        assert as_mlflow_sees_it(project, uri) == as_mlflow_sees_it(project)

        project.ok(*project.quick, "seed=2", "samples=3", f"tracking.uri={uri}")
        longer = as_mlflow_sees_it(project, uri)["few instant seed=2"]
        assert (longer["metrics"]["samples"], len(longer["history"]["loss/only/energy"])) == (3, 4)
        assert f"{uri}/#/experiments/" in project.ok("ui", "--uri", uri).out


def test_a_store_that_cannot_be_made_costs_no_run(bare_project):
    Path("file").touch()
    assert "ppgd sync" in bare_project.ok(*bare_project.quick, "tracking.uri=file/mlflow.db", "out=run").err
    assert RunFolder("run").status == "finished"
    with pytest.raises(ppgd.InputError, match="name"):
        ppgd.tracking.Tracker("a.db", "")
