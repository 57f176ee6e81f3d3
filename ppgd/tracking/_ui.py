"""MLflow's own UI, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException

from ppgd.core import InputError, RunError
from ppgd.evaluation import lead_among
from ppgd.tracking._audit import VIEW
from ppgd.tracking._client import connect, environment
from ppgd.tracking._stores import store_at
from ppgd.tracking._tracker import Tracker, without_password

_HOST = "127.0.0.1"
_FIRST_PORT = 5000
_START_SECONDS = 180
_OTHER_SCORES = ("critic/wide", "fidelity/ratio_worst", "fidelity/gap_worst", "seconds_per_sample")


def runs_link(tracker: Tracker, address: str) -> str:
    """Link to the table of an experiment's runs, with the lead score and the swept keys as its first columns.

    Args:
        tracker: The store and the experiment, in which the choice of columns is saved.
        address: Where the store's UI is served, such as "http://127.0.0.1:5000".

    Returns:
        The link, with no password in it.
    """
    # Without the workflow, the UI opens on a page about language models.
    link = f"#/experiments/{tracker.experiment_id()}/runs?workflowType=machine_learning"
    from mlflow.exceptions import MlflowException

    with suppress(MlflowException):  # A user who may only read still gets the table.
        _save_view(tracker)
        link += f"&viewStateShareKey={VIEW.rpartition('.')[2]}"
    return f"{without_password(address).rstrip('/')}/{link}"


@contextmanager
def serving(tracker: Tracker, port: int | None = None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Serve MLflow's UI to this machine only, until the block ends.

    Args:
        tracker: The store to serve, and the experiment to link to.
        port: The port; by default the first that is free, from 5000.

    Yields:
        The link to the table of runs, and the server's process.
    """
    port = _free_port(port)
    link = runs_link(tracker, f"http://{_HOST}:{port}")
    command = [sys.executable, "-m", "mlflow", "server", "--host", _HOST, "--port", str(port)]
    # By default MLflow starts 16 processes, and takes over 2 GB.
    command += ["--workers", "1", "--no-serve-artifacts"]
    if location := store_at(tracker.uri).artifact_location:
        command += ["--default-artifact-root", location]
    settings = {"MLFLOW_BACKEND_STORE_URI": tracker.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command,
            env=os.environ | environment() | settings,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RunError(
                        f"The MLflow UI did not start:\n{log.read().decode(errors='replace')[-2000:]}"
                    )
                time.sleep(0.2)
            yield link, server
        finally:
            _stop(server)


def _stop(server: subprocess.Popen[bytes]) -> None:
    """MLflow serves from a child of the process that we started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(server.pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
    server.wait()


def _save_view(tracker: Tracker) -> None:
    """MLflow's own view shows neither scores nor settings."""
    client, experiment = connect(tracker.uri), tracker.experiment_id()
    runs = client.search_runs([experiment], max_results=100)
    logged = {name for run in runs for name in run.data.metrics}
    lead = [score.name for score in filter(None, [lead_among(logged)])]
    swept = (key for run in runs for key in run.data.tags.get("ppgd.swept", "").split())
    columns = [
        *(f"metrics.`{name}`" for name in lead),
        *(f"params.`{key}`" for key in dict.fromkeys(swept)),
        *(f"metrics.`{name}`" for name in _OTHER_SCORES if name in logged and name not in lead),
        "tags.`sweep`",
    ]
    widths = {"attributes.`Run Name`": 320} | dict.fromkeys(columns, 150)
    view = {"selectedColumns": columns, "columnOrder": list(widths), "columnWidths": widths}
    client.set_experiment_tag(experiment, VIEW, json.dumps(view))


def _free_port(wanted: int | None) -> int:
    for port in range(_FIRST_PORT, _FIRST_PORT + 100) if wanted is None else [wanted]:
        with socket.socket() as probe, suppress(OSError, OverflowError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((_HOST, port))
            return int(probe.getsockname()[1])
    raise InputError(f"Port {port} is not free: choose another with --port.")


def _answers(port: int) -> bool:
    with closing(HTTPConnection(_HOST, port, timeout=5)) as connection, suppress(OSError, HTTPException):
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False
