import os
import shutil
import signal
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pytest

from ppgd.cli import main
from ppgd.runs import RunFolder
from ppgd.tracking import Tracker

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
LAB = Path(__file__).parent / "lab"


class Result(NamedTuple):
    status: int
    out: str
    err: str


class Fork:
    """As much of Popen as the tests use. Both of its streams are `err`."""

    def __init__(self, pid, output):
        self.pid, self._output, self.returncode = pid, output, None

    def communicate(self, timeout):
        with os.fdopen(self._output) as output:
            text = output.read()
        self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return "", text

    def poll(self):
        return self.returncode

    def kill(self):
        if self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)

    terminate = kill


class Project:
    """A user's working directory."""

    quick = ("run", "--config-dir", str(LAB), "experiment=quick")
    """A run of two samples that cost nothing."""

    def __init__(self, path, capsys):
        self.path, self._capsys, self.processes = path, capsys, []

    def call(self, *words):
        """The command, in this process."""
        self._capsys.readouterr()
        status = main([str(word) for word in words])
        return Result(status, *self._capsys.readouterr())

    def ok(self, *words):
        result = self.call(*words)
        assert result.status == 0, result.err
        return result

    def start(self, *words, **environment):
        """The command, in a process group of its own."""
        process = subprocess.Popen(
            [sys.executable, "-m", "ppgd", *map(str, words)],
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell starts its background jobs with SIGINT ignored, and their children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.processes.append(process)
        return process

    def fork(self, *words, prepare=lambda: None, **environment):
        """As `start`, in a copy of this process, which saves the seconds that MLflow takes to import."""
        reader, writer = os.pipe()
        if pid := os.fork():
            os.close(writer)
            self.processes.append(Fork(pid, reader))
            return self.processes[-1]
        status = 70
        try:
            os.setsid()
            signal.signal(signal.SIGINT, signal.default_int_handler)
            os.environ.update(environment)
            sys.modules.pop("faulty", None)  # It reads the environment as it is imported.
            sys.stdout = sys.stderr = os.fdopen(writer, "w", buffering=1)
            prepare()
            status = main([str(word) for word in words])
        except KeyboardInterrupt:
            status = 130
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)

    def finish(self, process):
        out, err = process.communicate(timeout=300)
        return Result(process.returncode, out, err)

    def spawn(self, *words, **environment):
        return self.finish(self.start(*words, **environment))

    def runs(self, root="outputs/runs"):
        return [RunFolder.open(path) for path in RunFolder.search(root)]

    def samples(self, root="outputs/runs"):
        """The bytes of every sample and loss table."""
        files = [*Path(root).rglob("samples/[0-9]*.csv"), *Path(root).rglob("loss.csv")]
        return {str(file.relative_to(root)): file.read_bytes() for file in files}

    def stamps(self, root, pattern="*"):
        """What changes if a file is written again, even with the same bytes."""
        stats = {path: path.stat() for path in Path(root).rglob(pattern) if path.is_file()}
        return {path: (stat.st_ino, stat.st_mtime_ns) for path, stat in stats.items()}

    def client(self, uri=None):
        from mlflow import MlflowClient

        return MlflowClient(uri or f"sqlite:///{quote(str(Path('outputs/mlflow.db').resolve()))}")

    def tracked(self, uri=None):
        client = self.client(uri)
        experiment = client.get_experiment_by_name("ppgd")
        return client.search_runs([experiment.experiment_id], "tags.`ppgd.uid` != ''") if experiment else []

    def statuses(self, uri=None):
        return sorted(run.info.status for run in self.tracked(uri))

    def wait_for(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Creating a store takes seconds, so most tests start from a copy of this one."""
    tracker = Tracker(str(tmp_path_factory.mktemp("store") / "mlflow.db"), "ppgd")
    tracker.repair()
    return tracker.path


@pytest.fixture
def bare_project(tmp_path, monkeypatch, capsys):
    folder = tmp_path / "a, b é%20?"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setattr(sys, "path", list(sys.path))
    project = Project(folder, capsys)
    yield project
    for process in project.processes:
        if process.poll() is None:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=20)
            process.kill()
    for name, module in list(sys.modules.items()):
        if (vars(module).get("__file__") or "").startswith((str(tmp_path), str(LAB))):
            del sys.modules[name]


@pytest.fixture
def project(bare_project, empty_store):
    Path("outputs").mkdir()
    shutil.copy(empty_store, "outputs/mlflow.db")
    return bare_project


@pytest.fixture
def undrawn(monkeypatch):
    """Pictures are most of a quick run's time, and most tests do not look at them."""
    monkeypatch.setattr("ppgd.report.draw_run", lambda folder: folder.write_text("report.html", "<p>"))
