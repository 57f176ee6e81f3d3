"""A sweep is stopped at random moments. Once resumed, it equals an undisturbed one, on disk and in MLflow."""

import os
import random
import resource
import shutil
import signal
import socket
import socketserver
import threading
import time
from collections import Counter
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import pytest

from ppgd.tracking import Tracker, serving

pytestmark = pytest.mark.slow

SWEEP = ("-m", "seed=0,1,2", "evaluator=centre", "report=false")
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL, signal.SIGUSR2)
PAUSE = "0.02"
OWN_TO_A_FOLDER = {"uid", "started", "ended", "error", "changed", "fit_seconds"}
OWN_TO_A_RUN = {"ppgd.digest", "ppgd.uid", "ppgd.folder", "ppgd.revision"}
TIMED = {"seconds_per_sample"}


def folders(project):
    state = {}
    for run in project.runs():
        state[run.id] = {key: value for key, value in run.record.items() if key not in OWN_TO_A_FOLDER}
        state[run.id, "config"] = run.config | {"workers": None}
        files = {path.relative_to(run.path): path for path in run.path.rglob("*") if path.is_file()}
        skipped = ("run.json", "config.yaml", ".lock")
        state |= {
            (run.id, name): path.read_bytes() for name, path in files.items() if name.name not in skipped
        }
    return state


def mirrors(project, uri=None):
    client = project.client(uri)
    found = client.search_runs([client.get_experiment_by_name("ppgd").experiment_id])

    def artifacts(run, under=None):
        for each in client.list_artifacts(run, under):
            yield from artifacts(run, each.path) if each.is_dir else [each.path.partition("+timestamp")[0]]

    def curve(run, key):
        return sorted((each.step, each.value) for each in client.get_metric_history(run, key))

    # A list, in which a run that was logged twice shows.
    return [
        {
            "status": run.info.status,
            "params": run.data.params,
            "tags": {key: value for key, value in run.data.tags.items() if key not in OWN_TO_A_RUN},
            "metrics": {key: curve(run.info.run_id, key) for key in run.data.metrics.keys() - TIMED},
            "artifacts": sorted(artifacts(run.info.run_id)),
        }
        for run in sorted(found, key=lambda run: run.info.run_name)
        if "ppgd.uid" in run.data.tags
    ]


@pytest.fixture
def trial(bare_project, empty_store):
    """Each trial has a working directory of its own, with an empty store."""

    @contextmanager
    def enter(name):
        (bare_project.path / str(name) / "outputs").mkdir(parents=True)
        with chdir(bare_project.path / str(name)):
            shutil.copy(empty_store, "outputs/mlflow.db")
            yield bare_project

    return enter


@pytest.fixture
def undisturbed(trial):
    with trial("undisturbed") as project:
        project.ok(*project.quick, *SWEEP)
        state = folders(project), mirrors(project)
    assert [run["status"] for run in state[1]] == ["FINISHED"] * 3
    return state


def assert_resumes(project, undisturbed):
    project.ok(*project.quick, *SWEEP)
    assert folders(project) == undisturbed[0]
    assert mirrors(project) == undisturbed[1]


def has_begun():
    return any(Path().glob("outputs/runs/*/run.json"))


def phase(project):
    """Where a stopped sweep was, as its folders and the store tell."""
    for run in project.runs():
        if run.status != "finished":
            if not (run.path / "plugins").exists() or run.files("evaluation/*.npz"):
                return "writing"
            return "synthesis" if len(run.sample_indices()) < 2 else "evaluation"
    return "logging" if project.statuses() != ["FINISHED"] * len(project.runs()) else "between"


def test_a_sweep_is_killed_at_50_random_moments(trial, undisturbed):
    # Most trials are forks of this process, which has its imports done. The others are whole commands.
    def start(project, with_workers):
        if with_workers:
            return project.start(*project.quick, *SWEEP, "workers=2", PAUSE="0.2")
        return project.fork(*project.quick, *SWEEP, PAUSE=PAUSE)

    lasting = {}
    for with_workers in (False, True):
        with trial(f"timed {with_workers}") as project:
            process = start(project, with_workers)
            project.wait_for(has_begun)
            began = time.monotonic()
            project.wait_for(lambda: project.statuses() == ["FINISHED"] * 3)
            lasting[with_workers] = time.monotonic() - began
            assert project.finish(process).status == 0

    rng, phases, number = random.Random(0), Counter(), 0
    while phases.total() < 50:
        number += 1
        stop, with_workers = SIGNALS[phases.total() % 4], phases.total() >= 42
        with trial(number) as project:
            process = start(project, with_workers)
            project.wait_for(has_begun)
            time.sleep(rng.uniform(0, lasting[with_workers]))
            with suppress(ProcessLookupError):
                (os.killpg if rng.random() < 0.5 else os.kill)(process.pid, stop)
            result = project.finish(process)
            if result.status == 0:  # It had ended.
                continue
            assert result.status in (130, -stop), result.err
            if result.status == 130:
                assert {run.status for run in project.runs()} <= {"finished", "interrupted"}
                assert "RUNNING" not in project.statuses() and "Traceback" not in result.err
            phases[phase(project)] += 1
            assert_resumes(project, undisturbed)
    print(phases)
    assert {"synthesis", "evaluation", "logging"} <= set(phases)


def test_the_disk_fills_at_20_random_moments(trial, undisturbed):
    def limit_files(size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    rng = random.Random(0)
    for number in range(20):
        with trial(number) as project:
            if number % 2:
                process = project.fork(*project.quick, *SWEEP, WRITE_FAULT=f"full@{rng.randint(1, 100)}")
            else:  # The system itself refuses, SQLite's writes too.
                size = round(10 ** rng.uniform(3.3, 5.5))
                process = project.fork(*project.quick, *SWEEP, prepare=lambda size=size: limit_files(size))
            result = project.finish(process)
            assert result.status in (0, 1) and "Traceback" not in result.err, result.err
            assert result.status == 1 or "ppgd sync" in result.err, "The fault was never met."
            assert_resumes(project, undisturbed)


class Relay(socketserver.ThreadingTCPServer):
    """Stands before a server, and hangs up for good once it has passed on `left` pieces, either way."""

    daemon_threads, left = True, float("inf")

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.passed = port, 0

    def finish_request(self, client, address):
        with socket.create_connection(("127.0.0.1", self.port)) as server:
            threading.Thread(target=self.pass_on, args=(server, client), daemon=True).start()
            self.pass_on(client, server)

    def pass_on(self, source, target):
        with suppress(OSError):
            while (data := source.recv(2**16)) and self.passed < self.left:
                self.passed += 1
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def test_the_server_stops_at_10_random_moments(trial, empty_store, tmp_path):
    store = shutil.copy(empty_store, tmp_path / "server.db")
    with (
        serving(Tracker(str(store), "ppgd")) as (address, _),
        Relay(int(address.rpartition(":")[2])) as relay,
    ):
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        uri = f"http://127.0.0.1:{relay.server_address[1]}"

        def settled(project, name):
            """The next trial runs the very same command, so this one's experiment makes way."""
            state = folders(project), mirrors(project, uri)
            client = project.client(uri)
            client.rename_experiment(client.get_experiment_by_name("ppgd").experiment_id, name)
            return state

        with trial("undisturbed") as project:
            command = (*project.quick, *SWEEP, f"tracking.uri={uri}")
            project.ok(*command)
            whole, expected = relay.passed, settled(project, "undisturbed")
        assert len(expected[1]) == 3
        rng = random.Random(0)
        for number in range(10):
            with trial(number) as project:
                relay.passed, relay.left = 0, rng.randrange(int(0.9 * whole))
                assert "ppgd sync" in project.ok(*command).err
                assert folders(project) == expected[0]
                relay.left = float("inf")
                project.ok(*command)
                assert settled(project, f"trial {number}") == expected
        relay.shutdown()
